"""Write a first scenario."""

from pathlib import Path

from epirun.errors import InputError

STARTER = Path(__file__).with_name("starter.yaml")


def write_starter(path: Path) -> Path:
    """Write the starter scenario, over no other file. A path that does not end in .yaml or .yml is a folder."""
    if path.suffix.lower() not in (".yaml", ".yml"):
        path /= "scenario.yaml"
    text = STARTER.read_text(encoding="utf-8").replace("scenario.yaml", path.name)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError as error:
        message = f"{error.filename} exists already, and is left as it is."
        raise InputError(message, None, "Give another name, as in `epirun init other.yaml`.") from None
    return path

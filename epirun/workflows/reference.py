"""What a user starts from: the built-in models and a first scenario."""

from pathlib import Path

from epirun.errors import InputError, suggest
from epirun.scenario.models import builtin_models
from epirun.scenario.yaml_reader import read_yaml

STARTER = Path(__file__).with_name("starter.yaml")


def model_listing() -> str:
    lines = []
    for name, path in builtin_models().items():
        model = read_yaml(path, [])
        inputs = [f"{key} = {value}" for key, value in model["parameters"].items() if value[0].isdigit()]
        lines += [
            f"{name}: {model['description']}",
            f"  compartments  {', '.join(model['compartments'])}",
            f"  inputs        {', '.join(inputs)}",
            f"  outputs       {', '.join(model['outputs'])}",
        ]
    return "\n".join([*lines, "", "`epirun models NAME` shows a model in full.", ""])


def model_text(name: str) -> str:
    models = builtin_models()
    if name not in models:
        raise InputError(f"There is no built-in model '{name}'.", None, suggest(name, models))
    return models[name].read_text(encoding="utf-8")


def write_starter(path: Path) -> Path:
    """A path that does not end in .yaml or .yml is a folder."""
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

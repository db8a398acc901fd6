"""Write a first scenario, or an example with the files that it needs. No file is overwritten."""

import os
from pathlib import Path

from epirun.commands.init.examples import FOLDER, Example
from epirun.errors import InputError, Problem
from epirun.scenario.model_files import is_yaml_file

STARTER = Path(__file__).with_name("starter.yaml")


def write_starter(target: Path) -> Path:
    """Write the starter scenario as the file `target`, or into that folder."""
    path = _scenario_path(target, "scenario.yaml")
    if taken := _obstacle(path):
        remedy = "Give another name, as in `epirun init other.yaml`."
        raise InputError(f"{taken} exists already, and is left as it is.", None, remedy)
    _create({path: STARTER.read_bytes().replace(b"scenario.yaml", os.fsencode(path.name))})
    return path


def write_example(example: Example, target: Path) -> dict[Path, bool]:
    """Write an example as the file `target`, or into that folder.

    Gives each of its files, the scenario first, and whether it is new. The others were there with the same bytes.
    """
    scenario, *companions = example.files
    path = _scenario_path(target, scenario)
    if path.name.casefold() in map(str.casefold, companions):
        raise InputError(f"{example.name} needs another file named {path.name}.", None, "Give another name.")
    sources = {path: scenario} | {path.parent / file: file for file in companions}
    contents = {file: (FOLDER / source).read_bytes() for file, source in sources.items()}
    new = {file: content for file, content in contents.items() if not (file.is_file() and file.read_bytes() == content)}
    remedy = f"Nothing was written. Name a new folder, as in `epirun init --example {example.name} FOLDER`."
    if obstacles := [taken for file in new if (taken := _obstacle(file))]:
        raise InputError(
            Problem(f"{taken} exists already, and is not the example's.", None, remedy) for taken in obstacles
        )
    _create(new)
    return {file: file in new for file in contents}


def _scenario_path(target: Path, usual_name: str) -> Path:
    return target if is_yaml_file(target) else target / usual_name


def _obstacle(path: Path) -> Path | None:
    """What stands where the file would go, or where one of its folders would."""
    if os.path.lexists(path):
        return path
    return next((folder for folder in path.parents if os.path.lexists(folder) and not folder.is_dir()), None)


def _create(contents: dict[Path, bytes]) -> None:
    """Write all of the files or none, since one that was cut short would stand in the way of the next try."""
    created = []
    try:
        for path, content in contents.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("xb") as file:
                created.append(path)
                file.write(content)
    except BaseException:
        for path in created:
            path.unlink()
        raise

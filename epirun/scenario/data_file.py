"""The scenario of a data file that was named in place of one."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from epirun.errors import InputError, Place
from epirun.scenario.document import from_python
from epirun.scenario.load import scenario_from_mapping
from epirun.scenario.series import load_reading


def series_name(file: str | os.PathLike[str], series: Mapping[str, Any]) -> str:
    """What the file's series is called: its column, or else the file."""
    return str(series.get("column") or Path(file).name.partition(".")[0] or "series")


def file_scenario(file: str | os.PathLike[str], series: Mapping[str, Any], **sections: Any) -> dict[str, Any]:
    """The scenario of a data file that was named in place of one. `series` holds its keys under `data`."""
    keys = {key: from_python(value, Place(f"--{key.replace('_', '-')}")) for key, value in series.items()}
    entry = from_python({"file": os.fspath(file), **keys}, Place(str(file)))
    return {"name": Path(file).name.partition(".")[0] or "data", "data": {series_name(file, series): entry}, **sections}


def with_kind(
    file: str | os.PathLike[str], series: Mapping[str, Any], must_be_clear: bool = False
) -> tuple[dict[str, Any], list[str]]:
    """The keys with the `kind` that the values suggest, if they had none, and a warning that states it."""
    if series.get("kind"):
        return dict(series), []
    (variant,) = scenario_from_mapping(file_scenario(file, {**series, "kind": "level"}), str(file)).variants
    guess = load_reading(variant, series_name(file, series), lambda _: None, guess_kind=True).guess
    assert guess is not None
    if guess.doubt and must_be_clear:
        remedy = "Add --kind new, or cumulative, level or linelist. `epirun data` shows the series."
        raise InputError(f"It is not clear what the values of this file are: {guess.doubt}.", Place(str(file)), remedy)
    reading = "new counts" if guess.kind == "new" else "a running total"
    warning = f"No --kind was given. The values of {Path(file).name} look {guess.kind}, and are read as {reading}."
    if guess.doubt:
        warning += f" That is not sure: {guess.doubt}."
    return {**series, "kind": guess.kind}, [warning]

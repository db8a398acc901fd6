"""The scenario of a data file that was named in place of one."""

import os
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from epirun.data.request import Guess
from epirun.errors import InputError, Place
from epirun.scenario.document import from_python
from epirun.scenario.faults import tried
from epirun.scenario.load import scenario_from_mapping
from epirun.scenario.series import load_reading

_MOST_SAMPLED = 20
_READINGS = {
    "new": "values of {} look new, and are read as new counts",
    "cumulative": "values of {} look cumulative, and are read as a running total",
    "linelist": "rows of {} have no counts, and each is read as one case",
}


def series_name(file: str | os.PathLike[str], series: Mapping[str, Any]) -> str:
    """What the file's series is called: its column, or else the file."""
    return str(series.get("column") or Path(file).name.partition(".")[0] or "series")


def file_scenario(file: str | os.PathLike[str], series: Mapping[str, Any], **sections: Any) -> dict[str, Any]:
    """The scenario of a data file that was named in place of one. `series` holds its keys under `data`."""
    keys = {key: from_python(value, Place(f"--{key.replace('_', '-')}")) for key, value in series.items()}
    entry = from_python({"file": os.fspath(file), **keys}, Place(str(file)))
    return {"name": Path(file).name.partition(".")[0] or "data", "data": {series_name(file, series): entry}, **sections}


def with_kind(
    file: str | os.PathLike[str], series: Mapping[str, Any], must_be_clear: bool = False, each: str | None = None
) -> tuple[dict[str, Any], list[str]]:
    """The keys with the `kind` that the values suggest, if they had none, and a warning that states it."""
    if series.get("kind"):
        return dict(series), []
    guess = _guessed_kind(file, series, each)
    if guess.doubt and must_be_clear:
        remedy = "Add --kind new, or cumulative, level or linelist. `epirun data` shows the series."
        raise InputError(f"It is not clear what the values of this file are: {guess.doubt}.", Place(str(file)), remedy)
    reading = _READINGS[guess.kind]
    warning = f"No --kind was given. The {reading.format(Path(file).name)}."
    if guess.doubt:
        warning += f" That is not sure: {guess.doubt}."
    return {**series, "kind": guess.kind}, [warning]


def _guessed_kind(file: str | os.PathLike[str], series: Mapping[str, Any], each: str | None) -> Guess:
    """With `for_each`, the usual guess among the clear ones for some of its locations."""
    located = {} if each is None else {"for_each": from_python(each, Place("--each"))}
    variants = scenario_from_mapping(file_scenario(file, {**series, "kind": "new"}, **located), str(file)).variants
    sample, name = variants[:: len(variants) // _MOST_SAMPLED + 1], series_name(file, series)
    found, errors = tried(sample, lambda v: load_reading(v, name, lambda _: None, guess_kind=True).guess, InputError)
    if not (guesses := [guess for guess in found if guess]):
        raise next(iter(errors.values()))
    clear = Counter(guess for guess in guesses if not guess.doubt).most_common()
    if len(clear) > 1 and clear[0][1] < 3 * clear[1][1]:
        return Guess(clear[0][0].kind, "some places look like new counts, and others like running totals")
    return clear[0][0] if clear else guesses[0]

"""The scenario that stands for forecast files and final values named on the command line."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from epirun.data.hub import location_key, matching_files, read_forecasts
from epirun.data.records import read_records
from epirun.data.spelling import fold
from epirun.errors import InputError, Place
from epirun.hubverse import TARGETS
from epirun.writers.wording import listing

# What the hubs' files of final values call their columns.
_DATES, _VALUES = ("target_end_date", "date"), ("observation", "oracle_value", "value")


def files_scenario(files: Sequence[str], truths: Sequence[str]) -> tuple[dict[str, Any], list[str]]:
    """The scenario of forecast files and TARGET=FILE pairs named on the command line, and warnings."""
    paths = [path for file in files for path in matching_files(Path(file), None)]
    forecasts = read_forecasts([(None, path) for path in paths], lambda _: None)
    if not forecasts:
        message = "No weekly forecast here has a median and quantiles that pair up."
        raise InputError(message, Place(files[0]), "Check it.")
    targets = list(dict.fromkeys(forecast.target for forecast in forecasts))
    locations = list(dict.fromkeys(forecast.location for forecast in forecasts))
    if not truths:
        raise InputError("The final values are not named.", None, "Add --truth cases=FILE, or --truth deaths=FILE.")
    series, covered = {}, dict[str, dict[str, str] | None]()
    for text in truths:
        target, _, file = ("", "", text) if os.path.exists(text) else text.rpartition("=")  # noqa: PTH110
        if not target and len(targets) > 1:
            remedy = f"Write --truth TARGET=FILE. The targets are {listing(targets)}."
            raise InputError(f"Say which target '{file}' holds.", Place("--truth"), remedy)
        target = target or targets[0]
        series[target], covered[target] = _truth_series(Path(file), TARGETS.get(target, target))
    # Of the spellings of one location, the longest has kept its leading zeros.
    spellings = [*locations, *(name for own in covered.values() for name in (own or {}).values() if name.isdigit())]
    longest = {location_key(name): name for name in sorted(spellings, key=len)}
    locations = list(dict.fromkeys(longest[location_key(name)] for name in locations))
    known = [name for name in locations if all(own is None or location_key(name) in own for own in covered.values())]
    if not known or (len(known) > 1 and None in covered.values()):
        remedy = f"Give the final values a column `location`, with {listing(locations)}."
        raise InputError("The final values are not those of the forecasts' locations.", Place("--truth"), remedy)
    section = {"forecasts": [str(path) for path in paths], "truth": {target: target for target in series}}
    variants = {name: {} if None in covered.values() else _filter_for(name, series, covered) for name in known}
    absent = [name for name in locations if name not in known]
    scenario = {"name": Path(paths[0]).name.partition(".")[0], "data": series, "score": section, "variants": variants}
    return scenario, [f"There are no final values for {listing(absent)}."] if absent else []


def _filter_for(
    location: str, series: Mapping[str, dict[str, Any]], covered: Mapping[str, Mapping[str, str] | None]
) -> dict[str, Any]:
    """A variant's keys, which choose the location as each file of final values spells it."""
    others = {
        target: series[target] | {"where": series[target].get("where", {}) | {"location": written}}
        for target, own in covered.items()
        if own and fold(written := own[location_key(location)]) != fold(location)
    }
    return {"where": {"location": location}} | ({"data": others} if others else {})


def _truth_series(file: Path, target: str) -> tuple[dict[str, Any], dict[str, str] | None]:
    """The `data` entry for a file of final values, and its locations by `location_key`, if it names any."""
    records = read_records(file)
    entry: dict[str, Any] = {"file": str(file), "kind": "new"}
    for key, names in (("date", _DATES), ("column", _VALUES), ("as_of", ("as_of",))):
        if present := [name for name in names if records.matches(name)]:
            entry[key] = present[0]
    entry |= {"where": {"target": target}} if records.matches("target") else {}
    columns = records.matches("location")
    return entry, {location_key(name): name for name in records.body.texts(columns[0]).unique()} if columns else None

"""The scenario that stands for forecast files and final values named on the command line."""

import os
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from epirun.commands.score.inputs import target_of
from epirun.data.hub import location_key
from epirun.data.hub_paths import matching_files, read_hub_table
from epirun.data.spelling import fold
from epirun.data.target_data import DATES, TARGET, VALUES, column_named
from epirun.errors import InputError, Place, suggest
from epirun.scenario.hub_files import HubForecasts, read_hub_files
from epirun.writers.wording import listing

_FLAG = Place("--truth")


@dataclass(frozen=True)
class TruthFile:
    """One target's final values in a file."""

    # The target as it was typed, which also names the series.
    key: str
    target: str
    # The series' keys under `data`.
    entry: dict[str, Any]
    # Its locations by `location_key`, if it names any.
    locations: dict[str, str] | None

    def covers(self, location: str) -> bool:
        """Whether it may hold that location's values."""
        return self.locations is None or location_key(location) in self.locations


def files_scenario(files: Sequence[str], truths: Sequence[str]) -> tuple[dict[str, Any], list[str]]:
    """The scenario of forecast files and TARGET=FILE pairs named on the command line, and warnings."""
    paths = [path for file in files for path in matching_files(Path(file), None)]
    forecasts = read_hub_files((None, path) for path in paths)
    if not forecasts.targets:
        remedy = "Give both ends of each interval, such as the levels 0.25 and 0.75."
        raise InputError("No weekly forecast here has quantiles that pair up.", Place(files[0]), remedy)
    if not truths:
        remedy = f"Add --truth FILE, or --truth TARGET=FILE for any of {listing(forecasts.targets)}."
        raise InputError("The final values are not named.", None, remedy)
    sources = [source for text in truths for source in _truth_files(text, forecasts.targets)]
    by_location = _by_location(forecasts, sources)
    known = {name: own for name, own in by_location.items() if own}
    if not known or (len(known) > 1 and any(source.locations is None for source in sources)):
        remedy = f"Give the final values a column `location`, with {listing(by_location)}."
        raise InputError("The final values are not those of the forecasts' locations.", _FLAG, remedy)
    series = {source.key: source.entry for source in sources}
    is_located = all(source.locations is not None for source in sources)
    first = Path(files[0]).resolve() if Path(files[0]).is_dir() else paths[0]
    scenario = {
        "name": first.name.partition(".")[0] or "forecasts",
        "data": series,
        "score": {"forecasts": [str(path) for path in paths], "truth": {key: key for key in series}},
        "variants": {name: _variant(name, own, series, is_located) for name, own in known.items()},
    }
    absent = [name for name in by_location if name not in known]
    return scenario, [f"There are no final values for {listing(absent)}."] if absent else []


def _by_location(forecasts: HubForecasts, sources: Sequence[TruthFile]) -> dict[str, list[TruthFile]]:
    """For each location of the forecasts, the last file that has it, for each target that is forecast there."""
    # Of the spellings of one location, the longest has kept its leading zeros.
    codes = (name for source in sources for name in (source.locations or {}).values() if name.isdigit())
    longest = {location_key(name): name for name in sorted([*forecasts.locations, *codes], key=len)}
    found: dict[str, dict[str, TruthFile]] = {longest[location_key(name)]: {} for name in forecasts.locations}
    # A file without locations is that of the one place that the other files leave.
    located = [source for source in sources if source.locations is not None]
    for source in sources:
        for name in filter(source.covers, forecasts.targets[source.target]):
            if source.locations is not None or all(other.covers(name) for other in located):
                found[longest[location_key(name)]][source.target] = source
    return {name: list(own.values()) for name, own in found.items()}


def _variant(location: str, sources: Sequence[TruthFile], series: dict[str, Any], is_located: bool) -> dict[str, Any]:
    """A variant's keys, which choose the files of final values that have its location, and as each spells it."""
    data = {}
    for source in sources:
        entry = source.entry
        if source.locations and (
            fold(own := source.locations[location_key(location)]) != fold(location) or not is_located
        ):
            entry = entry | {"where": entry.get("where", {}) | {"location": own}}
        if entry != series[source.key]:
            data[source.key] = entry
    return ({"where": {"location": location}} if is_located else {}) | ({"data": data} if data else {})


def _truth_files(text: str, targets: Collection[str]) -> Iterator[TruthFile]:
    """The targets of a FILE or a TARGET=FILE. A file with a column of targets says itself which it holds."""
    key, _, file = ("", "", text) if os.path.exists(text) else text.rpartition("=")  # noqa: PTH110
    if key and (target := target_of(key, targets)) not in targets:
        raise InputError(f"No forecast has the target '{target}'.", _FLAG, suggest(target, targets))
    records = read_hub_table(Path(file))
    entry: dict[str, Any] = {"file": str(Path(file)), "kind": "new"}
    for setting, names in (("date", DATES), ("column", VALUES), ("as_of", ("as_of",))):
        entry |= {setting: name} if (name := column_named(records, names)) else {}
    column = column_named(records, TARGET)
    labels = records.rows_by_text(records.matches(column)[0]) if column else {}
    if not key and not column and len(targets) > 1:
        remedy = f"Write --truth TARGET=FILE. The targets are {listing(targets)}."
        raise InputError(f"Say which target '{file}' holds.", _FLAG, remedy)
    wanted = {name: target_of(name, targets) for name in ([key] if key else targets)}
    held = {name: target for name, target in wanted.items() if not column or fold(target) in map(fold, labels)}
    if not held:
        message = f"This file has the final values of {listing(labels)}, and not of {listing(wanted.values())}."
        raise InputError(message, records.header, f"Give another file, or correct its column '{column}'.")
    for name, target in held.items():
        locations = None
        if places := records.matches("location"):
            texts = records.body.texts(places[0])
            if column:
                own = [label for label in labels if fold(label) == fold(target)]
                texts = texts.filter(records.body.texts(records.matches(column)[0]).is_in(own))
            locations = {location_key(place): place for place in texts.unique(maintain_order=True)}
        yield TruthFile(name, target, entry | ({"where": {column: target}} if column else {}), locations)

"""Other people's forecasts, from the hub files that a scenario names."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from epirun.data.hub import location_key, matching_files, read_forecasts
from epirun.data.store import file_hash
from epirun.hubverse import Forecast
from epirun.scenario.document import Text
from epirun.scenario.variant import Variant


def read_others(variant: Variant, section: str, key: str) -> list[Forecast]:
    """The forecasts in the files under a section's key: names with their files, or files that name their methods."""
    patterns_by_name: dict[Text, list[Text]] | list[Text] = getattr(getattr(variant.spec, section), key)
    entries = patterns_by_name.items() if isinstance(patterns_by_name, dict) else [(None, patterns_by_name)]
    files = [
        (name and str(name), path)
        for name, patterns in entries
        for pattern in patterns
        for path in matching_files(pattern.path, pattern.place)
    ]
    variant.log.files += [path for _, path in files]
    forecasts, warnings = _read(tuple(files), tuple(file_hash(path) for _, path in files))
    for warning in warnings:
        variant.warn(warning)
    return forecasts


@lru_cache(maxsize=2)
def _read(files: tuple[tuple[str | None, Path], ...], _hashes: tuple[str, ...]) -> tuple[list[Forecast], list[str]]:
    warnings: list[str] = []
    return read_forecasts(files, warnings.append), warnings


def forecasts_for(variant: Variant, forecasts: Sequence[Forecast]) -> list[Forecast]:
    """The forecasts whose location is the variant's name or, failing that, a value of its `where`."""
    filters = [variant.spec.where, *(series.where for series in (variant.spec.data or {}).values())]
    values = {location_key(kept[0]) for where in filters for kept in (where or {}).values() if len(kept) == 1}
    for names in ({location_key(variant.name)}, values):
        if own := [one for one in forecasts if location_key(one.location) in names]:
            return [replace(one, location=variant.name) for one in own]
    return []

"""Other people's forecasts, from the hub files that a scenario names."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from epirun.data.hub import location_key, read_forecasts
from epirun.data.hub_paths import matching_files
from epirun.hubverse import Forecast
from epirun.scenario.document import Text
from epirun.scenario.variant import Variant


class HubForecasts:
    """The forecasts of some files, indexed so that each of many variants finds its own at once."""

    def __init__(self, forecasts: Sequence[Forecast], warnings: Sequence[str] = ()):
        self.warnings = warnings
        # By target and by method, the locations as the files spell them. All are in the order of the files.
        self.targets: dict[str, dict[str, None]] = {}
        self.methods: dict[str, dict[str, None]] = {}
        self._by_location: dict[str, list[Forecast]] = {}
        for forecast in forecasts:
            self.targets.setdefault(forecast.target, {})[forecast.location] = None
            self.methods.setdefault(forecast.method, {})[forecast.location] = None
            self._by_location.setdefault(location_key(forecast.location), []).append(forecast)
        self.locations = list(dict.fromkeys(forecast.location for forecast in forecasts))

    def of(self, variant: Variant, method: str | None = None) -> list[Forecast]:
        """The forecasts whose location is the variant's name or, failing that, a value of its `where`."""
        filters = [variant.spec.where, *(series.where for series in (variant.spec.data or {}).values())]
        values = [kept[0] for where in filters for kept in (where or {}).values() if len(kept) == 1]
        for names in ([variant.name], values):
            located = (one for key in dict.fromkeys(map(location_key, names)) for one in self._by_location.get(key, ()))
            if own := [replace(one, location=variant.name) for one in located if method in (None, one.method)]:
                return own
        return []


def read_others(variant: Variant, section: str, key: str) -> HubForecasts:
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
    forecasts = read_hub_files(files)
    for warning in forecasts.warnings:
        variant.warn(warning)
    return forecasts


def read_hub_files(files: Iterable[tuple[str | None, Path]]) -> HubForecasts:
    """The forecasts in files, each with its method's name or None. They are parsed once while they stay unchanged."""
    named = tuple(files)
    versions = tuple((status.st_ino, status.st_size, status.st_mtime_ns) for status in (p.stat() for _, p in named))
    return _read(named, versions)


@lru_cache(maxsize=2)
def _read(files: tuple[tuple[str | None, Path], ...], _versions: object) -> HubForecasts:
    warnings: list[str] = []
    return HubForecasts(read_forecasts(files, warnings.append), warnings)

"""The `location` under which each variant's forecasts are written, and the files for the variants' hubs."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

from epirun.commands.forecast.hub.rounds import Hub
from epirun.commands.forecast.hub.submission import submissions
from epirun.errors import InputError
from epirun.hubverse import Forecast, Peak
from epirun.observation.series import Warn
from epirun.results import Table
from epirun.scenario.variant import Variant

_PLACES = re.compile(r"location|place|region|state|countr|province|county|district|area|geo|jurisdiction|fips", re.I)
_NOT_PLACES = re.compile(r"target|pathogen|disease|virus|indicator|signal|source|metric|sex|age(?![a-z])", re.I)

Located = TypeVar("Located", Forecast, Peak)


def locations(variants: Sequence[Variant]) -> dict[str, str]:
    """With `targets`, each variant's value of `for_each` or `where`, if these differ. Otherwise its name."""
    found = {
        own.name: _location(own) if own.spec.forecast and own.spec.forecast.targets else own.name for own in variants
    }
    return found if len(set(found.values())) == len(found) else {name: name for name in found}


def relocated(found: Sequence[Located], names: Mapping[str, str]) -> list[Located]:
    """Forecasts or peaks under other locations."""
    return [own if names[own.location] == own.location else replace(own, location=names[own.location]) for own in found]


def hub_tables(
    hubs: Mapping[Variant, Hub], forecasts: Sequence[Forecast], peaks: Sequence[Peak], warn: Warn
) -> dict[str, Table]:
    """A checked table for each model and round, by the name of its file without the suffix."""
    by_model, tables = defaultdict(list), dict[str, Table]()
    for variant, hub in hubs.items():
        by_model[hub.section.model].append(variant)
    for model, variants in by_model.items():
        hub = hubs[variants[0]]
        names = {variant.name: _hub_location(variant, hub) for variant in variants}
        own, own_peaks = [f for f in forecasts if f.location in names], [p for p in peaks if p.location in names]
        first: dict[tuple[str, str], str] = {}
        for forecast in own:
            place = names[forecast.location]
            if (other := first.setdefault((place, forecast.target), forecast.location)) != forecast.location:
                message = (
                    f"The variants '{other}' and '{forecast.location}' would both be {model}'s forecast for {place}."
                )
                raise InputError(message, hub.section.place("model"), "Give each its own `model`, or choose one.")
        tables |= submissions(hub, relocated(own, names), relocated(own_peaks, names), warn)
    return {name.removesuffix(".csv"): table for name, table in tables.items()}


def _filters(variant: Variant) -> dict[str, str]:
    """The columns that keep one value: the scenario's, and then those of the series that are forecast."""
    spec = variant.spec
    names = spec.forecast.series.values() if spec.forecast else ()
    wheres = [spec.where, *(series.where for name, series in (spec.data or {}).items() if name in names)]
    return {column: str(kept[0]) for where in wheres for column, kept in (where or {}).items() if len(kept) == 1}


def _location(variant: Variant) -> str:
    filters = {column: value for column, value in _filters(variant).items() if not _NOT_PLACES.search(column)}
    named = [value for column, value in filters.items() if _PLACES.search(column)]
    candidates = named or list(filters.values())
    return variant.location or (candidates[0] if len(candidates) == 1 else variant.name)


def _hub_location(variant: Variant, hub: Hub) -> str:
    candidates = [_location(variant), variant.name, *_filters(variant).values()]
    return next((name for name in candidates if hub.location(name)), candidates[0])

"""The series that a scenario names under `data`, read from their files."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from epirun.data.request import Filter, SeriesRequest
from epirun.data.spelling import fold
from epirun.errors import InputError, Place, suggest
from epirun.observation.series import Series, Warn
from epirun.scenario.sections.data import PeriodSection, SeriesSection
from epirun.scenario.variant import Variant

if TYPE_CHECKING:
    from epirun.data.reader import Reading

# These pass from a section to a request as they are.
PLAIN_KEYS = set(SeriesSection.model_fields) - {
    "file",
    "url",
    "sha256",
    "where",
    "incomplete",
    *PeriodSection.model_fields,
}


def load_series(variant: Variant, name: str, warn: Warn, used_at: Place | None = None) -> Series:
    """The series, or with `as_of` its latest snapshot. `used_at` is the key that asked for it."""
    return load_reading(variant, name, warn, used_at).series


def load_reading(
    variant: Variant, name: str, warn: Warn, used_at: Place | None = None, guess_kind: bool = False
) -> "Reading":
    """The series with its snapshots, and the notes on how it was read."""
    from epirun.data.reader import read_series

    declared = variant.spec.data or {}
    if name not in declared:
        remedy = suggest(name, declared) if declared else "Add it under `data`, with its `file` and `kind`."
        raise InputError(f"There is no series '{name}' under `data`.", used_at, remedy)
    if guess_kind:
        return read_series(replace(series_request(variant, name), kind=None))
    if name not in variant.log.readings:
        variant.log.readings[name] = read_series(series_request(variant, name))
    reading = variant.log.readings[name]
    for warning in reading.warnings:
        warn(f"Series '{name}': {warning}")
    return reading


def series_section(variant: Variant, name: str) -> SeriesSection:
    """The keys of a series that the variant has."""
    declared: Mapping[Any, SeriesSection] = variant.spec.data or {}
    return declared[name]


def series_request(variant: Variant, name: str) -> SeriesRequest:
    """What to read for a series that the variant has."""
    section = series_section(variant, name)
    places = {key: variant.place("data", name, key) for key in section.model_fields_set - {"from_"}}
    places[""] = variant.place("data", name)
    period = variant.spec.period or PeriodSection.model_validate({})
    for key, own, shared in (("from", section.from_, period.from_), ("through", section.last, period.last)):
        if own is None and shared is not None:
            places[key] = variant.place("period")
        elif own != shared is not None and variant.place("period", key).file == f"--{key}":
            variant.warn(f"--{key} has no effect on '{name}', which has its own `{key}`.")
    return SeriesRequest(
        variant.log.locate(section.file, section.url, section.sha256),
        str(name),
        where=_filters(variant, name, section),
        first=period.from_ if section.from_ is None else section.from_,
        last=period.last if section.last is None else section.last,
        is_one_of_many=bool(variant.location),
        places=places,
        **{key: getattr(section, key) for key in PLAIN_KEYS},
    )


def _filters(variant: Variant, name: str, section: SeriesSection) -> list[Filter]:
    """The scenario's filters and the series' own, which replace them on the same column."""
    own = [
        Filter(column, values, variant.place("data", name, "where", column))
        for column, values in (section.where or {}).items()
    ]
    replaced = {fold(condition.column) for condition in own}
    shared = [
        Filter(column, values, variant.place("where", column))
        for column, values in (variant.spec.where or {}).items()
        if fold(column) not in replaced
    ]
    return shared + own

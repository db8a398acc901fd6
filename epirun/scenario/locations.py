"""`for_each`: a variant for each location, which is a value of one column of the data."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from epirun.data.reader import read_labels
from epirun.data.request import Filter
from epirun.data.spelling import fold
from epirun.errors import InputError
from epirun.scenario.document import Entries, Text
from epirun.scenario.populations import located_population
from epirun.scenario.series import series_request
from epirun.scenario.spec import MOST_LOCATED_VARIANTS
from epirun.scenario.variant import LOCATION_MARK, Variant


def for_each(column: Text, variants: Sequence[Variant], are_named: bool) -> list[Variant]:
    """Each variant once for each location that its filters leave, with those of a location together.

    A variant that is named by its only location stays as it is, so a record or a fitted scenario reads back whole.
    """
    by_location: dict[str, list[tuple[Variant, str, str]]] = {}
    for variant in variants:
        if location := _own_location(variant, column):
            by_location.setdefault(fold(location), []).append((variant, location, variant.name))
            continue
        for location in _locations(variant, column):
            name = f"{location}{LOCATION_MARK}{variant.name}" if are_named else location
            by_location.setdefault(fold(location), []).append((variant, location, name))
    planned = [entry for entries in by_location.values() for entry in entries]
    if len(planned) > MOST_LOCATED_VARIANTS:
        message = f"'{column}' would make {len(planned):,} variants, and the limit is {MOST_LOCATED_VARIANTS:,}."
        raise InputError(message, column.place, "Check that it names places, or choose some of them with `where`.")
    # One that is written out for a location takes the place of the one that would be made.
    written = {variant.name for variant, _, name in planned if name == variant.name}
    return [
        _located(v, column, location, name) for v, location, name in planned if name == v.name or name not in written
    ]


def _own_location(variant: Variant, column: Text) -> str:
    values = _filter_on(variant.spec.where, column)
    return str(values[0]) if len(values) == 1 and f"{variant.name}/".startswith(values[0] + LOCATION_MARK) else ""


def _filter_on(where: Mapping[Text, list[Text]] | None, column: str) -> list[Text]:
    return next((values for key, values in (where or {}).items() if fold(key) == fold(column)), [])


def _varying_series(variant: Variant, column: Text) -> list[Text]:
    """A series whose own `where` names one location, such as the nation, is the same in all the variants."""
    data = variant.spec.data or {}
    if not data:
        remedy = "Add the series under `data`, or write the alternatives under `variants`."
        raise InputError("`for_each` takes its values from the data, and there are none.", column.place, remedy)
    return [name for name, series in data.items() if len(_filter_on(series.where, column)) != 1] or list(data)


def _locations(variant: Variant, column: Text) -> list[str]:
    found: dict[str, str] = {}
    for name in _varying_series(variant, column):
        labels, warnings = read_labels(series_request(variant, name), Filter(column, (), column.place))
        found = {fold(label): label for label in labels} | found
        for warning in warnings:
            variant.warn(warning)
    if not found:
        raise InputError(f"No row has anything in '{column}'.", column.place, "Name the column of places.")
    return [found[key] for key in sorted(found)]


def _located(variant: Variant, column: Text, location: str, name: str) -> Variant:
    document = variant.source.document

    def without_column(where: Entries) -> Entries:
        return where.without(*(key for key in where if fold(key) == fold(column)))

    def unfiltered_data() -> Entries:
        data = Entries.at(document["data"].place, document["data"])
        for key in (key for key in _varying_series(variant, column) if data[key].get("where")):
            data[key] = Entries.at(data[key].place, data[key] | {"where": without_column(data[key]["where"])})
        return data

    # The location's filter comes first, since only the first is quick however long the file is.
    others = without_column(document.get("where") or Entries.at(column.place))
    keys: dict[Any, Any] = {
        Text("where", column.place): Entries.at(others.place, {column: Text(location, column.place)} | others)
    }
    if variant.spec.data:
        keys["data"] = variant.source.inherited.once("unfiltered", unfiltered_data, document["data"])
    if (people := located_population(variant, column, location)) is not None:
        keys["population"] = people
    source = variant.source
    located = Variant.checked(name, Entries.at(document.place, document | keys), source.own, source.inherited, [])
    located.log.warnings += variant.log.warnings
    located.log.files += dict.fromkeys(variant.log.files)
    return replace(located, set_names=variant.set_names, location=location)

"""A population for each location of `for_each`, from a column of the data or from a file of its own."""

from collections.abc import Mapping

from epirun.data.reader import read_by_label
from epirun.data.request import Filter, SeriesRequest
from epirun.data.spelling import fold
from epirun.scenario.document import Text
from epirun.scenario.sections.values import LocatedPopulationSection
from epirun.scenario.series import series_request
from epirun.scenario.variant import Variant


def located_population(variant: Variant, column: Text, location: str) -> Text | None:
    """The location's population, if the variant has one for each. One that lacks it fails only where it is needed."""
    section = variant.spec.population
    if not isinstance(section, LocatedPopulationSection):
        return None
    written = variant.source.document
    table = variant.source.inherited.once(
        "populations", lambda: _populations(variant, section, column), written["population"], written.get("data")
    )
    if section.file:
        variant.log.locate(section.file)
    return Text(f"{table[fold(location)]:.15g}", section.place()) if fold(location) in table else None


def _populations(variant: Variant, section: LocatedPopulationSection, column: Text) -> Mapping[str, float]:
    if section.file:
        request = SeriesRequest(variant.log.locate(section.file), places={"": section.place()})
    else:
        request = series_request(variant, next(iter(variant.spec.data or {})))
    place = section.place("column") if section.column else section.place()
    return read_by_label(request, Filter(section.by or column, (), section.place()), section.column, place)

"""A variant's `nowcast` section: its series, and the days from which to nowcast."""

from dataclasses import dataclass

from epirun.data.messages import quoted, setting
from epirun.errors import InputError
from epirun.scenario.load import Scenario
from epirun.scenario.series import load_reading
from epirun.scenario.variant import Variant
from epirun.solvers.request import Settings
from epirun.workflows.nowcasting import NowcastSource, nowcast_section, nowcast_source

MOST_REPLAYS = 5000


@dataclass(frozen=True)
class NowcastProblem:
    """`window` is in the series' own values, and `dates` is how many to give, if that was set."""

    source: NowcastSource
    days: range
    window: int
    dates: int | None


def check_inputs(variant: Variant, scenario: Scenario, settings: Settings) -> None:
    """Raise an InputError for a fault in the `nowcast` section, without nowcasting."""
    read_problem(variant)


def read_problem(variant: Variant) -> NowcastProblem:
    """What the variant asks to have nowcast."""
    if variant.spec.nowcast is False:
        raise InputError("`nowcast: false` asks for no nowcast.", variant.place("nowcast"), "Remove it.")
    section = nowcast_section(variant)
    name = section.cases or _only_series(variant)
    source = nowcast_source(variant, name, variant.place("nowcast", "cases"), is_asked=True)
    assert source is not None
    series = source.vintages.latest
    if section.window > 1 and section.window % series.span:
        message = f"'{name}' is weekly, so it has no sums over {section.window} days."
        raise InputError(message, section.place("window"), "Give a multiple of 7.")
    place, last = variant.place("nowcast", "from"), source.today
    first = series.day_of(section.from_, place)
    if first is not None and first > last:
        message = f"The replay begins after the last report of '{name}', on {series.label(last)}."
        raise InputError(message, place, "Begin it earlier.")
    days = range(last if first is None else first, last + 1, section.every or series.span)
    if len(days) > MOST_REPLAYS:
        message = f"The replay has {len(days):,} days, and the limit is {MOST_REPLAYS:,}."
        raise InputError(message, place, "Shorten it, or raise `every`.")
    return NowcastProblem(source, days, max(section.window // series.span, 1), section.days)


def _only_series(variant: Variant) -> str:
    readings = {name: load_reading(variant, name, variant.warn) for name in variant.spec.data or {}}
    names = [name for name, reading in readings.items() if reading.report_dates or reading.snapshots]
    if len(names) > 1:
        message = f"Several series could be nowcast: {quoted(names)}."
        raise InputError(message, variant.place("nowcast"), "Name one, as in `nowcast: {cases: SERIES}`.")
    if not names:
        remedy = f"Name their column with {setting('reported', 'COLUMN')}, or that of snapshots with `as_of`."
        raise InputError("No series under `data` has report dates.", variant.place("data"), remedy)
    return names[0]

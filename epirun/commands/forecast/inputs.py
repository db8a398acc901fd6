"""A variant's `forecast` section, and its series as they stood on any day."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from epirun.analysis.forecast.panel import finest_step
from epirun.commands.forecast.hub.rounds import Hub
from epirun.commands.forecast.series import as_incidence, is_whole, week_ending
from epirun.commands.forecast.targets import implied_maximum, meaning_of
from epirun.errors import InputError, suggest
from epirun.hubverse import SATURDAY, TARGETS
from epirun.observation.series import Series, Warn
from epirun.observation.weekdays import WEEKDAYS, weekday_of
from epirun.results import Floats
from epirun.scenario.load import Scenario
from epirun.scenario.sections.forecast import ForecastSection
from epirun.scenario.series import load_series, series_section
from epirun.scenario.variant import Variant
from epirun.solvers.request import Settings
from epirun.workflows.recent_counts import RecentCounts, recent_counts
from epirun.workflows.runner import solver_settings

# A rate's highest value stands for at most so many cases, however many digits it has.
_MOST_CASES = 10_000


def check_inputs(variant: Variant, scenario: Scenario, settings: Settings) -> None:
    """Raise an InputError for a fault in the `forecast` section, without forecasting."""
    ForecastProblem(variant, settings).check_for_hub()


def read_problem(variant: Variant, engine: str) -> "ForecastProblem":
    """What the variant asks to have forecast, with any model solved by this engine."""
    return ForecastProblem(variant, solver_settings(variant, engine))


@dataclass(frozen=True, eq=False)
class ForecastTarget:
    """One series to forecast. `code` is its name in the tables."""

    code: str
    latest: Series
    # Whether it is named under `targets`, and so may be anything, in any weeks.
    is_own: bool
    maximum: float | None
    # Whether a week's value is the mean of its days, as for a share or a level, and not their sum.
    is_mean: bool

    @property
    def role(self) -> str:
        """Whether the regressions treat it as `cases` or as `deaths`."""
        return "deaths" if meaning_of(self.code) == "deaths" else "cases"

    @property
    def is_weekly(self) -> bool:
        """Whether it is forecast from its own weeks. Weekly `cases` and `deaths` are spread over their days."""
        return self.is_own and self.latest.span == 7

    def incidence(self, series: Series) -> Series:
        """One of its vintages, such that a sum over seven days is the value of that week."""
        return as_incidence(series, self.is_mean) if self.is_own else series

    def unit(self, series: Series) -> float:
        """The size of one case in a vintage. It scales with a rate, and so then does the forecast."""
        if series.is_counted and not self.is_own:
            return 1.0
        values = np.abs(series.reported_counts()[2])
        step = finest_step(values)
        return 1.0 if step == 1 and is_whole(series) else max(step, values.max(initial=0) / _MOST_CASES)

    def finished(self, quantiles: Floats, reported: Series) -> Floats:
        """The quantiles within the target's bounds, and whole if all that was reported is."""
        is_rounded = is_whole(reported) and not (self.is_mean and not self.is_weekly)
        return (quantiles.round() if is_rounded else quantiles).clip(0, self.maximum)


class ForecastProblem:
    """What a variant asks to have forecast. `targets` are by their keys in the scenario."""

    def __init__(self, variant: Variant, settings: Settings):
        remedy = "Add `forecast: {targets: {NAME: SERIES}}`, or `forecast: {cases: SERIES, deaths: SERIES}`."
        self.section = section = self._section(variant.required(variant.spec.forecast, "forecast", remedy))
        self.variant, self.settings = variant, settings
        for bounded in section.maximum:
            if bounded not in section.series:
                raise InputError(f"'{bounded}' is not forecast.", bounded.place, suggest(bounded, section.series))
        codes = {key: key if section.targets else TARGETS[key] for key in section.series}
        self.hub = Hub(variant, section.hub, list(codes.values())) if section.hub else None
        self.targets: dict[str, ForecastTarget] = {}
        # By target, why a location has none of it.
        self.absent: dict[str, InputError] = {}
        for key, code in codes.items():
            with self.sparing(code, self.absent):
                self.targets[key] = self._target(key, code)
        if not self.targets:
            raise next(iter(self.absent.values()))
        for name in variant.spec.fit.observe if variant.spec.fit and "model" in section.methods else ():
            load_series(variant, name, variant.warn, name.place)
        if self.hub and "weeks" in section.model_fields_set:
            variant.warn("`weeks` has no effect with `hub`, whose horizons are forecast.")

    def counts_on(
        self, day: int | None, name: str, warn: Warn, correct: Callable[[Series], Series] = lambda series: series
    ) -> RecentCounts:
        """The named series with what was known of it on a day, or with None all of it. Its end is nowcast or cut."""
        place = self.variant.place("forecast")
        return recent_counts(self.variant, name, place, warn, day=day, checks_past=True, correct=correct)

    @contextmanager
    def sparing(self, code: str, errors: dict[str, InputError]) -> Iterator[None]:
        """With `for_each` and `targets`, one target's fault goes to `errors`, as places do not all report all."""
        try:
            yield
        except InputError as error:
            if not (self.variant.location and self.section.targets):
                raise
            errors[str(code)] = error.with_traceback(None)

    def leader(self, target: ForecastTarget) -> ForecastTarget | None:
        """The cases that a target of deaths follows, if they are forecast too."""
        cases = (other for other in self.targets.values() if meaning_of(other.code) == "cases")
        return next(cases, None) if target.role == "deaths" else None

    def check_for_hub(self) -> None:
        """Raise an InputError if a series is not in its hub's weeks or units. One place's fault is that of all."""
        for target in self.targets.values():
            if self.hub:
                _check_for_hub(target, self.hub)

    def week_ending(self, target: ForecastTarget) -> int:
        """A day on which the weeks of a target's forecast end, unless a hub sets them."""
        return week_ending(target.latest) if target.is_own else SATURDAY

    def _section(self, section: ForecastSection) -> ForecastSection:
        return section

    def _target(self, key: str, code: str) -> ForecastTarget:
        variant, name, is_own = self.variant, self.section.series[key], bool(self.section.targets)
        series = load_series(variant, name, variant.warn, name.place if is_own else variant.place("forecast"))
        series.refuse_months("a forecast")
        if not series.dated or series.span > 7:
            fault = "has no dates" if not series.dated else f"has one value in {series.span} days"
            raise InputError(f"'{series.name}' {fault}.", series.place, "A forecast needs daily or weekly dates.")
        # A few negative counts correct older ones.
        if is_own and (series.values < 0).mean() > (0 if series.kind == "level" else 0.25):
            message = f"'{name}' is negative on {series.listing(series.days[series.values < 0])}."
            raise InputError(message, series.place, "Forecast a count, a rate or a share, which cannot be.")
        highest, share = float(np.nanmax(series.values)), None
        if series.kind != "cumulative" and (is_own or (series.span == 7 and not series.is_counted)):
            share = implied_maximum([code, name, series_section(variant, name).column or ""], highest / series.scale)
        stated = {str(own): value for own, value in self.section.maximum.items()}.get(key)
        if stated and series.kind != "cumulative" and highest > stated:
            message = f"'{name}' reaches {highest:g}, which is above its maximum of {stated:g}."
            raise InputError(message, variant.place("forecast", "maximum", key), "Give it in the units of the data.")
        bounds = [stated or (share and share * series.scale), self.hub.maximum(code) if self.hub else None]
        is_mean = is_own and (series.kind == "level" or share is not None)
        return ForecastTarget(str(code), series, is_own, min(filter(None, bounds), default=None), is_mean)


def _check_for_hub(target: ForecastTarget, hub: Hub) -> None:
    series, ending = target.latest, hub.week_ending(target.code)
    if series.span == 7 and week_ending(series) != ending:
        own, theirs = (WEEKDAYS[weekday_of(day)] for day in (week_ending(series), ending))
        raise InputError(
            f"The weeks of '{series.name}' end on {own}, and the hub's on {theirs}.",
            series.place,
            "Use the hub's own data. If these dates are the first days of their weeks, set `dated_by: first`.",
        )
    maximum, highest = hub.maximum(target.code), np.nanmax(series.values)
    if maximum is not None and series.kind != "cumulative" and highest > maximum:
        message = f"'{series.name}' reaches {highest:g}, and the hub takes values of '{target.code}' up to {maximum:g}."
        raise InputError(message, series.place, "Convert it with `scale`, such as 0.01 for a percentage.")
    if hub.takes_integers(target.code) and not (series.is_counted and series.scale >= 1):
        message = f"'{series.name}' has fractions, and the hub takes whole counts of '{target.code}'."
        raise InputError(message, series.place, "Check that its `column` and `scale` give a count, and not a rate.")

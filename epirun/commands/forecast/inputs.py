"""A variant's `forecast` section, and its series as they stood on any day."""

from epirun.errors import InputError
from epirun.hubverse import TARGETS
from epirun.observation.series import Warn
from epirun.scenario.load import Scenario
from epirun.scenario.series import load_series
from epirun.scenario.variant import Variant
from epirun.solvers.request import Settings
from epirun.workflows.recent_counts import RecentCounts, recent_counts
from epirun.workflows.runner import solver_settings


def check_inputs(variant: Variant, scenario: Scenario, settings: Settings) -> None:
    """Raise an InputError for a fault in the `forecast` section, without forecasting."""
    ForecastProblem(variant, settings)


def read_problem(variant: Variant, engine: str) -> "ForecastProblem":
    """What the variant asks to have forecast, with any model solved by this engine."""
    return ForecastProblem(variant, solver_settings(variant, engine))


class ForecastProblem:
    """What a variant asks to have forecast. `latest` has its checked series by target, `cases` or `deaths`."""

    def __init__(self, variant: Variant, settings: Settings):
        remedy = "Add `forecast: {cases: SERIES, deaths: SERIES}`."
        self.section = variant.required(variant.spec.forecast, "forecast", remedy)
        self.variant, self.settings = variant, settings
        self.names = {target: getattr(self.section, target) for target in self.section.given(*TARGETS)}
        place = variant.place("forecast")
        self.latest = {target: load_series(variant, name, variant.warn, place) for target, name in self.names.items()}
        for name in variant.spec.fit.observe if variant.spec.fit and "model" in self.section.method else ():
            load_series(variant, name, variant.warn, name.place)
        for series in self.latest.values():
            series.refuse_months("a forecast")
            if not series.dated or series.span > 7:
                fault = "has no dates" if not series.dated else f"has one value in {series.span} days"
                raise InputError(f"'{series.name}' {fault}.", series.place, "A forecast needs daily or weekly dates.")

    def counts_on(self, day: int | None, name: str, warn: Warn) -> RecentCounts:
        """The named series with what was known of it on a day, or with None all of it. Its end is nowcast or cut."""
        return recent_counts(self.variant, name, self.variant.place("forecast"), warn, day=day, checks_past=True)

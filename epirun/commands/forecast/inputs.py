"""A variant's `forecast` section, and its series as they stood on any day."""

from functools import cache

from epirun.errors import InputError
from epirun.hubverse import TARGETS
from epirun.observation.series import Series
from epirun.scenario.load import Scenario
from epirun.scenario.series import load_reading
from epirun.scenario.variant import Variant
from epirun.solvers.request import Settings


def check_inputs(variant: Variant, scenario: Scenario, settings: Settings) -> None:
    """Raise an InputError for a fault in the `forecast` section, without forecasting."""
    ForecastProblem(variant, settings)


class ForecastProblem:
    """What a variant asks to have forecast. `latest` has its checked series by target, `cases` or `deaths`."""

    def __init__(self, variant: Variant, settings: Settings):
        remedy = "Add `forecast: {cases: SERIES, deaths: SERIES}`."
        self.section = variant.required(variant.spec.forecast, "forecast", remedy)
        self.variant, self.settings = variant, settings
        self.names = {target: getattr(self.section, target) for target in self.section.given(*TARGETS)}
        self._reading = cache(lambda name: load_reading(variant, name, variant.warn, variant.place("forecast")))
        self.latest = {target: self._reading(name).series for target, name in self.names.items()}
        for series in self.latest.values():
            series.refuse_months("a forecast")
            if not series.dated or series.span > 7:
                fault = "has no dates" if not series.dated else f"has one value in {series.span} days"
                raise InputError(f"'{series.name}' {fault}.", series.place, "A forecast needs daily or weekly dates.")

    @property
    def last_day(self) -> int:
        """The last day on which any target has a value."""
        return max(int(series.known().days[-1]) for series in self.latest.values())

    def known_on(self, day: int | None, name: str) -> Series:
        """The named series through `day`, from the last snapshot by then if it has `as_of`. None gives all of it."""
        reading = self._reading(name)
        if day is None:
            return reading.series
        if reading.snapshots is None:
            return reading.series.between(None, day)
        if not (published := [date for date in reading.snapshots if date <= day]):
            message = f"'{name}' has no snapshot on or before {reading.series.label(day)}."
            remedy = f"The first is of {reading.series.label(min(reading.snapshots))}."
            raise InputError(message, reading.series.place, remedy)
        return reading.snapshots[max(published)].between(None, day)

"""A variant's `forecast` section: its series as they stood on a day, and the forecasts from them."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from epirun.analysis.forecast.history import read_history
from epirun.analysis.forecast.methods import Forecaster, Paths
from epirun.errors import InputError
from epirun.hubverse import LEVELS, TARGETS, Forecast, week_ends
from epirun.observation.series import Series, Warn
from epirun.results import Floats
from epirun.scenario.observations import load_reading
from epirun.scenario.sections.rt import RtSection
from epirun.scenario.variant import Variant
from epirun.solvers.request import Settings

_PREDICTIVE_DRAWS = 1000


class Forecasting:
    def __init__(self, variant: Variant, settings: Settings):
        if variant.spec.forecast is None:
            remedy = "Add `forecast: {cases: SERIES, deaths: SERIES}`."
            raise InputError("There is no `forecast` section.", variant.place(), remedy)
        self.variant, self.section, self._settings = variant, variant.spec.forecast, settings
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
        return max(int(series.days[~np.isnan(series.values)][-1]) for series in self.latest.values())

    @property
    def method(self) -> str:
        return "+".join(self.section.method)

    def known_on(self, day: int, name: str) -> Series:
        """With `as_of`, the last snapshot published by then. Nothing dated after the day is in it."""
        reading = self._reading(name)
        if reading.snapshots is None:
            return reading.series.between(None, day)
        if not (published := [each for each in reading.snapshots if each <= day]):
            message = f"'{name}' has no snapshot on or before {reading.series.label(day)}."
            raise InputError(
                message,
                reading.series.place,
                f"The first is of {reading.series.label(min(reading.snapshots))}.",
            )
        return reading.snapshots[max(published)].between(None, day)

    def forecasts(self, day: int, ways: Sequence[Sequence[str]], warn: Warn, is_past: bool) -> list[Forecast]:
        """From one day, by each of the `ways`, which are lists of methods to combine."""

        def known(name: str) -> Series:
            return self.known_on(day, name) if is_past else self._reading(name).series

        series = {target: known(name) for target, name in self.names.items()}
        histories = {target: read_history(each, day, warn) for target, each in series.items()}
        ends = week_ends(day, self.section.weeks)
        models = {
            "seir": self._by_seir(series, ends[-1], warn),
            "model": self._by_model(known, ends[-1], warn),
        }
        forecaster, levels = Forecaster(histories, ends, models), tuple(LEVELS.tolist())
        return [
            Forecast("+".join(way), self.variant.name, TARGETS[target], day, horizon, end, levels, values)
            for way in ways
            for target in series
            for horizon, (end, values) in enumerate(zip(ends, forecaster.quantiles(way, target), strict=True), 1)
        ]

    def _by_seir(self, series: dict[str, Series], last: int, warn: Warn) -> Paths:
        @cache
        def predicted() -> dict[str, Floats]:
            from epirun.commands.rt.inputs import seir_request
            from epirun.commands.rt.methods.seir import by_seir

            if "cases" not in series:
                raise InputError("The method seir needs cases.", self.variant.place("forecast"), "Add `cases`.")
            section = self.variant.spec.rt
            section = section if section and section.method == "seir" else RtSection(method="seir", cases="")
            request = seir_request(self.variant, section, series["cases"])
            days = last - min(int(each.days[-1]) for each in series.values()) + 14
            ahead = by_seir(
                series["cases"], series.get("deaths"), replace(request, predict=days, predict_from=None), warn
            ).prediction
            if ahead is None:
                raise InputError("There are too few cases for the method seir.", series["cases"].place, "Use another.")
            return {"days": ahead.days.astype(float), **ahead.columns}

        return lambda target, first, end: np.interp(
            np.arange(first, end + 1), predicted()["days"], predicted()[target]
        )[None]

    def _by_model(self, known: Callable[[str], Series], last: int, warn: Warn) -> Paths:
        @cache
        def predicted() -> tuple[int, dict[str, Floats]]:
            from epirun.commands.fit.inputs import fit_section
            from epirun.commands.fit.prediction import predicted_reports

            section, zero = fit_section(self.variant), self.variant.day_zero(next(iter(self.latest.values())))
            for name in set(self.names.values()) - set(section.observe):
                message = f"The method model forecasts what the fit observes, and that is not '{name}'."
                raise InputError(message, self.variant.place("fit", "observe"), "Add it under `observe`.")
            longer = self.variant.changed({"days": last - zero + 1})
            paths = predicted_reports(longer, self._settings, known, last - zero + 1, _PREDICTIVE_DRAWS, warn)
            self.variant.model()
            self.variant.inputs += longer.inputs
            return zero, paths

        def paths(target: str, first: int, end: int) -> Floats:
            zero, by_name = predicted()
            return by_name[self.names[target]][:, first - zero : end - zero + 1]

        return paths

"""Forecasts of one variant alone: the regressions, the baseline, and the models that `rt` and `fit` provide."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, cached_property

import numpy as np

from epirun.analysis.forecast.history import History
from epirun.analysis.forecast.methods import FURTHEST, Forecaster, NoLeadingCases, Paths
from epirun.analysis.forecast.pooling import linear_pool
from epirun.commands.forecast.inputs import ForecastProblem, ForecastTarget
from epirun.commands.forecast.series import read_history, require_weeks, rolling_totals, values_on
from epirun.errors import InputError
from epirun.hubverse import LEVELS
from epirun.observation.series import Series, Warn
from epirun.results import Floats
from epirun.scenario.sections.rt import RtSection
from epirun.workflows.recent_counts import RecentCounts

# Evenly spaced, so that the first and last reach beyond the 95% interval.
_NOWCAST_DRAWS = 25


class Alone:
    """One variant on a past day, with what was known then, or with None at the end of its latest data."""

    def __init__(self, problem: ForecastProblem, past_day: int | None, warn: Warn):
        self._problem, self._past_day, self._warn = problem, past_day, warn
        self._known = cache(lambda name: problem.counts_on(past_day, name, warn))
        self._forecasters, self._by_seir, self._by_model = cache(self._make), cache(self._seir), cache(self._model)
        self._history, self._draws = cache(self._expected), cache(self._nowcast_draws)

    def counts(self, target: ForecastTarget) -> RecentCounts:
        """What the forecast of a target rests on."""
        return self._known(target.latest.name)

    @cached_property
    def day(self) -> int:
        """The day of the forecast."""
        if self._past_day is not None:
            return self._past_day
        return max(self.counts(target).last_reported for target in self._problem.targets.values())

    def quantiles(self, methods: Sequence[str], target: ForecastTarget, end_days: Sequence[int]) -> Floats:
        """The mean of some methods' quantiles, with a row for each week."""
        history = self._history(target)
        if end_days[0] <= history.known_day:
            # A hub may ask for weeks that are reported.
            totals = rolling_totals(target.incidence(self.counts(target).series))
            reported = np.full((1, len(LEVELS)), values_on(totals, np.array(end_days[:1])))
            return np.concatenate(
                [reported, *([self.quantiles(methods, target, end_days[1:])] if end_days[1:] else [])]
            )
        if (lead := end_days[-1] - history.last_day) > FURTHEST and set(methods) - {"baseline", "model"}:
            message = f"The method {methods[0]} reaches {FURTHEST} days beyond the data, and {lead} are asked for."
            raise InputError(message, self._problem.variant.place("forecast", "method"), "Use auto.")
        try:
            drawn = np.array([own.quantiles(methods, target.role) for own in self._forecasters(target, *end_days)])
        except NoLeadingCases:
            raise InputError("The method lagged-cases has no cases to follow.", remedy="Use another method.") from None
        return (drawn[0] if len(drawn) == 1 else linear_pool(drawn)) * self._unit(target)

    def _unit(self, target: ForecastTarget) -> float:
        return target.unit(target.incidence(self.counts(target).reported))

    def _history_of(self, target: ForecastTarget, series: Series, warn: Warn, left_out: int = 0) -> History:
        series, day = target.incidence(series), self.day
        if target.is_weekly:
            require_weeks(series, day)
            day = int(series.known().days[-1])
        return read_history(series, day, warn, left_out, self._unit(target))

    def _expected(self, target: ForecastTarget) -> History:
        counts = self.counts(target)
        return self._history_of(target, counts.series, self._warn, len(counts.left_out))

    def _nowcast_draws(self, target: ForecastTarget) -> list[History]:
        """The history under each of some draws of the reports still to come, if any are."""
        counts = self.counts(target)
        draws = counts.completion.typical(_NOWCAST_DRAWS) if counts.completion and counts.is_nowcast else []
        return [self._history_of(target, series, lambda _: None) for series in draws]

    def _make(self, target: ForecastTarget, *end_days: int) -> list[Forecaster]:
        def in_cases(paths: Callable[[ForecastTarget, int, int, int], Floats]) -> Paths:
            return lambda first, last: paths(target, first, last, end_days[-1]) / self._unit(target)

        models = {"seir": in_cases(self._seir_paths), "model": in_cases(self._model_paths)}
        used = [own for own in (self._problem.leader(target), target) if own]
        expected = {own.role: self._history(own) for own in used}
        drawn = {own.role: draws for own in used if (draws := self._draws(own))}
        histories = [expected | dict(zip(drawn, own, strict=True)) for own in zip(*drawn.values(), strict=True)]
        return [Forecaster(own, list(end_days), models) for own in histories or [expected]]

    def _seir_paths(self, target: ForecastTarget, first: int, last: int, last_day: int) -> Floats:
        cases = target if target.role == "cases" else self._problem.leader(target)
        predicted = self._by_seir(cases, last_day)
        return np.interp(np.arange(first, last + 1), predicted["days"], predicted[target.role])[None]

    def _seir(self, cases: ForecastTarget | None, last_day: int) -> dict[str, Floats]:
        """The one path of the SEIR prediction of Zingano et al."""
        from epirun.commands.rt.inputs import seir_request
        from epirun.commands.rt.methods.seir import by_seir

        problem, variant = self._problem, self._problem.variant
        if cases is None:
            raise InputError("The method seir needs cases.", variant.place("forecast"), "Add `cases`.")
        deaths = [self.counts(own).series for own in problem.targets.values() if problem.leader(own) is cases][:1]
        series, section = self.counts(cases).series, variant.spec.rt
        if not section or section.method != "seir":
            section = RtSection.model_validate({"method": "seir", "cases": ""})
        days = last_day - min(int(counts.days[-1]) for counts in (series, *deaths)) + 14
        request = replace(seir_request(variant, section, series), predict=days, predict_from=None)
        if (ahead := by_seir(series, next(iter(deaths), None), request, self._warn).prediction) is None:
            raise InputError("There are too few cases for the method seir.", series.place, "Use another.")
        return {"days": ahead.days.astype(float), **ahead.columns}

    def _model_paths(self, target: ForecastTarget, first: int, last: int, last_day: int) -> Floats:
        zero, reports = self._by_model(last_day)
        return reports[target.latest.name][:, first - zero : last - zero + 1]

    def _model(self, last_day: int) -> tuple[int, dict[str, Floats]]:
        """The projection of the variant's own model."""
        from epirun.commands.forecast.by_model import projected_days

        return projected_days(self._problem, self._known, last_day, self._warn)

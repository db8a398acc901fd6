"""The forecast methods, and ensembles of them.

An ensemble is a weighted mean of its members' quantiles at each level (quantile averaging, or Vincentization).
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from epirun.analysis.forecast import regression, terms
from epirun.analysis.forecast.baseline import baseline
from epirun.analysis.forecast.history import History, target_week
from epirun.analysis.forecast.renewal import DAYS_AHEAD
from epirun.analysis.forecast.signals import signals
from epirun.hubverse import LEVELS, MEDIAN
from epirun.results import Floats

# Given a first and last day, a model's daily counts: one row, or one for each predictive draw.
Paths = Callable[[int, int], Floats]
# In days beyond the data: as far as the regressions' terms go.
FURTHEST = DAYS_AHEAD


class NoLeadingCases(LookupError):
    """The method lagged-cases was asked for deaths, and there is no history of cases."""


@dataclass
class Forecaster:
    """Forecasts from one date, of the weeks through `end_days`. `histories` are by target, `cases` or `deaths`."""

    histories: Mapping[str, History]
    end_days: list[int]
    # The mechanistic methods, by name.
    models: Mapping[str, Paths]
    _cache: dict[tuple[str, str], Floats] = field(default_factory=dict)

    def quantiles(self, methods: Sequence[str], target: str) -> Floats:
        """The mean of the methods' quantiles: a row for each week and a column for each level."""
        ordered = self.unrounded(methods, target)
        return ordered.round() if self.histories[target].whole else ordered

    def unrounded(self, methods: Sequence[str], target: str) -> Floats:
        """The same, though the counts be whole."""
        return np.sort(np.mean([self._method(method, target) for method in methods], axis=0).clip(0), axis=1)

    def _ensemble_weights(self, target: str) -> dict[str, float]:
        """The members of the method `combined`. Their weights shift with the reliability of the data."""
        led = target == "deaths" and self._cases_can_lead()
        ends = regression.coefficients()["weights"]["deaths after cases" if led else target]
        reliability = signals(self.histories[target]).reliability
        return {member: float(np.interp(reliability, [0, 1], pair)) for member, pair in ends.items()}

    def _cases_can_lead(self) -> bool:
        """Where cases are fewer than deaths, they are no longer being counted."""
        if "cases" not in self.histories:
            return False
        cases, deaths = (self.histories[target].daily[-14:].sum() for target in ("cases", "deaths"))
        return bool(cases >= deaths)

    def _method(self, method: str, target: str) -> Floats:
        if (method, target) not in self._cache:
            self._cache[method, target] = self._compute(method, target)
        return self._cache[method, target]

    def _compute(self, method: str, target: str) -> Floats:
        if method == "combined":
            weights = self._ensemble_weights(target)
            return np.sum([weight * self._method(member, target) for member, weight in weights.items()], axis=0)
        if method == "baseline":
            return baseline(self.histories[target], self.end_days)
        if method in self.models:
            return self._mechanistic(self.models[method], target)
        if method == "lagged-cases" and target == "cases":
            # Nothing leads cases, so they follow their own trend.
            return self._method("trend", target)
        if method == "lagged-cases" and "cases" not in self.histories:
            raise NoLeadingCases
        return np.array([self._statistical(method, target, day) for day in self.end_days])

    def _statistical(self, member: str, target: str, end_day: int) -> Floats:
        history = self.histories[target]
        week = target_week(history, end_day)
        predictors = terms.MEMBERS[member](history, week, self.histories.get("cases"))
        logs = regression.unchanged(history, week) + regression.log_growth(member, target, predictors, week.lead)
        return np.maximum(week.known + np.expm1(logs).clip(0), 0)

    def _mechanistic(self, paths: Paths, target: str) -> Floats:
        history = self.histories[target]
        first = history.known_day + 1
        daily = paths(first, self.end_days[-1])
        rows = []
        for end_day in self.end_days:
            week = target_week(history, end_day)
            totals = daily[:, max(end_day - 6 - first, 0) : end_day + 1 - first].sum(axis=1)
            if len(totals) > 1:
                rows.append(week.known + np.quantile(totals, LEVELS))
                continue
            # A single path has no uncertainty of its own, so it borrows the relative errors of `trend`.
            errors = regression.log_growth("trend", target, terms.trend(history, week, None), week.lead)
            rows.append(week.known + np.expm1(np.log1p(totals[0]) + errors - errors[MEDIAN]).clip(0))
        return np.array(rows)

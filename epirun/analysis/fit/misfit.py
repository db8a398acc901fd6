"""How far one series lies from its fitted values, and whether that is more than its noise can explain."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from epirun.analysis.fit.periods import FEWEST_WEEKS, Periods, as_reported, whole_weeks
from epirun.observation.likelihoods import CountLikelihood, Likelihood
from epirun.observation.reports import Reports
from epirun.results import Floats, Mask

MISFIT = "misfit"
# Where fewer are expected, a count is mostly 0, and its side says nothing unless it is far higher.
_FEWEST_EXPECTED = 3
# A run on one side counts if it is this unlikely. Counts are skewed, so one side comes up more than half of the time.
_UNLIKELY, _SAME_SIDE = 0.003, 0.55
# Data without noise lie on one side by rounding alone, so a run must also be off by this share.
_LEAST_RUN_ERROR = 0.01
# A total counts if it is off by this share, and by so many standard deviations.
_LEAST_TOTAL_ERROR, _TOTAL_SDS = 0.1, 3.5
# Weeks count if their errors vary this many times as much as their days' explain, and the median is so far off.
_WEEKS_OVER_DAYS, _LEAST_WEEKLY_ERROR = 6, 0.1


class Run(NamedTuple):
    """So many periods in a row, from day `first` through `last`, in which the data lie on one side of the model."""

    periods: int
    interval: str
    first: int
    last: int
    is_above: bool


@dataclass(frozen=True)
class Residuals:
    """A series' new counts or levels, and their `likelihood` at a best fit that has `estimated` values."""

    reports: Reports
    likelihood: Likelihood
    estimated: float

    @cached_property
    def values(self) -> Floats:
        """The Pearson residuals."""
        return self.likelihood.residuals()[0]

    @property
    def variance_ratio(self) -> float:
        """Pearson's chi-squared over its degrees of freedom, which is near 1 if the likelihood's variance is right."""
        return float(self.values @ self.values) / max(len(self.values) - self.estimated, 1)

    @property
    def is_overdispersed(self) -> bool:
        """Whether the variance ratio is clearly above 1."""
        return self.variance_ratio > 1.5 + 4 / np.sqrt(len(self.values))

    @cached_property
    def periods(self) -> Periods:
        """Whole weeks where there are enough, since a weekday pattern would hide a misfit, and else the reports."""
        return (whole_weeks(self.reports) if np.median(self.reports.spans) <= 7 else None) or as_reported(self.reports)

    @cached_property
    def _by_period(self) -> Floats:
        """The observed and the fitted value of each period."""
        return self.periods.values(np.vstack([self.reports.values, self.likelihood.means[0]]))

    @property
    def median_error(self) -> float:
        """The median over the periods of |fitted - observed| / observed, where that is not 0."""
        observed, fitted = self._by_period[:, self._by_period[0] != 0]
        return float(np.median(abs(fitted / observed - 1))) if len(observed) else math.nan

    @property
    def total_error(self) -> float:
        """The fitted total over the observed one, less 1."""
        observed = self.reports.values.sum()
        return float(self.likelihood.means.sum() / observed - 1) if observed else math.nan

    @property
    def misses_total(self) -> bool:
        """Whether the total is clearly off."""
        variances = np.broadcast_to(self.likelihood.variance(), self.likelihood.means.shape)
        is_beyond_noise = abs(self.likelihood.errors().sum()) > _TOTAL_SDS * np.sqrt(variances.sum())
        return bool(is_beyond_noise and abs(self.total_error) > _LEAST_TOTAL_ERROR)

    def _has_a_side(self, observed: Floats, fitted: Floats) -> Mask:
        if not isinstance(self.likelihood, CountLikelihood):
            return np.ones(len(observed), bool)
        return (fitted >= _FEWEST_EXPECTED) | (observed >= 10 * _FEWEST_EXPECTED)

    @cached_property
    def long_run(self) -> Run | None:
        """The longest run of periods on one side, if it is longer than chance gives."""
        rows = np.flatnonzero(self._has_a_side(*self._by_period))
        if not len(rows):
            return None
        is_above = np.greater(*self._by_period[:, rows])
        run = max(np.split(rows, np.flatnonzero(np.diff(is_above)) + 1), key=len)
        observed, fitted = self._by_period[:, run].sum(axis=1)
        if len(rows) * _SAME_SIDE ** len(run) > _UNLIKELY or abs(observed - fitted) < _LEAST_RUN_ERROR * abs(observed):
            return None
        first, last = int(self.periods.first[run[0]]), int(self.periods.last[run[-1]])
        return Run(len(run), self.periods.interval, first, last, bool(observed > fitted))

    @property
    def is_autocorrelated(self) -> bool:
        """Whether neighbouring reports, or weeks, share their side far more often than by chance, as in a runs test."""
        by_report = np.vstack([self.reports.values, self.likelihood.means[0]])
        for observed, fitted in (by_report, self._by_period):
            errors = (observed - fitted)[self._has_a_side(observed, fitted)]
            if len(errors) > 10 and abs(errors).sum() > _LEAST_RUN_ERROR * abs(observed).sum():
                signs = np.sign(errors)
                if np.mean(signs[1:] * signs[:-1]) > max(0.5, 3.5 / np.sqrt(len(errors))):
                    return True
        return self._misses_weeks

    @property
    def _misses_weeks(self) -> bool:
        """A misfit inflates an estimated dispersion, but shows in an analysis of variance of the days by week."""
        periods = self.periods
        if not periods.is_summed or not self.median_error > _LEAST_WEEKLY_ERROR:
            return False
        is_kept = self._has_a_side(*self._by_period) & ((sizes := periods.stops - periods.starts) > 1)
        sums, squares = (periods.values(own)[is_kept] for own in (self.values, self.values**2))
        between = sums**2 / sizes[is_kept]
        within = (squares - between).sum() / max((sizes[is_kept] - 1).sum(), 1)
        return len(between) >= FEWEST_WEEKS and bool(between.mean() > _WEEKS_OVER_DAYS * within)

    @property
    def is_misfit(self) -> bool:
        """Whether the model misses something, so that no interval can be trusted."""
        return self.long_run is not None or self.misses_total or self.is_autocorrelated

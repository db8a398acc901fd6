"""When a series will report: its own days, weeks or months, carried on from its last report."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epirun.analysis.fit.periods import Periods, as_reported, spread_over_days
from epirun.analysis.fit.problem import Observation
from epirun.observation.reports import Reports
from epirun.observation.series import Days, month_ends
from epirun.results import Floats, Mask

# A projection of positives assumes the mean number of tests of this many last days.
_DAYS_OF_TESTS = 28


def own_reports(observation: Observation, first: int, last: int) -> Reports:
    """The reports, with no values yet, from the one that covers day `first` through the one that covers day `last`."""
    series, zero = observation.reported, observation.zero
    latest = int(observation.shown.last[-1]) + zero
    steps = np.arange((first + zero - latest) // series.span - 2, (last + zero - latest) // series.span + 3)
    ends = (
        np.array([month_ends(np.array([latest]), series.months * step)[0] for step in steps.tolist()])
        if series.months
        else latest + series.span * steps
    )
    ends = ends[np.searchsorted(ends, first + zero) : np.searchsorted(ends, last + zero) + 1]
    opens = ends if series.kind == "level" else np.maximum(series.first_days(ends), zero)
    trials = _usual_tests(observation, ends - opens + 1) if observation.likelihood.needs_trials else np.inf
    return Reports(opens - zero, ends - zero, np.full(len(ends), np.nan), trials=trials)


def _usual_tests(observation: Observation, spans: Days) -> Floats:
    past = observation.shown
    is_recent = past.last > past.last[-1] - _DAYS_OF_TESTS
    return np.maximum(np.round(spans * np.asarray(past.trials)[is_recent].sum() / past.spans[is_recent].sum()), 1)


@dataclass(frozen=True, eq=False)
class Calendar:
    """A series' reports for `weeks` weeks from the day `today`, and the periods by which they are shown.

    Those are whole weeks from today for a daily series, and else its own. Counts are summed over them, a level is
    averaged, and positives become a percentage of the tests.
    """

    observation: Observation
    today: int
    weeks: int

    @property
    def _is_daily(self) -> bool:
        return self.observation.reported.span == 1

    @cached_property
    def reports(self) -> Reports:
        """From the first that was not fitted, which may be before today."""
        observation, span = self.observation, self.observation.reported.span
        ahead = own_reports(observation, self.today, self.today + 7 * self.weeks + span)
        count = 7 * self.weeks if self._is_daily else max(math.ceil(7 * self.weeks / span - 0.25), 1)
        return own_reports(observation, observation.days, int(ahead.last[count - 1]))

    @cached_property
    def periods(self) -> Periods:
        """Those that end today or later."""
        reports, first = self.reports, int(np.searchsorted(self.reports.last, self.today))
        starts = np.arange(first, len(reports.last), size := 7 if self._is_daily else 1)
        interval = "week" if self._is_daily else self.observation.reported.interval
        days = reports.first[starts], reports.last[starts + size - 1]
        return Periods(starts, starts + size, *days, np.ones(len(starts)), interval)

    def by_period(self, values: Floats) -> Floats:
        """From values for the `reports`, along the last axis."""
        sums = self.periods.values(values)
        if self.observation.likelihood.needs_trials:
            return 100 * sums / self.periods.values(np.asarray(self.reports.trials))
        return sums / (self.periods.stops - self.periods.starts) if self.observation.compare == "level" else sums

    def past(self, count: int) -> tuple[Days, Floats]:
        """The last days and the values of up to so many periods before today, of those that were fitted whole."""
        fitted, is_level = self.observation.fitted_by(for_intervals=True)[1], self.observation.compare == "level"
        is_share = self.observation.likelihood.needs_trials
        if not self._is_daily:
            scale = 100 / np.asarray(fitted.trials) if is_share else 1 if is_level else as_reported(fitted).scale
            return fitted.last[-count:], (fitted.values * scale)[-count:]
        ends = self.today - 1 - 7 * np.arange(count)[::-1]
        days = ends[:, None] - np.arange(7)
        values = spread_over_days(fitted, fitted.values, days)
        known = (~np.isnan(values)).sum(axis=1)
        if is_share:
            totals = np.nansum(spread_over_days(fitted, np.asarray(fitted.trials), days), axis=1) / 100
        else:
            totals = known if is_level else known == 7
        return ends[totals > 0], np.nansum(values, axis=1)[totals > 0] / totals[totals > 0]

    def is_nowcast(self, ends: Days) -> Mask:
        """Which of the past periods that end on these days rest in part on a nowcast."""
        fitted = self.observation.fitted_by(for_intervals=True)[1]
        nowcast = fitted.last[fitted.is_nowcast]
        back = ends[:, None] - nowcast
        return np.asarray(((back >= 0) & (back < (7 if self._is_daily else 1))).any(axis=1))

"""A right-truncated series with a nowcast's draws of the reports still to come, for multiple imputation."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from epirun.observation.noise import variance_to_mean
from epirun.observation.series import Days, Series
from epirun.results import Floats

# The noise of complete counts is judged from this many last values that have at least this share.
_VALUES_FOR_NOISE, _NEARLY_COMPLETE = 56, 0.8


@dataclass(frozen=True, eq=False)
class Completion:
    """`to_come[draw, i]` is what will be added to the count of the i-th of the last values of `reported`."""

    # As it stood on the day `as_of`.
    reported: Series
    as_of: int
    to_come: Floats
    # For the same values: the expected share of the eventual count that is known.
    reported_share: Floats
    # The share that is reported by each delay, from 0 to `max_delay` in the series' own steps.
    delay_cdf: Floats

    @property
    def open_days(self) -> Days:
        """The days whose counts may yet change."""
        return self.reported.days[len(self.reported.days) - self.to_come.shape[1] :]

    @cached_property
    def expected(self) -> Floats:
        """What is to come on each open day, such that every sum through the last day is at its median.

        Means would follow the far tail of small counts, and each day's own median would add up to too little.
        """
        from_the_end = np.sort(self.to_come[:, ::-1].cumsum(axis=1), axis=0)[len(self.to_come) // 2]
        return np.maximum(np.diff(from_the_end, prepend=0)[::-1], self.to_come.min(axis=0))

    @cached_property
    def series(self) -> Series:
        """The series as it is expected to stand once complete."""
        return self.with_added(self.expected)

    def with_added(self, to_come: Floats) -> Series:
        """The series with one draw added."""
        added = np.append(np.zeros(len(self.reported.days) - len(to_come)), to_come)
        return replace(self.reported, values=self.reported.values + (added.cumsum() if self._is_total else added))

    def daily_errors(self, daily: Series) -> Floats:
        """Each draw less the expected counts, on the last days of `daily`, which is `series` shared out over days."""
        days = self.open_days
        if not len(days):
            return self.to_come
        first = max(int(self.reported.first_days(days[:1])[0]), int(daily.days[0]))
        tail = daily.between(first, None)
        interval, weights = np.searchsorted(days, tail.days), np.nan_to_num(tail.values).clip(0) + 1e-9
        return (self.to_come - self.expected)[:, interval] * (weights / np.bincount(interval, weights)[interval])

    def weights(self, days: Days) -> Floats:
        """For a likelihood, the information in the expected count of each of some days, as a share of a complete one's.

        It is the variance of a complete count over that plus the nowcast's. Errors that days share count for each.
        """
        weights, count = np.ones(len(self.reported.days)), len(self.open_days)
        if count:
            counts = np.diff(self.series.values, prepend=np.nan) if self._is_total else self.series.values
            unit, share = self.reported.scale, self.reported_share.clip(1e-3, 1)
            sound = counts[: len(counts) - np.count_nonzero(share < _NEARLY_COMPLETE)][-_VALUES_FOR_NOISE:]
            dispersion = max(variance_to_mean(sound, 7 if self.reported.span == 1 else 1), unit)
            means = np.nan_to_num(counts[-count:]).clip(unit / 2)
            relative = (self.to_come - self.to_come.mean(axis=0)) / means
            shared = means**2 * np.maximum(relative.T @ relative.sum(axis=1) / len(relative), relative.var(axis=0))
            # Where little is reported, the nowcast follows its trend, and is surer than that day's own reports are.
            weights[-count:] = 1 / (1 + np.maximum(shared, unit * means * (1 / share - 1)) / (dispersion * means))
        return weights[np.searchsorted(self.reported.days, days)]

    def typical(self, count: int) -> list[Series]:
        """The series under a few draws that are evenly spaced in the total of their last week."""
        totals = self.to_come[:, self.open_days > self.reported.days[-1] - 7].sum(axis=1)
        ranks = ((np.arange(count) + 0.5) / count * len(totals)).astype(int)
        return [self.with_added(self.to_come[draw]) for draw in np.argsort(totals, kind="stable")[ranks]]

    @property
    def _is_total(self) -> bool:
        return self.reported.kind == "cumulative"

"""Features of a history: its growth rates, and the noise that says how far they can be trusted.

Growth is the log of a ratio between counts a week apart. Every signal is bounded, so that no fault in
the data can carry a forecast far.
"""

from functools import lru_cache

import numpy as np

from epirun.analysis.forecast.history import History
from epirun.observation.weekdays import weekdays_from

# Added to a week's count before its log is taken.
FLOOR = 2


class Signals:
    """The features from which the regression terms are built. Comparisons between counts are log ratios."""

    def __init__(self, history: History):
        daily = history.daily
        # Totals of the 7-day periods that end with the history, the latest first.
        self.weeks = daily[len(daily) % 7 :].reshape(-1, 7).sum(axis=1)[::-1]
        logs = np.log(self.weeks + FLOOR)
        growth = logs[:-1] - logs[1:]
        padded, clipped = np.append(growth, np.zeros(6)), 0.7 * np.tanh(growth / 0.7)
        # Growth in the last three weeks, the latest first, and the mean of the three weeks before them.
        self.growth = (*(bounded(value, 0.7) for value in padded[:3]), bounded(padded[3:6].mean(), 0.4))
        # Acceleration: growth in the last 2 days, last 4 days and on the median day, each less the last week's.
        by_day = np.log((daily[7:] + 1) / (daily[:-7] + 1))[-28:]
        lately = [(daily[-n:].sum() + FLOOR * n / 7) / (daily[-n - 7 : -7].sum() + FLOOR * n / 7) for n in (2, 4)]
        self.turn = tuple(bounded(value - growth[0], 0.4) for value in (*np.log(lately), np.median(by_day[-7:])))
        # The part of the last week's growth that is too large to believe.
        self.jump = bounded(growth[0] - clipped[0], 2)
        # How far the last week was reported above its adjusted count.
        reported = max(history.reported[len(daily) - 7 : len(daily)].sum(), 0)
        self.dump = bounded(np.log(reported + FLOOR) - logs[0], 0.5)
        # How far the last week is below the highest week, above the lowest, and above the median.
        self.below_peak = bounded(logs.max() - logs[0], 2)
        self.above_trough = bounded(logs[0] - logs.min(), 2)
        self.above_median = bounded(logs[0] - np.median(logs), 1)
        # The mean absolute change in growth from one week to the next, and from one day to the next.
        self.weekly_noise = np.average(np.abs(np.diff(growth)).clip(max=1), weights=0.8 ** np.arange(len(growth) - 1))
        daily_noise = 1.2 * self.weekly_noise if history.weekly else np.abs(np.diff(by_day)).mean()
        # Counts that are all zero would otherwise look perfectly smooth.
        self.daily_noise = min(np.sqrt(daily_noise**2 + 2 / (self.weeks[0] + FLOOR)), 3)
        # The usual size of weekly growth, and its autocorrelation at a lag of one week.
        recency = 0.9 ** np.arange(len(clipped))
        self.volatility = np.sqrt(np.average(clipped**2, weights=recency))
        self.persistence = clipped[:-1] * clipped[1:] @ recency[:-1] / (clipped**2 @ recency + 0.03)
        # The reports that are late, in weeks, up to 1.
        late = history.reporting[weekdays_from(history.last_day + 1, history.known_day - history.last_day)].sum()
        self.overdue = min(late / history.reporting.sum(), 1)

    @property
    def reliability(self) -> float:
        """Near 1 for large counts that are reported evenly, and near 0 for sparse or erratic ones."""
        return 1 / (1 + (self.daily_noise / 0.45) ** 2 + (self.weekly_noise / 0.5) ** 2)


def bounded(value: float, limit: float) -> float:
    """A soft clip: nearly the value itself where it is small, and never beyond the limit."""
    return float(limit * np.tanh(value / limit))


@lru_cache(maxsize=4)
def signals(history: History) -> Signals:
    """The features of a history, cached since every member and week asks for them."""
    return Signals(history)

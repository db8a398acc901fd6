"""Features of a history: its growth rates, and the noise that says how far they can be trusted.

Growth is the log of a ratio between counts a week apart. Every signal is bounded, so that no fault in
the data can carry a forecast far.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from epirun.analysis.forecast.history import History
from epirun.observation.weekdays import weekdays_from
from epirun.results import Floats

# Added to a week's count before its log is taken.
FLOOR = 2


@dataclass(frozen=True)
class Signals:
    """The features from which the regression terms are built. Comparisons between counts are log ratios."""

    # Totals of the 7-day periods that end with the history, the latest first.
    weeks: Floats
    # Growth in the last three weeks, the latest first, and the mean of the three weeks before them.
    growth: tuple[float, ...]
    # How far the last week's growth is exceeded by that of its last 2 days, last 4 days and median day.
    turn: tuple[float, ...]
    # The part of the last week's growth that is too large to believe.
    jump: float
    # How far the last week was reported above its adjusted count.
    dump: float
    # How far the last week is below the highest week, above the lowest, and above the median.
    below_peak: float
    above_trough: float
    above_median: float
    # The mean change in growth from one day to the next, and from one week to the next.
    daily_noise: float
    weekly_noise: float
    # The usual size of weekly growth, and its autocorrelation at a lag of one week.
    volatility: float
    persistence: float
    # The reports that are late, in weeks, up to 1.
    overdue: float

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
    daily = history.daily
    weeks = daily[len(daily) % 7 :].reshape(-1, 7).sum(axis=1)[::-1]
    logs = np.log(weeks + FLOOR)
    growth = logs[:-1] - logs[1:]
    padded = np.append(growth, np.zeros(6))
    by_day = np.log((daily[7:] + 1) / (daily[:-7] + 1))[-28:]
    lately = [np.log((daily[-n:].sum() + FLOOR * n / 7) / (daily[-n - 7 : -7].sum() + FLOOR * n / 7)) for n in (2, 4)]
    weekly_noise = np.average(np.abs(np.diff(growth)).clip(max=1), weights=0.8 ** np.arange(len(growth) - 1))
    daily_noise = 1.2 * weekly_noise if history.weekly else np.abs(np.diff(by_day)).mean()
    clipped = 0.7 * np.tanh(growth / 0.7)
    recency = 0.9 ** np.arange(len(clipped))
    reported = max(history.reported[len(daily) - 7 : len(daily)].sum(), 0)
    late = history.reporting[weekdays_from(history.last_day + 1, history.known_day - history.last_day)].sum()
    return Signals(
        weeks=weeks,
        growth=(*(bounded(value, 0.7) for value in padded[:3]), bounded(padded[3:6].mean(), 0.4)),
        turn=tuple(bounded(value - growth[0], 0.4) for value in (*lately, np.median(by_day[-7:]))),
        jump=bounded(growth[0] - clipped[0], 2),
        dump=bounded(np.log(reported + FLOOR) - logs[0], 0.5),
        below_peak=bounded(logs.max() - logs[0], 2),
        above_trough=bounded(logs[0] - logs.min(), 2),
        above_median=bounded(logs[0] - np.median(logs), 1),
        # Counts that are all zero would otherwise look perfectly smooth.
        daily_noise=min(float(np.sqrt(daily_noise**2 + 2 / (weeks[0] + FLOOR))), 3),
        weekly_noise=float(weekly_noise),
        volatility=float(np.sqrt(np.average(clipped**2, weights=recency))),
        persistence=float(clipped[:-1] * clipped[1:] @ recency[:-1] / (clipped**2 @ recency + 0.03)),
        overdue=min(late / history.reporting.sum(), 1),
    )

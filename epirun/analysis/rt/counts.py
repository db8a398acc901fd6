"""Counts moved between days and longer intervals."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from epirun.observation.series import Days
from epirun.results import Floats


def window_sums(values: Floats, window: int) -> Floats:
    """The sum of the `window` values that end with each, and NaN until there are that many."""
    sums = np.full(len(values), np.nan)
    if window <= len(values):
        sums[window - 1 :] = sliding_window_view(values, window).sum(axis=1)
    return sums


def error_sums(errors: Floats, window: int) -> Floats:
    """For draws of the errors of the last days, the sum of the `window` that end with each. Earlier days have none."""
    totals = np.pad(errors, ((0, 0), (window, 0))).cumsum(axis=1)
    return totals[:, window:] - totals[:, :-window]


def disaggregate(edges: Days, counts: Floats) -> Floats:
    """Daily counts that keep each interval's total. `counts[i]` is for the days after `edges[i]` through the next.

    The running total is interpolated by a monotone piecewise cubic (PCHIP: Fritsch and Butland 1984).
    """
    if edges[-1] - edges[0] == len(counts):
        return counts
    from scipy.interpolate import PchipInterpolator

    totals = PchipInterpolator(edges, np.append(0, np.cumsum(counts)))
    daily = np.diff(totals(np.arange(edges[0], edges[-1] + 1)))
    # Rounding must not turn a zero into a negative count.
    return np.where(np.repeat(counts, np.diff(edges)) < 0, daily, daily.clip(0))

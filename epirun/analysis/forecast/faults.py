"""Faults in the reporting of daily counts: silent days and data dumps."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from epirun.results import Floats, Indices, Mask

# After this many days without a report, a series is stale, or its zeros are real.
LONGEST_SILENCE = 14
# Zeros are implausible where the log of their chance is below minus this.
_IMPLAUSIBLE = 6
# The size of the negative binomial by which that chance is judged, since cases come in clusters.
_CLUSTERING = 4


class Screening:
    """The faults of daily counts that were reported every `span` days. All arrays begin on the same day.

    `daily` is the counts with their silences spread and their unknown end cut off, and NaN if unknown or negative.
    """

    def __init__(self, reported: Floats, span: int):
        daily = np.where(reported < 0, np.nan, reported)
        # Zeros that stand for no report. A longer run at the end is real, and begins at `zero_since`.
        self.silent, self.zero_since = _silent_days(daily), None
        if self.silent[-LONGEST_SILENCE:].all():
            self.silent[_run_start(self.silent) :] = False
            self.zero_since = _run_start(daily == 0)
        # How many days come before any silence at the end.
        self.settled_days = _run_start(self.silent)
        daily = _spread(daily[: self.settled_days], self.silent[: self.settled_days], span)
        # Whether the counts came by the week, so that days within a week tell nothing.
        self.weekly = span >= 7 or bool((np.diff(daily[-21:]) == 0).sum() >= 17 and daily[-21:].sum() > 0)
        self.daily = daily[: _run_start(np.isnan(daily))]


def without_dumps(daily: Floats, weekly: bool) -> tuple[Floats, Mask]:
    """The counts with data dumps lowered to the usual level, and the days that had one.

    A dump is a day far above its neighbours, and above the same weekday of the weeks before and after.
    """
    around = sliding_window_view(np.pad(daily, 7), 15)
    # Ignore neighbours of equal value, which are one spread report. Take the second highest, as dumps come in pairs.
    high = np.sort(np.where(around == daily[:, None], 0, around), axis=1)[:, -2]
    usual = np.maximum(high, np.maximum(around[:, 0], around[:, -1]))
    if weekly:
        # Nothing follows the last week to show whether it is a dump, so it may grow faster than before.
        before, last, _ = daily[-21:].reshape(3, 7).sum(axis=1)
        usual[-7:] *= 1.5 * np.clip((last + 1) / (before + 1), 1, 3)
    dumps = daily > 2.5 * usual + 4 * np.sqrt(usual) + 5
    return np.where(dumps, usual if weekly else high, daily), dumps


def _run_start(mask: Mask) -> int:
    """Where the run of True at the end begins; the length if there is none."""
    others = np.flatnonzero(~mask)
    return int(others[-1]) + 1 if len(others) else 0


def runs(mask: Mask) -> Indices:
    """The start and stop of each run of True, a row for each."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def _silent_days(counts: Floats) -> Mask:
    """Zeros that stand for no report, since the counts before them make them too unlikely to be real."""
    silent = np.zeros(len(counts), dtype=bool)
    for start, stop in runs(counts == 0):
        before = np.nan_to_num(counts[max(start - 14, 0) : start])
        # One dump among zeros says nothing about the usual rate.
        if np.count_nonzero(counts[max(start - 21, 0) : start] > 0) < 2:
            continue
        rate, length = _recent_rate(before), stop - start
        # With a second sign of silence, it is enough that the zeros are unlikely in Poisson counts.
        if rate >= 2 and rate * length >= _IMPLAUSIBLE:
            caught_up = stop < len(counts) and counts[stop] >= 0.75 * rate * (length + 1)
            silent[start:stop] = caught_up or _is_weekly_habit(counts, start) or _are_implausible(before, length)
    return silent


def _recent_rate(before: Floats) -> float:
    """The mean of two weeks of counts, or of the last week if that is lower."""
    return float(min(before.mean(), before[-7:].mean()))


def _is_weekly_habit(counts: Floats, day: int) -> bool:
    """Whether this weekday was zero in two other weeks, of the three on each side, that had reports."""
    others = [other for other in range(day - 21, day + 22, 7) if other != day and 0 <= other < len(counts)]
    zeros = [other for other in others if counts[other] == 0 and np.nansum(counts[max(other - 6, 0) : other]) >= 7]
    return len(zeros) >= 2


def _are_implausible(before: Floats, length: int) -> bool:
    """Whether so many zeros are unlikely even in clustered counts, and if a fall before them went on."""
    # One cluster, or one dump, is no sign that more must follow.
    before = np.minimum(before, np.sort(before)[-2:][0])
    earlier = before[:-7] if len(before) > 7 else before
    fall = min((before[-7:].mean() + 0.1) / (earlier.mean() + 0.1), 1)
    # The mean of the last week is the rate of 4 days before the first zero, and that of the last 3 days of 2 before.
    rate = min(_recent_rate(before) * fall ** (4 / 7), before[-3:].mean() * fall ** (2 / 7))
    expected = rate * fall ** (np.arange(length) / 7)
    return bool(_CLUSTERING * np.log1p(expected / _CLUSTERING).sum() >= _IMPLAUSIBLE)


def _spread(counts: Floats, silent: Mask, span: int) -> Floats:
    """Each report that ends a silence, shared evenly with the silent days."""
    spread = counts.copy()
    for start, stop in runs(silent):
        spread[start : stop + span] = counts[start : stop + span].mean()
    return spread

"""Faults in the reporting of daily counts: silent days, an incomplete end (right truncation) and data dumps."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from epirun.results import Floats, Indices, Mask

# After this many days without a report, a series is stale, or its zeros are real.
LONGEST_SILENCE = 14
# With fewer days than this, the end of a series is not judged.
FEWEST_TO_JUDGE = 28


class Screening:
    """The faults of daily counts that were reported every `span` days. All arrays begin on the same day.

    `daily` is the counts with their silences spread and their unsound end cut off, and NaN if unknown or negative.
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
        self.incomplete = _incomplete_end(daily, self.weekly)
        self.daily = daily[: _run_start(self.incomplete | np.isnan(daily))]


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


def _runs(mask: Mask) -> Indices:
    """The start and stop of each run of True, a row for each."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def _silent_days(counts: Floats) -> Mask:
    """Zeros that the counts before them make too unlikely to be real."""
    silent = np.zeros(len(counts), dtype=bool)
    totals = np.append(0, np.nancumsum(counts))
    for start, stop in _runs(counts == 0):
        first = max(start - 14, 0)
        rate = (totals[start] - totals[first]) / max(start - first, 1)
        # One dump among zeros says nothing about the usual rate.
        repeated = np.count_nonzero(counts[max(start - 21, 0) : start] > 0) >= 2
        silent[start:stop] = repeated and rate >= 2 and rate * (stop - start) >= 6
    return silent


def _spread(counts: Floats, silent: Mask, span: int) -> Floats:
    """Each report that ends a silence, shared evenly with the silent days."""
    spread = counts.copy()
    for start, stop in _runs(silent):
        spread[start : stop + span] = counts[start : stop + span].mean()
    return spread


def _incomplete_end(daily: Floats, weekly: bool) -> Mask:
    """The last days, where they are far below what the same weekdays before them lead one to expect."""
    incomplete = np.zeros(len(daily), dtype=bool)
    if len(daily) >= FEWEST_TO_JUDGE:
        before, last, now = daily[-21:].reshape(3, 7)
        trend = min((np.nansum(last) + 1) / (np.nansum(before) + 1), 1)
        expected = np.minimum(before, last) * trend
        low = now + 2 * np.sqrt(expected / (7 if weekly else 1)) < (0.55 if weekly else 0.3) * expected
        incomplete[len(daily) - 7 + _run_start(low) :] = True
    return incomplete

"""Totals of years or months that stand among finer counts, and would be read as counts of their own."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from epirun.observation.series import MONTH, PERIODS, Days, Series, month_starts, months_of
from epirun.results import Floats

YEAR = 365
# Below this, a count may equal a sum by chance.
SMALLEST_TOTAL = 20
MOST_CANDIDATES = 500


@dataclass(frozen=True, eq=False)
class Subtotals:
    """The days whose values seem to be totals, and a warning that names them."""

    days: Days
    warning: str


# Kept, since both the reader and `find_oddities` ask about a series.
@lru_cache(maxsize=32)
def find_subtotals(series: Series) -> Subtotals | None:
    """Any totals among dated new counts whose intervals are four months long at the most."""
    if series.kind != "new" or not series.dated or series.span > 4 * MONTH:
        return None
    known = series.known()
    if len(known.days) < 2 or len(series.days) < 5:
        return None
    days, values = known.days, known.values
    return _once_a_year(series) or _by_year(series, days, values) or _sums_of_others(series, days, values)


def _once_a_year(series: Series) -> Subtotals | None:
    """A column that is zero or empty but for one row of each year."""
    reported = np.nan_to_num(series.values) != 0
    days = series.days[reported]
    if not len(days) or np.median(series.values[reported]) < SMALLEST_TOTAL or len(series.days) < 4 * len(days):
        return None
    steps = np.diff(days)
    is_annual = bool((abs(steps - YEAR * np.maximum(np.round(steps / YEAR), 1)) <= 10).all())
    if len(days) == 1:
        from_new_year = (days[0] - _period_starts(days, 12)[0] + 10) % YEAR
        is_annual = bool(from_new_year <= 20 + (series.span if series.months else 0) and np.ptp(series.days) > 300)
    if not is_annual:
        return None
    return Subtotals(
        days,
        f"Only one row of each year has a count, on {series.listing(days)}. These look like annual totals, "
        f"but each is read as the count of one {series.interval}. Check the column.",
    )


def _by_year(series: Series, days: Days, values: Floats) -> Subtotals | None:
    """A column that repeats the year's total on each row, or adds up through the year."""
    steps = np.diff(values)
    is_rising = (steps > 0).mean() > 0.5
    turns = days[1:][steps < 0] if is_rising else days[1:][steps != 0]
    at_new_year = (turns - _period_starts(turns, 12) + 7) % YEAR <= 21 + series.span
    if not len(turns) or not at_new_year.all() or len(days) < 8 * len(turns) or values.max() < SMALLEST_TOTAL:
        return None
    if np.ptp(days) < YEAR or (is_rising and (values[1:] > values[:-1] / 3)[steps < 0].any()):
        return None
    if is_rising:
        course = "rise through each year and start again in the next, like totals for the year to date"
    else:
        course = "change only from one year to the next, like annual totals"
    return Subtotals(
        days[:0], f"The values {course}, but each is read as the count of one {series.interval}. Check the column."
    )


def _sums_of_others(series: Series, days: Days, values: Floats) -> Subtotals | None:
    """Values that equal the other counts of their year, quarter or month, or of the one before."""
    around = np.pad(values, 1)
    peaks = np.flatnonzero((values >= SMALLEST_TOTAL) & (values > 2 * np.maximum(around[:-2], around[2:])))
    peaks = np.sort(peaks[np.argsort(-values[peaks])[:MOST_CANDIDATES]])
    candidates = _above_their_weeks(days, values, peaks).tolist()
    for months in (months for months in (12, 3, 1) if months * MONTH >= 3 * series.span):
        totals = [index for index in candidates if _is_total(index, months, days, values, peaks)]
        # A few counts add up to another by chance now and then, so shorter periods must do so as a rule.
        if len(totals) >= (1 if months == 12 else max(2, np.ptp(days) / (2 * months * MONTH))):
            found, period = days[totals], PERIODS[months]
            return Subtotals(
                found,
                f"The value on {series.listing(found)} is about the sum of the other counts of a {period}. It looks "
                f"like {'an annual' if months == 12 else f'a {period}ly'} total, but is read as the count of one "
                f"{series.interval}. If it is a total, remove its row or leave it out with `where`.",
            )
    return None


def _above_their_weeks(days: Days, values: Floats, peaks: Days) -> Days:
    """Of the peaks of daily counts, the few that can be a total: one side of them, at least, adds up to no more."""
    if np.ptp(days) >= len(days) or (values < 0).any():
        return peaks
    sums = np.append(0, np.cumsum(np.where(np.isin(np.arange(len(days)), peaks), 0, values)))
    before, after = (np.diff(sums[(peaks[:, None] + ends).clip(0, len(days))])[:, 0] for ends in ([-20, -3], [3, 20]))
    return peaks[values[peaks] >= np.minimum(before, after) - 1e-6]


def _is_total(index: int, months: int, days: Days, values: Floats, peaks: Days) -> bool:
    """Whether the value at `index` is about the sum of the others in a period of `months` that it borders on."""
    # A week that straddles the turn of a year may be counted in either.
    for shift in (0, 3, 6, -3, -6):
        start = _period_starts(days[[index]] - shift, months)
        for later in (0, -months):
            low, high = np.searchsorted(days - shift, [month_starts(start, later + n)[0] for n in (0, months)])
            if not (abs(index - low) <= 1 or abs(index - high) <= 2):
                continue
            # The totals of the periods on either side are no part of this one.
            edges = peaks[(abs(peaks - low) <= 1) | (abs(peaks - high) <= 2)]
            others = values[np.setdiff1d(np.arange(low, high), edges)]
            if np.count_nonzero(others) < 3 or values[index] < 2 * others.max():
                continue
            # The total may have taken the place of one count, or have been added to it.
            slack = 2.5 * others.max() if months == 12 and len(others) > 8 else 0
            if -1e-6 <= values[index] - others.sum() <= slack + 1e-6:
                return True
    return False


def _period_starts(days: Days, months: int) -> Days:
    """The first day of each day's year, quarter or month."""
    index = months_of(days).astype(np.int64)
    return (index - index % months).astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)

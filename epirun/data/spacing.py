"""How many days each value covers, and what absent days mean."""

from dataclasses import replace

import numpy as np

from epirun.data.request import Log
from epirun.observation.series import MONTH, Days, Series, month_ends, month_starts, months_of

DAYS_A_MONTH = 365.25 / 12


def find_span(days: Days) -> int:
    """The days from one report to the next: weeks despite gaps and holidays, months, or any exact step."""
    steps = np.diff(days)
    if not len(steps):
        return 1
    if len(steps) > 1 and ((steps >= 28) & (steps <= 31)).mean() > 0.7 and (steps != 28).any():
        return MONTH
    if (steps == steps[0]).all() and (len(steps) > 2 or steps[0] == 7):
        return int(steps[0])
    weekly = (steps % 7 == 0).mean() >= 0.6 and (steps == 7).any() and (steps < 4).mean() < 0.1
    return 7 if weekly else 1


def months_apart(days: Days) -> int:
    """The calendar months from one report to the next, if all are on a month's first day or all on its last."""
    if len(days) < 2 or not any((days == edges(days)).all() for edges in (month_starts, month_ends)):
        return 0
    steps = np.diff(months_of(days).astype(np.int64))
    # Two such dates may be chance, unless they are neighbours.
    if len(steps) == 1 and steps[0] > 1:
        return 0
    return int(steps.min()) if steps.min() in (3, 6, 12) and not (steps % steps.min()).any() else 1


def span_of(months: int) -> int:
    """The usual number of days in so many calendar months."""
    return round(months * DAYS_A_MONTH)


def shifted_to_last_day(series: Series) -> Series:
    """The series dated by the last days of its intervals, given that it was dated by the first."""
    if series.span == MONTH and series.dated:
        into_month = series.days - month_starts(series.days)
        return replace(series, days=month_ends(series.days) + into_month)
    return replace(series, days=series.days + series.span - 1)


def without_idle_days(series: Series, log: Log) -> Series:
    """The series as a weekly one, if it has a row for every day but reports on one weekday only."""
    if series.span > 1 or series.kind == "level":
        return series
    known = series.known()
    days, values = known.days, known.values
    reports = days[values != 0] if series.kind == "new" else days[1:][np.diff(values) != 0]
    # A few single cases may fall on one weekday by chance.
    if len(reports) < 4 or (np.diff(reports) % 7).any() or (len(reports) < 6 and np.ptp(values) < 7):
        return series
    log.warnings.append("Only one day of each week has a report. Each is read as the count of the week that it ends.")
    return replace(series.subset((series.days - reports[0]) % 7 == 0), span=7)


def filled_with_zeros(series: Series, first: int | None, last: int | None) -> Series:
    """A value for every interval of the series, or of a longer period. With no cases, a total stays level."""
    span, own = series.span, series.days
    start, stop = own[0] if first is None else min(own[0], first), own[-1] if last is None else max(own[-1], last)
    regular = _due_days(series, np.arange(start, stop + 1))
    # A report that came a day late takes the place of the one that was due.
    nearest = own[np.minimum(np.searchsorted(own, regular - span // 2), len(own) - 1)]
    days = np.union1d(own, regular[abs(nearest - regular) > span // 2])
    values = np.full(len(days), np.nan)
    values[np.searchsorted(days, own)] = series.values
    if series.kind == "cumulative":
        values = values[np.maximum.accumulate(np.where(np.isnan(values), 0, np.arange(len(days))))]
    return replace(series, days=days, values=np.nan_to_num(values))


def _due_days(series: Series, days: Days) -> Days:
    """Those of the days that lie a whole number of intervals from the series' first."""
    first = series.days[:1]
    months = series.months or (months_apart(series.days) if series.dated and series.span >= MONTH else 0)
    if not months:
        return days[(days - first) % series.span == 0]
    edges = month_starts if first == month_starts(first) else month_ends
    passed = months_of(days) - months_of(first)
    return days[(days == edges(days)) & (passed.astype(np.int64) % months == 0)]

"""How many days each value covers, and what absent days mean."""

from dataclasses import replace

import numpy as np

from epirun.data.request import Log
from epirun.series import Days, Series

MONTH = 30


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


def shifted_to_last_day(series: Series) -> Series:
    """A series whose dates were the first days of its intervals."""
    if series.span == MONTH and series.dated:
        months = series.dates.astype("datetime64[M]")
        into_month = series.dates - months.astype("datetime64[D]")
        return replace(
            series, days=((months + np.timedelta64(1, "M")).astype("datetime64[D]") + into_month).astype(np.int64) - 1
        )
    return replace(series, days=series.days + series.span - 1)


def without_idle_days(series: Series, log: Log) -> Series:
    """A weekly series, where a file has a row for every day but reports on one weekday only."""
    if series.span > 1 or series.kind == "level":
        return series
    known = ~np.isnan(series.values)
    days, values = series.days[known], series.values[known]
    reports = days[values != 0] if series.kind == "new" else days[1:][np.diff(values) != 0]
    # A few single cases may fall on one weekday by chance.
    if len(reports) < 4 or (np.diff(reports) % 7).any() or (len(reports) < 6 and np.ptp(values) < 7):
        return series
    log.warnings.append("Only one day of each week has a report. Each is read as the count of the week that it ends.")
    kept = (series.days - reports[0]) % 7 == 0
    return replace(series, days=series.days[kept], values=series.values[kept], span=7)


def filled_with_zeros(series: Series, first: int | None, last: int | None) -> Series:
    """A value for every interval of the series, or of a longer period. With no cases, a total stays level."""
    span, own = series.span, series.days
    start = own[0] if first is None else min(own[0], first + (own[0] - first) % span)
    stop = own[-1] if last is None else max(own[-1], last)
    regular = np.arange(start, stop + 1, span)
    # A report that came a day late takes the place of the one that was due.
    nearest = own[np.minimum(np.searchsorted(own, regular - span // 2), len(own) - 1)]
    days = np.union1d(own, regular[abs(nearest - regular) > span // 2])
    values = np.full(len(days), np.nan)
    values[np.searchsorted(days, own)] = series.values
    if series.kind == "cumulative":
        values = values[np.maximum.accumulate(np.where(np.isnan(values), 0, np.arange(len(days))))]
    return replace(series, days=days, values=np.nan_to_num(values))

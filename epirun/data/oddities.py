"""What a careful reader would notice in a series before modelling it."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from epirun.data.messages import counted
from epirun.data.subtotals import find_subtotals
from epirun.observation.series import PERIODS, Days, Series
from epirun.results import Floats

# Day 0, 1970-01-01, was a Thursday.
WEEKDAYS = ("Thursday", "Friday", "Saturday", "Sunday", "Monday", "Tuesday", "Wednesday")


def spacing_warnings(series: Series) -> list[str]:
    """A warning if a daily series turns weekly, since it would be read as cases on one day in seven."""
    if series.kind != "new" or series.span > 1:
        return []
    days = series.days[np.nan_to_num(series.values) != 0]
    if len(days) < 6 or not (weekly := sliding_window_view(np.diff(days) == 7, 5).all(axis=1)).any():
        return []
    return [
        f"From {series.label(days[weekly.argmax()])} there are weeks with one report each, but each value is "
        "read as one day's count. Read the daily and the weekly part apart, with `from` and `through`."
    ]


def find_oddities(series: Series) -> list[str]:
    """Gaps, negative counts, dumps and a weekday pattern, each as a sentence."""
    found = _gaps(series)
    if series.kind == "level":
        return found
    first, last, counts = series.reported_counts()
    if (counts < 0).any():
        what = "The total falls" if series.kind == "cumulative" else "The count is negative"
        found.append(
            f"{what} on {counted(int((counts < 0).sum()), 'date')}: {series.listing(last[counts < 0])}; "
            f"by {-counts[counts < 0].sum():,.9g} in all."
        )
    found += _dumps(series, last, counts / (last - first + 1))
    if series.dated and series.span == 1:
        found += _weekday_pattern(last[first == last], counts[first == last])
    return found


def _gaps(series: Series) -> list[str]:
    days = series.known().days
    absent = np.round(np.diff(days) / series.span).astype(int) - 1
    if not (absent > 0).any():
        return []
    unit = series.interval if series.span in (1, 7) or series.months in PERIODS else "report"
    longest = absent.argmax()
    return [
        f"No value for {counted(absent[absent > 0].sum(), unit)}, in {counted((absent > 0).sum(), 'gap')}. "
        f"The longest is between {series.label(days[longest])} and {series.label(days[longest + 1])}."
    ]


def dump_excess(rates: Floats) -> Floats:
    """By how much each report exceeds all within seven of it, if it is far above them as a released backlog is."""
    if len(rates) < 8:
        return np.zeros(len(rates))
    around = sliding_window_view(np.pad(rates, 7), 15)
    highest = np.maximum(around[:, :7].max(axis=1), around[:, 8:].max(axis=1)).clip(0)
    return np.where((rates > 2.5 * highest) & (rates > highest + 5 * np.sqrt(highest) + 10), rates - highest, 0)


def _dumps(series: Series, days: Days, rates: Floats) -> list[str]:
    dumps = dump_excess(rates) > 0
    if dumps.any() and (subtotals := find_subtotals(series)):
        dumps &= ~np.isin(days, subtotals.days)
    if not dumps.any():
        return []
    return [f"A possible dump of late reports, far above the counts around it, on {series.listing(days[dumps])}."]


def _weekday_pattern(days: Days, counts: Floats) -> list[str]:
    """A sentence on the day-of-week effect, if it stands out from the noise."""
    if len(days) < 28:
        return []
    # Dividing by the centred weekly mean takes the trend out.
    means = sliding_window_view(counts, 7).mean(axis=1)
    usable = (days[6:] - days[:-6] == 6) & (means >= 5)
    ratios, weekdays = counts[3:-3][usable] / means[usable], days[3:-3][usable] % 7
    if np.bincount(weekdays, minlength=7).min() < 3:
        return []
    typical = np.array([np.median(ratios[weekdays == weekday]) for weekday in range(7)])
    noise = 1.5 * np.median(abs(ratios - typical[weekdays])) / np.sqrt(len(ratios) / 7)
    if np.ptp(typical) < max(0.2, 7 * noise):
        return []
    return [
        f"There is a weekday pattern: {WEEKDAYS[typical.argmin()]}s have {typical.min():.0%} of the week's "
        f"mean, and {WEEKDAYS[typical.argmax()]}s {typical.max():.0%}."
    ]

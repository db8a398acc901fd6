"""From a series as reported to values on consecutive days, with a warning for each adjustment."""

from dataclasses import replace

import numpy as np

from epirun.analysis.rt.counts import disaggregate
from epirun.observation.noise import variance_to_mean
from epirun.observation.series import Days, Series, Warn
from epirun.results import Floats

# The longest gap that is interpolated: a weekend and a holiday.
LONGEST_BRIDGE = 3


def daily_counts(series: Series, warn: Warn) -> Series:
    """Incidence on consecutive days, NaN where unknown.

    A count of several days is shared out along a smooth curve that keeps its total. Even shares would
    put all growth into one jump a week, and R(t) would swing with it.
    """
    first, last, values = series.counts(warn)
    days = np.arange(first[0], last[-1] + 1) if len(last) else last
    daily = np.full(len(days), np.nan)
    if series.span > 1:
        warn(f"'{series.name}' has one value in {series.span} days. Each is shared out smoothly over its days.")
    if series.kind == "cumulative" and (longer := last - first >= series.span).any():
        warn(
            f"'{series.name}' has gaps before {series.listing(last[longer])}. "
            "The rise over each gap is shared out smoothly over its days."
        )
    for run in np.split(np.arange(len(last)), np.flatnonzero(first[1:] > last[:-1] + 1) + 1):
        if len(run):
            edges = np.append(first[run[0]] - 1, last[run])
            daily[edges[0] + 1 - days[0] : edges[-1] + 1 - days[0]] = disaggregate(edges, values[run])
    return replace(series, kind="new", days=days, values=daily, span=1, before=None)


def one_case(series: Series) -> float:
    """What one case adds to the series' values. For a rate or an average, what would explain their scatter."""
    if series.is_counted:
        return series.scale
    counts = series.reported_counts()[2]
    if not (counts > 0).any():
        return series.scale
    least, scatter = counts[counts > 0].min(), variance_to_mean(counts, 7 if series.span == 1 else 1)
    # Beside zeros, the least value is that of a case or two. Otherwise it only keeps the prior out of the way.
    return float(max(scatter, least if (counts == 0).mean() > 0.1 else least / 1e4))


def bridged(daily: Series, warn: Warn) -> Series:
    """Daily counts with each short run of unknown days filled from the days beside it."""
    unknown = np.isnan(daily.values)
    if not unknown.any():
        return daily
    known = daily.days[~unknown]
    after = np.searchsorted(known, daily.days)
    short = unknown & (known[after] - known[after - 1] <= LONGEST_BRIDGE + 1)
    if short.any():
        warn(
            f"'{daily.name}' has no count on {daily.listing(daily.days[short])}. Each is filled in from the "
            "days beside it. Set `missing: zero` if there were no cases."
        )
    if (left := unknown & ~short).any():
        warn(
            f"'{daily.name}' has no count on {daily.listing(daily.days[left])}, too many days to fill in. "
            "Rt is empty where it depends on them. Set `missing: zero` if there were no cases."
        )
    filled = np.interp(daily.days, known, daily.values[~unknown])
    return replace(daily, values=np.where(short, filled, daily.values))


def daily_totals(series: Series, warn: Warn) -> Series:
    """Running totals on consecutive days, from the first that is known to the last."""
    totals = series.totals(warn).known()
    days, values = totals.days, totals.values
    if (gaps := np.diff(days) > 1).any():
        warn(
            f"'{series.name}' has no value on the days before {series.listing(days[1:][gaps])}. "
            "Their totals are taken from a smooth curve through the others."
        )
        values = np.cumsum(np.append(values[0], disaggregate(days, np.diff(values))))
        days = np.arange(days[0], days[-1] + 1)
    return replace(totals, days=days, values=values, span=1)


def values_on(daily: Series, days: Days) -> Floats:
    """The values that a series of consecutive days has on `days`, and NaN outside it."""
    if not len(daily.days):
        return np.full(len(days), np.nan)
    inside = (days >= daily.days[0]) & (days <= daily.days[-1])
    return np.where(inside, daily.values.take(days - daily.days[0], mode="clip"), np.nan)

"""The periods over which a series is shown: its own reports, or whole weeks where daily counts vary by weekday."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from epirun.observation.reports import Reports
from epirun.observation.series import PERIODS, Days
from epirun.observation.weekdays import estimate_effects
from epirun.results import Floats, Indices, Mask

# Fewer weekly sums than this would not show an epidemic's shape.
FEWEST_WEEKS = 6
# Whole weeks must hold this share of the reported days.
_LEAST_SHARE = 2 / 3
# A weekday pattern counts if Friedman's test finds it, and its factors are this far apart.
_SIGNIFICANCE, _LEAST_RANGE = 0.01, 0.1
_DAYS_A_MONTH = 30.44


@dataclass(frozen=True, eq=False)
class Periods:
    """Each period holds the reports from `starts` until `stops`, and runs from day `first` through `last`.

    `interval` names their usual length, such as "week". The sum over a period of another length is multiplied by
    its `scale`, to give the count for that interval.
    """

    starts: Indices
    stops: Indices
    first: Days
    last: Days
    scale: Floats
    interval: str

    @property
    def is_summed(self) -> bool:
        """Whether reports are added up, and not shown one by one."""
        return bool((self.stops - self.starts > 1).any())

    @property
    def is_rescaled(self) -> Mask:
        """Which periods are not of the usual length."""
        return np.not_equal(self.scale, 1)

    def values(self, by_report: Floats) -> Floats:
        """The periods' values, from the reports' along the last axis."""
        # reduceat sums from each index to the next, and the last index must lie within the array.
        padded = np.concatenate([by_report, by_report[..., :1]], axis=-1)
        return (
            np.add.reduceat(padded, np.column_stack([self.starts, self.stops]).ravel(), axis=-1)[..., ::2] * self.scale
        )


def as_reported(reports: Reports) -> Periods:
    """A period for each report. Where the usual length has no name, the counts become averages for a day."""
    usual = float(np.quantile(reports.spans, 0.5, method="lower"))
    months = round(usual / _DAYS_A_MONTH)
    interval, length, slack = "day", 1.0, 0.0
    if months in PERIODS and abs(usual - months * _DAYS_A_MONTH) < 3 and usual != 28:
        interval, length, slack = PERIODS[months], months * _DAYS_A_MONTH, 3
    elif usual in (7, 14):
        interval, length = "week" if usual == 7 else "fortnight", usual
    scale = np.where(abs(reports.spans - length) <= slack, 1, length / reports.spans)
    index = np.arange(len(scale))
    return Periods(index, index + 1, reports.first, reports.last, scale, interval)


def whole_weeks(reports: Reports) -> Periods | None:
    """The weeks that lack none of the weekdays on which the series ever reports, or None if there are too few.

    They end with the last report, unless another weekday gives more of them, as where a report covers a weekend.
    """
    weeks = max((_weeks_through(reports, int(reports.last[-1]) - back) for back in range(7)), key=lambda w: len(w.last))
    is_enough = len(weeks.last) >= FEWEST_WEEKS
    return (
        weeks
        if is_enough and weeks.values(reports.spans.astype(float)).sum() >= _LEAST_SHARE * reports.spans.sum()
        else None
    )


def summed_by_week(reports: Reports) -> Reports:
    """One report for each week that is covered in full, counted back from the last day."""
    weeks = _weeks_through(reports, int(reports.last[-1]))
    is_whole = weeks.values(reports.spans.astype(float)) == 7
    if not is_whole.any():
        return Reports(reports.first[:0], reports.last[:0], reports.values[:0])
    weights = (
        weeks.values(np.asarray(reports.weights * reports.spans, float))[is_whole] / 7
        if np.ndim(reports.weights)
        else 1.0
    )
    trials = weeks.values(np.asarray(reports.trials))[is_whole] if np.ndim(reports.trials) else np.inf
    return Reports(
        weeks.first[is_whole], weeks.last[is_whole], weeks.values(reports.values)[is_whole], 0, weights, trials
    )


def _weeks_through(reports: Reports, end: int) -> Periods:
    """The whole weeks, of those that end on the same weekday as day `end`."""
    opening, closing = ((days - end + 6) // 7 for days in (reports.first, reports.last))
    inside = np.flatnonzero(opening == closing)
    weeks, firsts, owners, counts = np.unique(
        closing[inside], return_index=True, return_inverse=True, return_counts=True
    )
    is_whole = np.bincount(owners, reports.spans[inside]) == len(reported_weekdays(reports))
    starts, last = inside[firsts[is_whole]], end + 7 * weeks[is_whole]
    return Periods(starts, starts + counts[is_whole], last - 6, last, np.ones(len(last)), "week")


def reported_weekdays(reports: Reports) -> Days:
    """The remainders by 7 of the days that any report covers."""
    return np.unique((reports.first[0] + np.flatnonzero(~np.isnan(_daily(reports)))) % 7)


def is_marked(effects: Floats) -> bool:
    """Whether weekday factors differ enough to make a curve zigzag."""
    return bool(np.ptp(effects) > _LEAST_RANGE)


def has_weekday_pattern(reports: Reports) -> bool:
    """Whether daily counts vary by weekday, by Friedman's test of their ratios to a centred seven-day mean.

    It uses no model, whose misfit could pass for a pattern, and it ranks within weeks, so that one backlog cannot.
    """
    from scipy.stats import friedmanchisquare

    daily, weekdays = _daily(reports), len(reported_weekdays(reports))
    if len(daily) < 3 * 7 or weekdays < 3:
        return False
    windows = sliding_window_view(daily, 7)
    trend = np.where((~np.isnan(windows)).sum(axis=1) == weekdays, np.nansum(windows, axis=1) / weekdays, np.nan)
    observed, trend = daily[3:-3], np.where(trend > 0, trend, np.nan)
    ratios = observed / trend
    is_known = ~np.isnan(ratios)
    weeks = ratios[: len(ratios) // 7 * 7].reshape(-1, 7)
    is_reported = ~np.isnan(weeks).all(axis=0)
    weeks = weeks[~np.isnan(weeks[:, is_reported]).any(axis=1)][:, is_reported]
    if min(weeks.shape) < 3 or not np.ptp(weeks, axis=1).any():
        return False
    effects = estimate_effects(0, np.where(is_known, observed, 0), np.where(is_known, trend, 0), prior=1e-9)
    return is_marked(effects) and bool(friedmanchisquare(*weeks.T).pvalue < _SIGNIFICANCE)


def _daily(reports: Reports) -> Floats:
    return spread_over_days(reports, reports.values, np.arange(reports.first[0], reports.last[-1] + 1))


def spread_over_days(reports: Reports, amounts: Floats, days: Days) -> Floats:
    """An amount for each report, shared evenly among its days. NaN on those of the `days` that no report covers."""
    covering = np.searchsorted(reports.last, days).clip(max=len(reports.last) - 1)
    is_covered = (reports.first[covering] <= days) & (days <= reports.last[covering])
    return np.where(is_covered, (amounts / reports.spans)[covering], np.nan)

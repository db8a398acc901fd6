"""One target in one place, as it stood on any day, in the form that the pooled methods take."""

from bisect import bisect_right
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from epirun.analysis.forecast.faults import LONGEST_SILENCE
from epirun.analysis.forecast.history import History
from epirun.analysis.forecast.revisions import AGES
from epirun.commands.forecast.inputs import ForecastProblem, Target
from epirun.commands.forecast.series import (
    LONGEST_WAIT,
    as_reported,
    read_history,
    require_weeks,
    rolling_totals,
    values_on,
)
from epirun.data.messages import setting
from epirun.errors import InputError
from epirun.observation.completion import Completion
from epirun.observation.series import Series
from epirun.results import Floats
from epirun.scenario.series import load_reading
from epirun.workflows.nowcasting import nowcast_source
from epirun.workflows.recent_counts import RecentCounts

# The features look no further back.
_MOST_WEEKS = 320
# A last week below this share of the one before has not been reported yet.
_NEXT_TO_NOTHING = 0.1
UNCORRECTED = (0.0,) * AGES
_NO_REVISION = np.full((2, AGES), np.nan)


@dataclass(frozen=True)
class Vintage:
    """`weeks` are the values of the weeks through `last_day`, oldest first, and NaN where unknown."""

    counts: RecentCounts
    weeks: Floats
    last_day: int
    unit: float
    # Daily data have one, in cases of the size `unit`.
    history: History | None
    warnings: list[str]
    # The standard deviation of the log of the last week, if that is a nowcast or looks incomplete.
    doubt: float


class PlaceSeries:
    """`present` is the day whose vintage is the latest data. Without `is_live`, forecasts are from past days."""

    def __init__(self, problem: ForecastProblem, target: Target, is_live: bool):
        variant, name = problem.variant, target.latest.name
        self.problem, self.target, self._is_live = problem, target, is_live
        reading, source = load_reading(variant, name, variant.warn), nowcast_source(variant, name, None)
        self.data_day = int(reading.series.known().days[-1])
        published = source.vintages.published.tolist() if source else sorted(reading.snapshots or ())
        self.present = source.today if source else max(published, default=self.data_day)
        # The first day with a vintage of its own. That of an earlier day is this one's, cut short.
        self._first = min(published, default=None)
        if is_live and not 0 <= self.present - self.data_day <= LONGEST_SILENCE:
            # The period ends long before the last publication, so its data are settled, and no vintage of its time.
            self._first = self.present = self.data_day
        is_revised = not source and self._first != self.present
        self._snapshots = reading.snapshots or {} if is_revised else {}
        self._published = sorted(self._snapshots)
        self.has_revisions = len(self._published) > 1 and variant.spec.nowcast is not False
        self._vintages: dict[tuple[int, tuple[float, ...]], Vintage | InputError] = {}
        self._revision, self.data_day_on = cache(self._revision_between), cache(self._data_day_on)

    def vintage(self, day: int, corrections: tuple[float, ...] = UNCORRECTED) -> Vintage | InputError:
        """What was known on a day, or why that is too little. `corrections` are added to its last weeks' logs."""
        if (day, corrections) not in self._vintages:
            try:
                self._vintages[day, corrections] = self._vintage(day, corrections)
            except InputError as error:
                self._vintages[day, corrections] = error.with_traceback(None)
        return self._vintages[day, corrections]

    def require_vintage(self, day: int) -> None:
        """Raise an InputError if nothing had been published by that day."""
        if self._first is not None and day < self._first:
            self.problem.counts_on(day, self.target.latest.name, lambda _: None)

    def _data_day_on(self, day: int) -> int:
        """The last day of the data that were known on a day, or a day long before if there were none."""
        reading = load_reading(self.problem.variant, self.target.latest.name, lambda _: None)
        if reading.report_dates:
            series = reading.report_dates.known_on(day)
        else:
            earlier = [published for published in reading.snapshots or () if published <= day]
            series = reading.snapshots[max(earlier)] if reading.snapshots and earlier else reading.series
        return int(series.between(None, day).known().days.max(initial=day - 10 * LONGEST_WAIT))

    def revision(self, day: int) -> Floats:
        """In cases, from the latest back: the last weeks of the snapshot a week before a day, then and on that day."""
        earlier, later = (bisect_right(self._published, own) - 1 for own in (day - 7, day))
        return self._revision(earlier, later) if self.has_revisions and 0 <= earlier < later else _NO_REVISION

    def _revision_between(self, earlier: int, later: int) -> Floats:
        before, after = (self.target.incidence(self._snapshots[self._published[own]]) for own in (earlier, later))
        ends = before.known().days[-1] - 7 * np.arange(AGES)
        values = np.array([values_on(rolling_totals(own), ends) for own in (before, after)])
        return np.where((values >= 0).all(axis=0), values / self.target.unit(after), np.nan)

    def _vintage(self, day: int, corrections: tuple[float, ...]) -> Vintage:
        warnings: list[str] = []
        counts = self._counts(day, corrections, warnings)
        series = self.target.incidence(counts.series)
        unit = self.target.unit(self.target.incidence(counts.reported))
        if self.target.is_weekly:
            require_weeks(series, day)
            daily, history = as_reported(series), None
            daily = daily.between(None, int(daily.known().days[-1]))
        else:
            history = read_history(series, day, warnings.append, len(counts.left_out), unit)
            daily = as_reported(series).between(None, history.last_day)
            daily.values[-len(history.daily) :] = history.daily * unit
        weeks = daily.values[len(daily.days) % 7 :].reshape(-1, 7).sum(axis=1)[-_MOST_WEEKS:]
        # A negative week corrects older ones.
        weeks[:-1][weeks[:-1] < 0] = np.nan
        weeks, last_day = weeks.clip(0), int(daily.days[-1])
        doubt = _nowcast_doubt(counts.completion, weeks[-1], last_day, unit) if counts.completion else 0
        vintage = Vintage(counts, weeks, last_day, unit, history, warnings, doubt)
        is_low = counts.is_suspect and self.target.is_weekly and len(counts.left_out) == 7
        return _hedged(vintage, self.target.incidence(_corrected(counts.reported, corrections))) if is_low else vintage

    def _counts(self, day: int, corrections: tuple[float, ...], warnings: list[str]) -> RecentCounts:
        if self._first is not None and day < self._first:
            if isinstance(first := self.vintage(self._first), InputError):
                raise first
            last = first.counts.last_reported + (day - self._first) // self.target.latest.span * self.target.latest.span
            series = first.counts.series.between(None, last)
            return RecentCounts(series, series)

        def correct(series: Series) -> Series:
            return _corrected(self._extended(series, day), corrections)

        past_day = None if self._is_live and day >= self.present else day
        return self.problem.counts_on(past_day, self.target.latest.name, warnings.append, correct)

    def _extended(self, series: Series, day: int) -> Series:
        """The series with the older dates that its snapshot has dropped, as earlier snapshots had them."""
        if series.kind == "cumulative" or not len(series.days):
            return series
        for published in reversed(self._published[: bisect_right(self._published, day)]):
            earlier = self._snapshots[published]
            if earlier.days[0] < series.days[0] and earlier.span == series.span:
                older = earlier.days <= series.days[0] - series.span
                days, values = (
                    np.append(earlier.days[older], series.days),
                    np.append(earlier.values[older], series.values),
                )
                series = replace(series, days=days, values=values)
        return series


def _nowcast_doubt(completion: Completion, last_week: float, last_day: int, unit: float) -> float:
    errors = (completion.to_come - completion.expected)[:, completion.open_days > last_day - 7].sum(axis=1)
    return float(np.ptp(np.log((last_week + np.quantile(errors, [0.16, 0.84])).clip(0) + unit)) / 2)


def _hedged(cut: Vintage, whole: Series) -> Vintage:
    """A low last week is as often real as incomplete. So it is put halfway, with a doubt that reaches both."""
    before, reported = cut.weeks[-1], whole.reported_counts()[2][-1]
    if not _NEXT_TO_NOTHING * before < reported < before:
        return cut
    warning = (
        f"The last week of '{whole.name}', {whole.label(cut.last_day + 7)}, is so low that it may be incomplete. The "
        f"forecast allows for either. Set {setting('incomplete', '0')} if the fall is real, or 7 if it is not."
    )
    weeks, doubt = np.append(cut.weeks, np.sqrt(before * reported)), float(np.log(before / reported) / 2)
    return Vintage(RecentCounts(whole, cut.counts.reported), weeks, cut.last_day + 7, cut.unit, None, [warning], doubt)


def _corrected(series: Series, corrections: tuple[float, ...]) -> Series:
    """The series with each of its last weeks multiplied by the exponential of its correction."""
    if not any(corrections) or not len((known := series.known()).days):
        return series
    ages = ((known.days[-1] - known.days + series.span // 2) // 7).clip(max=AGES)
    new = np.diff(known.values, prepend=known.values[0]) if series.kind == "cumulative" else known.values
    added = new * np.expm1(np.append(corrections, 0))[ages]
    values = series.values.copy()
    values[~np.isnan(values)] += added.cumsum() if series.kind == "cumulative" else added
    return replace(series, values=values)

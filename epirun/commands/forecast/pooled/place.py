"""One target in one place: its vintage of any day, and how its snapshots were revised."""

from bisect import bisect_right
from dataclasses import replace
from functools import cache, cached_property, lru_cache

import numpy as np

from epirun.analysis.forecast.faults import LONGEST_SILENCE
from epirun.analysis.forecast.revisions import AGES
from epirun.commands.forecast.inputs import ForecastProblem, ForecastTarget
from epirun.commands.forecast.pooled.vintage import Vintage, read_vintage, with_low_week
from epirun.commands.forecast.series import (
    LONGEST_WAIT,
    rolling_totals,
    values_on,
)
from epirun.errors import InputError
from epirun.observation.series import Series
from epirun.results import Floats
from epirun.scenario.series import load_reading, series_section
from epirun.workflows.nowcasting import nowcast_source
from epirun.workflows.recent_counts import RecentCounts, as_it_stood

UNCORRECTED = (0.0,) * AGES
_NO_REVISION = np.full((2, AGES), np.nan)


class PlaceSeries:
    """`present` is the day whose vintage is the latest data. Without `is_live`, forecasts are from past days."""

    def __init__(self, problem: ForecastProblem, target: ForecastTarget, is_live: bool):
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
        self._revision = cache(self._revision_between)
        self._totals = lru_cache(2)(self._snapshot_totals)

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

    def data_day_on(self, day: int) -> int:
        """The last day of the data that were known on a day, or a day long before if there were none."""
        reading = load_reading(self.problem.variant, self.target.latest.name, lambda _: None)
        return int(as_it_stood(reading, day).between(None, day).known().days.max(initial=day - 10 * LONGEST_WAIT))

    def revision(self, day: int) -> Floats:
        """In cases, from the latest back: the last weeks of the snapshot a week before a day, then and on that day."""
        earlier, later = (bisect_right(self._published, own) - 1 for own in (day - 7, day))
        return self._revision(earlier, later) if self.has_revisions and 0 <= earlier < later else _NO_REVISION

    def _snapshot_totals(self, index: int) -> Series:
        return rolling_totals(self.target.incidence(self._snapshots[self._published[index]]))

    @cached_property
    def _first_unit(self) -> float:
        return self.target.unit(self.target.incidence(self._snapshots[self._published[0]]))

    def _revision_between(self, earlier: int, later: int) -> Floats:
        before, after = self._totals(earlier), self._totals(later)
        ends = before.known().days.max(initial=0) - 7 * np.arange(AGES)
        values = np.array([values_on(before, ends), values_on(after, ends)])
        values = np.where((values >= 0).all(axis=0), values / self._first_unit, np.nan)
        if self._published[later] - self._published[earlier] >= 14:
            # The week a step older shows how much of a longer wait's change came after its first week.
            values[1, :-1] *= (values[0, 1:] + 1) / (values[1, 1:] + 1)
        return values

    def _vintage(self, day: int, corrections: tuple[float, ...]) -> Vintage:
        warnings: list[str] = []
        counts = self._counts(day, corrections, warnings)
        is_trusted = series_section(self.problem.variant, self.target.latest.name).incomplete is not None
        vintage = read_vintage(self.target, counts, day, warnings, is_trusted)
        if not (counts.is_suspect and self.target.is_weekly):
            return vintage
        whole = _corrected(self._extended(counts.reported, day), corrections)
        return with_low_week(vintage, self.target.incidence(whole).known())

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

"""A series corrected for right truncation: nowcast where it has report dates, and else cut if incomplete."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from epirun.data.messages import counted, setting
from epirun.data.reader import Reading
from epirun.errors import InputError, Place
from epirun.observation.completeness import LONGEST_INCOMPLETE, incomplete_end
from epirun.observation.completion import Completion
from epirun.observation.series import Days, Series, Warn
from epirun.scenario.series import load_reading, series_section
from epirun.scenario.variant import Variant
from epirun.workflows.nowcasting import nowcast_source

# What to do with an end that only looks incomplete.
Suspicion = Literal["cut", "warn", "ignore"]
# A count that lacks less than this share is good enough to score a forecast by.
_NEARLY_ALL = 0.03
# Fewer cases than this in all say nothing of their delay, and are used as they stand.
_FEWEST_CASES = 5


@dataclass(frozen=True)
class RecentCounts:
    """`series` is what to analyse. It is `reported` with a nowcast added, or with its incomplete end cut off."""

    series: Series
    reported: Series
    completion: Completion | None = None
    # Whether the end was cut on suspicion, and not at the user's word.
    is_suspect: bool = False

    @property
    def is_nowcast(self) -> bool:
        """Whether some of the counts are estimates, as their reports are not all in."""
        return self.completion is not None and len(self.completion.open_days) > 0

    @property
    def last_reported(self) -> int:
        """The last day that has a report."""
        return int(self.reported.known().days[-1])

    @property
    def left_out(self) -> Days:
        """The days that were cut off."""
        if not len(self.series.days):
            return self.series.days
        return np.arange(self.series.days[-1], self.reported.days[-1]) + 1


def recent_counts(
    variant: Variant,
    name: str,
    used_at: Place | None,
    warn: Warn,
    suspicion: Suspicion = "cut",
    day: int | None = None,
    checks_past: bool = False,
    correct: Callable[[Series], Series] = lambda series: series,
) -> RecentCounts:
    """The named series as it stands, or with only what was known on a past `day`.

    Where the file goes on after the period, its end had time to fill in, and is checked only if `checks_past`.
    A series that is not nowcast goes through `correct` before its end is judged.
    """
    if source := nowcast_source(variant, name, used_at):
        known = source.known_on(present := source.today if day is None else day)
        if np.nansum(np.abs(known.values)) < _FEWEST_CASES * known.scale and known.is_counted:
            return RecentCounts(known, known)
        completion = source.complete(present, warn)
        return RecentCounts(completion.series, completion.reported, completion)
    reading = load_reading(variant, name, variant.warn, used_at)
    reported = reading.series if day is None else _known_on(variant, name, day)
    series = correct(reported)
    if (stated := series_section(variant, name).incomplete) is not None:
        return RecentCounts(_without_last(series, stated, variant.place("data", name, "incomplete")), reported)
    is_settled = reading.later_days >= LONGEST_INCOMPLETE and not checks_past
    if is_settled or suspicion == "ignore" or not len(suspect := suspect_days(series)):
        return RecentCounts(series, reported)
    warn(_suspicion_text(reading, suspect, suspicion))
    kept = series.between(None, int(suspect[0]) - 1) if suspicion == "cut" else series
    return RecentCounts(kept, reported, None, True)


def settled(variant: Variant, name: str, used_at: Place | None = None) -> Series:
    """The named series as reported, without the last days if they are known to be incomplete: a truth to score by."""
    series = load_reading(variant, name, variant.warn, used_at).series
    if source := nowcast_source(variant, name, used_at):
        completion = source.complete(source.vintages.today, variant.warn)
        short = completion.open_days[abs(completion.reported_share - 1) > _NEARLY_ALL]
        return series.between(None, int(short[0]) - 1) if len(short) else series
    stated = series_section(variant, name).incomplete
    return _without_last(series, stated, variant.place("data", name, "incomplete")) if stated else series


def _known_on(variant: Variant, name: str, day: int) -> Series:
    """The series through a day: as it stood then, if it has snapshots or report dates."""
    reading = load_reading(variant, name, variant.warn)
    if not reading.report_dates and reading.snapshots and day < min(reading.snapshots):
        message = f"'{name}' has no snapshot on or before {reading.series.label(day)}."
        raise InputError(
            message, reading.series.place, f"The first is of {reading.series.label(min(reading.snapshots))}."
        )
    return as_it_stood(reading, day)


def as_it_stood(reading: Reading, day: int) -> Series:
    """The series as known on a day. With no report dates and no snapshot by then, it is the latest one, cut short."""
    if reading.report_dates:
        return reading.report_dates.known_on(day)
    snapshots = reading.snapshots or {}
    published = [date for date in snapshots if date <= day]
    return (snapshots[max(published)] if published else reading.series).between(None, day)


def suspect_days(series: Series) -> Days:
    """The days that the last values cover, if those look incomplete."""
    known = series.known()
    if series.kind == "level" or series.span not in (1, 7) or len(known.days) < 2:
        return known.days[:0]
    first, last, counts = series.reported_counts()
    if not len(last):
        return last
    steps = (last - last[0] + series.span // 2) // series.span
    regular = np.full(steps[-1] + 1, np.nan)
    # A report that covers several days follows days of silence.
    if series.span == 1:
        days = np.arange(last[0], last[-1] + 1)
        regular[first[np.searchsorted(last, days)] <= days] = 0
    regular[steps] = counts
    suspect = steps > steps[-1] - incomplete_end(regular / series.scale, series.span)
    return np.arange(first[suspect][0], last[-1] + 1) if suspect.any() and not suspect.all() else last[:0]


def _suspicion_text(reading: Reading, days: Days, suspicion: Suspicion) -> str:
    """The warning that names the days, and the keys that settle the matter."""
    series = reading.series
    dates = " through ".join(dict.fromkeys(series.label(day) for day in days[[0, -1]]))
    found = (
        f"The end of '{series.name}' may be incomplete: it is low for its last {counted(len(days), 'day')}, {dates}."
    )
    nowcast = "Name the column of report dates with `reported` to nowcast it"
    if reading.report_dates:
        nowcast = "Remove `nowcast: false` to nowcast it from `reported`"
    elif reading.snapshots:
        nowcast = "Name it under `nowcast` in a scenario, so that its snapshots stand for `reported`"
    if suspicion == "warn":
        return f"{found} {nowcast}, or leave it out with {setting('incomplete', str(len(days)))}."
    return f"{found} That part is left out. {nowcast}, or set {setting('incomplete', '0')} if the fall is real."


def _without_last(series: Series, days: int, place: Place) -> Series:
    """A week goes whole if any of its days is among the last."""
    known = series.known().days
    kept = series.between(None, int(known[-1]) - days) if days and len(known) else series
    if len(known) and not len(kept.known().days):
        raise InputError(f"Nothing of '{series.name}' is left without its last {days} days.", place, "Give fewer.")
    return kept

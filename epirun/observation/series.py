"""A time series of observed incidence, cumulative counts or prevalence, as the readers hand it to the methods."""

import datetime
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from epirun.errors import InputError, Place
from epirun.results import Floats, Mask

EPOCH = datetime.date(1970, 1, 1)

Days = NDArray[np.int64]
Warn = Callable[[str], None]
# The `span` of a month.
MONTH = 30
PERIODS = {1: "month", 3: "quarter", 6: "half-year", 12: "year"}
# In days: Easter.
_LONGEST_IDLE = 4


def day_label(day: int, dated: bool) -> str:
    """A day as the user knows it: a date, or the file's own day number."""
    return str(np.datetime64(int(day), "D")) if dated else f"day {day}"


def months_of(days: Days) -> NDArray[np.datetime64]:
    """The calendar month of each day. Days count from `EPOCH`."""
    return days.astype("datetime64[D]").astype("datetime64[M]")


def month_starts(days: Days, later: int = 0) -> Days:
    """The first day of each day's month, or of one so many months later."""
    return (months_of(days) + np.timedelta64(later, "M")).astype("datetime64[D]").astype(np.int64)


def month_ends(days: Days, later: int = 0) -> Days:
    """The last day of each day's month, or of one so many months later."""
    return month_starts(days, later + 1) - 1


@dataclass(frozen=True, eq=False)
class Series:
    """Values as reported, oldest first, one for each day that the file has.

    The `kind` is `new` for incidence, `cumulative` for its running total, and `level` for prevalence and the like.
    `days` count from 1970-01-01 if `dated`, and are the file's own day numbers otherwise.
    A day that is absent or holds NaN is unknown. A count covers the `span` days that end with its day or,
    if `months` is set, that many calendar months, whose usual length is then the `span`.
    """

    name: str
    kind: Literal["new", "cumulative", "level"]
    days: Days
    values: Floats
    span: int = 1
    dated: bool = True
    # What `counts` does with a negative count, which is a downward revision.
    negatives: Literal["revise", "keep", "error"] = "revise"
    # The day and value of the last running total before `days`, where the series was cut from a longer one.
    before: tuple[int, float] | None = None
    # Where the series was declared, for errors.
    place: Place | None = None
    months: int = 0
    # The factor by which the file's values were multiplied.
    scale: float = 1.0

    @property
    def dates(self) -> NDArray[np.datetime64]:
        """`days` as calendar dates, for a series that is `dated`."""
        return self.days.astype("datetime64[D]")

    def times(self, days: Days) -> NDArray[Any]:
        """Some days as calendar dates if the series is `dated`, and otherwise as they are."""
        return days.astype("datetime64[D]") if self.dated else days

    @property
    def interval(self) -> str:
        """The time from one value to the next, as in "one value every week"."""
        if self.months:
            return PERIODS.get(self.months, f"{self.months} months")
        if self.span == MONTH and (np.diff(self.days) % MONTH).any():
            return "month"
        return {1: "day", 7: "week"}.get(self.span, f"{self.span} days")

    @property
    def is_counted(self) -> bool:
        """Whether the file held whole numbers. Rates and averages do not, and their noise is not that of counts."""
        counts = self.values[np.nan_to_num(self.values) != 0] / self.scale
        # A publisher may spread a backlog over some days.
        return bool(2 * np.isclose(counts, counts.round(), rtol=1e-12, atol=0).sum() >= len(counts))

    @property
    def idle_days(self) -> Days:
        """The days without a value that are habitually so, as weekends are. The next report holds their counts."""
        days = self.known().days
        if self.kind != "new" or self.span > 1 or not self.dated or not (np.diff(days) > 1).any():
            return days[:0]
        is_absent = np.ones(days[-1] - days[0] + 1, bool)
        is_absent[days - days[0]] = False
        weeks_around = sliding_window_view(np.pad(is_absent, 14), 29)[:, ::7]
        is_habit = is_absent & (weeks_around.sum(axis=1) >= 3) & weeks_around[:, [1, 3]].any(axis=1)
        # A holiday may lengthen a weekend.
        gap = np.searchsorted(days, np.arange(days[0], days[-1] + 1))
        is_idle_gap = (np.bincount(gap, is_habit, len(days)) > 0) & (
            np.diff(days, prepend=days[0]) <= _LONGEST_IDLE + 1
        )
        return days[0] + np.flatnonzero(is_absent & is_idle_gap[gap])

    def first_days(self, last: Days) -> Days:
        """Where the intervals that end on these days begin."""
        return month_starts(last, 1 - self.months) if self.months else last - (self.span - 1)

    def refuse_months(self, purpose: str) -> None:
        """Stop a method that needs days or weeks. `purpose` is the subject of the sentence that says so."""
        if self.dated and self.span >= MONTH:
            message = f"'{self.name}' has one value every {self.interval}, and {purpose} needs daily or weekly values."
            raise InputError(message, self.place, "Use such a series. `epirun fit` can use this one as it is.")

    def label(self, day: int) -> str:
        """A day as the user knows it."""
        return day_label(day, self.dated)

    def day_of(self, written: datetime.date | int | None, place: Place, subject: str = "This") -> int | None:
        """A date or a day number on the scale of `days`. `subject` begins the error if it is of the wrong sort."""
        if written is not None and isinstance(written, datetime.date) != self.dated:
            wanted = "a date" if self.dated else "a day number"
            raise InputError(f"{subject} is not {wanted}, as the days of '{self.name}' are.", place, f"Give {wanted}.")
        return (written - EPOCH).days if isinstance(written, datetime.date) else written

    def listing(self, days: Days, most: int = 4) -> str:
        """The first few of some days, for a message."""
        more = f" and {len(days) - most} more" if len(days) > most else ""
        return ", ".join(self.label(day) for day in days[:most]) + more

    def subset(self, kept: Mask) -> "Series":
        """The series on the days for which `kept` is true."""
        return replace(self, days=self.days[kept], values=self.values[kept])

    def known(self) -> "Series":
        """The series without the days whose value is NaN."""
        return self.subset(~np.isnan(self.values))

    def between(self, first: int | None, last: int | None) -> "Series":
        """The values dated `first` to `last`, both included. None leaves that end open."""
        start = 0 if first is None else int(np.searchsorted(self.days, first))
        stop = len(self.days) if last is None else int(np.searchsorted(self.days, last, side="right"))
        before = self.before
        earlier = np.flatnonzero(~np.isnan(self.values[:start]))
        if self.kind == "cumulative" and len(earlier):
            before = (int(self.days[earlier[-1]]), float(self.values[earlier[-1]]))
        return replace(self, days=self.days[start:stop], values=self.values[start:stop], before=before)

    def counts(self, warn: Warn) -> tuple[Days, Days, Floats]:
        """The first day, last day and new count of each known reporting interval, with `negatives` applied.

        Idle days give one longer interval, as does any gap in a cumulative series. Its first total is a count only
        where it is small enough to be one; where the series was cut, the total before the cut is subtracted.
        """
        self._refuse_level("new counts")
        known = self.known()
        last, values = known.days, known.values
        first = self.first_days(last)
        # Months differ in length and weekly reports slip, so a near neighbour marks where an interval begins.
        first[1:] = np.where(np.diff(last) < 1.5 * self.span, last[:-1] + 1, first[1:])
        if len(idle := self.idle_days):
            first[1:] = np.where(np.isin(last[:-1] + 1, idle), last[:-1] + 1, first[1:])
            warn(
                f"'{self.name}' has no value on the same days of each week: {self.listing(idle)}. The next report is "
                "taken to cover them. Set `missing: zero` if there were no cases."
            )
        if self.kind == "cumulative" and len(last):
            if self.before is None and _opens_with_backlog(values):
                warn(
                    f"'{self.name}' opens with a total of {values[0]:,.9g} on {self.label(last[0])}, "
                    "too many for one report. New counts begin with the next value."
                )
                first, last, values = last[:-1] + 1, last[1:], np.diff(values)
            else:
                day, total = self.before or (int(first[0]) - 1, 0.0)
                first, values = np.append(day, last[:-1]) + 1, np.diff(values, prepend=total)
        return first, last, self._without_negatives(last, values, warn)

    def reported_counts(self) -> tuple[Days, Days, Floats]:
        """`counts` with any negative ones as they were reported, and without warnings."""
        return replace(self, negatives="keep").counts(lambda _: None)

    def daily(self, warn: Warn) -> "Series":
        """Daily incidence, on consecutive days: longer intervals are spread evenly, and NaN is unknown."""
        first, last, values = self.counts(warn)
        incidence = replace(self, kind="new", days=last, values=values, span=1, months=0, before=None)
        if not len(last):
            return incidence
        lengths = last - first + 1
        if self.span > 1:
            warn(f"'{self.name}' has one value every {self.interval}. Each count is spread evenly over its days.")
        if self.kind == "cumulative" and (longer := lengths >= 1.5 * self.span).any():
            warn(
                f"'{self.name}' has gaps before {self.listing(last[longer])}. "
                "The rise over each gap is spread evenly over its days."
            )
        days = np.arange(first[0], last[-1] + 1)
        interval = np.searchsorted(last, days)
        spread = np.where(days >= first[interval], (values / lengths)[interval], np.nan)
        return replace(incidence, days=days, values=spread)

    def window_sums(self, count: int) -> "Series":
        """The sum of the `count` new counts that end with each, as reported. It is NaN where some are lacking."""
        first, last, values = self.reported_counts()
        begins, totals = np.arange(len(last)) + 1 - count, np.append(0, np.cumsum(values))
        is_whole = (begins >= 0) & (abs(last + 1 - first[begins.clip(0)] - count * self.span) <= self.span // 2)
        # Differences of running sums would leave rounding errors in fractions.
        sums = np.where(is_whole, (totals[1:] - totals[begins.clip(0)]).round(9), np.nan)
        return replace(self, kind="new", days=last, values=sums, before=None)

    def totals(self, warn: Warn) -> "Series":
        """Cumulative incidence: a cumulative series as reported, or the sum of a `new` one from its first day."""
        self._refuse_level("running totals")
        if self.kind == "cumulative":
            return self
        known = ~np.isnan(self.values)
        days = self.days[known]
        if (after_gap := (np.diff(days) >= 1.5 * self.span) & ~np.isin(days[:-1] + 1, self.idle_days)).any():
            warn(
                f"'{self.name}' has unknown counts before {self.listing(days[1:][after_gap])}, which add "
                "nothing to its running total. Set `missing: zero` if there were none."
            )
        before = (int(self.first_days(days[:1])[0]) - 1, 0.0) if len(days) else None
        totals = np.where(known, np.nancumsum(self.values), np.nan)
        return replace(self, kind="cumulative", values=totals, before=before)

    def _refuse_level(self, wanted: str) -> None:
        if self.kind == "level":
            message = f"'{self.name}' is a level, which gives no {wanted}."
            raise InputError(message, self.place, "Use a series of the kind new, cumulative or linelist.")

    def _without_negatives(self, days: Days, values: Floats, warn: Warn) -> Floats:
        negative = values < 0
        if not negative.any():
            return values
        found = f"'{self.name}' has a negative count on {self.listing(days[negative])}."
        if self.negatives == "error":
            raise InputError(found, self.place, "Correct the file, or set `negatives` to revise or keep.")
        if self.negatives == "keep":
            warn(f"{found} It is kept, as `negatives: keep` asks.")
            return values
        revised, excess = _revise(values)
        outcome = (
            f"The earlier days are lowered, but {excess:,.9g} of the fall belongs to days before the series."
            if excess > 0
            else "It is set to zero and the earlier days are lowered in proportion, so that the total holds."
        )
        warn(f"{found} {outcome}")
        return revised


def _opens_with_backlog(totals: Floats) -> bool:
    """Whether the first total is more than a few index cases, and far above the counts that follow it."""
    return bool(totals[0] > max(10, 2 * np.diff(totals[:4]).max(initial=0)))


def _revise(values: Floats) -> tuple[Floats, float]:
    """The counts with each negative one taken from those before it, and the part that those were too few to give.

    A correction does not say which days were overstated. Taking the same share from each keeps their ratios, and so
    R(t); capping the total would instead leave a run of false zeros.
    """
    revised, excess = values.copy(), 0.0
    for index in np.flatnonzero(values < 0):
        fall, held = -values[index], revised[:index].sum()
        revised[:index] *= 1 - fall / held if held > fall else 0
        revised[index] = 0
        excess += max(fall - held, 0)
    return revised, excess

"""A series' vintages, or revision history: every change to a count, with the day on which it became known."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from epirun.observation.series import Days, Series
from epirun.observation.triangle import Triangle
from epirun.results import Floats

# Older dates say nothing of today's delays, and would only make the triangle large.
_DAYS_OF_HISTORY = 730


@dataclass(frozen=True, eq=False)
class Vintages:
    """`changes[i]` was added to the count of `days[i]` on the day `reported[i]`. `latest` holds their sums.

    With `snapshots`, a date is unknown until one of them has it. Otherwise its count is zero until a report comes.
    """

    latest: Series
    days: Days
    reported: Days
    changes: Floats
    # The days on which anything was published, in order.
    published: Days
    snapshots: Mapping[int, Series] | None = None
    # The first date that is wanted. Earlier ones only show the delay.
    first: int | None = None

    @classmethod
    def of_snapshots(cls, snapshots: Mapping[int, Series]) -> "Vintages":
        """From the whole series as it stood on each day of publication."""
        published = np.array(sorted(snapshots))
        parts = [snapshots[day].reported_counts()[1:] for day in published]
        days, counts = (np.concatenate(part) for part in zip(*parts, strict=True))
        reported = np.repeat(published, [len(own) for own, _ in parts])
        order = np.lexsort((reported, days))
        days, reported, counts = days[order], reported[order], counts[order]
        is_first = np.diff(days, prepend=days[:1] - 1) != 0
        changes = np.where(is_first, counts, np.diff(counts, prepend=0))
        kept = is_first | (changes != 0)
        return cls(snapshots[published[-1]], days[kept], reported[kept], changes[kept], published, snapshots)

    @property
    def today(self) -> int:
        """The day of the last publication."""
        return int(self.published[-1])

    def known_on(self, day: int) -> Series:
        """The series as it stood on a day. It is empty before the first publication."""
        latest = self.latest
        if day < self.published[0]:
            return latest.subset(np.zeros(len(latest.days), bool))
        if self.snapshots is not None:
            return self.snapshots[self._last_publication(day)]
        known = self.reported <= day
        values = np.bincount(np.searchsorted(latest.days, self.days[known]), self.changes[known], len(latest.days))
        # A week that is under way counts once it has a report.
        last = max(self._present(day), self.days[known].max(initial=latest.days[0] - 1))
        return replace(latest, values=values.astype(float)).between(self.first, last)

    def triangle(self, day: int, max_delay: int) -> Triangle:
        """What was known on a day, with delays of up to `max_delay` days. Some count must be known by then."""
        step, now = self.latest.span, self._present(day)
        last = int(self.known_on(day).known().days[-1])
        delays, last_age = -(-max_delay // step), max((now - last) // step, 0)
        known = (self.reported <= now) & (self.days <= last) & (self.days > last - max_delay - _DAYS_OF_HISTORY)
        back = (last - self.days[known] + step // 2) // step
        dates = min(round((last - self.latest.days[0]) / step), (max_delay + _DAYS_OF_HISTORY) // step) + 1
        dates = max(dates, int(back.max(initial=0)) + 1)
        ages = last_age + np.arange(dates)[::-1]
        rows, columns = dates - 1 - back, np.maximum(last_age + back - self._steps_ago(self.reported[known], now), 0)
        # Changes after the longest delay go to a column of their own, which is dropped.
        changes = np.zeros((dates, delays + 2))
        np.add.at(changes, (rows, np.minimum(columns, delays + 1)), self.changes[known])
        first = ages - self._steps_ago(self.published[:1], now)
        if self.snapshots is not None:
            first = np.full(dates, delays + 1)
            np.minimum.at(first, rows, columns)
        delay = np.arange(delays + 1)
        is_seen = (delay >= first[:, None]) & (delay <= ages[:, None])
        totals = np.where(is_seen, changes.cumsum(axis=1)[:, :-1], np.nan)
        return Triangle(totals, last - (dates - 1) * step, step, last_age)

    def late_share(self, day: int, max_delay: int) -> float:
        """Of what was known on a day, the share that came after more than `max_delay` days."""
        # The first publication holds all that came before it.
        known = (self.reported <= day) & (self.days >= self.published[0])
        is_late = self.reported - self.days >= max_delay + self.latest.span
        return float(self.changes[known & is_late].sum() / max(self.changes[known].sum(), 1e-300))

    def _last_publication(self, day: int) -> int:
        return int(self.published[np.searchsorted(self.published, day, side="right") - 1])

    def _present(self, day: int) -> int:
        """Between periodic publications nothing is learnt, so the last of them is the present."""
        return self._last_publication(day) if self._is_periodic else day

    @cached_property
    def _is_periodic(self) -> bool:
        """Whether counts come in editions, and not as a stream of reports."""
        is_weekly = len(self.published) > 2 and np.median(np.diff(self.published)) == 7 == self.latest.span
        return self.snapshots is not None or bool(is_weekly)

    def _steps_ago(self, days: Days, now: int) -> Days:
        """A weekly edition that slips by a day or two still belongs to its own week."""
        step = self.latest.span
        return (now - days + (step // 2 if self._is_periodic else 0)) // step

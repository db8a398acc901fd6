"""Counts with the days on which they became known, whichever layout they were read from."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from epirun.data.combining import shared_date_error, warn_of_double_counts
from epirun.data.layouts import DatedEntries
from epirun.data.records import Records
from epirun.data.request import Log, SeriesRequest
from epirun.observation.series import Days, Series
from epirun.observation.vintages import Vintages
from epirun.results import Mask


@dataclass(frozen=True, eq=False)
class ReportedEntries:
    """Entries, each with the day on which it became known."""

    entries: DatedEntries
    reported: Days

    @property
    def today(self) -> int:
        """The day of the last report."""
        return int(self.reported.max())

    def kept(self, mask: Mask) -> "ReportedEntries":
        """Those for which the mask is true."""
        return ReportedEntries(self.entries.at(np.flatnonzero(mask)), self.reported[mask])

    def with_zero(self, day: int, reported: int) -> "ReportedEntries":
        """With one more entry that adds nothing, so that the dates or the reports reach that far."""
        old = self.entries
        rows = np.append(old.rows, old.rows[-1])
        entries = replace(old, days=np.append(old.days, day), values=np.append(old.values, 0), rows=rows)
        return ReportedEntries(entries, np.append(self.reported, reported))

    def totals(self) -> DatedEntries:
        """One entry for each date, with the sum of its reports."""
        entries = self.entries
        days, first, position = np.unique(entries.days, return_index=True, return_inverse=True)
        sums = np.bincount(position, entries.values).astype(float)
        return replace(entries, days=days, values=sums, rows=entries.rows[first])

    def vintages(self, series: Series, first: int, request: SeriesRequest) -> Vintages:
        """The reports behind a series that was assembled from `totals`, and that is wanted from the day `first`."""
        days = self.entries.days + (series.span - 1 if request.dated_by == "first" else 0)
        kept = np.isin(days, series.days) & (self.entries.values != 0)
        changes = self.entries.values[kept] * request.scale
        return Vintages(series, days[kept], self.reported[kept], changes, np.unique(self.reported), first=first)


def check_cells(found: ReportedEntries, records: Records, request: SeriesRequest, log: Log) -> None:
    """Several values for one date and report date need `combine`."""
    entries, value = found.entries, pl.col("value")
    cells = pl.DataFrame({"day": entries.days, "reported": found.reported, "value": entries.values}).with_row_index()
    shared = cells.filter(pl.len().over("day", "reported") > 1)
    if shared.is_empty():
        return
    if request.combine is None:
        first = shared.filter(day=shared["day"][0], reported=shared["reported"][0])
        raise shared_date_error(entries.at(first["index"].to_numpy()), first["day"][0], records, request)
    groups = shared.group_by("day", "reported").agg(total=value.sum(), top=value.max(), rows=pl.len())
    warn_of_double_counts(groups["total"].to_numpy(), groups["top"].to_numpy(), groups["rows"].to_numpy(), log)


def is_weekly(entries: DatedEntries) -> bool:
    """Whether the dates name weeks, or are enough of them that all fall on one weekday."""
    days = np.unique(entries.days)
    return entries.dates.weekly or (len(days) > 3 and not (np.diff(days) % 7).any())

"""Counts with the dates on which they became known: from a column of report dates, or from a wide triangle."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from epirun.data.combining import shared_date_error, warn_of_double_counts
from epirun.data.dates import Dates
from epirun.data.far_dates import last_day
from epirun.data.layouts import DatedEntries
from epirun.data.messages import counted, setting
from epirun.data.records import Records
from epirun.data.request import Log, SeriesRequest
from epirun.data.snapshots import SHORT_WINDOW, are_repeated
from epirun.errors import InputError
from epirun.observation.series import Days, Series
from epirun.observation.vintages import Vintages
from epirun.results import Floats, Mask

# Beyond this share of reports before their own dates, the two columns are probably swapped.
_MOST_EARLY = 0.2
# If so many reports were due for the dates after the last row, and none came, the file does not cover those dates.
_FEWEST_MISSED = 30


@dataclass(frozen=True, eq=False)
class ReportedEntries:
    """Entries, each with the day on which it became known."""

    entries: DatedEntries
    reported: Days

    @property
    def today(self) -> int:
        """The day of the last report."""
        return int(self.reported.max())

    def totals(self) -> DatedEntries:
        """One entry for each date, with the sum of its reports."""
        entries = self.entries
        days, first, position = np.unique(entries.days, return_index=True, return_inverse=True)
        sums = np.bincount(position, entries.values).astype(float)
        return replace(entries, days=days, values=sums, rows=entries.rows[first])

    def vintages(self, series: Series, request: SeriesRequest) -> Vintages:
        """The reports behind a series that was assembled from `totals`."""
        days = self.entries.days + (series.span - 1 if request.dated_by == "first" else 0)
        kept = np.isin(days, series.days) & (self.entries.values != 0)
        changes = self.entries.values[kept] * request.scale
        return Vintages(series, days[kept], self.reported[kept], changes, np.unique(self.reported))


def with_report_dates(entries: DatedEntries, records: Records, request: SeriesRequest, log: Log) -> ReportedEntries:
    """The entries with the days in the column `reported`."""
    column = records.find(request.reported or "", request.place("reported"))
    name, place = records.names[column], request.place("reported")
    if column in (*entries.date_columns, *entries.value_columns):
        remedy = "Name the column with the date on which each row became known."
        raise InputError(f"'{name}' is the series' own column of dates or values.", place, remedy)
    dates = _report_dates(records, column, entries.dates, request)
    reported = dates.days[entries.rows]
    for row in entries.rows[np.isnan(reported) & (records.body.texts(column).gather(entries.rows) != "").to_numpy()]:
        if any(map(str.isdigit, text := records.body.texts(column)[int(row)])):
            message = f"'{text[:60]}' in '{name}' is not a date in {dates.description}."
            raise InputError(message, records.body.place(row), "Correct it, or empty it if it is unknown.")
    if np.isnan(reported).all():
        raise InputError(f"No chosen row has a date in '{name}'.", place, "Name the column of report dates.")
    log.notes.append(f"The report dates are in '{name}': {dates.description}.")
    if dates.warning and dates.warning not in log.warnings:
        log.warnings.append(dates.warning)
    # The present is that of the whole file, since one place may have had no report for a while.
    today = records.once(("today", column, dates.form), lambda: last_day(dates.days))
    if (stray := reported > today).any():
        lines = records.lines(entries.rows[stray])
        log.warnings.append(f"The report date on {lines} is long after all others, and is taken as unknown.")
    reported = np.where(stray, np.nan, reported)
    if (unknown := np.isnan(reported)).any():
        reported = _with_borrowed_delays(entries.days, reported, today)
        log.warnings.append(
            f"No report date for {counted(int(unknown.sum()), 'row')}, on {records.lines(entries.rows[unknown])}. "
            "Each takes the delay of another row from about its date."
        )
    found = ReportedEntries(replace(entries, values=np.nan_to_num(entries.values)), reported.astype(np.int64))
    if request.kind != "linelist":
        _check_increments(found, ~unknown, records, request, log)
    return _through(_without_early_reports(found, records, request, log), today, log)


def _report_dates(records: Records, column: int, own: Dates, request: SeriesRequest) -> Dates:
    """The form of the series' dates settles that of its report dates, unless these are written in another."""
    dates = None
    if request.date_format or own.form in ("dmy", "mdy", "excel"):
        dates = records.dates((column,), request.date_format or own.form)
    if dates is None or np.isnan(dates.days).all():
        dates = records.dates((column,))
    if dates.yearless or dates.months or dates.dated != own.dated:
        wanted = "full dates" if own.dated else "day numbers, as the series has"
        remedy = "Name the column with the day on which each row became known, and not its delay."
        raise InputError(f"'{records.names[column]}' does not hold {wanted}.", request.place("reported"), remedy)
    return dates


def _with_borrowed_delays(days: Days, reported: Floats, today: int) -> Floats:
    """Hot-deck imputation. Donors of the same date are truncated alike, and are taken in turn."""
    unknown = np.isnan(reported)
    if unknown.all():
        return np.minimum(days, today).astype(float)
    donors = np.flatnonzero(~unknown)[np.argsort(days[~unknown], kind="stable")]
    first, stop = (np.searchsorted(days[donors], days[unknown], side) for side in ("left", "right"))
    # Multiples of the golden ratio spread evenly over the donors, however those are sorted.
    turn = np.arange(1, unknown.sum() + 1) * (np.sqrt(5) - 1) / 2 % 1
    chosen = donors[np.minimum(first + (turn * (stop - first)).astype(int), len(donors) - 1)]
    filled = reported.copy()
    filled[unknown] = np.minimum(days[unknown] + reported[chosen] - days[chosen], today)
    return filled


def _check_increments(found: ReportedEntries, dated: Mask, records: Records, request: SeriesRequest, log: Log) -> None:
    """Refuse rows that are snapshots, or that share both dates without `combine`."""
    entries = found.entries
    if are_repeated(entries, found.reported.astype(float)):
        problem = (
            f"The rows of each '{request.reported}' look like a snapshot of the whole series, and not like the reports "
            "that were added on that day."
        )
        remedy = (
            f"replace `reported` with {setting('as_of', str(request.reported))}, and name the series under `nowcast`."
        )
        # Reports may come evenly over a few days, but not on and on for every date.
        latest = np.unique(entries.days[found.reported == found.today])
        if len(latest) > min(0.8 * len(np.unique(entries.days)), SHORT_WINDOW):
            raise InputError(problem, request.place("reported"), f"To count each case once, {remedy}")
        log.warnings.append(f"{problem} If they are, {remedy}")
    cells = pl.DataFrame({"day": entries.days, "reported": found.reported, "value": entries.values}).filter(dated)
    check_cells(cells.with_columns(index=np.flatnonzero(dated)), entries, records, request, log)


def check_cells(cells: pl.DataFrame, entries: DatedEntries, records: Records, request: SeriesRequest, log: Log) -> None:
    """Several values for one `day` and `reported` need `combine`. `index` has each one's position in `entries`."""
    value = pl.col("value")
    shared = cells.filter(pl.len().over("day", "reported") > 1)
    if shared.is_empty():
        return
    if request.combine is None:
        first = shared.filter(day=shared["day"][0], reported=shared["reported"][0])
        blank = Series("", "new", entries.days, entries.values, dated=entries.dates.dated)
        raise shared_date_error(entries.at(first["index"].to_numpy()), blank, first["day"][0], records, request)
    groups = shared.group_by("day", "reported").agg(total=value.sum(), top=value.max(), rows=pl.len())
    warn_of_double_counts(groups["total"].to_numpy(), groups["top"].to_numpy(), groups["rows"].to_numpy(), log)


def is_weekly(entries: DatedEntries) -> bool:
    """Whether the dates name weeks, or are enough of them that all fall on one weekday."""
    days = np.unique(entries.days)
    return entries.dates.weekly or (len(days) > 3 and not (np.diff(days) % 7).any())


def _without_early_reports(
    found: ReportedEntries, records: Records, request: SeriesRequest, log: Log
) -> ReportedEntries:
    """A report before its own date is a mistake in one of the two. The row counts from its date on."""
    entries = found.entries
    earliest = entries.days - (6 if is_weekly(entries) and request.dated_by != "first" else 0)
    early = (found.reported < earliest) & (entries.values != 0)
    if not early.any():
        return found
    problem = f"{counted(int(early.sum()), 'row')} reported before the date of the case, on "
    problem += records.lines(entries.rows[early])
    if early.sum() > max(_MOST_EARLY * np.count_nonzero(entries.values), 2):
        remedy = "Check that `date` names the earlier of the two dates, and `reported` the later."
        raise InputError(f"The file has {problem}.", request.place("reported"), remedy)
    future = earliest > found.today
    outcome = "Those dated after the last report are left out" if future.any() else "Each is taken to have no delay"
    log.warnings.append(f"The file has {problem}. {outcome}.")
    kept = np.flatnonzero(~future)
    return ReportedEntries(entries.at(kept), np.maximum(found.reported, earliest)[kept])


def _through(found: ReportedEntries, today: int, log: Log) -> ReportedEntries:
    """The entries with one of zero for the present, since the last dates may have no report yet."""
    entries, last = found.entries, int(found.entries.days.max())
    step = 7 if is_weekly(entries) else 1
    gap = max(today - last, 0) // step * step
    due = entries.values[(entries.days > last - gap) & (found.reported <= last)].sum()
    if due >= _FEWEST_MISSED:
        log.notes.append(f"The reports run on for {counted(today - last, 'day')} after the last date.")
        gap = 0
    days, values, rows = (np.append(column, column[-1]) for column in (entries.days, entries.values, entries.rows))
    days[-1], values[-1] = last + gap, 0
    return ReportedEntries(replace(entries, days=days, values=values, rows=rows), np.append(found.reported, today))

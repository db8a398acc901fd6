"""Counts with the dates on which they became known: from a column of report dates, or from a wide triangle."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from epirun.data.combining import shared_date_error, warn_of_double_counts
from epirun.data.dates import Dates
from epirun.data.far_dates import first_day, last_day
from epirun.data.layouts import DatedEntries
from epirun.data.messages import counted, setting
from epirun.data.present import FEWEST_DUE, before_silence, last_report_day
from epirun.data.records import Records
from epirun.data.request import Log, SeriesRequest
from epirun.data.snapshots import SHORT_WINDOW, are_repeated
from epirun.errors import InputError
from epirun.observation.series import Days, Series
from epirun.observation.vintages import Vintages
from epirun.results import Floats, Mask

# Beyond this share of reports before their own dates, the two columns are probably swapped.
_MOST_EARLY = 0.2
# Rows without a report date are the newest reports if their share in the last weeks is this far above that before.
_RECENT_DAYS, _MORE_OFTEN, _LEAST_SHARE = 14, 3, 0.05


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
        entries = self.entries
        days, values, rows = (
            np.append(entries.days, day),
            np.append(entries.values, 0),
            np.append(entries.rows, entries.rows[-1]),
        )
        return ReportedEntries(
            replace(entries, days=days, values=values, rows=rows), np.append(self.reported, reported)
        )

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
    # The present is that of the whole file, since a small place may have had no report for a while.
    today = records.once(("today", column, dates.form), lambda: last_report_day(dates.days))
    entries, unknown = replace(entries, values=np.nan_to_num(entries.values)), np.isnan(reported)
    found = ReportedEntries(entries, _with_borrowed_delays(entries.days, reported, today).astype(np.int64))
    if request.kind != "linelist":
        _check_increments(found, ~unknown, records, request, log)
    found = _without_early_reports(_of_known_reports(found, unknown, today, records, log), records, request, log)
    return _up_to_the_present(found, today, records, request, log)


def _of_known_reports(found: ReportedEntries, unknown: Mask, today: int, records: Records, log: Log) -> ReportedEntries:
    """The entries without those that seem to be yet to get their report date. Others keep their borrowed one."""
    days, rows = found.entries.days, found.entries.rows
    recent = days > today - _RECENT_DAYS
    shares = [unknown[part].sum() / max(part.sum(), 1) for part in (recent, ~recent)]
    pending = unknown & ((days > today) | (recent & (shares[0] > max(_MORE_OFTEN * shares[1], _LEAST_SHARE))))
    outcomes = (
        (unknown & ~pending, "Each takes the delay of another row from about its date."),
        (pending, "They are recent, so they are left out as not yet reported."),
    )
    for chosen, outcome in outcomes:
        if chosen.any():
            lines = records.lines(rows[chosen])
            log.warnings.append(f"No report date for {counted(int(chosen.sum()), 'row')}, on {lines}. {outcome}")
    return found.kept(~pending) if not pending.all() else found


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
    log.warnings.append(f"The file has {problem}. Each is taken to be reported on that date.")
    return ReportedEntries(entries, np.maximum(found.reported, earliest))


def _up_to_the_present(
    found: ReportedEntries, today: int, records: Records, request: SeriesRequest, log: Log
) -> ReportedEntries:
    """The entries through the last day with their usual reports, and with zeros for the dates that have none."""
    entries, in_time = found.entries, found.reported <= today
    label = Series("", "new", entries.days, entries.values, dated=entries.dates.dated).label
    if not in_time.any():
        message = f"All the chosen rows were reported after {label(today)}, when the file's reports all but end."
        raise InputError(message, records.body.place(entries.rows[0]), "Check their report dates.")
    present = before_silence(found.reported[in_time], entries.values[in_time], today)
    if present < today:
        log.warnings.append(
            f"Next to no reports came after {label(present)}, though the file's go on through {label(today)}. "
            "They are taken to be held up, so the series ends there."
        )
    if (later := found.reported > present).any():
        log.warnings.append(
            f"Left out {counted(int(later.sum()), 'row')} dated or reported after {label(present)}, the last day with "
            f"the usual reports, on {records.lines(entries.rows[later])}. Check those dates."
        )
    found = found.kept(~later)
    first, last, step = int(found.entries.days.min()), int(found.entries.days.max()), 7 if is_weekly(entries) else 1
    if request.is_one_of_many:
        start = records.once(("first day", id(entries.dates)), lambda: first_day(entries.dates.days))
        found = found.with_zero(first - max(first - start, 0) // step * step, int(found.reported.min()))
    end = _last_date(found, present, records, request)
    if present - last >= step and _ends_abruptly(found, last, present) and request.last is None:
        zeros = f"Later dates have no cases. If the file was cut there, set {setting('through', label(last))}."
        uncovered = f"So does the series. If later dates had no cases, set {setting('missing', 'zero')}."
        outcome = zeros if end - last >= step else uncovered
        log.warnings.append(f"The dates end abruptly on {label(last)}, but the reports go on. {outcome}")
    return found.with_zero(last + max(end - last, 0) // step * step, present)


def _last_date(found: ReportedEntries, present: int, records: Records, request: SeriesRequest) -> int:
    """The last date that the file covers. A table of counts may be an archive, whose dates end before its reports."""
    dates, last = found.entries.dates, int(found.entries.days.max())
    if request.kind == "linelist" or request.missing == "zero" or not _ends_abruptly(found, last, present):
        return present
    return min(records.once(("last day", id(dates)), lambda: last_day(dates.days)), present)


def _ends_abruptly(found: ReportedEntries, last: int, present: int) -> bool:
    """Whether many reports were due by now for the dates after the last, to judge by the week before."""
    gap = present - last
    days, reported = found.entries.days, found.reported
    is_like = (days > last - 7) & (days <= last - 7 + gap) & (reported <= present - 7)
    return bool(found.entries.values[is_like].sum() >= FEWEST_DUE)

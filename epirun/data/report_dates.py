"""A column of report dates: how it is read, and what is done with those that are blank or impossible."""

from dataclasses import replace
from typing import Literal

import numpy as np

from epirun.data import headings
from epirun.data.dates import Dates
from epirun.data.layouts import DatedEntries
from epirun.data.messages import counted, setting
from epirun.data.present import last_report_day, up_to_the_present
from epirun.data.records import Records
from epirun.data.reported_entries import ReportedEntries, check_cells, is_weekly
from epirun.data.request import Log, SeriesRequest
from epirun.data.snapshots import SHORT_WINDOW, are_repeated
from epirun.errors import InputError
from epirun.observation.series import Days
from epirun.results import Floats, Mask

# Beyond this share of reports before their own dates, the two columns are probably swapped.
_MOST_EARLY = 0.2
# Rows without a report date are the newest reports if their share in the last weeks is this far above that before.
_RECENT_DAYS, _MORE_OFTEN, _LEAST_SHARE = 14, 3, 0.05


def kind_of_reports(records: Records, request: SeriesRequest) -> Literal["new", "linelist"]:
    """Whether rows with report dates are counts or cases. A number such as an age must not pass for a count."""
    named = [request.reported or "", *(request.date or ()), *(rule.column for rule in request.where)]
    taken = {column for name in named for column in records.matches(name)}
    numbers = [records.names[column] for column in records.columns_of("number") if column not in taken]
    if request.column or (len(numbers) == 1 and (headings.COUNT.is_in(numbers[0]) or numbers[0] in ("n", "value"))):
        return "new"
    if not numbers:
        return "linelist"
    remedy = "Add --kind linelist if each row is a case, or else name the column of counts with --column."
    raise InputError("It is not clear what the rows of this file are.", request.place(), remedy)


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
    today = records.once(("today", column, dates.form), lambda: last_report_day(dates))
    entries, unknown = replace(entries, values=np.nan_to_num(entries.values)), np.isnan(reported)
    found = ReportedEntries(entries, _with_borrowed_delays(entries.days, reported, today).astype(np.int64))
    if request.kind != "linelist":
        _check_increments(found, ~unknown, records, request, log)
    found = _without_early_reports(_of_known_reports(found, unknown, today, records, log), records, request, log)
    return up_to_the_present(found, today, records, request, log)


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
    if not (unknown := np.isnan(reported)).any():
        return reported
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
    check_cells(found.kept(dated), records, request, log)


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

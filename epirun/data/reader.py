"""The one way from a surveillance file to a series."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from epirun.data.by_label import numbers_by_label
from epirun.data.code_pages import page_that_spells
from epirun.data.combining import combine
from epirun.data.far_dates import name_early_strays, within_reach, without_strays
from epirun.data.intervals import with_intervals
from epirun.data.kinds import guess_kind, kind_warnings
from epirun.data.layouts import DatedEntries, read_entries, window
from epirun.data.limits import MOST_SERIES_DAYS
from epirun.data.messages import setting
from epirun.data.oddities import spacing_warnings
from epirun.data.records import Records, read_records
from epirun.data.report_dates import kind_of_reports, with_report_dates
from epirun.data.reported_entries import is_weekly
from epirun.data.request import Filter, Guess, Log, SeriesRequest
from epirun.data.selection import labels_left
from epirun.data.snapshots import split_snapshots
from epirun.data.spacing import filled_with_zeros, without_idle_days
from epirun.data.subtotals import find_subtotals
from epirun.data.wide_triangles import delay_columns, read_triangle
from epirun.errors import InputError, Place
from epirun.observation.series import Series
from epirun.observation.vintages import Vintages


@dataclass(frozen=True)
class Reading:
    """A series, with how it was read. With `as_of`, the series is the latest of the snapshots."""

    series: Series
    # The series as the file has it, before `without_idle_days` makes it weekly.
    reported: Series
    # The series as it stood on each day of publication (the data's vintages), if the request has `as_of`.
    snapshots: dict[int, Series] | None
    notes: list[str]
    warnings: list[str]
    # The kind that was guessed, if the request gave none.
    guess: Guess | None = None
    # When each part of each count became known, if the file has report dates.
    report_dates: Vintages | None = None
    # How many days the file's rows go on after the series, which the period has cut short.
    later_days: int = 0

    @cached_property
    def vintages(self) -> Vintages | None:
        """The history of the counts, from their report dates or else from their snapshots."""
        return Vintages.of_snapshots(self.snapshots) if self.snapshots else self.report_dates


def read_series(request: SeriesRequest) -> Reading:
    """The series that a request describes, with notes and warnings on how it was read. Bad input is an InputError."""
    records = _records(request)
    log = Log(list(records.body.notes))
    if request.reported or delay_columns(records, request):
        return _with_reports(records, request, log)
    entries = within_reach(read_entries(records, request, log), records, request, log)
    name_early_strays(entries, records, request, log)
    parts = split_snapshots(entries, records, request, log) if request.as_of else {}
    latest = parts[max(parts)] if parts else without_strays(entries, records, request, log)
    reported = _assemble(latest, records, request, log)
    if not np.isfinite(reported.values).any():
        raise _nothing_left(entries, reported, request)
    series = reported
    if request.kind != "linelist":
        if subtotals := find_subtotals(reported):
            log.warnings.append(subtotals.warning)
        series = without_idle_days(reported, log)
    log.warnings += spacing_warnings(series)
    snapshots = None
    if parts:
        snapshots = _earlier_snapshots(parts, records, request, log) | {max(parts): series}
        log.notes.append(
            f"'{request.as_of}' has {len(parts):,} snapshots; the latest is of {series.label(max(parts))}."
        )
    later_days = max(int(latest.days.max() - series.days[-1]), 0)
    return Reading(series, reported, snapshots, log.notes, log.warnings, log.guess, later_days=later_days)


def read_labels(request: SeriesRequest, condition: Filter) -> tuple[list[str], list[str]]:
    """The labels that the request's rows have in the column of `condition`, and any warnings."""
    log = Log()
    return labels_left(_records(request), request, condition, log), log.warnings


def read_by_label(request: SeriesRequest, labels: Filter, column: str | None, place: Place) -> dict[str, float]:
    """By folded label in the column of `labels`, its number in `column`, which was asked for at `place`."""
    return numbers_by_label(_records(request), request, labels, column, place)


def _with_reports(records: Records, request: SeriesRequest, log: Log) -> Reading:
    """The sum of the reports for each date. A date with none has a count of zero."""
    if request.combine not in (None, "sum"):
        remedy = f"Set {setting('combine', 'sum')}, or choose the rows with `where`."
        raise InputError("Counts with report dates can only be added up.", request.place("combine"), remedy)
    guess = None if request.kind else Guess(kind_of_reports(records, request) if request.reported else "new")
    request = replace(request, kind=guess.kind) if guess else request
    if delays := delay_columns(records, request):
        found = read_triangle(records, delays, request, log)
    else:
        entries = read_entries(records, replace(request, missing="zero"), log)
        name_early_strays(entries := within_reach(entries, records, request, log), records, request, log)
        found = with_report_dates(entries, records, request, log)
    totals = found.totals()
    # Sparse daily dates must not pass for another interval.
    kind = "new" if is_weekly(totals) or totals.dates.months else "linelist"
    summed = replace(request, kind=kind, missing="zero")  # type: ignore[arg-type]
    series = _assemble(totals, records, summed, log, has_reports=True)
    if not len(series.days):
        raise _nothing_left(totals, series, request)
    log.notes.append(f"The last report is of {series.label(found.today)}.")
    history = series
    if request.first is not None:
        # The dates before the period still show how long reports take.
        history = _assemble(totals, records, replace(summed, first=None), Log(), has_reports=True)
    vintages = found.vintages(history if len(history.days) else series, int(series.days[0]), request)
    return Reading(series, series, None, log.notes, log.warnings, guess, vintages)


def _records(request: SeriesRequest) -> Records:
    """The file's records. If its code page was guessed, the names and labels that are asked for can correct it."""
    records = read_records(request.path, request.sheet, request.encoding)
    names = [request.column or "", request.as_of or "", request.reported or "", *(request.date or ())]
    names += [rule.column for rule in request.where]
    wanted = [*names, *(value for rule in request.where for value in rule.values)]
    if not records.body.guessed_encoding or all(map(str.isascii, wanted)):
        return records
    labels = [
        *records.names,
        *(label for column in records.columns_of("text") for label in records.body.texts(column).unique()),
    ]
    page = page_that_spells(wanted, labels, records.body.guessed_encoding)
    return read_records(request.path, None, page) if page else records


def _assemble(
    entries: DatedEntries, records: Records, request: SeriesRequest, log: Log, has_reports: bool = False
) -> Series:
    """One snapshot's entries, or the sums of dated reports, as a series that is cut to the period."""
    is_vintage = has_reports or bool(request.as_of)
    own_name = records.names[entries.value_columns[0]] if len(entries.value_columns) == 1 else request.path.stem
    heading = own_name if len(entries.value_columns) == 1 else ""
    blank = Series(
        request.name or own_name,
        "new" if request.kind in (None, "linelist") else request.kind,  # type: ignore[arg-type]
        entries.days,
        entries.values,
        dated=entries.dates.dated,
        negatives=request.negatives,
        place=request.place(),
        scale=request.scale,
    )
    series = combine(entries, blank, records, request, log)
    first, last = window(request, series.dated)
    if request.kind is None:
        log.guess = guess_kind(series.values, heading)
        series = replace(series, kind="cumulative" if log.guess.kind == "cumulative" else "new")
    elif request.kind != "linelist":
        log.warnings += kind_warnings(series, heading)
    series = with_intervals(series, entries, records, request, log)
    if request.missing == "zero" or request.kind == "linelist":
        if request.is_one_of_many and entries.date_columns and not is_vintage:
            # A place without rows for the file's first or last dates had no cases on them.
            start = None if series.kind == "cumulative" else entries.dates.first
            series = filled_with_zeros(series, start, entries.dates.last)
        # A line list or a vintage says nothing about the days after it was drawn up.
        series = _filled(series, first, last if request.missing == "zero" and not is_vintage else None, request, log)
    if request.scale != 1:
        log.notes.append(f"Every value is multiplied by {request.scale:g}.")
    kept = replace(series, values=series.values * request.scale).between(first, last)
    if series.months and last is not None:
        for day in series.days[(series.first_days(series.days) <= last) & (last < series.days)]:
            log.warnings.append(
                f"The {series.interval} that ends on {series.label(day)} is left out, since the period ends earlier."
            )
    if len(kept.days) < len(series.days):
        log.notes.append(f"Kept the {len(kept.days):,} of {len(series.days):,} dates that lie in the period.")
    return kept


def _filled(series: Series, first: int | None, last: int | None, request: SeriesRequest, log: Log) -> Series:
    """The series with no cases on its absent dates, out to `first` and `last` where they are given."""
    ends = [int(series.days[0]), int(series.days[-1]), *(end for end in (first, last) if end is not None)]
    if max(ends) - min(ends) > MOST_SERIES_DAYS:
        raise InputError(
            f"The period runs from {series.label(min(ends))} through {series.label(max(ends))}, "
            f"over the limit of {MOST_SERIES_DAYS:,} days.",
            request.place("from" if min(ends) == first else "through"),
            "Shorten it.",
        )
    filled = filled_with_zeros(series, first, last)
    if filled.days[-1] > series.days[-1]:
        log.warnings.append(f"The rows end on {series.label(series.days[-1])}; later days are taken to have no cases.")
    if added := len(filled.days) - len(series.days):
        meaning = "keep the total before them" if series.kind == "cumulative" else "are zero"
        log.notes.append(f"Absent dates, {added:,} in all, {meaning}.")
    return filled


def _earlier_snapshots(
    parts: dict[int, DatedEntries], records: Records, request: SeriesRequest, log: Log
) -> dict[int, Series]:
    """Each snapshot but the latest, by its day of publication. Their warnings are summed up in one."""
    snapshots, troubled = {}, {}
    for day in sorted(parts)[:-1]:
        own = Log()
        series = without_idle_days(_assemble(parts[day], records, request, own), own)
        if np.isfinite(series.values).any():
            snapshots[day] = series
        if fresh := [warning for warning in own.warnings if warning not in log.warnings]:
            troubled[series.label(day)] = fresh[0]
    if troubled:
        label, warning = next(iter(troubled.items()))
        log.warnings.append(f"Earlier snapshots with warnings: {len(troubled)}. In that of {label}: {warning}")
    return snapshots


def _nothing_left(entries: DatedEntries, series: Series, request: SeriesRequest) -> InputError:
    if len(series.days):
        remedy = f"Check the column and the filter. If empty cells mean none, set {setting('missing', 'zero')}."
        return InputError(f"Every value of '{series.name}' is unknown.", request.place(), remedy)
    remedy = f"Its rows run from {series.label(entries.days.min())} through {series.label(entries.days.max())}."
    return InputError(f"'{series.name}' has no date in the period.", request.place("from"), remedy)

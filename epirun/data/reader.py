"""The one way from a surveillance file to a series."""

from dataclasses import dataclass, replace

import numpy as np

from epirun.data.code_pages import page_that_spells
from epirun.data.combining import combine
from epirun.data.far_dates import within_reach
from epirun.data.intervals import with_intervals
from epirun.data.kinds import guess_kind, kind_warnings
from epirun.data.layouts import DatedEntries, read_entries, window
from epirun.data.limits import MOST_SERIES_DAYS
from epirun.data.messages import setting
from epirun.data.oddities import spacing_warnings
from epirun.data.records import Records, read_records
from epirun.data.request import Guess, Log, SeriesRequest
from epirun.data.snapshots import split_snapshots
from epirun.data.spacing import filled_with_zeros, without_idle_days
from epirun.data.subtotals import find_subtotals
from epirun.errors import InputError
from epirun.observation.series import Series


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


def read_series(request: SeriesRequest) -> Reading:
    """The series that a request describes, with notes and warnings on how it was read. Bad input is an InputError."""
    records = _records(request)
    log = Log(list(records.body.notes))
    entries = within_reach(read_entries(records, request, log), records, request, log)
    parts = split_snapshots(entries, records, request, log) if request.as_of else {}
    reported = _assemble(parts[max(parts)] if parts else entries, records, request, log)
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
    return Reading(series, reported, snapshots, log.notes, log.warnings, log.guess)


def _records(request: SeriesRequest) -> Records:
    """The file's records. If its code page was guessed, the names and labels that are asked for can correct it."""
    records = read_records(request.path, request.sheet, request.encoding)
    names = [request.column or "", request.as_of or "", *(request.date or ()), *(rule.column for rule in request.where)]
    wanted = [*names, *(value for rule in request.where for value in rule.values)]
    if not records.body.guessed_encoding or all(map(str.isascii, wanted)):
        return records
    labels = [
        *records.names,
        *(label for column in records.columns_of("text") for label in records.body.texts(column).unique()),
    ]
    page = page_that_spells(wanted, labels, records.body.guessed_encoding)
    return read_records(request.path, None, page) if page else records


def _assemble(entries: DatedEntries, records: Records, request: SeriesRequest, log: Log) -> Series:
    """One snapshot's entries as a series, cut to the period."""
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
    )
    series = combine(entries, blank, records, request, log)
    first, last = window(request, series.dated)
    if request.kind is None:
        log.guess = guess_kind(series.values, heading)
        series = replace(series, kind=log.guess.kind)
    elif request.kind != "linelist":
        log.warnings += kind_warnings(series, heading)
    series = with_intervals(series, entries, records, request, log)
    if request.missing == "zero" or request.kind == "linelist":
        series = _filled(series, first, last, request, log)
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
    # A line list or a snapshot says nothing about the days after it was drawn up.
    last = last if request.missing == "zero" and not request.as_of else None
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

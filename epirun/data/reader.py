"""The one way from a surveillance file to a series."""

import re
from dataclasses import dataclass, replace

import numpy as np

from epirun.data.combining import combine
from epirun.data.layouts import Entries, read_entries, window
from epirun.data.oddities import kind_warnings, looks_cumulative, spacing_warnings
from epirun.data.records import Records, read_records
from epirun.data.request import Log, Request
from epirun.data.spacing import MONTH, filled_with_zeros, find_span, shifted_to_last_day, without_idle_days
from epirun.data.wording import setting, skeleton
from epirun.errors import InputError
from epirun.series import Series

START_NAME = re.compile("start|begin|commenc|weekof|inicio|debut|inizio|anfang")
LONGEST = 20_000_000


@dataclass(frozen=True)
class Reading:
    """A series, with how it was read. With `as_of`, the series is the latest of the snapshots."""

    series: Series
    # Before days without a report were folded into weeks.
    reported: Series
    snapshots: dict[int, Series] | None
    notes: list[str]
    warnings: list[str]


def read_series(request: Request) -> Reading:
    records = read_records(request.path, request.sheet, request.encoding)
    log = Log(list(records.body.notes))
    entries = read_entries(records, request, log)
    parts = _split_snapshots(entries, records, request) if request.as_of else {}
    reported = _assemble(parts[max(parts)] if parts else entries, records, request, log)
    if not np.isfinite(reported.values).any():
        raise _nothing_left(entries, reported, request)
    series = reported if request.kind == "linelist" else without_idle_days(reported, log)
    log.warnings += spacing_warnings(series)
    snapshots = None
    if parts:
        snapshots = _earlier_snapshots(parts, records, request, log) | {max(parts): series}
        log.notes.append(
            f"'{request.as_of}' has {len(parts):,} snapshots; the latest is of {series.label(max(parts))}."
        )
    return Reading(series, reported, snapshots, log.notes, log.warnings)


def _assemble(entries: Entries, records: Records, request: Request, log: Log) -> Series:
    """One snapshot's entries as a series, cut to the period."""
    own_name = records.names[entries.value_columns[0]] if len(entries.value_columns) == 1 else request.path.stem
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
        series = replace(series, kind="cumulative" if looks_cumulative(series.values) else "new")
        log.notes.append(f"No kind was given. The values look {series.kind}; set --kind if they are not.")
    elif request.kind != "linelist":
        log.warnings += kind_warnings(series)
    series = _with_span(series, entries, records, request, log)
    if request.missing == "zero" or request.kind == "linelist":
        series = _filled(series, first, last, request, log)
    if request.scale != 1:
        log.notes.append(f"Every value is multiplied by {request.scale:g}.")
    kept = replace(series, values=series.values * request.scale).between(first, last)
    if len(kept.days) < len(series.days):
        log.notes.append(f"Kept the {len(kept.days):,} of {len(series.days):,} dates that lie in the period.")
    return kept


def _with_span(series: Series, entries: Entries, records: Records, request: Request, log: Log) -> Series:
    # A publisher may go from daily to weekly reports, so the period that is wanted decides.
    part = series.between(*window(request, series.dated))
    part = part if len(part.days) > 3 else series
    known = part.days[~np.isnan(part.values)]
    counted_rows = request.kind == "linelist"
    span = 7 if entries.dates.weekly else 1 if counted_rows else find_span(part.days)
    if span == 1 and not counted_rows and len(known) > 3 and find_span(known) == 7:
        span, filled = 7, ~np.isnan(series.values)
        series = replace(series, days=series.days[filled], values=series.values[filled])
        log.warnings.append("Only one day of each week has a value, so the series is read as weekly.")
    series = replace(series, span=span)
    if request.dated_by and (span == 1 or entries.dates.weekly):
        raise InputError(
            f"`dated_by` has no effect on {'daily values' if span == 1 else 'week numbers'}.",
            request.place("dated_by"),
            "Remove it.",
        )
    if request.dated_by == "first":
        log.notes.append("Each date is moved from the first day of its interval to the last.")
        return shifted_to_last_day(series)
    heading = skeleton("".join(records.names[column] for column in entries.date_columns))
    month_starts = span == MONTH and series.dated and (series.dates == series.dates.astype("datetime64[M]")).all()
    if span > 1 and not request.dated_by and not entries.dates.weekly and (START_NAME.search(heading) or month_starts):
        log.warnings.append(
            "The dates seem to be the first days of their intervals, but are read as the last. "
            f"If they are the first, set {setting('dated_by', 'first')}."
        )
    return series


def _filled(series: Series, first: int | None, last: int | None, request: Request, log: Log) -> Series:
    # A line list or a snapshot says nothing about the days after it was drawn up.
    last = last if request.missing == "zero" and not request.as_of else None
    ends = [int(series.days[0]), int(series.days[-1]), *(end for end in (first, last) if end is not None)]
    if max(ends) - min(ends) > LONGEST:
        raise InputError("The days of this series lie too far apart.", request.place(), "Check the date column.")
    filled = filled_with_zeros(series, first, last)
    if filled.days[-1] > series.days[-1]:
        log.warnings.append(f"The rows end on {series.label(series.days[-1])}; later days are taken to have no cases.")
    if added := len(filled.days) - len(series.days):
        meaning = "keep the total before them" if series.kind == "cumulative" else "are zero"
        log.notes.append(f"Absent dates, {added:,} in all, {meaning}.")
    return filled


def _split_snapshots(entries: Entries, records: Records, request: Request) -> dict[int, Entries]:
    column = records.find(request.as_of or "", request.place("as_of"))
    published = records.dates((column,)).days[entries.rows]
    if np.isnan(published).any():
        row = entries.rows[np.isnan(published).argmax()]
        raise InputError(
            f"'{records.body.texts(column)[int(row)]}' in '{records.names[column]}' is not a date.",
            records.body.place(row),
            "Give every row the date of its publication.",
        )
    order = np.argsort(published, kind="stable")
    days, starts = np.unique(published[order], return_index=True)
    return {int(day): entries.at(part) for day, part in zip(days, np.split(order, starts[1:]), strict=True)}


def _earlier_snapshots(parts: dict[int, Entries], records: Records, request: Request, log: Log) -> dict[int, Series]:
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


def _nothing_left(entries: Entries, series: Series, request: Request) -> InputError:
    if len(series.days):
        return InputError(
            f"Every value of '{series.name}' is unknown.",
            request.place(),
            f"Check the column and the filter. If empty cells mean none, set {setting('missing', 'zero')}.",
        )
    return InputError(
        f"'{series.name}' has no date in the period.",
        request.place("from"),
        f"Its rows run from {series.label(entries.days.min())} through {series.label(entries.days.max())}.",
    )

"""Combines the entries that share a date into one value, and warns of sums that may mislead."""

from dataclasses import replace

import numpy as np
import polars as pl

from epirun.data.absent_rows import dates_that_lack_counts, group_courses
from epirun.data.delimited import Indices
from epirun.data.layouts import DatedEntries
from epirun.data.messages import counted, quoted, setting
from epirun.data.records import Records
from epirun.data.request import Log, SeriesRequest
from epirun.errors import InputError
from epirun.observation.series import Days, Series
from epirun.results import Floats, Mask

# In days. A group that has had no row for longer has stopped reporting.
LONGEST_WAIT = 14
_AWAITED = "The sum is unknown on {}, the last dates, for which some groups have no row yet."


def combine(entries: DatedEntries, blank: Series, records: Records, request: SeriesRequest, log: Log) -> Series:
    """`blank` with the entries as its days and values."""
    if (np.diff(entries.days) > 0).all():
        return replace(blank, days=entries.days, values=entries.values)
    value = pl.col("value")
    how = "sum" if request.kind == "linelist" else request.combine
    groups = (
        pl.DataFrame({"day": entries.days, "value": pl.Series(entries.values, nan_to_null=True)})
        .group_by("day")
        .agg(joined=getattr(value.drop_nulls(), how or "first")(), rows=pl.len(), known=value.count(), top=value.max())
        .sort("day")
    )
    days, values, rows, known, top = (column.to_numpy(writable=True) for column in groups)
    values[known == 0] = np.nan
    series = replace(blank, days=days, values=values)
    if rows.max() == 1 or request.kind == "linelist":
        return series
    if how is None:
        raise shared_date_error(entries, int(days[(rows > 1).argmax()]), records, request)
    log.notes.append(f"Rows that share a date, up to {rows.max():,}, are combined by their {how}.")
    if how != "sum":
        return series
    if len(copies := _copies(entries, records)):
        log.warnings.append(f"Exact copies of other rows are part of the sum, on {records.lines(copies)}.")
    warn_of_double_counts(values, top, known, log)
    if request.kind == "cumulative" and (known < known.max()).any():
        return _sum_of_totals(entries, series, records, request, log)
    if request.missing == "unknown" and (partial := (known < rows) & (known > 0)).any():
        values[partial] = np.nan
        log.warnings.append(
            f"The sum is unknown on {series.listing(days[partial])}, where some of the rows are empty. "
            f"To add up the others, set {setting('missing', 'zero')}."
        )
    # A region that joins late had no cases before; one that drops out leaves a false fall.
    fewer = (known < np.maximum.accumulate(known)) & ~np.isnan(values)
    if not fewer.any() or (request.missing == "zero" and request.kind == "new"):
        return series
    # Many tables leave out their rows of zero. One that has such rows, and seldom lacks any, does not.
    if fewer.mean() > 0.2 or not (entries.values == 0).any():
        lacking = np.isin(days, dates_that_lack_counts(entries, records)) & ~np.isnan(values)
        if zeros := int((fewer & ~lacking).sum()):
            log.notes.append(f"On {counted(zeros, 'date')}, groups with small counts have no row, and add nothing.")
        fewer = lacking
    if (awaited := _awaited(days, fewer)).any():
        values[awaited] = np.nan
        log.warnings.append(_AWAITED.format(series.listing(days[awaited])))
    if (fewer := fewer & ~awaited).any():
        log.warnings.append(
            f"The sum may be too low on {series.listing(days[fewer])}, which lack rows that earlier dates have."
        )
    return series


def warn_of_double_counts(sums: Floats, largest: Floats, rows: Indices, log: Log) -> None:
    """Warn if the largest of the rows behind each sum is itself the sum of the others."""
    several = (rows > 2) & (sums > 0)
    if several.sum() > 2 and np.isclose(2 * largest, sums)[several].mean() > 0.8:
        log.warnings.append(
            "One row of each date equals the sum of the others, so the sum counts everything twice. "
            "Choose the total or its parts with `where`."
        )


def _awaited(days: Days, lacking: Mask) -> Mask:
    """The last dates, if they lack rows and are few enough for those to be merely late."""
    last_whole = days[~lacking].max(initial=days[0])
    return (days > last_whole) & (days[-1] - last_whole <= LONGEST_WAIT)


def _sum_of_totals(entries: DatedEntries, series: Series, records: Records, request: SeriesRequest, log: Log) -> Series:
    """The sum of running totals of which some lack a value. Adding nothing for those would be a huge fall."""
    holds, days = request.missing == "zero", series.days
    sums, bridged, ended = np.zeros(len(days)), np.zeros(len(days), bool), np.zeros(len(days), bool)
    for own, totals in group_courses(entries, records):
        filled = totals[np.searchsorted(own, days, side="right") - 1] if holds else np.interp(days, own, totals)
        filled[days < own[0]] = 0
        after = np.flatnonzero(days > own[-1])
        # A group whose total moved to others leaves the sum as it was.
        if (
            len(after)
            and series.values[after[0]] >= series.values[after[0] - 1] > 0
            and _is_large(totals, series, after)
        ):
            filled[after] = 0
        elif totals[-1] > 0:
            ended |= _awaited(days, days > own[-1]) & (not holds)
            bridged[after] = True
        bridged |= (days > own[0]) & (days < own[-1]) & ~np.isin(days, own)
        sums += filled
    if ended.any():
        log.warnings.append(_AWAITED.format(series.listing(days[ended])))
    if (bridged := bridged & ~ended).any():
        (log.notes if holds else log.warnings).append(
            f"Some groups have no total on {series.listing(days[bridged])}. Each "
            + ("keeps its last one." if holds else "is interpolated, or keeps its last one where its rows end.")
        )
    return replace(series, values=np.where(ended | np.isnan(series.values), np.nan, sums))


def _is_large(totals: Floats, series: Series, after: Indices) -> bool:
    """Whether the loss of a group's last total would have shown as a fall, despite the others' growth."""
    return bool(totals[-1] > 2 * np.nan_to_num(np.diff(series.values[: after[0]][-8:])).max(initial=0))


def _copies(entries: DatedEntries, records: Records) -> Indices:
    """The rows that repeat an earlier one in every cell, and add something."""
    rows = np.unique(entries.rows[entries.values != 0])
    return rows[~records.once("hashes", records.body.cells.hash_rows).gather(rows).is_first_distinct().to_numpy()]


def shared_date_error(entries: DatedEntries, day: int, records: Records, request: SeriesRequest) -> InputError:
    """The error for several entries on one day, which says in which columns their rows differ."""
    rows = entries.rows[entries.days == day]
    sharing = entries.rows[pl.Series(entries.days).is_duplicated().to_numpy()]
    apart = {}
    for column in set(records.label_columns) - {*entries.date_columns, *entries.value_columns}:
        texts = records.body.texts(column)
        if len(labels := texts.gather(rows).unique(maintain_order=True)) > 1:
            # Labels come before figures, and those with few values before those with many.
            rank = (records.sorts[column] == "number", texts.gather(sharing).n_unique(), column)
            apart[rank] = f"'{records.names[column]}' ({quoted(labels, 3)})"
    joining = f"join them with {setting('combine', 'sum')}, or mean, min, max, first or last."
    lines = f"{records.lines(rows)} of {records.file_name}"
    problem = f"{counted(len(rows), 'value')} share the date {entries.dates.label(day)}, on {lines}."
    if not apart:
        message = f"{problem} No other column tells them apart."
        return InputError(message, request.place(), f"Remove the repeats, or {joining}")
    message = f"{problem} They differ in {', '.join(apart[rank] for rank in sorted(apart)[:6])}."
    return InputError(message, request.place(), f"Choose among them with `where` (--where COLUMN=VALUE), or {joining}")

"""Combines the entries that share a date into one value, and warns of sums that may mislead."""

from dataclasses import replace

import numpy as np
import polars as pl

from epirun.data.absent_rows import dates_that_lack_counts
from epirun.data.delimited import Indices
from epirun.data.layouts import DatedEntries
from epirun.data.messages import counted, quoted, setting
from epirun.data.records import Records
from epirun.data.request import Log, SeriesRequest
from epirun.errors import InputError
from epirun.observation.series import Series


def combine(entries: DatedEntries, blank: Series, records: Records, request: SeriesRequest, log: Log) -> Series:
    """`blank` with the entries as its days and values."""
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
        raise _shared_date_error(entries, series, int(days[(rows > 1).argmax()]), records, request)
    log.notes.append(f"Rows that share a date, up to {rows.max():,}, are combined by their {how}.")
    if how != "sum":
        return series
    if len(copies := _copies(entries, records)):
        log.warnings.append(f"Exact copies of other rows are part of the sum, on {records.lines(copies)}.")
    several = (known > 2) & (values > 0)
    if several.sum() > 2 and np.isclose(2 * top, values)[several].mean() > 0.8:
        log.warnings.append(
            "One row of each date equals the sum of the others, so the sum counts everything twice. "
            "Choose the total or its parts with `where`."
        )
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
    if request.kind != "cumulative" and (fewer.mean() > 0.2 or not (entries.values == 0).any()):
        lacking = np.isin(days, dates_that_lack_counts(entries, records)) & ~np.isnan(values)
        if zeros := int((fewer & ~lacking).sum()):
            log.notes.append(f"On {counted(zeros, 'date')}, groups with small counts have no row, and add nothing.")
        fewer = lacking
    if fewer.any():
        log.warnings.append(
            f"The sum may be too low on {series.listing(days[fewer])}, which lack rows that earlier dates have."
        )
    return series


def _copies(entries: DatedEntries, records: Records) -> Indices:
    """The rows that repeat an earlier one in every cell, and add something."""
    used = np.zeros(records.body.cells.height, bool)
    used[entries.rows[entries.values != 0]] = True
    rows = np.flatnonzero(used)
    return rows[~records.body.cells.hash_rows().gather(rows).is_first_distinct().to_numpy()]


def _shared_date_error(
    entries: DatedEntries, series: Series, day: int, records: Records, request: SeriesRequest
) -> InputError:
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
    problem = f"{counted(len(rows), 'value')} share the date {series.label(day)}, on {lines}."
    if not apart:
        message = f"{problem} No other column tells them apart."
        return InputError(message, request.place(), f"Remove the repeats, or {joining}")
    message = f"{problem} They differ in {', '.join(apart[rank] for rank in sorted(apart)[:6])}."
    return InputError(message, request.place(), f"Choose among them with `where` (--where COLUMN=VALUE), or {joining}")

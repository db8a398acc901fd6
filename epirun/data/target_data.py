"""Final values from a hub's target data: its oracle output, or its time series with all of their versions."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from epirun.data.intervals import with_intervals
from epirun.data.layouts import DatedEntries, read_entries, window
from epirun.data.messages import quoted
from epirun.data.records import Records
from epirun.data.request import Log, SeriesRequest
from epirun.data.spelling import skeleton
from epirun.errors import InputError
from epirun.observation.series import Series

# What the hubs call their columns.
DATES = ("target_end_date", "date", "truth_date", "target_date")
HUBVERSE_VALUES = ("observation", "oracle_value")
VALUES = (*HUBVERSE_VALUES, "value")
TARGET = ("target", "target_variable")
# For these types of output, the oracle's value is a probability of 0 or 1.
_PROBABILITIES = ("pmf", "cdf")


def column_named(records: Records, names: Sequence[str]) -> str | None:
    """The first of the names that heads a column."""
    return next((name for name in names if records.matches(name)), None)


def is_target_data(records: Records, request: SeriesRequest) -> bool:
    """Whether a request is for a hubverse file's values as they stand, with no rule of its own for their rows."""
    column = column_named(records, HUBVERSE_VALUES)
    is_plain = (request.kind, request.missing, request.combine, request.reported) == ("new", "unknown", None, None)
    return bool(column and is_plain and records.matches(request.column or column) == records.matches(column))


def read_target_data(records: Records, request: SeriesRequest, log: Log) -> Series:
    """Each date's latest value, once however many types of output and horizons repeat it."""
    date = column_named(records, DATES)
    request = replace(
        request, column=column_named(records, HUBVERSE_VALUES), date=request.date or (date and [date]) or None
    )
    entries = _observed(read_entries(records, request, log), records, request)
    entries = _once(_latest(entries, records, request), records)
    values, dated = entries.values * request.scale, entries.dates.dated
    series = Series(
        request.name, "new", entries.days, values, dated=dated, negatives=request.negatives, place=request.place()
    )
    series = with_intervals(series, entries, records, request, log)
    # A hub lists only the weeks that it needs, which may be too few to show their spacing.
    if not series.months and not (np.diff(series.days) % 7).any():
        series = replace(series, span=7)
    return series.between(*window(request, dated))


def _observed(entries: DatedEntries, records: Records, request: SeriesRequest) -> DatedEntries:
    """The entries whose values are outcomes, and not the probabilities of categories or thresholds."""
    if not (columns := records.matches("output_type")):
        return entries
    types = records.body.texts(columns[0]).gather(entries.rows)
    is_probability = types.is_in([text for text in types.unique() if skeleton(text) in _PROBABILITIES]).to_numpy()
    if is_probability.all():
        message = f"For '{request.name}' this file has only the probabilities of {quoted(sorted(types.unique()))} rows."
        remedy = "Give oracle output with rows of the type quantile, or the hub's time series."
        raise InputError(message, records.body.place(entries.rows[0]), remedy)
    return entries.at(np.flatnonzero(~is_probability))


def _latest(entries: DatedEntries, records: Records, request: SeriesRequest) -> DatedEntries:
    """The entries of each date's last version. A version need not repeat the dates of earlier seasons."""
    if not (name := request.as_of or column_named(records, ("as_of",))):
        return entries
    column = records.find(name, request.place("as_of"))
    published = records.dates((column,)).days[entries.rows]
    if np.isnan(published).any():
        row = int(entries.rows[np.isnan(published).argmax()])
        message = f"'{records.body.texts(column)[row]}' in '{name}' is not a date."
        raise InputError(message, records.body.place(row), "Give every row the date of its publication.")
    versions = pl.DataFrame({"day": entries.days, "published": published})
    is_latest = versions.select(pl.col("published") == pl.col("published").max().over("day")).to_series()
    return entries.at(np.flatnonzero(is_latest.to_numpy()))


def _once(entries: DatedEntries, records: Records) -> DatedEntries:
    """One entry for each date, in order. Its repeats must agree with it, or be empty."""
    entries = entries.at(np.lexsort((entries.values, entries.days)))
    is_first = np.diff(entries.days, prepend=entries.days[0] - 1) > 0
    if len(clashes := np.flatnonzero(~is_first[1:] & (np.diff(entries.values) > 0))):
        rows = entries.rows[clashes[0] : clashes[0] + 2]
        labels = sorted(set(records.label_columns) - set(entries.value_columns))
        apart = [records.names[column] for column in labels if records.body.texts(column).gather(rows).n_unique() > 1]
        date = entries.dates.label(int(entries.days[clashes[0]]))
        message = f"There are different final values for {date}, on {records.lines(rows)}."
        remedy = "Keep the rows of one series, or choose them with `where` in a scenario."
        remedy = f"They differ in {quoted(apart)}. {remedy}" if apart else "Remove the wrong one."
        raise InputError(message, records.body.place(rows.max()), remedy)
    return entries.at(np.flatnonzero(is_first))

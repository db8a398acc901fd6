"""Long files, wide files and line lists to one shape: a day and a value for each entry."""

import datetime
import re
from dataclasses import dataclass, replace

import numpy as np
import polars as pl
from numpy.typing import NDArray

from epirun.data.date_columns import date_columns, holds_partial_dates
from epirun.data.date_forms import day_of
from epirun.data.dates import Dates, parse_dates
from epirun.data.delimited import Indices
from epirun.data.numbers import is_number
from epirun.data.records import Records
from epirun.data.request import Log, Request
from epirun.data.selection import select_rows, value_column
from epirun.data.values import read_values
from epirun.data.wording import counted, quoted, setting
from epirun.data.yearless import with_years
from epirun.errors import InputError
from epirun.results import Floats
from epirun.series import Days

Mask = NDArray[np.bool_]
# Mostly digits, or two numbers beside a word: a date that went wrong rather than a note.
DATE_ATTEMPT = re.compile(r"\W*\d[\W\d_]*\w?|\W*\w{0,9}\W*\d+\W*\w{0,9}\W+\d+\W*\w?\W*")
# A year alone among finer dates marks an annual total.
WHOLE_YEAR = re.compile(r"(?i)(total\W*)?(19|20)\d\d(\W*total)?")


@dataclass(frozen=True, eq=False)
class Entries:
    """Values in the file's order, each with its day and its row. Days may repeat."""

    days: Days
    values: Floats
    rows: Indices
    dates: Dates
    date_columns: tuple[int, ...]
    value_columns: list[int]

    def at(self, chosen: Indices) -> "Entries":
        return replace(self, days=self.days[chosen], values=self.values[chosen], rows=self.rows[chosen])


def read_entries(records: Records, request: Request, log: Log) -> Entries:
    rows = select_rows(records, request, log)
    if request.kind == "linelist":
        return _line_list(records, rows, request, log)
    if records.date_columns and not request.date:
        return _wide(records, rows, request, log)
    columns = date_columns(records, request)
    column = value_column(records, request, columns)
    dates, rows = _dated_rows(records, rows, columns, column, request, log)
    log.notes.append(f"The values are in '{records.names[column]}'.")
    values = read_values(records, [column], rows, rows, request, log)
    return Entries(dates.days[rows].astype(np.int64), values, rows, dates, columns, [column])


def _line_list(records: Records, rows: Indices, request: Request, log: Log) -> Entries:
    if request.column and not request.date:
        named = records.find(request.column)
        if records.sorts.get(named) == "date" or holds_partial_dates(records, named):
            request = replace(request, date=[request.column], column=None)
    if request.column or request.combine not in (None, "sum"):
        key = "column" if request.column else "combine"
        raise InputError(
            f"A line list counts its rows, so `{key}` has no effect.",
            request.place(key),
            "Remove it. If a column holds the number of cases in each row, use kind new and combine sum.",
        )
    columns = date_columns(records, request)
    dates, rows = _dated_rows(records, rows, columns, None, request, log)
    log.notes.append(f"A line list: counted {counted(len(rows), 'row')}, each as one case.")
    return Entries(dates.days[rows].astype(np.int64), np.ones(len(rows)), rows, dates, columns, [])


def _wide(records: Records, rows: Indices, request: Request, log: Log) -> Entries:
    if request.column is not None:
        raise InputError(
            f"{records.file_name} is wide, with one column a date, so `column` has no effect.",
            request.place("column"),
            "Remove it, and choose the rows with `where`.",
        )
    columns = records.date_columns
    between = [column for column in range(columns[0], columns[-1]) if column not in set(columns)]
    neighbours = [*between, *range(columns[-1] + 1, len(records.names))]
    named = [column for column in neighbours if records.names[column] != str(column + 1)]
    if annual := [column for column in named if WHOLE_YEAR.fullmatch(records.names[column])]:
        log.notes.append(f"Skipped the annual totals under {quoted(records.names[column] for column in annual)}.")
    attempts = [column for column in named if DATE_ATTEMPT.fullmatch(records.names[column]) and column not in annual]
    columns = sorted([*columns, *attempts])
    headings = [records.names[column] for column in columns]
    dates = parse_dates(pl.Series(headings), request.date_format, "the header", records.header)
    if np.isnan(dates.days).any():
        wrong = headings[int(np.isnan(dates.days).argmax())]
        raise InputError(f"The heading '{wrong}' is not a date in {dates.description}.", records.header, "Correct it.")
    if dates.yearless:
        dates = replace(dates, days=with_years(dates.days, True, request, records.header, log))
    log.notes.append(f"A wide file, with {len(columns):,} dates in the header: {dates.description}.")
    log.warnings += filter(None, [dates.warning])
    rows = _rows_with_figures(records, rows, columns, request, log)
    cells = (rows[:, None] + records.body.cells.height * np.arange(len(columns))).ravel()
    days, rows = np.tile(dates.days.astype(np.int64), len(rows)), np.repeat(rows, len(columns))
    return Entries(days, read_values(records, columns, rows, cells, request, log), rows, dates, (), columns)


def _rows_with_figures(records: Records, rows: Indices, columns: list[int], request: Request, log: Log) -> Indices:
    """The rows of a wide file, without notes and units."""
    has_digit = pl.any_horizontal(pl.all().str.contains(r"\d").fill_null(False))
    numeric = records.body.cells[rows][:, columns].select(has_digit).to_series().to_numpy()
    if not numeric.any():
        raise InputError("The chosen rows hold no numbers.", request.place("where"), "Check the filter.")
    if len(skipped := records.filled(rows[~numeric])):
        log.warnings.append(f"Skipped {counted(len(skipped), 'row')} with no numbers, on {records.lines(skipped)}.")
    return rows[numeric]


def _dated_rows(
    records: Records, rows: Indices, columns: tuple[int, ...], value: int | None, request: Request, log: Log
) -> tuple[Dates, Indices]:
    """The dates, and those of the rows that have one. The others are reported, or are an error."""
    dates = records.dates(columns, request.date_format)
    name = " and ".join(f"'{records.names[column]}'" for column in columns)
    known = np.isfinite(dates.days[rows])
    undated = records.filled(rows[~known])
    texts = records.date_texts(columns).gather(undated) if len(undated) else pl.Series([], dtype=pl.String)
    for text in texts.unique(maintain_order=True):
        is_attempt = (DATE_ATTEMPT.fullmatch(text) or is_number(text)) and not WHOLE_YEAR.fullmatch(text)
        if is_attempt or not known.any():
            raise InputError(
                f"'{text[:60]}' in {name} is not a date" + (f" in {dates.description}." if known.any() else "."),
                records.body.place(undated[(texts == text).arg_true()[0]]),
                f"Correct it, or say how dates are written, as in {setting('date_format', '%d.%m.%Y')}.",
            )
    log.notes.append(f"The dates are in {name}: {dates.description}.")
    log.warnings += filter(None, [dates.warning])
    if len(undated):
        _report_undated(records, undated, rows[known], texts, value, log)
    rows = rows[known]
    if dates.yearless:
        labels = [each for each, sort in records.sorts.items() if sort == "text" and each not in (*columns, value)]
        is_one_run = not request.combine and all(
            records.body.texts(each).gather(rows).n_unique() == 1 for each in labels
        )
        days = dates.days.copy()
        days[rows] = with_years(days[rows], is_one_run, request, records.body.place(rows[0]), log)
        dates = replace(dates, days=days)
    return dates, rows


def _report_undated(
    records: Records, rows: Indices, dated: Indices, texts: pl.Series, value: int | None, log: Log
) -> None:
    if value is None:
        data = _are_cases(records, rows, dated)
    else:
        data = np.array([is_number(cell) for cell in records.body.texts(value).gather(rows)])
    if data.any():
        labels = texts.filter(pl.Series(data) & (texts != "")).unique(maintain_order=True)
        if value is None:
            meaning = f" {'It is an undated case' if data.sum() == 1 else 'They are undated cases'}, in no day's count."
        else:
            meaning = " A year alone seems to mark an annual total." * any(map(WHOLE_YEAR.fullmatch, labels))
        log.warnings.append(
            f"Left out {counted(int(data.sum()), 'undated row')}"
            f"{f' ({quoted(labels, 3)})' if len(labels) else ''}, on {records.lines(rows[data])}.{meaning}"
        )
    if not data.all():
        notes = rows[~data]
        log.notes.append(f"Skipped {counted(len(notes), 'row')} of notes, on {records.lines(notes)}.")


def _are_cases(records: Records, rows: Indices, dated: Indices) -> Mask:
    """A row with one cell is a note, unless it lies among the cases or the cell is written like theirs."""
    cells = records.body.cells.select(pl.all().gather(rows).fill_null("").str.strip_chars())
    cases = cells.select(pl.sum_horizontal(pl.all() != "")).to_series().to_numpy() >= min(2, len(records.names))
    cases |= (rows > dated[0]) & (rows < dated[-1]) & (records.body.widths[rows] >= len(records.names))
    for column in records.label_columns:
        usual = _shapes(records.body.texts(column).gather(dated[:: len(dated) // 2000 + 1])).unique()
        cases |= _shapes(cells.to_series(column)).is_in(usual.filter(usual != "").to_list()).to_numpy()
    return cases


def _shapes(texts: pl.Series) -> pl.Series:
    """Each run of digits as 9 and of letters as a, so that AB-12 is like C-3."""
    return texts.str.replace_all(r"\p{L}+", "a").str.replace_all(r"\d+", "9")


def window(request: Request, dated: bool) -> tuple[int | None, int | None]:
    """The first and last day to keep, on the file's own scale."""
    ends = []
    for key, end in (("from", request.first), ("through", request.last)):
        if end is not None and isinstance(end, datetime.date) != dated:
            has, wanted = ("dates", "a date, like 2020-03-23") if dated else ("day numbers", "a day number")
            raise InputError(f"{request.path.name} has {has}, unlike `{key}`.", request.place(key), f"Give {wanted}.")
        ends.append(day_of(end) if isinstance(end, datetime.date) else end)
    return ends[0], ends[1]

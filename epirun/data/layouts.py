"""Brings long files, wide files and line lists to one shape: a day and a value for each entry."""

import datetime
import re
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import polars as pl

from epirun.data.date_columns import date_columns, holds_partial_dates
from epirun.data.date_forms import day_of
from epirun.data.dates import Dates, parse_dates
from epirun.data.delimited import Indices
from epirun.data.messages import counted, quoted, setting
from epirun.data.month_names import month_number
from epirun.data.months import month_end
from epirun.data.numbers import is_number
from epirun.data.records import Records
from epirun.data.request import Log, SeriesRequest
from epirun.data.selection import select_rows, value_column
from epirun.data.undated import WHOLE_YEAR, report_undated
from epirun.data.values import read_values
from epirun.data.yearless import with_years
from epirun.errors import InputError
from epirun.observation.series import Days
from epirun.results import Floats

# Mostly digits, or two numbers beside a word: a date that went wrong rather than a note.
DATE_ATTEMPT = re.compile(r"\W*\d[\W\d_]*\w?|\W*\w{0,9}\W*\d+\W*\w{0,9}\W+\d+\W*\w?\W*")


@dataclass(frozen=True, eq=False)
class DatedEntries:
    """Values in the file's order, each with its day and its row. Days may repeat."""

    days: Days
    values: Floats
    rows: Indices
    dates: Dates
    date_columns: tuple[int, ...]
    value_columns: list[int]

    def at(self, chosen: Indices) -> "DatedEntries":
        """The entries at the given positions."""
        return replace(self, days=self.days[chosen], values=self.values[chosen], rows=self.rows[chosen])


def read_entries(records: Records, request: SeriesRequest, log: Log) -> DatedEntries:
    """The entries of the rows that the request chooses, in whichever layout the file has."""
    rows = select_rows(records, request, log)
    if request.kind == "linelist":
        return _line_list(records, rows, request, log)
    if records.date_columns and not request.date:
        return _wide(records, rows, request, log)
    if (calendar := _calendar_columns(records)) and not request.column:
        return _years_by_months(records, rows, *calendar, request, log)
    columns = date_columns(records, request)
    column = value_column(records, request, columns)
    dates, rows = _dated_rows(records, rows, columns, column, request, log)
    log.notes.append(f"The values are in '{records.names[column]}'.")
    values = read_values(records, [column], rows, rows, request, log)
    return DatedEntries(dates.days[rows].astype(np.int64), values, rows, dates, columns, [column])


def read_columns(records: Records, columns: list[int], request: SeriesRequest, log: Log) -> DatedEntries:
    """An entry for each of some columns in each dated row, row after row. Empty cells are NaN without a warning."""
    own, dated = Log(), date_columns(records, request, columns)
    dates, rows = _dated_rows(records, select_rows(records, request, log), dated, columns[0], request, log)
    values, rows = _values_by_row(records, rows, columns, replace(request, missing="zero"), own)
    log.warnings += own.warnings
    return DatedEntries(dates.days[rows].astype(np.int64), values, rows, dates, dated, columns)


def _line_list(records: Records, rows: Indices, request: SeriesRequest, log: Log) -> DatedEntries:
    """A file with a row for each case: every dated row is an entry of 1."""
    if request.column and not request.date:
        named = records.find(request.column)
        if records.sorts.get(named) == "date" or holds_partial_dates(records, named):
            request = replace(request, date=[request.column], column=None)
    if request.column or request.combine not in (None, "sum"):
        key = "column" if request.column else "combine"
        remedy = "Remove it. If a column holds the number of cases in each row, use kind new and combine sum."
        raise InputError(f"A line list counts its rows, so `{key}` has no effect.", request.place(key), remedy)
    columns = date_columns(records, request)
    dates, rows = _dated_rows(records, rows, columns, None, request, log)
    log.notes.append(f"A line list: counted {counted(len(rows), 'row')}, each as one case.")
    return DatedEntries(dates.days[rows].astype(np.int64), np.ones(len(rows)), rows, dates, columns, [])


def _wide(records: Records, rows: Indices, request: SeriesRequest, log: Log) -> DatedEntries:
    """A file with a column for each date, and a row for each place or group."""
    if request.column is not None:
        message = f"{records.file_name} is wide, with one column a date, so `column` has no effect."
        raise InputError(message, request.place("column"), "Remove it, and choose the rows with `where`.")
    columns = records.date_columns
    neighbours = sorted(set(range(columns[0], len(records.names))) - set(columns))
    named = [column for column in neighbours if records.names[column] != str(column + 1)]
    if annual := [column for column in named if WHOLE_YEAR.fullmatch(records.names[column])]:
        log.notes.append(f"Skipped the annual totals under {quoted(records.names[column] for column in annual)}.")
    attempts = [column for column in named if DATE_ATTEMPT.fullmatch(records.names[column]) and column not in annual]
    columns = sorted([*columns, *attempts])
    headings = [records.names[column] for column in columns]
    form = request.date_format
    dates = records.once(
        ("headings", form), lambda: parse_dates(pl.Series(headings), form, "the header", records.header)
    )
    if np.isnan(dates.days).any():
        wrong = headings[int(np.isnan(dates.days).argmax())]
        raise InputError(f"The heading '{wrong}' is not a date in {dates.description}.", records.header, "Correct it.")
    if dates.yearless:
        dates = replace(dates, days=with_years(dates.days, True, request, records.header, log))
    log.notes.append(f"A wide file, with {len(columns):,} dates in the header: {dates.description}.")
    if dates.warning:
        log.warnings.append(dates.warning)
    rows = _rows_with_figures(records, rows, columns, request, log)
    days = np.tile(dates.days.astype(np.int64), len(rows))
    values, rows = _values_by_row(records, rows, columns, request, log)
    return DatedEntries(days, values, rows, dates, (), columns)


def _calendar_columns(records: Records) -> tuple[int, dict[int, int]] | None:
    """The column of years and that of each month, if the months head the columns."""
    named = [(column, name) for column, name in enumerate(records.names) if not re.search(r"[\d ]", name)]
    months = {column: month for column, name in named if (month := month_number(name))}
    if len(set(months.values())) < 3:
        return None
    years = [column for column in range(min(months)) if records.holds_years(column)]
    return (years[0], months) if len(years) == 1 else None


def _years_by_months(
    records: Records, rows: Indices, year: int, months: dict[int, int], request: SeriesRequest, log: Log
) -> DatedEntries:
    """A file with a row for each year, and a column for each month."""
    columns = list(months)
    if (12, 1) in pairwise(months.values()):
        raise InputError(
            "January follows December in each row, so the rows are seasons or fiscal years, and it is open "
            "in which calendar year each month lies.",
            records.header,
            "Give a row for each calendar year, or one for each month with its date.",
        )
    rows = _rows_with_figures(records, rows, columns, request, log)
    years = records.body.texts(year).gather(rows).str.extract(r"^([0-9]{4})\W*0*$").cast(pl.Int64)
    if len(undated := rows[years.is_null().to_numpy()]):
        log.warnings.append(f"Left out {counted(len(undated), 'row')} with no year, on {records.lines(undated)}.")
    rows = rows[years.is_not_null().to_numpy()]
    log.notes.append(f"A row for each year in '{records.names[year]}', and a column for each month.")
    days = np.array([month_end(number, month) for number in years.drop_nulls() for month in months.values()], np.int64)
    values, rows = _values_by_row(records, rows, columns, request, log)
    return DatedEntries(days, values, rows, Dates(days.astype(float), "month", months=1), (year,), columns)


def _values_by_row(
    records: Records, rows: Indices, columns: list[int], request: SeriesRequest, log: Log
) -> tuple[Floats, Indices]:
    """The values in the columns, row after row, and the row of each."""
    cells = (rows[:, None] + records.body.cells.height * np.arange(len(columns))).ravel()
    rows = np.repeat(rows, len(columns))
    return read_values(records, columns, rows, cells, request, log), rows


def _rows_with_figures(
    records: Records, rows: Indices, columns: list[int], request: SeriesRequest, log: Log
) -> Indices:
    """The rows of a wide file, without notes and units."""
    has_digit = pl.any_horizontal(pl.all().str.contains(r"\d").fill_null(False))
    cells = records.body.cells
    with_digits = records.once(("digits", *columns), lambda: cells[:, columns].select(has_digit).to_series().to_numpy())
    numeric = with_digits[rows]
    if not numeric.any():
        raise InputError("The chosen rows hold no numbers.", request.place("where"), "Check the filter.")
    if len(skipped := records.filled(rows[~numeric])):
        log.warnings.append(f"Skipped {counted(len(skipped), 'row')} with no numbers, on {records.lines(skipped)}.")
    return rows[numeric]


def _dated_rows(
    records: Records, rows: Indices, columns: tuple[int, ...], value: int | None, request: SeriesRequest, log: Log
) -> tuple[Dates, Indices]:
    """The dates, and those of the rows that have one. The others are reported, or are an error."""
    if len(columns) > 1:
        _require_years(records, rows, columns)
    dates = records.dates(columns, request.date_format)
    name = " and ".join(f"'{records.names[column]}'" for column in columns)
    known = np.isfinite(dates.days[rows])
    undated = records.filled(rows[~known])
    texts = records.date_texts(columns).gather(undated) if len(undated) else pl.Series([], dtype=pl.String)
    for text in texts.unique(maintain_order=True):
        is_attempt = (DATE_ATTEMPT.fullmatch(text) or is_number(text)) and not WHOLE_YEAR.fullmatch(text)
        if is_attempt or not known.any():
            message = f"'{text[:60]}' in {name} is not a date" + (f" in {dates.description}." if known.any() else ".")
            remedy = f"Correct it, or say how dates are written, as in {setting('date_format', '%d.%m.%Y')}."
            raise InputError(message, records.body.place(undated[(texts == text).arg_true()[0]]), remedy)
    log.notes.append(f"The dates are in {name}: {dates.description}.")
    if dates.warning:
        log.warnings.append(dates.warning)
    if len(undated):
        report_undated(records, undated, rows[known], texts, value, log)
    rows = rows[known]
    labels = [label for label in records.columns_of("text") if label not in (*columns, value)]
    if len(columns) > 1 and not dates.yearless and value is not None:
        _warn_of_seasons(records, rows, dates.days[rows], labels, log)
    if dates.yearless:
        is_one_run = not request.combine and all(
            records.body.texts(label).gather(rows).n_unique() == 1 for label in labels
        )
        days = dates.days.copy()
        days[rows] = with_years(days[rows], is_one_run, request, records.body.place(rows[0]), log)
        dates = replace(dates, days=days)
    return dates, rows


def _warn_of_seasons(records: Records, rows: Indices, days: Floats, labels: list[int], log: Log) -> None:
    """Warn if the years seem to be those of seasons: the dates run to December, and then back to its January."""
    firsts = np.sort(np.unique(days, return_index=True)[1])
    steps = np.diff(days[firsts])
    is_onward = (steps > 0) & (steps <= 31)
    for turn in np.flatnonzero(is_onward[:-2] & (steps[1:-1] < -330) & (steps[1:-1] > -372) & is_onward[2:]) + 2:
        before, after = (int(row) for row in rows[firsts[turn] - 1 : firsts[turn] + 1])
        same_year = len(set(days[firsts[turn - 2 : turn + 2 : 3]].astype("datetime64[D]").astype("datetime64[Y]"))) == 1
        if same_year and all(records.body.texts(label)[before] == records.body.texts(label)[after] for label in labels):
            log.warnings.append(
                f"{records.body.place(after)}: The rows go from the end of a year back to the start of the same one. "
                "The years are read as calendar years. If they are seasons or fiscal years, give each row its own."
            )
            return


def _require_years(records: Records, rows: Indices, columns: tuple[int, ...]) -> None:
    """Refuse a row that lacks its year, as in tables that write the year only where it changes."""
    for year in filter(records.holds_years, columns):
        without = rows[(records.body.texts(year).gather(rows) == "").to_numpy()]
        for row, rest in zip(without, records.date_texts(columns).gather(without), strict=True):
            if rest.replace(" ", "").isdigit() or month_number(rest):
                message = f"This row has nothing in '{records.names[year]}'."
                raise InputError(message, records.body.place(row), "Give every row its year.")


def window(request: SeriesRequest, dated: bool) -> tuple[int | None, int | None]:
    """The first and last day to keep, on the file's own scale."""
    ends = []
    for key, end in (("from", request.first), ("through", request.last)):
        if end is not None and isinstance(end, datetime.date) != dated:
            has, wanted = ("dates", "a date, like 2020-03-23") if dated else ("day numbers", "a day number")
            raise InputError(f"{request.path.name} has {has}, unlike `{key}`.", request.place(key), f"Give {wanted}.")
        ends.append(day_of(end) if isinstance(end, datetime.date) else end)
    return ends[0], ends[1]

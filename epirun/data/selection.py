"""Choosing the rows and columns that a request means."""

import re

import numpy as np

from epirun.data.date_forms import bare_week, is_date
from epirun.data.dates import SERIAL_RANGE, WEEK_NAME
from epirun.data.delimited import Indices
from epirun.data.records import Records
from epirun.data.request import Filter, Log, Request
from epirun.data.wording import counted, fold, quoted, setting, skeleton
from epirun.errors import InputError, suggest

YEAR_NAME = re.compile(r"(year|jahr|annee)$|^(yr|ano|anio|anno|jaar|ar)(epi.*)?$")
MONTH_NAME = re.compile(r"month|monat|mois|mes|mese|maand")
DAY_NAME = re.compile(r"days?|tag|jour|dia|giorno|dag")
TIME_NAME = re.compile(rf"({DAY_NAME.pattern})(number|no|index)?|t|time|timestamp|data|.*(date|datum|fecha).*")


def select_rows(records: Records, request: Request, log: Log) -> Indices:
    """The rows that pass every filter."""
    rows = np.arange(records.body.cells.height)
    for condition in request.where:
        rows = _apply(condition, records, rows, log)
    if request.where:
        conditions = (f"{each.column} is {' or '.join(map(repr, each.values))}" for each in request.where)
        log.notes.append(f"Kept {counted(len(rows), 'row')} where {' and '.join(conditions)}.")
    _check_widths(records, rows, log)
    return rows


def _apply(condition: Filter, records: Records, rows: Indices, log: Log) -> Indices:
    column = records.find(condition.column, condition.place)
    name, texts = records.names[column], records.body.texts(column).gather(rows)
    present = {text: fold(text) for text in texts.unique(maintain_order=True)}
    wanted = {fold(value): value for value in condition.values}
    if not wanted:
        raise InputError(f"The filter on '{name}' has no values.", condition.place, "Give at least one.")
    for folded, value in wanted.items():
        if folded not in present.values():
            among = "" if len(rows) == records.body.cells.height else " that passes the other filters"
            raise InputError(
                f"No row of {records.file_name}{among} has '{value}' in '{name}'.",
                condition.place or records.header,
                suggest(value, filter(None, present)) + records.encoding_hint(value),
            )
    outlines = {skeleton(value) for value in wanted if any(map(str.isalpha, value))}
    if near := [text for text, folded in present.items() if folded not in wanted and skeleton(text) in outlines]:
        log.warnings.append(
            f"Rows with {quoted(near)} in '{name}' are left out. If that is another spelling, add it to `where`."
        )
    return rows[texts.is_in([text for text, folded in present.items() if folded in wanted]).to_numpy()]


def _check_widths(records: Records, rows: Indices, log: Log) -> None:
    """A field too many or too few moves the cells after it into other columns."""
    body, width = records.body, len(records.names)
    spilled = np.zeros(body.cells.height, bool)
    for column in range(width, body.cells.width):
        spilled |= (body.texts(column) != "").to_numpy()
    fields = int(np.bincount(body.widths).argmax())
    spilled |= (body.widths > max(width, fields)) & (body.texts(0) != "").to_numpy() & (fields == width)
    # Notes under the table may hold any number of separators.
    suspects = [row for row in np.flatnonzero(spilled)[:1000] if _holds_data(records, row)]
    if chosen := np.intersect1d(suspects, rows).tolist() if suspects else []:
        raise InputError(
            f"This row has {body.widths[int(chosen[0])]} fields, but the header has {width}.",
            body.place(int(chosen[0])),
            "Put quotes around any value that holds the separator, or give the extra column a name.",
        )
    if suspects:
        log.warnings.append(
            f"There are more fields than headings on {records.lines(np.array(suspects))}, which the filter leaves out."
        )
    short = rows[(body.widths[rows] < width) & (body.widths[rows] > 1)]
    if short_data := [row for row in short[:1000] if _holds_data(records, row)]:
        log.warnings.append(
            f"There are fewer fields than headings on {records.lines(np.array(short_data))}. "
            "The last cells are taken to be empty; check that the file is whole."
        )


def _holds_data(records: Records, row: int) -> bool:
    cells = [(cell or "").strip() for cell in records.body.cells.row(int(row))]
    return any(map(is_date, cells)) or sum(cell.isdigit() for cell in cells) > 1


def date_columns(records: Records, request: Request) -> tuple[int, ...]:
    """The column of dates, or those of [year, week] or [year, month, day]."""
    if request.date:
        if len(request.date) > 3:
            raise InputError(
                "`date` names too many columns.",
                request.place("date"),
                "Give one, or [year, week], or [year, month, day].",
            )
        return tuple(records.find(name, request.place("date")) for name in request.date)
    taken = {records.find(request.as_of, request.place("as_of"))} if request.as_of else set()
    taken |= set(records.matches(request.column or ""))
    free = [column for column in records.label_columns if column not in taken]
    found = [(column,) for column in free if _holds_dates(records, column)] or _numbered_dates(records, free)
    filtered = {column for each in request.where if len(each.values) == 1 for column in records.matches(each.column)}
    found = [columns for columns in found if columns[0] not in filtered] or found
    if len(found) == 1:
        return found[0]
    names = [records.names[column] for column in ([columns[-1] for columns in found] or free)]
    problem = "has several columns of dates:" if found else "has no column that is clearly of dates, among"
    raise InputError(
        f"{records.file_name} {problem} {quoted(names, 20)}.",
        request.place(),
        f"Name the one to use with {setting('date', 'COLUMN')}.",
    )


def _holds_dates(records: Records, column: int) -> bool:
    if records.sorts[column] != "number":
        return records.sorts[column] == "date"
    sample = records.sample(column)
    weeks = WEEK_NAME.search(skeleton(records.names[column]))
    return sum(bool(is_date(cell) or (weeks and bare_week(cell))) for cell in sample) > 0.9 * len(sample)


def _numbered_dates(records: Records, free: list[int]) -> list[tuple[int, ...]]:
    """Plain numbers are dates only under a heading that says so."""
    names = {column: skeleton(records.names[column]) for column in free}
    numeric = [column for column in free if records.sorts[column] == "number"]
    years = [column for column in numeric if YEAR_NAME.search(names[column])]
    months = [column for column in free if MONTH_NAME.fullmatch(names[column])]
    days = [column for column in numeric if DAY_NAME.fullmatch(names[column])]
    weeks = [column for column in numeric if WEEK_NAME.search(names[column]) and "weekly" not in names[column]]
    if years and months and days:
        return [(year, months[0], days[0]) for year in years]
    if years and weeks:
        return [(year, week) for year in years for week in weeks]
    timed = [column for column in free if TIME_NAME.fullmatch(names[column]) and not months]
    return [(column,) for column in timed or weeks or numeric if timed or weeks or _serial(records, column)]


def _serial(records: Records, column: int) -> bool:
    numbers = np.unique([int(cell) for cell in records.sample(column) if re.fullmatch("[0-9]{5}", cell)])
    in_range = len(numbers) > 4 and SERIAL_RANGE[0] < numbers[0] and numbers[-1] < SERIAL_RANGE[1]
    return bool(in_range and np.isin(np.diff(numbers), (1, 7)).mean() > 0.8)


def value_column(records: Records, request: Request, dates: tuple[int, ...]) -> int:
    if request.column is not None:
        column = records.find(request.column, request.place("column"))
        if column in dates:
            raise InputError(
                f"'{request.column}' is the column of dates.", request.place("column"), "Name one of values."
            )
        return column
    taken = {*dates, *(column for each in request.where for column in records.matches(each.column))}
    numeric = [column for column, sort in records.sorts.items() if sort == "number" and column not in taken]
    if len(numeric) == 1:
        return numeric[0]
    found = f"several columns of numbers: {quoted((records.names[i] for i in numeric), 30)}"
    raise InputError(
        f"{records.file_name} has {found if numeric else 'no column of numbers'}.",
        request.place(),
        f"Name one with {setting('column', 'NAME')}, or count the rows with {setting('kind', 'linelist')}.",
    )

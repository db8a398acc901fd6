"""Choosing the rows and the values that a request means."""

import numpy as np

from epirun.data.date_families import is_partial_date
from epirun.data.date_forms import bare_week, is_date
from epirun.data.delimited import Indices
from epirun.data.messages import counted, quoted, setting
from epirun.data.records import Records
from epirun.data.request import Filter, Log, SeriesRequest
from epirun.data.spelling import fold, skeleton
from epirun.errors import InputError, suggest


def select_rows(records: Records, request: SeriesRequest, log: Log) -> Indices:
    """The rows that pass every filter."""
    rows = np.arange(records.body.cells.height)
    for condition in request.where:
        rows = _apply(condition, records, rows, log)
    if request.where:
        conditions = (f"{rule.column} is {' or '.join(map(repr, rule.values))}" for rule in request.where)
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
            message = f"No row of {records.file_name}{among} has '{value}' in '{name}'."
            remedy = suggest(value, filter(None, present)) + records.encoding_hint(value)
            raise InputError(message, condition.place or records.header, remedy)
    skeletons = {skeleton(value) for value in wanted if any(map(str.isalpha, value))}
    if near := [text for text, folded in present.items() if folded not in wanted and skeleton(text) in skeletons]:
        log.warnings.append(
            f"Rows with {quoted(near)} in '{name}' are left out. If that is another spelling, add it to `where`."
        )
    return rows[texts.is_in([text for text, folded in present.items() if folded in wanted]).to_numpy()]


def _check_widths(records: Records, rows: Indices, log: Log) -> None:
    """Refuse chosen rows with too many fields, and warn of too few: either moves cells into other columns."""
    body, width = records.body, len(records.names)
    spilled = np.zeros(body.cells.height, bool)
    for column in range(width, body.cells.width):
        spilled |= (body.texts(column) != "").to_numpy()
    fields = int(np.bincount(body.widths).argmax())
    spilled |= (body.widths > max(width, fields)) & (body.texts(0) != "").to_numpy() & (fields == width)
    # Notes under the table may hold any number of separators.
    suspects = [row for row in np.flatnonzero(spilled)[:1000] if _holds_data(records, row)]
    if chosen := np.intersect1d(suspects, rows).tolist() if suspects else []:
        message = f"This row has {body.widths[int(chosen[0])]} fields, but the header has {width}."
        remedy = "Put quotes around any value that holds the separator, or give the extra column a name."
        raise InputError(message, body.place(int(chosen[0])), remedy)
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
    """Whether a row is data and not a note: it has a date, two numbers, or a number and part of a date."""
    cells = [(cell or "").strip() for cell in records.body.cells.row(int(row))]
    figures = sum(cell.isdigit() for cell in cells)
    is_dated = any(bare_week(cell) or is_partial_date(cell) for cell in cells if not cell.isdigit())
    return any(map(is_date, cells)) or figures >= (1 if is_dated else 2)


def value_column(records: Records, request: SeriesRequest, dates: tuple[int, ...]) -> int:
    """The column that the request names, or else the only one of numbers that is not for dates or filters."""
    if request.column is not None:
        column = records.find(request.column, request.place("column"))
        if column in dates:
            message = f"'{request.column}' is the column of dates."
            raise InputError(message, request.place("column"), "Name one of values.")
        return column
    taken = {*dates, *(column for rule in request.where for column in records.matches(rule.column))}
    numeric = [column for column in records.columns_of("number") if column not in taken]
    if len(numeric) == 1:
        return numeric[0]
    found = f"several columns of numbers: {quoted((records.names[i] for i in numeric), 30)}"
    message = f"{records.file_name} has {found if numeric else 'no column of numbers'}."
    remedy = f"Name one with {setting('column', 'NAME')}, or count the rows with {setting('kind', 'linelist')}."
    raise InputError(message, request.place(), remedy)

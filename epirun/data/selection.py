"""Choosing the rows and the values that a request means."""

from collections.abc import Iterable

import numpy as np
import polars as pl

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
    rows = records.once("all rows", lambda: np.arange(records.body.cells.height))
    for condition in request.where:
        rows = _apply(condition, records, rows, log, request.is_one_of_many)
    if request.where:
        conditions = (f"{rule.column} is {' or '.join(map(repr, rule.values))}" for rule in request.where)
        log.notes.append(f"Kept {counted(len(rows), 'row')} where {' and '.join(conditions)}.")
    _check_widths(records, rows, log)
    return rows


def _apply(condition: Filter, records: Records, rows: Indices, log: Log, is_one_of_many: bool) -> Indices:
    column = records.find(condition.column, condition.place)
    name, is_first = records.names[column], len(rows) == records.body.cells.height
    if is_first:
        present = records.once(("spellings", column), lambda: _Spellings(records.rows_by_text(column)))
    else:
        present = _Spellings(records.body.texts(column).gather(rows).unique(maintain_order=True))
    wanted = {fold(value): value for value in condition.values}
    if not wanted:
        raise InputError(f"The filter on '{name}' has no values.", condition.place, "Give at least one.")
    for folded, value in wanted.items():
        if folded not in present.by_fold:
            among = "" if is_first else " that passes the other filters"
            message = f"No row of {records.file_name}{among} has '{value}' in '{name}'."
            remedy = suggest(value, filter(None, present.texts)) + records.encoding_hint(value)
            raise InputError(message, condition.place or records.header, remedy)
    chosen = [text for folded in wanted for text in present.by_fold[folded]]
    skeletons = dict.fromkeys(skeleton(value) for value in wanted if any(map(str.isalpha, value)))
    if near := [text for key in skeletons for text in present.by_skeleton.get(key, ()) if text not in chosen]:
        outcome = "are left out. If that is another spelling, add it to `where`"
        if is_first and is_one_of_many:
            outcome = "are taken for another place. If that is another spelling, correct the file"
        log.warnings.append(f"Rows with {quoted(near)} in '{name}' {outcome}.")
    if is_first:
        return np.sort(np.concatenate([records.rows_by_text(column)[text] for text in chosen]))
    return rows[records.body.texts(column).gather(rows).is_in(chosen).to_numpy()]


class _Spellings:
    """The distinct texts of a column, and those that share each key."""

    def __init__(self, texts: Iterable[str]):
        self.texts = list(texts)
        self.by_fold: dict[str, list[str]] = {}
        self.by_skeleton: dict[str, list[str]] = {}
        for text in self.texts:
            self.by_fold.setdefault(fold(text), []).append(text)
            self.by_skeleton.setdefault(skeleton(text), []).append(text)


def labels_left(records: Records, request: SeriesRequest, condition: Filter, log: Log) -> list[str]:
    """The labels that the request's rows have in the column of `condition`, each in its first spelling."""
    column = records.find(condition.column, condition.place)
    rows = select_rows(records, request, Log())
    filled = records.body.cells.select(pl.sum_horizontal(pl.all().fill_null("") != "")).to_series().to_numpy()[rows]
    # A text that is alone in its row is a note.
    rows = rows[filled > (records.body.texts(column).gather(rows) != "").to_numpy()]
    texts = records.body.texts(column).gather(rows)
    if len(blank := rows[(texts == "").to_numpy()]):
        log.warnings.append(
            f"Left out {counted(len(blank), 'row')} with no '{records.names[column]}', on {records.lines(blank)}."
        )
    return [spellings[0] for key, spellings in _Spellings(texts.unique(maintain_order=True)).by_fold.items() if key]


def _check_widths(records: Records, rows: Indices, log: Log) -> None:
    """Refuse chosen rows with too many fields, and warn of too few: either moves cells into other columns."""
    body, width = records.body, len(records.names)
    suspects = records.once("spilled", lambda: _spilled_rows(records))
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


def _spilled_rows(records: Records) -> list[int]:
    body, width = records.body, len(records.names)
    spilled = np.zeros(body.cells.height, bool)
    for column in range(width, body.cells.width):
        spilled |= (body.texts(column) != "").to_numpy()
    fields = int(np.bincount(body.widths).argmax())
    spilled |= (body.widths > max(width, fields)) & (body.texts(0) != "").to_numpy() & (fields == width)
    # Notes under the table may hold any number of separators.
    return [row for row in np.flatnonzero(spilled)[:1000] if _holds_data(records, row)]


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
    others = [request.reported or "", *(rule.column for rule in request.where)]
    taken = {*dates, *(column for name in others for column in records.matches(name))}
    numeric = [column for column in records.columns_of("number") if column not in taken]
    if len(numeric) == 1:
        return numeric[0]
    found = f"several columns of numbers: {quoted((records.names[i] for i in numeric), 30)}"
    message = f"{records.file_name} has {found if numeric else 'no column of numbers'}."
    remedy = f"Name one with {setting('column', 'NAME')}, or count the rows with {setting('kind', 'linelist')}."
    raise InputError(message, request.place(), remedy)

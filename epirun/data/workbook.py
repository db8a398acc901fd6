"""A sheet of an Excel or OpenDocument workbook to cells."""

import datetime
import io
import re
import struct
from bisect import bisect_left
from dataclasses import dataclass
from typing import Any
from xml.parsers.expat import ExpatError

from python_calamine import CalamineError, CalamineWorkbook, MergedCellsNotSupported

from epirun.data.date_forms import is_date
from epirun.data.files import DAMAGE
from epirun.data.limits import ALWAYS_HELD_IN_A_SHEET, MOST_SHEET_CELLS, is_mostly_empty
from epirun.data.messages import counted, quoted, setting
from epirun.data.numbers import EITHER_WAY
from epirun.data.sheet_extents import Cell, SheetExtent, cell_name, measure_sheets
from epirun.data.spelling import fold
from epirun.errors import InputError, Place, suggest

STRUCTURE_FAULTS = (*DAMAGE, LookupError, StopIteration, SyntaxError, ExpatError, struct.error)
SAVE_AGAIN = "Save it again, without a password."
# Each column costs time, so no more than this many empty ones in a run are kept.
WIDEST_GAP = 100


@dataclass(frozen=True)
class Sheet:
    """Rows of text, in which a run of blank rows stands as one."""

    name: str
    rows: list[list[str]]
    lines: list[int]
    # By column, the lines that only repeat a number merged over them from above.
    repeats: dict[int, list[int]]


def read_sheet(content: bytes, wanted: str | None, place: Place) -> Sheet:
    """The wanted sheet, or the only one that holds figures."""

    def chosen(names: list[str]) -> list[str]:
        return names if wanted is None else [_find_sheet(wanted, names, place)]

    try:
        extents = measure_sheets(content, chosen)
    except STRUCTURE_FAULTS:
        raise InputError("This workbook cannot be read: its parts are damaged.", place, SAVE_AGAIN) from None
    _check_sizes(extents, place)
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = [_sheet(book, name, extents.get(name, SheetExtent())) for name in chosen(book.sheet_names)]
    except CalamineError as error:
        raise InputError(f"This workbook cannot be read: {error}.", place, SAVE_AGAIN) from None
    tables = [sheet for sheet in sheets if _holds_figures(sheet.rows)] or sheets
    if len(tables) != 1:
        message = f"This workbook has the sheets {quoted((sheet.name for sheet in tables), 20)}."
        raise InputError(message, place, f"Choose one with {setting('sheet', 'NAME')}.")
    return tables[0]


def _find_sheet(wanted: str, names: list[str], place: Place) -> str:
    for name in names:
        if fold(name) == fold(wanted):
            return name
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    raise InputError(f"This workbook has no sheet '{wanted}'.", place, suggest(wanted, names))


def _check_sizes(extents: dict[str, SheetExtent], place: Place) -> None:
    areas = {name: (extent.lowest[0] + 1) * (extent.rightmost[1] + 1) for name, extent in extents.items()}
    total, filled = sum(areas.values()), sum(extent.filled for extent in extents.values())
    if is_mostly_empty(total, filled, ALWAYS_HELD_IN_A_SHEET):
        name = max(areas, key=lambda name: areas[name] / (extents[name].filled + 1))
        extent = extents[name]
        corners = " and ".join(dict.fromkeys(map(cell_name, (extent.lowest, extent.rightmost))))
        raise InputError(
            f"The sheet '{name}' reaches to {corners}, which makes {areas[name]:,} cells "
            f"for {counted(extent.filled, 'value')}.",
            Place(place.file, extent.lowest[0] + 1),
            "Delete what lies far outside the table, and save it again.",
        )
    if total > MOST_SHEET_CELLS:
        message = f"This workbook has {total:,} cells, and the limit is {MOST_SHEET_CELLS:,}."
        raise InputError(message, place, "Save the table as CSV or Parquet.")


def _sheet(book: CalamineWorkbook, name: str, extent: SheetExtent) -> Sheet:
    try:
        source = book.get_sheet_by_name(name, load_merged_cells=True)
        merged = source.merged_cell_ranges
    except MergedCellsNotSupported:
        # In OpenDocument, they were found while the sheet was measured.
        source, merged = book.get_sheet_by_name(name, load_merged_cells=False), []
    cells = source.to_python(skip_empty_area=False) if source.height else []
    copies = _fill_merged(cells, merged or extent.merged) if cells else []
    blank = [row.count("") == len(row) for row in cells]
    kept = [index for index in range(len(cells)) if not (index and blank[index] and blank[index - 1])]
    columns = _near_columns([cells[index] for index in kept])
    rows = [[_text(cells[index][column]) for column in columns] for index in kept]
    repeats: dict[int, list[int]] = {}
    for row, column in copies:
        repeats.setdefault(bisect_left(columns, column), []).append(row + 1)
    return Sheet(name, rows, [index + 1 for index in kept], repeats)


def _fill_merged(cells: list[list[Any]], merged: list[tuple[Cell, Cell]]) -> list[Cell]:
    """Give each row what is merged down over it. Returns the cells that got a number, which may be a count."""
    repeats = []
    for (top, left), (bottom, _) in merged:
        if top < len(cells) and left < len(cells[top]) and (label := _text(cells[top][left])):
            below = range(top + 1, min(bottom + 1, len(cells)))
            for row in below:
                cells[row][left] = label
            if not is_date(label) and not any(map(str.isalpha, label)):
                repeats += [(row, left) for row in below]
    return repeats


def _near_columns(rows: list[list[Any]]) -> list[int]:
    """The columns that are filled, or not far to the right of one that is."""
    kept, last_filled = [], 0
    for column in range(len(rows[0]) if rows else 0):
        if any(row[column] != "" for row in rows):
            last_filled = column
        if column - last_filled <= WIDEST_GAP:
            kept.append(column)
    return kept


def _text(cell: Any) -> str:
    if isinstance(cell, float):
        if cell.is_integer():
            return str(int(cell))
        # A fourth decimal keeps 1.234 from being taken for a number with a thousands mark.
        return f"{cell!r}0" if re.match(EITHER_WAY, repr(cell)) else repr(cell)
    return cell.isoformat() if isinstance(cell, datetime.date) else str(cell)


def _holds_figures(rows: list[list[str]]) -> bool:
    return sum(any(re.fullmatch(r"-?\d[-\d.,:/TW]*", cell) for cell in row) for row in rows[:200]) > 1

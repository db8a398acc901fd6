"""A sheet of an Excel or OpenDocument workbook to cells."""

import datetime
import io
import re
from typing import Any

from python_calamine import CalamineError, CalamineWorkbook

from epirun.data.date_forms import is_date
from epirun.data.wording import fold, quoted, setting
from epirun.errors import InputError, Place, suggest


def read_sheet(content: bytes, wanted: str | None, place: Place) -> tuple[str, list[list[str]]]:
    """The name and rows of the wanted sheet, or of the only one that holds figures."""
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = book.sheet_names if wanted is None else [_find_sheet(wanted, book.sheet_names, place)]
        sheets = {name: _rows(book.get_sheet_by_name(name)) for name in names}
    except CalamineError as error:
        raise InputError(
            f"This workbook cannot be read: {error}.", place, "Save it again, without a password."
        ) from None
    tables = [name for name, rows in sheets.items() if _holds_figures(rows)] or names
    if len(tables) != 1:
        raise InputError(
            f"This workbook has the sheets {quoted(tables, 20)}.",
            place,
            f"Choose one with {setting('sheet', 'NAME')}.",
        )
    return tables[0], sheets[tables[0]]


def _find_sheet(wanted: str, names: list[str], place: Place) -> str:
    for name in names:
        if fold(name) == fold(wanted):
            return name
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    raise InputError(f"This workbook has no sheet '{wanted}'.", place, suggest(wanted, names))


def _rows(sheet: Any) -> list[list[str]]:
    if not sheet.height:
        return []
    rows = [[_text(cell) for cell in row] for row in sheet.to_python(skip_empty_area=False)]
    # A label or date merged down several rows belongs to each; a merged count does not.
    for (top, left), (bottom, _) in getattr(sheet, "merged_cell_ranges", None) or ():
        label = rows[top][left] if top < len(rows) and left < len(rows[top]) else ""
        if is_date(label) or any(map(str.isalpha, label)):
            for row in rows[top + 1 : bottom + 1]:
                row[left] = label
    return rows


def _text(cell: Any) -> str:
    if isinstance(cell, float):
        text = str(int(cell)) if cell.is_integer() else repr(cell)
        # A fourth decimal keeps 1.234 from being taken for a number with a thousands mark.
        return text + "0" if re.search(r"\.\d{3}$", text) else text
    return cell.isoformat() if isinstance(cell, datetime.date) else str(cell)


def _holds_figures(rows: list[list[str]]) -> bool:
    return sum(any(re.fullmatch(r"-?\d[-\d.,:/TW]*", cell) for cell in row) for row in rows[:200]) > 1

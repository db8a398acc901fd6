"""Any supported file as a grid of text cells."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

from epirun.data.delimited import SEPARATORS, Indices, find_separator, frame_of, split_cells
from epirun.data.files import decode, is_workbook, unpack
from epirun.data.numbers import Decimal, parse_numbers, shown_decimal
from epirun.errors import InputError, Place
from epirun.results import Floats


@dataclass(frozen=True, eq=False)
class Grid:
    """Every row of a file, blank ones too, as text."""

    file: str
    cells: pl.DataFrame
    # The line on which each row begins, and the number of fields that it had.
    lines: Indices
    widths: Indices
    separator: str | None
    # Sentences on how the file was opened.
    notes: tuple[str, ...]

    def rows(self, most: int | None = None) -> list[list[str]]:
        """The first rows, or all, each as wide as the widest and with its cells stripped."""
        return [[(cell or "").strip() for cell in row] for row in self.cells[:most].iter_rows()]

    def texts(self, column: int) -> pl.Series:
        return self.cells.to_series(column).fill_null("").str.strip_chars()

    def place(self, row: int) -> Place:
        return Place(self.file, int(self.lines[row]))

    def numbers(self, decimal: Decimal | None = None) -> Floats:
        """All cells as numbers, in the shape of `rows()`. A cell that is no number is NaN."""
        texts = pl.concat([self.texts(column) for column in range(self.cells.width)])
        decimal = decimal or shown_decimal(texts) or ("comma" if self.separator == ";" else "point")
        return parse_numbers(texts, decimal).reshape(self.cells.width, -1).T


def read_grid(path: Path, sheet: str | None = None, encoding: str | None = None) -> Grid:
    """Read delimited text or a workbook, packed or not. The content decides which, not the file's name."""
    place = Place(str(path))
    notes: list[str] = []
    content = unpack(path, notes)
    if is_workbook(content):
        from epirun.data.workbook import read_sheet

        if encoding:
            raise InputError("This is a workbook, which needs no `encoding`.", place, "Remove that setting.")
        name, rows = read_sheet(content, sheet, place)
        cells, lines, separator = frame_of(rows), np.arange(len(rows)) + 1, None
        widths = np.full(len(rows), cells.width)
        notes.append(f"Read the sheet '{name}' of a workbook.")
    else:
        if sheet is not None:
            raise InputError("This is a text file, which has no `sheet`.", place, "Remove that setting.")
        content, encoding = decode(content, encoding, place)
        separator = find_separator(content)
        cells, lines, widths = split_cells(content, separator, place.file)
        notes.append(f"Read as {encoding} text, separated by {SEPARATORS[separator]}.")
    grid = Grid(place.file, cells, lines, widths, separator, tuple(notes))
    if not any((grid.texts(column) != "").any() for column in range(cells.width)):
        raise InputError("This file is empty.", place, "Download or export it again.")
    return grid

"""Any supported file as a grid of text cells."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np
import polars as pl

from epirun.data.decoding import decode
from epirun.data.delimited import SEPARATORS, Indices, declared_separator, find_separator, frame_of, split_cells
from epirun.data.files import is_workbook, unpack
from epirun.data.numbers import Decimal, parse_numbers, shown_decimal
from epirun.data.parquet import is_parquet, read_parquet
from epirun.errors import InputError, Place
from epirun.results import Floats


@dataclass(frozen=True, eq=False)
class Grid:
    """The rows of a file, blank ones too, as text."""

    file: str
    cells: pl.DataFrame
    # The line on which each row begins, and the number of fields that it had.
    lines: Indices
    widths: Indices
    separator: str | None
    # Sentences on how the file was opened.
    notes: tuple[str, ...]
    # The code page, where it was neither given nor evident.
    guessed_encoding: str | None = None
    # Whether the format itself makes the first row the header.
    is_headed: bool = False
    # By column, the lines of a sheet that repeat a number merged over them. A code belongs to each row; a count
    # to the first alone.
    repeats: dict[int, list[int]] = field(default_factory=dict)

    def rows(self, most: int | None = None) -> list[list[str]]:
        """The first rows, or all, each as wide as the widest and with its cells stripped."""
        return [[(cell or "").strip() for cell in row] for row in self.cells[:most].iter_rows()]

    def texts(self, column: int) -> pl.Series:
        """The stripped cells of a column, with "" for an empty one."""
        if column not in self._stripped:
            self._stripped[column] = self.cells.to_series(column).fill_null("").str.strip_chars().rechunk()
        return self._stripped[column]

    @cached_property
    def _stripped(self) -> dict[int, pl.Series]:
        return {}

    def is_blank(self) -> bool:
        """Whether no cell holds anything but spaces."""
        return not any((self.texts(column) != "").any() for column in range(self.cells.width))

    def figures(self, columns: list[int]) -> pl.Series:
        """The stripped cells of some columns, one after another, with a merged number in its first row only."""
        texts = self.cells[:, columns].unpivot()["value"].fill_null("").str.strip_chars()
        if not self.repeats:
            return texts
        repeated = np.concatenate([np.isin(self.lines, self.repeats.get(column, [])) for column in columns])
        return texts.scatter(np.flatnonzero(repeated), "") if repeated.any() else texts

    def place(self, row: int) -> Place:
        """The file and the line on which a row begins."""
        return Place(self.file, int(self.lines[row]))

    def numbers(self, decimal: Decimal | None = None) -> Floats:
        """All cells as numbers, in the shape of `rows()`. A cell that is no number is NaN."""
        texts = self.figures(list(range(self.cells.width)))
        decimal = decimal or shown_decimal(texts) or ("comma" if self.separator == ";" else "point")
        return parse_numbers(texts, decimal).reshape(self.cells.width, -1).T


def read_grid(path: Path, sheet: str | None = None, encoding: str | None = None) -> Grid:
    """Read delimited text, Parquet or a workbook, packed or not. The content decides which, not the file's name."""
    place = Place(str(path))
    notes: list[str] = []
    content, packed = unpack(path, notes)
    if is_workbook(content):
        _refuse_settings("a workbook", place, encoding=encoding)
        grid = _of_workbook(content, sheet, place, notes)
    elif is_parquet(content):
        _refuse_settings("a Parquet file", place, sheet=sheet, encoding=encoding)
        cells = read_parquet(content, packed, place, notes)
        lines, widths = np.arange(cells.height) + 1, np.full(cells.height, cells.width)
        grid = Grid(place.file, cells, lines, widths, None, tuple(notes), is_headed=True)
    else:
        _refuse_settings("a text file", place, sheet=sheet)
        content, found = decode(content, encoding, place)
        grid = _of_text(content, found, encoding is None, place, notes)
    if grid.is_blank():
        raise InputError("This file is empty.", place, "Download or export it again.")
    return grid


def _refuse_settings(what: str, place: Place, **settings: str | None) -> None:
    for key, value in settings.items():
        if value is not None:
            raise InputError(f"This is {what}, which has no `{key}`.", place, "Remove that setting.")


def _of_workbook(content: bytes, wanted: str | None, place: Place, notes: list[str]) -> Grid:
    from epirun.data.workbook import read_sheet

    sheet = read_sheet(content, wanted, place)
    cells = frame_of(sheet.rows)
    notes.append(f"Read the sheet '{sheet.name}' of a workbook.")
    lines, widths = np.array(sheet.lines), np.full(cells.height, cells.width)
    return Grid(place.file, cells, lines, widths, None, tuple(notes), repeats=sheet.repeats)


def _of_text(content: bytes, encoding: str, is_detected: bool, place: Place, notes: list[str]) -> Grid:
    if separator := declared_separator(content):
        # The line is blanked, not removed, so that the others keep their numbers.
        content = b"\n" + content.partition(b"\n")[2]
    separator = separator or find_separator(content)
    cells, lines, widths = split_cells(content, separator, place.file)
    notes.append(f"Read as {encoding} text, separated by {SEPARATORS[separator]}.")
    guessed = encoding if is_detected and not encoding.startswith("utf") else None
    return Grid(place.file, cells, lines, widths, separator, tuple(notes), guessed)

"""Files with a number for each cell of a line or a grid."""

import numpy as np

from epirun.data.grid import Grid
from epirun.data.numbers import EITHER_WAY
from epirun.data.spelling import fold
from epirun.errors import InputError, Place
from epirun.results import Floats, Indices


def read_cells(grid: Grid, xs: Floats, ys: Floats, first_row: str | None) -> Floats:
    """The numbers, with shape (ys, xs), for cells with those centres.

    The file is a grid, with or without a heading for each row and column, or lists x, y and a number.
    """
    table = _CellTable(grid)
    header = [fold(text) for text in table.texts[0]]
    if "x" in header and ("y" in header or len(ys) == 1) and np.isnan(table.numbers[0]).all():
        table.refuse_first_row(first_row)
        return table.listed(header, xs, ys)
    return table.laid_out(xs, ys, first_row)


class _CellTable:
    """The file without its titles, notes and empty margins."""

    def __init__(self, grid: Grid):
        self._grid, self._place = grid, Place(grid.file)
        texts, numbers = np.array(grid.rows(), dtype=object), grid.numbers()
        filled, is_number = texts != "", ~np.isnan(numbers)
        is_comment = np.array([row[0].startswith("#") for row in texts])
        with_numbers = np.flatnonzero(is_number.any(axis=1) & ~is_comment)
        if not len(with_numbers):
            raise InputError("This file holds no numbers.", self._place, "Give a number for each cell.")
        rows = np.flatnonzero(filled.any(axis=1) & ~is_comment)
        # A title fills one cell, and a header about as many as the rows under it.
        is_wide = filled[rows].sum(axis=1) >= filled[with_numbers[-1]].sum() - 1
        is_header = is_wide & (rows == rows[rows < with_numbers[0]].max(initial=-1))
        self._rows = rows[is_header | ((with_numbers[0] <= rows) & (rows <= with_numbers[-1]))]
        kept = np.ix_(self._rows, np.flatnonzero(filled[self._rows].any(axis=0)))
        self.texts, self.numbers = texts[kept], numbers[kept]
        self._refuse_ambiguous_marks()

    def _refuse_ambiguous_marks(self) -> None:
        texts = self._grid.figures(list(range(self._grid.cells.width)))
        marked = texts.filter(texts.str.contains(r"^[+-]?[0-9]*[.,][0-9]"))
        if len(marked) and marked.str.contains(EITHER_WAY).all() and len(marked) < np.isfinite(self.numbers).sum() / 2:
            message = f"'{marked[0]}' may be thousands, or have decimals."
            raise InputError(message, self._place, "Write the numbers without marks for the thousands.")

    def refuse_first_row(self, first_row: str | None) -> None:
        if first_row:
            message = "This file gives each row's y, so `first_row` has no effect."
            raise InputError(message, self._place, "Remove `first_row`.")

    def _place_of(self, row: int) -> Place:
        return self._grid.place(int(self._rows[row]))

    def _checked(self, rows: slice, columns: slice) -> Floats:
        """A block of cells that must all be numbers."""
        for row, column in np.argwhere(np.isnan(self.numbers[rows, columns]))[:1]:
            row, column = row + rows.start, column + columns.start
            text = self.texts[row, column]
            message = f"'{text}' is not a number." if text else f"Cell {column + 1} of this row is empty."
            raise InputError(message, self._place_of(row), "Give every cell a number, with 0 where nobody lives.")
        return self.numbers[rows, columns]

    def laid_out(self, xs: Floats, ys: Floats, first_row: str | None) -> Floats:
        """From a grid. Headings that are the cells' centres place them, and any others are left aside."""
        height, width = self.numbers.shape
        if len(ys) == 1 and width == 1 and height - int(np.isnan(self.numbers[0, 0])) == len(xs):
            return self._checked(slice(height - len(xs), None), slice(0, None)).T
        top, left = height - len(ys), width - len(xs)
        if top not in (0, 1) or left not in (0, 1) or not self._has_headings(top, left, xs, ys):
            message = f"The file has {height:,} rows of {width:,} cells, but needs {len(ys):,} of {len(xs):,}."
            remedy = "Give a row for each y and a column for each x."
            if (width, height) == (len(ys), len(xs)):
                remedy += " Transpose it."
            elif top in (0, 1) and left in (0, 1):
                remedy += " Remove any headings that are not words, counters or the cells' centres."
            raise InputError(message, self._place, remedy)
        values = self._checked(slice(top, None), slice(left, None))
        if top and _are_centres(across := self.numbers[0, left:], xs):
            values = values[:, np.argsort(across)]
        if left and _are_centres(down := self.numbers[top:, 0], ys):
            self.refuse_first_row(first_row)
            return values[np.argsort(down)]
        return values[::-1] if first_row == "top" else values

    def _has_headings(self, top: int, left: int, xs: Floats, ys: Floats) -> bool:
        """Whether a spare first row and column are words, counters or centres, and not more of the numbers."""

        def are_headings(numbers: Floats, centres: Floats) -> bool:
            is_counter = numbers[0] in (0, 1) and bool(np.all(np.diff(numbers) == 1))
            return bool(np.isnan(numbers).all()) or is_counter or _are_centres(numbers, centres)

        return (not top or are_headings(self.numbers[0, left:], xs)) and (
            not left or are_headings(self.numbers[top:, 0], ys)
        )

    def listed(self, header: list[str], xs: Floats, ys: Floats) -> Floats:
        """From rows of x, y and a number."""
        others = [index for index, name in enumerate(header) if name and name not in ("x", "y")]
        if len(others) != 1:
            message = f"Beside x and y the file has {len(others)} columns."
            raise InputError(message, self._place_of(0), "Keep one, with the numbers.")

        def column(index: int) -> Floats:
            return self._checked(slice(1, None), slice(index, index + 1))[:, 0]

        spacing = 2 * xs[0]
        positions = [
            self._positions(name, column(header.index(name)), len(centres), spacing) if name in header else 0
            for name, centres in (("y", ys), ("x", xs))
        ]
        cells = np.asarray(positions[0] * len(xs) + positions[1])
        counts = np.bincount(cells, minlength=len(xs) * len(ys))
        for cell in np.flatnonzero(counts != 1)[:1]:
            where = f"the cell at x = {xs[cell % len(xs)]:g}, y = {ys[cell // len(xs)]:g}"
            if counts[cell]:
                place = self._place_of(1 + np.flatnonzero(cells == cell)[1])
                raise InputError(f"There is a second row for {where}.", place, "Give each cell once.")
            raise InputError(f"There is no row for {where}.", self._place, "Add it, with 0 where nobody lives.")
        return column(others[0])[np.argsort(cells)].reshape(len(ys), len(xs))

    def _positions(self, name: str, coordinates: Floats, size: int, spacing: float) -> Indices:
        exact = coordinates / spacing - 0.5
        for row in np.flatnonzero((abs(exact - np.rint(exact)) > 0.1) | (exact < -0.5) | (exact > size - 0.5))[:1]:
            remedy = f"The centres run from {spacing / 2:g} to {spacing * (size - 0.5):g}, in steps of {spacing:g}."
            raise InputError(
                f"No cell has its centre at {name} = {coordinates[row]:g}.", self._place_of(row + 1), remedy
            )
        return np.rint(exact).astype(np.intp)


def _are_centres(numbers: Floats, centres: Floats) -> bool:
    return bool(np.allclose(np.sort(numbers), centres, rtol=0, atol=0.2 * centres[0]))

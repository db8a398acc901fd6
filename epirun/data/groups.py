"""Files that describe strata: labels, numbers by group such as an age pyramid, and contact matrices."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import pairwise

import numpy as np

from epirun.data import headings
from epirun.data.grid import Grid
from epirun.data.numbers import EITHER_WAY, is_number
from epirun.data.spelling import fold
from epirun.data.titles import table_rows
from epirun.errors import InputError, Place, suggest
from epirun.results import Floats

_BAND = re.compile(
    r"(?:age[ds]? ?)?(?:(\d+) ?(?:(?:-|–|to|_) ?(\d+)|(\+|plus|and over))?|(?:<|under) ?(\d+))(?: years?)?"
)
# What R and pandas call rows and columns that have no names.
_COUNTER = re.compile(r"[vx]?\.?(\d+)")


def band(label: str) -> tuple[float, float] | None:
    """The first and last year of age in a label such as 7, 0-4, <5 or 75+."""
    if not (match := _BAND.fullmatch(fold(label))):
        return None
    first, last, is_open, under = match.groups()
    if under:
        return 0, int(under) - 1
    return int(first), math.inf if is_open else int(last or first)


@dataclass(frozen=True)
class Dimension:
    """One dimension of the strata, whose labels a file may spell in its own way."""

    name: str
    labels: Sequence[str]

    @cached_property
    def positions(self) -> dict[str, int]:
        """The index of each label, by its folded text and by the ages that it stands for."""
        bands = {str(ages): index for index, label in enumerate(self.labels) if (ages := band(label))}
        return bands | {fold(label): index for index, label in enumerate(self.labels)}

    def find(self, text: str) -> int | None:
        """The index of the label that a text means, so that "<5" finds "0-4"; or None."""
        if (found := self.positions.get(fold(text))) is not None:
            return found
        return self.positions.get(str(ages)) if (ages := band(text)) else None

    def position(self, text: str, place: Place) -> int:
        """As `find`, but a text that means no label is an error at `place`."""
        if (found := self.find(text)) is None:
            raise InputError(f"'{text}' is not a group of '{self.name}'.", place, suggest(text, self.labels))
        return found


class GroupFile:
    """A small table without its titles and notes, as `rows` of text and as `numbers`, with NaN for other cells."""

    def __init__(self, grid: Grid):
        rows = grid.rows()
        kept = table_rows(rows)
        columns = [column for column in range(grid.cells.width) if any(rows[index][column] for index in kept)]
        self.place, self.places = Place(grid.file), [grid.place(index) for index in kept]
        if not kept:
            raise InputError("This file holds only comments.", self.place, "Check the file.")
        self.rows = [[rows[index][column] for column in columns] for index in kept]
        self.numbers = grid.numbers()[np.ix_(kept, columns)]

    def _column(self, name: str) -> int:
        header = [fold(text) for text in self.rows[0]]
        if fold(name) not in header:
            raise InputError(f"There is no column '{name}'.", self.places[0], suggest(name, self.rows[0]))
        return header.index(fold(name))

    def _number(self, row: int, column: int) -> float:
        if math.isnan(value := self.numbers[row, column]):
            text = self.rows[row][column]
            message = f"'{text}' is not a number." if text else f"Cell {column + 1} of this row is empty."
            raise InputError(message, self.places[row], "Give every group a number.")
        return float(value)

    def labels(self, column: str) -> list[str]:
        """The distinct labels in the named column, in the file's order."""
        index = self._column(column)
        return list(dict.fromkeys(row[index] for row in self.rows[1:] if row[index]))

    def values(
        self,
        dimensions: Sequence[Dimension],
        column: str | None,
        where: Mapping[str, Sequence[str]],
        bands: Mapping[str, str] | None,
    ) -> Floats:
        """A number for each group, with an axis for each dimension, and NaN for a group that has no row.

        `column` names the numbers and `where` chooses the rows. With `bands`, finer ages are summed into the groups.
        """
        shape, header = [len(dimension.labels) for dimension in dimensions], [fold(text) for text in self.rows[0]]
        marked = [text for row in self.rows for text in row if ("." in text or "," in text) and is_number(text)]
        if bands is not None and marked and all(re.match(EITHER_WAY, text) for text in marked):
            message = f"'{marked[0]}' may be thousands of people, or have decimals."
            raise InputError(message, self.place, "Write the numbers without marks for the thousands.")
        if self.numbers.shape == (math.prod(shape), 1) and not np.isnan(self.numbers).any():
            return self.numbers.reshape(shape)
        if len(dimensions) == 2 and not column and all(dimensions[1].find(text) is not None for text in header[1:]):
            return self.matrix(*dimensions)
        filters = {self._column(name): {fold(value) for value in values} for name, values in where.items()}
        keys, value_column = self._roles(dimensions, column, list(filters))
        has_header = bool(column or where or np.isnan(self.numbers[0, value_column]))
        sums, seen = dict[tuple[int, ...], float](), dict[tuple[str, ...], int]()
        # With several dimensions, each label comes in many rows.
        folded, finders = cache(fold), [_GroupFinder(dimension, bands) for dimension in dimensions]
        for index, row in list(enumerate(self.rows))[1 if has_header else 0 :]:
            if any(folded(row[key]) not in wanted for key, wanted in filters.items()):
                continue
            place, labels = self.places[index], tuple(row[key] for key in keys)
            if seen.setdefault(tuple(map(folded, labels)), index) != index:
                remedy = "Remove one of them, or choose rows with `where`."
                raise InputError(f"There is a second row for {', '.join(labels)}.", place, remedy)
            group = tuple(finder.group(text, place) for finder, text in zip(finders, labels, strict=True))
            sums[group] = sums.get(group, 0.0) + self._number(index, value_column)
        values = np.full(shape, np.nan)
        for group, total in sums.items():
            values[group] = total
        if bands is not None:
            for axis, dimension in enumerate(dimensions):
                _check_bands(dimension, {labels[axis] for labels in seen}, bands, self.place)
        return values

    def _roles(self, dimensions: Sequence[Dimension], column: str | None, taken: list[int]) -> tuple[list[int], int]:
        """The column of each dimension's labels, and that of the values."""
        header = [fold(text) for text in self.rows[0]]
        named = [
            header.index(fold(dimension.name)) if fold(dimension.name) in header else None for dimension in dimensions
        ]
        chosen = [self._column(column)] if column else []
        free = [index for index in range(len(header)) if index not in (*named, *chosen, *taken)]
        if len(free) >= named.count(None):
            keys = [free.pop(0) if key is None else key for key in named]
            numeric = chosen or [index for index in free if not np.isnan(self.numbers[1:, index]).all()]
            if len(numeric) == 1:
                return keys, numeric[0]
        remedy = f"Name the one with `column`. The header is: {', '.join(self.rows[0][:12])}."
        wanted = " and ".join(dimension.name for dimension in dimensions)
        raise InputError(f"The file does not have a column for {wanted} and one of numbers.", self.place, remedy)

    def matrix(self, down: Dimension, across: Dimension) -> Floats:
        """A matrix, from a grid with or without labels, or from rows of: row label, column label, value.

        In the last form, a pair that is not listed is NaN.
        """
        self._tidy_matrix(down, across)
        shape, found = (len(down.labels), len(across.labels)), self.numbers.shape
        extra_rows, extra_columns = found[0] - shape[0], found[1] - shape[1]
        is_list = (
            found[1] == 3 and found[0] > 1 and np.isnan(self.numbers[0, 2]) and across.find(self.rows[0][2]) is None
        )
        if is_list and all(across.find(row[1]) is not None for row in self.rows[1:2]):
            return self.values([down, Dimension("", across.labels)], self.rows[0][2], {}, None)
        if extra_rows not in (0, 1) or extra_columns not in (0, 1):
            message = f"The file has {found[0]} rows of {found[1]} cells, but the matrix is {shape[0]} by {shape[1]}."
            raise InputError(message, self.place, f"Give a row and a column for each group of '{down.name}'.")
        # R leaves out the corner above the rows' labels.
        header = self.rows[0][:-1] if extra_columns and not self.rows[0][-1] else self.rows[0][extra_columns:]
        rows = self._order(down, [row[0] for row in self.rows[extra_rows:]] if extra_columns else None)
        columns = self._order(across, header if extra_rows else None)
        if down == across and extra_rows != extra_columns:
            # Labels on one side give the order of both.
            rows = columns = columns if extra_rows else rows
        cells = self.numbers[extra_rows:, extra_columns:]
        for row, column in np.argwhere(np.isnan(cells))[:1]:
            self._number(row + extra_rows, column + extra_columns)
        matrix = np.empty(shape)
        matrix[np.ix_(rows, columns)] = cells
        return matrix

    def _tidy_matrix(self, down: Dimension, across: Dimension) -> None:
        """Drop a last row or column of totals, and move labels that stand last to the front."""

        def is_total(text: str, dimension: Dimension) -> bool:
            return headings.TOTAL.is_all_of(text) and dimension.find(text) is None

        height, columns = len(self.rows), list(range(len(self.rows[0])))
        if height > len(down.labels) and is_total(self.rows[-1][0], down):
            height -= 1
        if len(columns) > len(across.labels) and is_total(self.rows[0][-1], across):
            columns.pop()
        is_text = [bool(np.isnan(self.numbers[1:height, column]).all()) for column in columns]
        if len(columns) == len(across.labels) + 1 and is_text[-1] and sum(is_text) == 1:
            columns = [columns[-1], *columns[:-1]]
        self.rows = [[row[column] for column in columns] for row in self.rows[:height]]
        self.numbers = self.numbers[:height, columns]

    def _order(self, dimension: Dimension, texts: Sequence[str] | None) -> list[int]:
        """The index of each row's or column's group. Without labels, or with mere counters, they are in order."""
        size = len(dimension.labels)
        found = [dimension.find(text) for text in texts or ()]
        counted = [int(match[1]) for text in texts or () if (match := _COUNTER.fullmatch(fold(text)))]
        if texts is None or (None in found and counted in (list(range(size)), list(range(1, size + 1)))):
            return list(range(size))
        order = [dimension.position(text, self.place) for text in texts]
        for absent in set(range(size)) - set(order):
            message = f"The matrix has nothing for '{dimension.labels[absent]}', and another label twice."
            raise InputError(message, self.place, "Give each group once.")
        return order


class _GroupFinder:
    """Finds the groups of a file's labels along one dimension, each only once."""

    def __init__(self, dimension: Dimension, bands: Mapping[str, str] | None):
        self._dimension, self._bands = dimension, bands
        self._found: dict[str, int] = {}

    def group(self, text: str, place: Place) -> int:
        """The index of the group that a label means or, with bands, of the one that holds its ages."""
        if text not in self._found:
            index = self._dimension.find(text)
            self._found[text] = _holder(self._dimension, text, self._bands, place) if index is None else index
        return self._found[text]


def _holder(dimension: Dimension, text: str, bands: Mapping[str, str] | None, place: Place) -> int:
    """For a text that means no label, the index of the band that holds its ages."""
    if bands is not None and (ages := band(text)):
        wanted = [band(bands.get(label, label)) for label in dimension.labels]
        for index, span in enumerate(wanted):
            if span and span[0] <= ages[0] and ages[1] <= span[1]:
                return index
        remedy = (
            "Choose bands that hold whole rows." if all(wanted) else "Say which ages each label holds, under `bands`."
        )
        raise InputError(f"The ages '{text}' lie within no group of '{dimension.name}'.", place, remedy)
    return dimension.position(text, place)


def _check_bands(dimension: Dimension, texts: set[str], bands: Mapping[str, str], place: Place) -> None:
    """Where rows were summed, no age may be missing or counted twice, in the file or in the bands."""
    if all(dimension.find(text) is not None for text in texts):
        return
    for labels in (texts, [bands.get(label, label) for label in dimension.labels]):
        spans = sorted((ages, text) for text in labels if (ages := band(text)))
        for (one, first), (other, second) in pairwise(spans):
            if other[0] != one[1] + 1:
                fault = "overlap" if other[0] <= one[1] else "have a gap between them"
                raise InputError(f"The ages '{first}' and '{second}' {fault}.", place, "Give each age once.")

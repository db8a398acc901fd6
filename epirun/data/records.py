"""A file as named columns above rows of text."""

import re
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import polars as pl

from epirun.data.date_forms import is_date
from epirun.data.dates import Dates, parse_dates
from epirun.data.delimited import Indices
from epirun.data.grid import Grid, read_grid
from epirun.data.header import Sort, find_header, sort_of, usual_sort
from epirun.data.limits import FIRST_YEAR, LAST_YEAR
from epirun.data.messages import counted, quoted, setting
from epirun.data.spelling import fold, skeleton
from epirun.errors import InputError, Place, suggest

HEADER_ROWS = 120
SAMPLE_ROWS = 200

Found = TypeVar("Found")


@dataclass(frozen=True, eq=False)
class Records:
    """The rows under the header. `body.texts(records.find("cases"))` is one column."""

    names: list[str]
    header: Place
    body: Grid
    # The columns that are headed by a date, in a wide file.
    date_columns: list[int]
    _done: dict[Hashable, Any] = field(default_factory=dict)

    def once(self, task: Hashable, work: Callable[[], Found]) -> Found:
        """The result of work on the whole file, which each of thousands of places would otherwise repeat."""
        if task not in self._done:
            self._done[task] = work()
        found: Found = self._done[task]
        return found

    @property
    def file_name(self) -> str:
        """The file's name without its folder, for messages."""
        return Path(self.body.file).name

    @cached_property
    def label_columns(self) -> list[int]:
        """The columns that have a name, and not a date, as their heading."""
        return sorted({column for column, name in enumerate(self.names) if name} - set(self.date_columns))

    def matches(self, name: str) -> list[int]:
        """The columns of that name: as it is spelled, or else whatever its case, or else its punctuation."""
        return self.once(("matches", name), lambda: self._matches(name))

    def _matches(self, name: str) -> list[int]:
        for key in (str.strip, fold, skeleton):
            if found := [column for column, own in enumerate(self.names) if key(own) == key(name) != ""]:
                # Punctuation such as the % of "% positive" can carry meaning.
                return [column for column in found if ("%" in self.names[column]) == ("%" in name)]
        return []

    def find(self, name: str, place: Place | None = None) -> int:
        """The index of a column, or an error at `place` that lists the nearest names."""
        found = self.matches(name)
        if len(found) > 1 and not all(self.body.texts(found[0]).equals(self.body.texts(i)) for i in found):
            raise InputError(
                f"{self.file_name} has {len(found)} columns that match '{name}': "
                f"{quoted(self.names[column] for column in found)}.",
                place or self.header,
                "Spell it exactly, or give each column its own name.",
            )
        if not found:
            nearest = suggest(name, (self.names[column] for column in self.label_columns), most=30)
            message = f"{self.file_name} has no column '{name}'."
            raise InputError(message, place or self.header, nearest + self.encoding_hint(name))
        return found[0]

    def encoding_hint(self, wanted: str) -> str:
        """A sentence to add to a remedy if a wrongly guessed code page may be why `wanted` was not found."""
        hint = f" If the letters look wrong, name the file's encoding with {setting('encoding', 'NAME')}."
        return hint if self.body.guessed_encoding and not wanted.isascii() else ""

    def sample(self, column: int) -> list[str]:
        """Filled cells from all along a column."""
        cells = self.body.cells.to_series(column).drop_nulls()
        return [text for cell in cells.gather_every(len(cells) // SAMPLE_ROWS + 1) if (text := cell.strip())]

    @cached_property
    def sorts(self) -> dict[int, Sort]:
        """What each named column mostly holds, leaving aside rows with one cell, which are notes."""
        step = self.body.cells.height // SAMPLE_ROWS + 1
        rows = replace(self.body, cells=self.body.cells.gather_every(step)).rows()
        rows = [row for row in rows if len(row) - row.count("") > 1] or rows
        return {
            column: usual_sort(
                [sort_of(cell) for cell in [row[column] for row in rows if row[column]] or self.sample(column)]
            )
            for column in self.label_columns
        }

    def columns_of(self, sort: Sort) -> list[int]:
        """The named columns that mostly hold that sort of cell."""
        return [column for column, own in self.sorts.items() if own == sort]

    def whole_numbers(self, column: int) -> list[int]:
        """The whole numbers in the sample of a column, or none unless they are most of it."""
        sample = self.sample(column)
        numbers = [int(match[1]) for cell in sample if (match := re.fullmatch(r"([0-9]{1,15})(\.0+)?", cell))]
        return numbers if len(numbers) > len(sample) / 2 else []

    def holds_years(self, column: int) -> bool:
        """Whether a column is of whole numbers that are nearly all plausible years."""
        numbers = self.whole_numbers(column)
        return sum(FIRST_YEAR <= number <= LAST_YEAR for number in numbers) > 0.9 * len(numbers)

    def date_texts(self, columns: tuple[int, ...]) -> pl.Series:
        """The cells of one column, or those of [year, week], [year, month] or [year, month, day] joined."""
        parts = [self.body.texts(column) for column in columns]
        if len(parts) == 1:
            return parts[0]
        if len(parts) == 2 and self.holds_years(columns[1]):
            parts.reverse()
        joined = pl.concat_str([part.str.replace(r"\.0+$", "") for part in parts], separator=" ")
        return pl.select(joined.str.strip_chars()).to_series()

    def dates(self, columns: tuple[int, ...], form: str | None = None) -> Dates:
        """The day of each row. All rows are read, since any of them may settle the form."""
        name = " and ".join(self.names[column] for column in columns)
        return self.once(
            ("dates", columns, form), lambda: parse_dates(self.date_texts(columns), form, name, self.header)
        )

    def rows_by_text(self, column: int) -> dict[str, Indices]:
        """The rows of each distinct text in a column, in the order in which the texts first come."""

        def grouped() -> dict[str, Indices]:
            table = pl.DataFrame({"text": self.body.texts(column)}).with_row_index()
            groups = table.group_by("text", maintain_order=True).agg("index")
            rows = groups["index"].list.explode().to_numpy().astype(np.intp)
            ends = groups["index"].list.len().cum_sum().to_list()
            return dict(zip(groups["text"], np.split(rows, ends[:-1]), strict=True))

        return self.once(("rows", column), grouped)

    def filled(self, rows: Indices) -> Indices:
        """Those of the rows that are not blank."""
        blank = pl.all_horizontal(pl.all().fill_null("").str.strip_chars() == "")
        return rows[~self.body.cells[rows].select(blank).to_series().to_numpy()] if len(rows) else rows

    def lines(self, rows: Indices, most: int = 4) -> str:
        """The line numbers of some rows, for a message."""
        lines = np.unique(self.body.lines[rows])
        more = f" and {len(lines) - most:,} more" if len(lines) > most else ""
        return ("line " if len(lines) == 1 else "lines ") + ", ".join(map(str, lines[:most])) + more


def read_records(path: Path, sheet: str | None = None, encoding: str | None = None) -> Records:
    """Read a file with a header. It is parsed once for as long as it stays unchanged."""
    status = path.stat() if path.exists() else None
    version = status and (path.resolve(), status.st_size, status.st_mtime_ns)
    return _read_records(path, sheet, encoding, version)


@lru_cache(maxsize=16)
def _read_records(path: Path, sheet: str | None, encoding: str | None, _version: object) -> Records:
    grid = read_grid(path, sheet, encoding)
    top = grid.rows(max(10, min(HEADER_ROWS, 30_000 // grid.cells.width)))
    header, date_columns = find_header(top, grid.is_headed)
    notes = list(grid.notes)
    if header is None:
        names, start = [str(column + 1) for column in range(grid.cells.width)], 0
        notes.append("There is no header, so the columns are named by their numbers, from 1.")
    else:
        names, start = _names(top, header, grid), header + 1
        if titles := sum(map(any, top[:header])):
            notes.append(f"The header is on line {grid.lines[header]}; skipped {counted(titles, 'title row')}.")
    body = replace(
        grid, cells=grid.cells[start:], lines=grid.lines[start:], widths=grid.widths[start:], notes=tuple(notes)
    )
    if body.is_blank():
        raise InputError("This file has a header but no rows.", grid.place(header or 0), "Export it again.")
    return Records(names, grid.place(header or 0), body, date_columns)


def _names(top: list[list[str]], header: int, grid: Grid) -> list[str]:
    """A name for each field of the header. Fields beyond it have none."""
    names = top[header][: grid.widths[header]]
    below = [row[0] for row in top[header + 1 :] if any(row)]
    one_more = len(names) < grid.cells.width and any(row[len(names)] for row in top[header + 1 :])
    if one_more and (grid.widths[header + 1 : len(top)] > len(names)).all() and all(map(str.isdigit, below)):
        # R's write.table gives its row numbers no heading.
        return ["", *names]
    above = top[header - 1] if header else []
    repeated = {name for name in names if name and names.count(name) > 1}
    group, full_names = "", []
    for column, name in enumerate(names):
        # Under a row of group names, such as Cases and Deaths, a heading may come once for each group.
        over = above[column] if sum(map(bool, above)) > 1 else ""
        group = over or group
        full_names.append(f"{group} {name}".strip() if name in repeated and not is_date(name) else name or over)
    return [" ".join(name.split()) or str(column + 1) for column, name in enumerate(full_names)]

"""Writes tables as CSV and Parquet."""

import io
import math
import re
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from epirun.results import Table, row_count

if TYPE_CHECKING:
    import polars

# From here on polars saves more time than its import costs.
LARGE_CELLS = 200_000
_CELLS_A_FRAME = 4_000_000

_FORMULA = re.compile(r"\s*[=@]|[\t\r]|\s*[+-](?![\d.]+([eE][+-]?\d+)?$)")
# Besides CSV's own signs: every control character and line break, at which some reader or other splits.
_NEEDS_QUOTES = re.compile(r'[,"\x00-\x1f\x7f-\x9f\u2028\u2029]')


def write_csv(table: Table, file: BinaryIO, header: bool = True, large: bool | None = None) -> None:
    """Write a table as CSV, in which numbers keep all their digits.

    A `large` table goes through polars. For one that is written in parts, give each part the same `large`.
    """
    lines = [_line(map(_cell, table))] if header else []
    if large is None:
        large = row_count(table) * len(table) >= LARGE_CELLS
    if not large:
        columns = [[_cell(value) for value in column.tolist()] for column in table.values()]
        lines += map(_line, zip(*columns, strict=True))
    file.write("".join(lines).encode("utf-8", errors="replace"))
    if large:
        for frame in _frames(table):
            frame.write_csv(file, include_header=False, quote_style="never")


def csv_bytes(part: tuple[int, Table], large: bool) -> memoryview:
    """One part of a table, given with its number, as CSV. Part 0 has the header."""
    buffer = io.BytesIO()
    write_csv(part[1], buffer, header=part[0] == 0, large=large)
    return buffer.getbuffer()


def write_parquet(parts: Iterable[Table], path: Path) -> None:
    """Write the parts of a table as one Parquet file, holding only one of them in memory at a time."""
    import polars

    with tempfile.TemporaryDirectory(dir=path.parent) as folder:
        pieces = []
        try:
            for index, part in enumerate(parts):
                columns = [
                    polars.Series(name, column.tolist(), polars.String)
                    if column.dtype.kind == "O"
                    else polars.Series(name, column, nan_to_null=True)
                    for name, column in part.items()
                ]
                pieces.append(Path(folder) / str(index))
                polars.DataFrame(columns).write_parquet(pieces[-1], compression="uncompressed")
            polars.scan_parquet(pieces, glob=False).sink_parquet(path)
        except polars.exceptions.ComputeError as error:
            raise OSError(str(error)) from None


def as_text(text: str) -> str:
    """Text that a spreadsheet will not take for a formula."""
    return "'" + text if _FORMULA.match(text) else text


def _cell(value: Any) -> str:
    if isinstance(value, float):
        if math.isnan(value):
            return ""
        return str(int(value)) if value.is_integer() and abs(value) < 1e15 else repr(float(value))
    return "" if value is None else _quoted(as_text(str(value)))


def _quoted(text: str) -> str:
    """A CSV field, in quotes if need be. Python's `csv` would leave a carriage return bare."""
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _line(cells: Iterable[str]) -> str:
    # Readers skip a line with nothing on it.
    return (",".join(cells) or '""') + "\n"


def _frames(table: Table) -> Iterator["polars.DataFrame"]:
    """The table as polars frames of some rows each, since a frame is a copy."""
    import polars

    size = max(_CELLS_A_FRAME // max(len(table), 1), 1)
    parts = [slice(first, first + size) for first in range(0, row_count(table), size)]
    columns = [(column, all(_is_whole(column[rows]) for rows in parts)) for column in table.values()]
    cells = _TextCells()
    for rows in parts:
        series = (_series(column[rows], is_whole, cells) for column, is_whole in columns)
        yield polars.DataFrame([each.alias(str(index)) for index, each in enumerate(series)])


class _TextCells(dict[Any, str | None]):
    """The field of each text, worked out once for all frames, in which the same labels of groups come up again."""

    def __missing__(self, value: Any) -> str | None:
        field = self[value] = _cell(value).encode(errors="replace").decode() or None
        return field


def _is_whole(column: NDArray[Any]) -> bool:
    """Its first few entries usually settle that it is not."""
    return column.dtype.kind == "f" and all(
        np.all(((np.rint(part) == part) & (abs(part) < 1e15)) | np.isnan(part)) for part in (column[:8], column)
    )


def _series(column: NDArray[Any], is_whole: bool, cells: _TextCells) -> "polars.Series":
    import polars

    if column.dtype.kind in "OU":
        # Text has few values, often in long runs, as a variant's name is.
        if len(values := column.tolist()) and values[0] == values[-1] and values.count(values[0]) == len(values):
            return polars.Series([cells[values[0]]], dtype=polars.String).new_from_index(0, len(values))
        changes = np.append(True, column[1:] != column[:-1])[: len(column)]
        texts = polars.Series(list(map(cells.__getitem__, column[changes].tolist())), dtype=polars.String)
        return texts.gather(np.cumsum(changes) - 1)
    if column.dtype.kind != "f":
        return polars.Series(column)
    series = polars.Series(column, nan_to_null=True)
    return series.cast(polars.Int64) if is_whole else series

"""Splits CSV and other delimited text into cells."""

import csv
import io
import re
from collections import Counter
from itertools import islice

import numpy as np
import polars as pl
from numpy.typing import NDArray

from epirun.data.date_forms import is_date
from epirun.data.limits import ALWAYS_HELD_IN_TEXT, check_shape, is_mostly_empty
from epirun.data.months import marked_month
from epirun.errors import InputError, Place

Indices = NDArray[np.int64]
# The cells, the line on which each row begins, and the number of fields in each row.
Split = tuple[pl.DataFrame, Indices, Indices]

SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
FIGURES = re.compile(r"[-+.]?\d[-+\d.,/: TZeW]*")
BLOCK = 1 << 22
QUOTE, NEWLINE = b'"\n'


def declared_separator(content: bytes) -> str | None:
    """The separator named by a first line such as `sep=;`, which is written for Excel."""
    declared = re.match(rb' *"?sep=([\t;|,])', content, re.IGNORECASE)
    return declared[1].decode() if declared else None


def find_separator(content: bytes) -> str:
    """The separator that splits most lines, and leaves the largest share of whole numbers and dates."""
    lines = [line.decode().strip(" \n") for line in islice(io.BytesIO(content), 300)]
    lines = [line[:2000] for line in lines if line]
    splits = {mark: [row for line in lines if len(row := _split(line, mark)) > 1] for mark in SEPARATORS}
    spaced = splits.pop(" ")
    most = max(map(len, splits.values()))
    if most < len(lines) / 2 < len(spaced) and _share_of_figures(spaced) > 0.4:
        in_dates = sum(is_date(line) or bool(marked_month(line.casefold())) for line in lines) > len(lines) / 2
        if not in_dates and not any(_share_of_figures(rows) > 0.4 for rows in splits.values()):
            return " "
    likely = [mark for mark, rows in splits.items() if rows and len(rows) >= most / 2]
    best = max(likely, key=lambda mark: _share_of_figures(splits[mark]), default=",")
    # Commas within numbers split a line into figures too, but not the header, nor every line alike.
    return max([best, *likely], key=lambda mark: _rows_alike(splits[mark])) if _splits_numbers(best, lines) else best


def _splits_numbers(separator: str, lines: list[str]) -> bool:
    """Whether every comma after the first line might be one within a number or a date."""
    return separator == "," and not any(re.search(r"(?<!\d),\S|,[^\d ]", line) for line in lines[1:])


def _rows_alike(rows: list[list[str]]) -> int:
    return max(Counter(map(len, rows)).values(), default=0)


def _split(line: str, separator: str) -> list[str]:
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True))


def _share_of_figures(rows: list[list[str]]) -> float:
    cells = [cell.strip() for row in rows for cell in row]
    return sum(bool(FIGURES.fullmatch(cell)) for cell in cells) / max(len(cells), 1)


def split_cells(content: bytes, separator: str, file: str) -> Split:
    """The text as cells. Polars reads regular CSV, and the slower `csv` module reads what Polars might misread."""
    if not content.endswith(b"\n"):
        content += b"\n"
    if separator != " " and (shape := _regular_shape(content, ord(separator))):
        lines, widths = shape
        _check_size(lines, widths, file)
        header = separator.join(map(str, range(max(widths.max(), 2)))).encode()
        cells = pl.read_csv(header + b"\n" + content, separator=separator, infer_schema=False)
        if cells.height == len(lines):
            return cells, lines, widths
    return _split_forgivingly(content.decode(), separator, file)


def _check_size(lines: Indices, widths: Indices, file: str) -> None:
    widest = int(widths.argmax())
    place, columns = Place(file, int(lines[widest])), int(widths[widest])
    if is_mostly_empty(len(lines) * columns, int(widths.sum()), ALWAYS_HELD_IN_TEXT):
        message = f"This row has {columns:,} fields, far more than most of the {len(lines):,} rows."
        raise InputError(message, place, "Remove what lies outside the table.")
    check_shape(len(lines), columns, place)


def _regular_shape(content: bytes, separator: int) -> tuple[Indices, Indices] | None:
    """The first line and the field count of each row, or None if a quote stands within a field."""
    text = np.frombuffer(content, np.uint8)
    edge = np.zeros(256, bool)
    edge[[separator, QUOTE, NEWLINE]] = True
    last_lines, marks_so_far = [], []
    quote_count = line_count = mark_count = 0
    for start in range(0, len(text), BLOCK):
        block = text[start : start + BLOCK]
        quotes, breaks, marks = (np.flatnonzero(block == byte) for byte in (QUOTE, NEWLINE, separator))
        inside = quote_count % 2
        opening, closing = start + quotes[inside::2], start + quotes[1 - inside :: 2]
        if not (edge[text[opening - 1]].all() and edge[text[closing + 1]].all()):
            return None
        ends = np.flatnonzero((np.searchsorted(quotes, breaks) + inside) % 2 == 0)
        if inside or len(quotes):
            marks = marks[(np.searchsorted(quotes, marks) + inside) % 2 == 0]
        last_lines.append(line_count + ends + 1)
        marks_so_far.append(mark_count + np.searchsorted(marks, breaks[ends]))
        quote_count += len(quotes)
        line_count += len(breaks)
        mark_count += len(marks)
    if quote_count % 2:
        return None
    widths: Indices = np.ediff1d(np.concatenate([[0], *marks_so_far])) + 1
    return np.concatenate([[0], *last_lines])[:-1] + 1, widths


def _split_forgivingly(text: str, separator: str, file: str) -> Split:
    source = [line.strip(" \n") + "\n" for line in io.StringIO(text)]
    reader = csv.reader(source, delimiter=separator, skipinitialspace=True)
    rows, lines, done = [], [], 0
    try:
        for row in reader:
            if reader.line_num > done + 1:
                # A stray quote swallows the rows after it, so a row of several lines must be flawless.
                spanned = source[done : reader.line_num]
                next(csv.reader(spanned, delimiter=separator, skipinitialspace=True, strict=True))
            rows.append(row)
            lines.append(done + 1)
            done = reader.line_num
    except csv.Error:
        message = "A quote opens on this line and is not closed."
        raise InputError(message, Place(file, done + 1), "Close or remove it.") from None
    starts, widths = np.array(lines), np.array([len(row) for row in rows])
    _check_size(starts, widths, file)
    return frame_of(rows), starts, widths


def frame_of(rows: list[list[str]]) -> pl.DataFrame:
    """Rows of any lengths as a frame of text."""
    return pl.DataFrame(
        pl.Series(str(index), [row[index] if index < len(row) else "" for row in rows], pl.String)
        for index in range(max(map(len, rows), default=0))
    )

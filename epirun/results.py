"""What a computation hands on: tables of arrays, with words about them."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from epirun.quantity import Quantity

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]
# Applies a task to each item, and gives each item back with its result, in order.
Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[tuple[Any, Any]]]

# Columns of equal length. Text is dtype object or str, dates are datetime64[D], and NaN is an empty cell.
Table = dict[str, NDArray[Any]]
# A copy of a longer table would double the memory that it takes, for nothing.
_MOST_ROWS_COPIED = 1_000_000


@dataclass(frozen=True)
class Result:
    """What a command produced. `tables["daily"]["cases"]` is the column `cases` of `daily.csv`."""

    name: str
    tables: Mapping[str, Table]
    findings: tuple[str, ...]
    warnings: tuple[str, ...]
    folder: Path | None


class KeyNumber(NamedTuple):
    """One of the few numbers with which a report opens."""

    label: str
    value: str
    # Its interval, or what else a reader must know to quote it.
    detail: str = ""


@dataclass(frozen=True)
class Glossary:
    """What the names in a command's summary stand for."""

    # A column that is missing is headed by its name.
    columns: Mapping[str, Quantity] = field(default_factory=dict)
    # By column of text, the names and codes in its cells.
    cells: Mapping[str, Mapping[str, Quantity]] = field(default_factory=dict)
    # By column of values, the two columns that end their intervals.
    intervals: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    # In a long table, such as that of a fit's estimates: the one of `cells` that says which quantity a row holds.
    naming: str | None = None
    # By variant, its own columns or rows. It may have another start than the others, or other units.
    own: Mapping[str, Mapping[str, Quantity]] = field(default_factory=dict)
    # Columns that programs may read, but that would only repeat others to a reader.
    hidden: tuple[str, ...] = ()
    # What a reader must know of the intervals.
    interval_note: str = "Under a value is its 95% interval."


@dataclass
class Outcome:
    """A command's results before they are written, or placed in a report."""

    # By file name, without `.csv`.
    tables: dict[str, Table] = field(default_factory=dict)
    # By file name, without a suffix. Drawn only when asked for, since matplotlib is slow to import.
    figures: dict[str, Callable[[], "Figure"]] = field(default_factory=dict)
    # By a figure's name, or by its first word. A report shows the figures that have one.
    captions: Mapping[str, str] = field(default_factory=dict)
    # Sentences on the figures that are left out. They are warnings wherever the figures are written as files.
    undrawn: list[str] = field(default_factory=list)
    # Other files by full name: their text, or a function that writes them to the given path. One of these
    # takes the place of a table with the same stem.
    files: dict[str, str | Callable[[Path], None]] = field(default_factory=dict)
    # A few rows for the terminal and the report.
    summary: Table = field(default_factory=dict)
    glossary: Glossary = field(default_factory=Glossary)
    # The most important first.
    key_numbers: list[KeyNumber] = field(default_factory=list)
    # Plain sentences, computed from the results, for a reader who does not run software.
    findings: list[str] = field(default_factory=list)
    # How many of them `epirun report` prints, and puts before the command's table. The others follow it.
    key_findings: int = 4
    # Lines for the terminal alone.
    details: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    # Further entries of run.json, such as seeds and the engine.
    record: dict[str, Any] = field(default_factory=dict)
    # Set where part of the work failed: the rest is written, and then the command exits with 1.
    failure: str = ""
    # By name, the variants that failed while others did not, with the reason. They join `failure`.
    left_out: dict[str, str] = field(default_factory=dict)
    # Set where Ctrl-C cut the work short: what was done is written, and then the command exits as interrupted.
    is_interrupted: bool = False
    after_writing: Callable[[], None] = lambda: None
    # Called last, whether or not the results could be written.
    close: Callable[[], None] = lambda: None
    # Once they are written: the hash of each file.
    written: dict[str, str] = field(default_factory=dict)


def table_from_rows(rows: Iterable[Mapping[str, Any]]) -> Table:
    """A table from rows of single values."""
    return stack([labelled({}, **row) for row in rows])


def labelled(table: Table, /, **labels: Any) -> Table:
    """The table with constant columns, such as `variant`, put in front."""
    rows = row_count(table) if table else 1
    front = {
        name: np.repeat(np.array([value], dtype=object if isinstance(value, str) else None), rows)
        for name, value in labels.items()
    }
    return front | table


def by_variant(tables: Mapping[str, Table]) -> Table:
    """The variants' tables one under another. Empty if all of them are."""
    return stack(labelled(table, variant=name) for name, table in tables.items() if table)


def row_count(table: Table) -> int:
    """The number of rows, which is 0 for a table with no columns."""
    return len(next(iter(table.values()), ()))


def stack(tables: Iterable[Table]) -> Table:
    """The tables one under another. A column that one of them lacks is empty in its rows."""
    parts = list(tables)
    if len(parts) == 1 and row_count(parts[0]) > _MOST_ROWS_COPIED:
        return dict(parts[0])
    examples = {name: column for part in parts for name, column in part.items()}
    return {
        name: np.concatenate([part[name] if name in part else _empty(like, row_count(part)) for part in parts])
        for name, like in examples.items()
    }


def select(table: Table, rows: NDArray[Any] | slice) -> Table:
    """The table with only the rows that a mask, some indices or a slice choose."""
    return {name: column[rows] for name, column in table.items()}


def _empty(like: NDArray[Any], rows: int) -> NDArray[Any]:
    if like.dtype.kind == "M":
        return np.full(rows, "NaT", dtype=like.dtype)
    return np.full(rows, "", dtype=object) if like.dtype.kind in "OU" else np.full(rows, np.nan)

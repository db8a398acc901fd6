"""A table as a report shows it: under readable headings, with each interval in the cell of its value."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

from epirun.quantity import Quantity
from epirun.results import Glossary, Table, row_count, select
from epirun.writers.omissions import first_of
from epirun.writers.summaries import cell_quantities, column_quantity
from epirun.writers.wording import cell_text, cell_value_text, interval_digits, value_text

MOST_ROWS = 500
# More columns than this do not fit a page.
_MOST_COLUMNS = 7


class Cell(NamedTuple):
    """A cell's text, and the ends of any interval that stands under it."""

    text: str
    interval: tuple[str, ...] = ()
    is_number: bool = False


@dataclass(frozen=True)
class PageTable:
    """Rows of cells, of which the first holds the headings."""

    rows: list[list[Cell]]
    # On its intervals, and the rows that are left out.
    note: str = ""

    @property
    def numeric(self) -> list[bool]:
        """For each column, whether it is aligned as numbers are."""
        return [any(cell.is_number for cell in column[1:]) for column in zip(*self.rows, strict=True)]


def page_table(table: Table, glossary: Glossary, digits: int = 4) -> PageTable | None:
    """The table without its empty columns. One of few variants and many columns is turned. None if it is empty."""
    kept, note = first_of(range(row_count(table)), MOST_ROWS, "rows")
    shown = select(table, slice(len(kept)))
    hidden = {*glossary.hidden, *(end for ends in glossary.intervals.values() for end in ends)}
    if len(set(table.get("variant", ()))) == 1:
        hidden.add("variant")
    columns = [_column(shown, name, glossary, digits) for name in shown if name not in hidden]
    columns = [column for column in columns if any(cell.text for cell in column[1:])]
    if not columns:
        return None
    if any(cell.interval for column in columns for cell in column):
        note = f"{glossary.interval_note} {note}".rstrip()
    rows = [list(row) for row in zip(*columns, strict=True)]
    if len(columns) > max(len(rows), _MOST_COLUMNS):
        if len(kept) == 1:
            return PageTable([[Cell("Result"), Cell("Value")], *columns], note)
        if "variant" not in hidden and len(set(columns[0])) == len(rows):
            return PageTable(columns, note)
    return PageTable(rows, note)


def _column(table: Table, name: str, glossary: Glossary, digits: int) -> list[Cell]:
    """A column's heading and its cells."""
    heading, values = Cell(column_quantity(name, glossary).heading), table[name].tolist()
    if words := glossary.cells.get(name):
        return [heading, *(Cell(words[code].heading if code in words else code) for code in values)]
    ends = [table[end].tolist() for end in glossary.intervals.get(name, ()) if end in table]
    intervals = zip(*ends, strict=True) if ends else [(math.nan, math.nan)] * len(values)
    rows = zip(values, intervals, cell_quantities(table, name, glossary), strict=True)
    return [heading, *(_cell(*row, digits) for row in rows)]


def _cell(value: Any, ends: tuple[float, ...], quantities: tuple[Quantity, Quantity], digits: int) -> Cell:
    if not isinstance(value, float | int):
        return Cell(cell_text(value))
    if isinstance(value, int):
        # A count, such as that of the forecasts, is exact.
        return Cell(f"{value:,}", is_number=True)
    if math.isnan(value):
        return Cell("")
    heading, own = quantities
    if any(map(math.isnan, ends)):
        return Cell(cell_value_text(heading, own, value, digits), is_number=True)
    digits = interval_digits(*ends)
    lower, upper = (value_text(own, end, digits) for end in ends)
    return Cell(cell_value_text(heading, own, value, digits), (lower, upper) if lower != upper else (), is_number=True)

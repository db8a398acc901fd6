"""A table as a report shows it: under readable headings, with each interval in the cell of its value."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from epirun.quantity import Quantity
from epirun.results import Table, row_count, select
from epirun.writers.omissions import first_of
from epirun.writers.summaries import cell_quantities, column_quantity, naming_column
from epirun.writers.wording import cell_text, interval_digits, value_text

MOST_ROWS = 120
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


def page_table(table: Table, quantities: Mapping[str, Quantity], interval_note: str, digits: int = 4) -> PageTable:
    """The table without its empty columns. One of few variants and many columns is turned."""
    kept, note = first_of(range(row_count(table)), MOST_ROWS, "rows")
    shown = select(table, slice(len(kept)))
    values = {name: column.tolist() for name, column in shown.items()}
    if len(set(table.get("variant", ()))) == 1:
        del values["variant"]
    intervals = _take_intervals(values)
    naming, columns = naming_column(shown, quantities), []
    for name, column in values.items():
        of_rows = cell_quantities(shown, name, quantities)
        if name == naming:
            cells = [Cell(quantity.heading) for quantity in of_rows]
        else:
            ends = intervals.get(name, [(math.nan, math.nan)] * len(column))
            cells = [_cell(*row, digits) for row in zip(column, ends, of_rows, strict=True)]
        if any(cell.text for cell in cells):
            columns.append([Cell(column_quantity(name, quantities).heading), *cells])
    rows = [list(row) for row in zip(*columns, strict=True)]
    is_turned = len(columns) > max(len(rows), _MOST_COLUMNS) and len(set(columns[0])) == len(rows)
    if is_turned and "variant" not in values:
        columns.insert(0, [Cell("Result"), Cell("Value"), *[Cell("")] * (len(rows) - 2)])
    if any(cell.interval for row in rows for cell in row):
        note = f"{interval_note} {note}".rstrip()
    return PageTable(columns if is_turned else rows, note)


def _take_intervals(values: dict[str, list[Any]]) -> dict[str, list[tuple[float, float]]]:
    """Remove the columns of intervals, and give them by the column of their values."""
    names, found = list(values), {}
    for name, following in zip(names, [*names[1:], ""], strict=True):
        ends = ("lower", "upper") if following == "lower" else (f"{name}_lower", f"{name}_upper")
        if values.keys() >= {name, *ends}:
            found[name] = list(zip(*map(values.pop, ends), strict=True))
    return found


def _cell(value: Any, ends: tuple[float, float], quantity: Quantity, digits: int) -> Cell:
    if not isinstance(value, float | int):
        return Cell(cell_text(value))
    if math.isnan(value):
        return Cell("")
    if any(map(math.isnan, ends)):
        # Whole numbers, such as a count of forecasts, are exact.
        return Cell(f"{value:,}" if isinstance(value, int) else value_text(quantity, value, digits), is_number=True)
    digits = interval_digits(*ends)
    lower, upper = (value_text(quantity, end, digits) for end in ends)
    return Cell(value_text(quantity, value, digits), (lower, upper) if lower != upper else (), is_number=True)

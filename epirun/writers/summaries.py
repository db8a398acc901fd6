"""Which quantity each cell of a command's summary holds, for the terminal and the report."""

from collections.abc import Mapping

import numpy as np

from epirun.quantity import Quantity
from epirun.results import Table, row_count

# In a long table, such as that of a fit's estimates, one of these says which quantity each row holds.
_NAMING = ("parameter", "metric", "target")


def naming_column(table: Table, quantities: Mapping[str, Quantity]) -> str | None:
    """The column that names the rows' quantities, if the table has one."""
    return next((name for name in _NAMING if name in table and quantities.keys() >= set(table[name])), None)


def column_quantity(name: str, quantities: Mapping[str, Quantity]) -> Quantity:
    """That of a column, or of the column whose interval it ends."""
    known = (key for key in (name, name.removesuffix("_lower"), name.removesuffix("_upper")) if key in quantities)
    return next((quantities[key] for key in known), Quantity(name.replace("_", " ")))


def cell_quantities(table: Table, name: str, quantities: Mapping[str, Quantity]) -> list[Quantity]:
    """Those of a column's cells."""
    if naming := naming_column(table, quantities):
        return [quantities[cell] for cell in table[naming]]
    return [column_quantity(name, quantities)] * row_count(table)


def with_dates(table: Table, quantities: Mapping[str, Quantity]) -> Table:
    """The table with its days as dates, where there is a start."""
    dated = dict(table)
    for name, column in table.items():
        if column.dtype.kind == "f":
            cells = zip(cell_quantities(table, name, quantities), column.tolist(), strict=True)
            dated[name] = np.array([quantity.date(value) or value for quantity, value in cells], dtype=object)
    return dated

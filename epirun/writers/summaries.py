"""Which quantity each cell of a command's summary holds, for the terminal and the report."""

import numpy as np

from epirun.quantity import Quantity
from epirun.results import Glossary, Table, row_count


def column_quantity(name: str, glossary: Glossary) -> Quantity:
    """That of a column, or of the column whose interval it ends."""
    owner = next((owner for owner, ends in glossary.intervals.items() if name in ends), name)
    return glossary.columns.get(owner) or Quantity(name.replace("_", " "))


def cell_quantities(table: Table, name: str, glossary: Glossary) -> list[Quantity]:
    """Those of a column's cells."""
    if glossary.naming:
        return [glossary.cells[glossary.naming][cell] for cell in table[glossary.naming]]
    return [column_quantity(name, glossary)] * row_count(table)


def with_dates(table: Table, glossary: Glossary) -> Table:
    """The table with its days as dates, where there is a start."""
    dated = dict(table)
    for name, column in table.items():
        if column.dtype.kind == "f":
            cells = zip(cell_quantities(table, name, glossary), column.tolist(), strict=True)
            dated[name] = np.array([quantity.date(value) or value for quantity, value in cells], dtype=object)
    return dated

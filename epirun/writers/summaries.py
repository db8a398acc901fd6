"""Which quantity each cell of a command's summary holds, for the terminal and the report."""

import numpy as np

from epirun.quantity import Quantity
from epirun.results import Glossary, Table, row_count


def column_quantity(name: str, glossary: Glossary) -> Quantity:
    """That of a column, or of the column whose interval it ends."""
    return glossary.columns.get(_owner(name, glossary)) or Quantity(name.replace("_", " "))


def cell_quantities(table: Table, name: str, glossary: Glossary) -> list[tuple[Quantity, Quantity]]:
    """For each cell of a column: the quantity that heads it, and its variant's own."""
    if glossary.naming:
        names = table[glossary.naming].tolist()
        heading = [glossary.cells[glossary.naming][row] for row in names]
    else:
        names = [_owner(name, glossary)] * row_count(table)
        heading = [column_quantity(name, glossary)] * len(names)
    variants = table["variant"].tolist() if glossary.own else [""] * len(names)
    rows = zip(heading, variants, names, strict=True)
    return [(shared, glossary.own.get(variant, {}).get(row, shared)) for shared, variant, row in rows]


def _owner(name: str, glossary: Glossary) -> str:
    return next((owner for owner, ends in glossary.intervals.items() if name in ends), name)


def with_dates(table: Table, glossary: Glossary) -> Table:
    """The table without its hidden columns, and with its days as dates where there is a start."""
    dated = {name: column for name, column in table.items() if name not in glossary.hidden}
    for name, column in dated.items():
        if column.dtype.kind == "f":
            cells = zip(cell_quantities(table, name, glossary), column.tolist(), strict=True)
            dated[name] = np.array([own.date(value) or value for (_, own), value in cells], dtype=object)
    return dated

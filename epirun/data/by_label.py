"""One number for each label of a column, such as each place's population."""

import numpy as np

from epirun.data.messages import quoted
from epirun.data.records import Records
from epirun.data.request import Filter, Log, SeriesRequest
from epirun.data.selection import select_rows
from epirun.data.spelling import fold
from epirun.data.values import read_values
from epirun.errors import InputError, Place

# A population may be updated now and then. Values further apart are those of a place's parts, or are counts.
_MOST_SPREAD = 1.1


def numbers_by_label(
    records: Records, request: SeriesRequest, labels: Filter, name: str | None, place: Place
) -> dict[str, float]:
    """By folded label in the column of `labels`, the last positive number in the column `name`, or the only such."""
    key = records.find(labels.column, labels.place)
    numeric = [column for column in records.columns_of("number") if column != key]
    if name is None and len(numeric) != 1:
        found = quoted(records.names[column] for column in numeric) or "none"
        message = f"{records.file_name} must have one column of numbers, and has {found}."
        raise InputError(message, place, "Name the one to use with `column`.")
    column = numeric[0] if name is None else records.find(name, place)
    rows = select_rows(records, request, Log())
    values = np.full(records.body.cells.height, np.nan)
    values[rows] = read_values(records, [column], rows, rows, request, Log())
    numbers = {}
    for label, own in records.rows_by_text(key).items():
        if len(own := own[values[own] > 0]) and label:
            if values[own].max() > _MOST_SPREAD * values[own].min():
                lines = records.lines(own[[values[own].argmin(), values[own].argmax()]])
                message = f"'{label}' has different values in '{records.names[column]}', on {lines}."
                raise InputError(message, place, "Choose one row for each with `where`, or give a `file` of them.")
            numbers[fold(label)] = float(values[own[-1]])
    return numbers

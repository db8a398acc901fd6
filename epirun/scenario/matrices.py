"""The `mixing` and `movement` sections, with their matrices."""

from typing import Any

import numpy as np

from epirun.errors import InputError, suggest
from epirun.expressions.tree import ONE
from epirun.model.definition import Mixing, Movement, Written
from epirun.results import Floats
from epirun.scenario.document import Entries, Text, listed
from epirun.scenario.fields import NUMBER, to_flag, to_number
from epirun.scenario.formulas import Formulas
from epirun.scenario.ranges import plain_number
from epirun.scenario.sections.strata import is_file
from epirun.scenario.strata import Groups

MOST_IN_A_MATRIX = 5000


def read_mixing(groups: Groups, formulas: Formulas, dimension: Text, written: Text | Entries) -> Mixing:
    groups.dimension(dimension)
    if isinstance(written, Text):
        return Mixing(separate=written == "separate", place=dimension.place)
    if "coupling" in written:
        return Mixing(coupling=formulas.expression(written["coupling"]), place=dimension.place)
    default = to_number(written["default"]) if "default" in written else None
    layers = tuple(
        (_weight(formulas, layer), _matrix(groups, dimension, layer, "contacts", default))
        for layer in written.get("layers", {"": written}).values()
    )
    return Mixing(layers, to_flag(written["normalise"]), place=dimension.place)


def read_movement(
    groups: Groups, formulas: Formulas, name: Text, written: Entries, compartments: tuple[str, ...]
) -> Movement:
    moving = listed(written["compartments"])
    for each in moving:
        if each not in compartments:
            raise InputError(f"'{each}' is not a compartment.", each.place, suggest(each, compartments))
    if name in groups.variant.model_document.get("flows", {}):
        raise InputError(f"The movement '{name}' has the name of a flow.", name.place, "Rename it.")
    rates = _matrix(groups, written["along"], written, "rates", 0)
    if np.diag(rates).any():
        message = f"'{name}' moves people from a group to itself."
        raise InputError(message, name.place, "Give the rates of leaving alone, with 0 on the diagonal.")
    chosen = tuple(dict.fromkeys(map(str, moving)))
    return Movement(str(name), str(written["along"]), rates, _weight(formulas, written), chosen, name.place)


def _weight(formulas: Formulas, written: Entries) -> Written:
    return formulas.optional(written, "weight") or Written(ONE, "1", written.place)


def _matrix(groups: Groups, dimension: Text, holder: Entries, key: str, default: float | None) -> Floats:
    labels, written, place = groups.dimension(dimension), holder[key], holder.key(key).place
    if (size := len(labels)) > MOST_IN_A_MATRIX:
        message = f"'{dimension}' has {size:,} groups, and a matrix may have {MOST_IN_A_MATRIX:,}."
        raise InputError(message, place, "Use `coupling`, or fewer groups.")

    def number(text: Any) -> float:
        return float(text) if NUMBER.fullmatch(text) else plain_number(groups.variant, text)

    if is_file(written):
        from epirun.data.groups import Dimension

        matrix = groups.file(written).matrix(*[Dimension(dimension, labels)] * 2)
    elif isinstance(written, list):
        if len(written) != size or any(len(row) != size for row in written):
            found = " or ".join(map(str, sorted({len(row) for row in written})))
            message = f"`{key}` has {len(written)} rows of {found or 0}, but '{dimension}' has {size} groups."
            raise InputError(message, place, f"Give {size} rows of {size} numbers.")
        matrix = np.array([[number(text) for text in row] for row in written])
    else:
        matrix = np.full((size, size), np.nan)
        for row, entries in written.items():
            index = groups.position(dimension, row)
            for column, text in entries.items():
                matrix[index, groups.position(dimension, column)] = number(text)
    matrix = matrix if default is None else np.where(np.isnan(matrix), default, matrix)
    for row, column in np.argwhere(~((matrix >= 0) & (matrix < np.inf)))[:1]:
        pair, value = f"the row '{labels[row]}' and the column '{labels[column]}'", matrix[row, column]
        if np.isnan(value):
            raise InputError(f"`{key}` has nothing for {pair}.", place, "Add it, or set `default: 0`.")
        raise InputError(f"`{key}` has {value:g} for {pair}.", place, "It cannot be negative or infinite.")
    return matrix

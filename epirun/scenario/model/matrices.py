"""The `mixing` and `movement` sections, with their matrices."""

import numpy as np

from epirun.errors import InputError, suggest
from epirun.expressions.tree import ONE
from epirun.model.definition import Mixing, Movement, Written
from epirun.results import Floats
from epirun.scenario.document import Text
from epirun.scenario.fields import NUMBER, Section
from epirun.scenario.model.formulas import Formulas, plain_number
from epirun.scenario.model.strata import Groups
from epirun.scenario.sections.strata import ContactsSection, FileSection, LayerSection, MovementSection

MOST_IN_A_MATRIX = 5000


def read_mixing(groups: Groups, formulas: Formulas, dimension: Text, section: str | ContactsSection) -> Mixing:
    """Who meets whom along one dimension: by a word, a coupling, or contact matrices."""
    groups.dimension(dimension)
    if isinstance(section, str):
        return Mixing(separate=section == "separate", place=dimension.place)
    if section.coupling is not None:
        return Mixing(coupling=formulas.expression(section.coupling), place=dimension.place)
    holders: list[LayerSection | ContactsSection] = list(section.layers.values()) if section.layers else [section]
    layers = tuple(
        (_weight(formulas, layer), _matrix(groups, dimension, layer, "contacts", section.default)) for layer in holders
    )
    return Mixing(layers, bool(section.normalise), place=dimension.place)


def read_movement(groups: Groups, formulas: Formulas, name: Text, section: MovementSection) -> Movement:
    """The rates at which people change group along one dimension, as by ageing or migration."""
    model = groups.variant.model_keys
    for moving in section.compartments:
        if moving not in model.compartments:
            raise InputError(f"'{moving}' is not a compartment.", moving.place, suggest(moving, model.compartments))
    if name in model.flows:
        raise InputError(f"The movement '{name}' has the name of a flow.", name.place, "Rename it.")
    rates = _matrix(groups, section.along, section, "rates", 0)
    if np.diag(rates).any():
        message = f"'{name}' moves people from a group to itself."
        raise InputError(message, name.place, "Give the rates of leaving alone, with 0 on the diagonal.")
    chosen = tuple(dict.fromkeys(map(str, section.compartments)))
    return Movement(str(name), str(section.along), rates, _weight(formulas, section), chosen, name.place)


def _weight(formulas: Formulas, section: LayerSection | ContactsSection | MovementSection) -> Written:
    if isinstance(section, ContactsSection) or "weight" not in section.model_fields_set:
        return Written(ONE, "1", section.place())
    return formulas.expression(section.weight)


def _matrix(groups: Groups, dimension: Text, holder: Section, key: str, default: float | None) -> Floats:
    labels, written, place = groups.dimension(dimension), getattr(holder, key), holder.place(key)
    if (size := len(labels)) > MOST_IN_A_MATRIX:
        message = f"'{dimension}' has {size:,} groups, and a matrix may have {MOST_IN_A_MATRIX:,}."
        raise InputError(message, place, "Use `coupling`, or fewer groups.")

    def number(text: Text) -> float:
        return float(text) if NUMBER.fullmatch(text) else plain_number(text, groups.variant.spec.start)

    if isinstance(written, FileSection):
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

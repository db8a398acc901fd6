"""The `space` section, and values by cell."""

import math
from dataclasses import replace

from epirun.errors import InputError, collected, suggest
from epirun.expressions.tree import ONE, Node, at_most, call, walk
from epirun.model.definition import PerCell, Space, Written
from epirun.model.strata import CELL_DIMENSIONS, Lattice
from epirun.scenario.document import Text
from epirun.scenario.model.formulas import Formulas, plain_number
from epirun.scenario.sections.space import CellsFileSection, PerCellSection
from epirun.scenario.spec import USUAL_DAYS
from epirun.scenario.variant import Variant

MOST_CELLS = 200_000
USUAL_MAPS = 5


def read_lattice(variant: Variant) -> Lattice | None:
    """The cells of a variant that has `space`."""
    if (section := variant.spec.space) is None:
        # A faulty section is reported already, and must not make every use of a cell an error too.
        return None if variant.source.lacks("space") else Lattice(1, 1, 1)
    if (cells := math.prod(section.cells)) > MOST_CELLS:
        message = f"There are {cells:,} cells, and the limit is {MOST_CELLS:,}."
        raise InputError(message, section.place("cells"), "Use fewer cells, with a wider `spacing`.")
    return Lattice(section.cells[0], cells // section.cells[0], section.spacing)


def read_space(variant: Variant, formulas: Formulas) -> Space | None:
    """Who diffuses, and what is mapped."""
    if (section := variant.spec.space) is None:
        return None if variant.source.lacks("space") else Space({}, (), 1)
    model, days = variant.model_keys, variant.spec.days or USUAL_DAYS
    for name in (*model.compartments, *model.flows, *model.outputs, *variant.parameters):
        if name in CELL_DIMENSIONS:
            formulas.refuse(f"With `space`, '{name}' is a cell's coordinate.", name.place, "Rename it here.")
    for key in sorted(key for key in variant.set_names if key == "population" or key.startswith("initial.")):
        variant.warn(f"--set {key} gives one number for all cells together, in place of any values by cell.")
    diffusion = {}
    for name, coefficient in (section.diffusion or {}).items():
        if name in model.compartments:
            diffusion[str(name)] = formulas.expression(coefficient)
        else:
            formulas.refuse(f"'{name}' is not a compartment.", name.place, suggest(name, model.compartments))
    if section.maps is None:
        mapped = {round(days * index / (USUAL_MAPS - 1)) for index in range(USUAL_MAPS)}
    else:
        mapped = {_map_day(text, formulas, days) for text in section.maps}
    return Space(diffusion, tuple(sorted(mapped)), section.arrival, section.place())


def _map_day(text: Text, formulas: Formulas, days: int) -> int:
    with collected(formulas.problems):
        day = plain_number(text, formulas.start)
        if day % 1 or not 0 <= day <= days:
            remedy = f"Give a whole day from 0 to {days}" + (", or raise `days`." if day > days else ".")
            raise InputError(f"There can be no map on day {day:g}.", text.place, remedy)
        return int(day)
    return 0


def read_per_cell(variant: Variant, formulas: Formulas, lattice: Lattice | None, section: PerCellSection) -> PerCell:
    """The value of `per_cell`, before any `split`."""
    given, place = section.per_cell, section.place("per_cell")
    if lattice is None:
        raise InputError("`per_cell` needs `space`.", place, "Add it, as in `space: {cells: [50, 50], spacing: 1}`.")
    if isinstance(given, CellsFileSection):
        from epirun.data.cells import read_cells
        from epirun.data.grid import read_grid

        path = variant.log.locate(given.file, given.url, given.sha256)
        values = variant.source.inherited.once(
            ("cells", lattice),
            lambda: read_cells(read_grid(path, given.sheet), lattice.xs, lattice.ys, given.first_row),
            given,
        )
        return PerCell(values.ravel(), f"as in {path.name}", place)
    if "<" in given or ">" in given:
        known = len(formulas.problems)
        condition = formulas.condition(given)
        assert condition
        if len(formulas.problems) > known:
            remedy = "A condition stands alone. To calculate with it, make it a parameter, and use that."
            formulas.problems[-1] = replace(last := formulas.problems[-1], remedy=f"{last.remedy} {remedy}")
        return PerCell(Written(_indicator(condition.node), condition.text, place), f"1 where {condition.text}", place)
    written = formulas.expression(given)
    return PerCell(written, written.text, place)


def _indicator(condition: Node) -> Node:
    """1 where a condition holds, and 0 elsewhere."""
    done: dict[Node, Node] = {}
    for node in walk([condition]):
        if node.op == "below":
            done[node] = ONE - at_most(*reversed(node.args))
        elif node.op in ("and", "or"):
            done[node] = call("mul" if node.op == "and" else "max", *(done[arg] for arg in node.args))
        else:
            done[node] = node
    return done[condition]

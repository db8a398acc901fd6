"""Diffusion as movement between neighbouring cells: the finite-volume form of div(D grad u).

People cross the face between two cells at the rate D / spacing^2 a person a day, in both directions. D there is the
harmonic mean of the two cells' coefficients, so the slower cell decides, and one with D = 0 is sealed off.
"""

from collections.abc import Iterator

import numpy as np

from epirun.expressions.tree import Node, at_most, call, neighbour, ratio, table
from epirun.model.definition import Written
from epirun.model.form import Flow, is_constant
from epirun.model.resolver import Resolver


def diffusion_name(compartment: str) -> str:
    """The name of the flows by which a compartment diffuses. No user's flow has a space."""
    return f"diffusion of {compartment}"


def diffusion_flows(resolver: Resolver) -> Iterator[Flow]:
    """For each diffusing state, a flow to the next cell and one to the previous, along each axis."""
    space, strata = resolver.definition.space, resolver.definition.strata
    if space is None or (lattice := strata.lattice) is None:
        return
    inhabited = resolver.inhabited()
    for name, written in space.diffusion.items():
        coefficient = _coefficient(resolver, name, written)
        for dimension, stride, size in (("x", 1, lattice.columns), ("y", lattice.columns, lattice.rows)):
            if size == 1:
                continue
            is_inner = table(np.asarray(strata.classes([dimension]) < size - 1) / lattice.spacing**2)
            onward = _on_face(resolver, coefficient, stride) * (is_inner * inhabited * neighbour(inhabited, stride))
            for state in resolver.draft.compartments[name]:
                for offset, rate in ((stride, onward), (-stride, neighbour(onward, -stride))):
                    routing = neighbour(state, -offset)
                    yield Flow(diffusion_name(name), state, state, rate * state, rate, True, routing=routing)


def _coefficient(resolver: Resolver, name: str, written: Written) -> Node:
    node = resolver.draft.as_input(resolver.expression(written))
    first = node if is_constant(node) else resolver.start.expression(written)
    holds, message = at_most(0, first) * at_most(first, 1e100), (f"The diffusion of {name} is ", first, ".")
    resolver.draft.require(holds, "diffusion negative", message, written.place, "Make it 0 or more, and finite.")
    return node


def _on_face(resolver: Resolver, own: Node, stride: int) -> Node:
    """The harmonic mean of a cell's coefficient and the next one's. It has the sign of the first, for the checks."""
    if not own.grouped:
        return own
    size = call("abs", own)
    resolver.draft.clamps.add(size)
    return own * (ratio(neighbour(size, stride), size + neighbour(size, stride)) * 2)

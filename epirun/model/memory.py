"""The order of a model's Caputo derivatives, and what cannot be combined with it."""

from epirun.expressions.tree import ONE, Node, at_most
from epirun.model.resolver import Resolver

# Each equation keeps some seventy numbers of its past, and is solved by iteration.
MOST_CELLS_WITH_MEMORY = 10_000
MOST_STATES_WITH_MEMORY = 200_000


def fractional_order(resolver: Resolver) -> Node:
    """The order, which is ONE if the scenario gives none."""
    definition, draft = resolver.definition, resolver.draft
    if (written := definition.order) is None:
        return ONE
    for change in (change for change in definition.interventions if change.move):
        message = f"'{change.name}' moves people all at once, which has no meaning with a fractional order."
        remedy = "Write it as a flow whose rate an intervention raises for a day, or remove `fractional`."
        draft.refuse(message, change.place, remedy)
    states = sum(map(len, draft.compartments.values())) * definition.strata.size
    for amount, most, what in (
        (definition.strata.cells, MOST_CELLS_WITH_MEMORY, "cells"),
        (states, MOST_STATES_WITH_MEMORY, "compartments and stages over all groups"),
    ):
        if amount > most:
            message = f"There are {amount:,} {what}, and with a fractional order the limit is {most:,}."
            draft.refuse(message, written.place, "Use fewer, or remove `fractional`.")
            break
    order = resolver.constant(written, "The fractional order")
    holds, shown = (1 - at_most(order, 0)) * at_most(order, 1), ("The fractional order is ", order, ".")
    draft.require(holds, "order out of range", shown, written.place, "It must be above 0, and at most 1.")
    return draft.as_input(order)

"""A model's values at its first instant."""

from typing import Any

import numpy as np

from epirun.expressions.evaluate import evaluate
from epirun.expressions.tree import Node
from epirun.model.form import START, TIME, Model


def values_at_start(model: Model) -> dict[Node, Any]:
    """The inputs, time, states and switches at t = 0, after the moves and triggers that are due then."""
    values = model.bound() | {TIME: 0.0, START: 0.0}

    def assign(updates: dict[Node, Node]) -> None:
        for leaf, value in zip(updates, evaluate(updates.values(), values), strict=True):
            values[leaf] = np.broadcast_to(value, (model.strata.size, 1) if leaf.grouped else (1,))

    assign(dict(model.initial))
    # One jump can make another due. Triggers that chatter never settle, and the run reports them.
    for _ in model.jumps:
        settled = True
        for jump in model.jumps:
            if np.all(evaluate([jump.guard], values)[0] <= 0):
                assign(dict(jump.updates))
                settled = False
        if settled:
            break
    assign(dict(model.latches))
    return values

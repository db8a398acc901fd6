"""The kernel's readings of the event functions, or crossings, at both ends of a step."""

from collections.abc import Mapping, Sequence

from epirun.expressions.tree import ZERO, Node, substitute
from epirun.solvers.crossings import Crossing, derivative_leaf, readings_of
from epirun.solvers.event_location import TrialStep
from epirun.solvers.kernel.stepper import VectorField
from epirun.solvers.language import cell


class EventFunctions:
    """The cells that hold the readings. `tabulated` maps the terms that a mesh reads from its table to their cells.

    `before` are the updates that take the readings at the start of a step, once its first stage is known, and
    `after` those that take them at its end.
    """

    def __init__(self, field: VectorField, crossings: Sequence[Crossing], tabulated: Mapping[Node, Node]):
        self.crossings = crossings

        def updates(stage: int) -> dict[Node, Node]:
            known = {derivative_leaf(y): k[stage] for _, y, k in field.integrals} | dict(tabulated)
            return {
                cell(("crossing", field.name, stage, index), node.grouped): substitute(node, known)
                for index, node in enumerate(readings_of(crossings))
            }

        self.before, self.after = updates(0), updates(-1)

    def trial(self, start: Node, end: Node, is_busy: Node = ZERO) -> TrialStep:
        """What the readings say of the step from `start` to `end`."""
        return TrialStep(self.crossings, list(self.before), list(self.after), start, end, is_busy)

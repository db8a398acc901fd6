"""Readings of the crossings at both ends of a kernel's step."""

from collections.abc import Callable, Sequence

from epirun.expressions.tree import ZERO, Node, substitute
from epirun.solvers.crossings import Crossing, slope_of
from epirun.solvers.kernel.program import Program, cell
from epirun.solvers.kernel.tsit5 import Stepper
from epirun.solvers.location import Trial


class Watch:
    """`as_read` turns an expression into the form in which this kernel works it out."""

    def __init__(
        self,
        program: Program,
        stepper: Stepper,
        crossings: Sequence[Crossing],
        as_read: Callable[[Node], Node] = lambda node: node,
    ):
        self.program, self.crossings = program, crossings
        self._cells = [
            [
                [cell(("crossing", side, index, part), node.grouped) for part, node in enumerate(each.readings)]
                for index, each in enumerate(crossings)
            ]
            for side in ("before", "after")
        ]
        self._updates = []
        for cells, stage in zip(self._cells, (0, -1), strict=True):
            slopes = {slope_of(state): slope for state, slope in stepper.slopes_at(stage).items()}
            self._updates.append(
                {
                    target: substitute(as_read(node), slopes)
                    for each, targets in zip(crossings, cells, strict=True)
                    for node, target in zip(each.readings, targets, strict=True)
                }
            )

    def read_before(self) -> None:
        """Once the step's first slopes are known."""
        self.program.assign(self._updates[0])

    def read_after(self) -> None:
        self.program.assign(self._updates[1])

    def reuse_readings(self) -> dict[Node, Node]:
        """The updates that make a step's last readings the next one's first."""
        return dict(zip(*self._updates, strict=True))

    def trial(self, start: Node, end: Node, is_busy: Node = ZERO) -> Trial:
        before, after = self._cells
        return Trial(self.crossings, before, after, start, end, is_busy)

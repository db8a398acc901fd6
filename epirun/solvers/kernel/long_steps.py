"""Steps of two days, for meshes on which a step a day is more than is needed.

The midnight inside such a step is interpolated, as Hermite does, from the increments and slopes of that step and the
three before it. A stepper's own dense output would be too rough.
"""

from collections.abc import Sequence

import numpy as np

from epirun.expressions.tree import Node, call, sum_of, walk
from epirun.results import Floats, Indices, Mask
from epirun.solvers.kernel.stepper import VectorField
from epirun.solvers.language import cell

_PAST_STEPS = 3
# The weights of the steps' increments, and then of the slopes at their ends. The earliest come first.
WEIGHTS = [cell(("midnight weight", index)) for index in range(2 * _PAST_STEPS + 3)]


def with_long_steps(starts: Floats, joinable: Mask, restarts: Mask) -> Indices:
    """Which of a mesh's steps are left once pairs of `joinable` days are joined.

    A long step, and those that it looks back on, are whole days in which f does not jump or bend.
    """
    is_whole = np.diff(starts, append=len(joinable)) == 1
    may_join = (is_whole & ~restarts & joinable[starts.astype(np.intp)]).tolist()
    kept: list[int] = []
    index = smooth_steps = 0
    while index < len(starts):
        kept.append(index)
        joins = smooth_steps >= _PAST_STEPS and may_join[index : index + 2] == [True, True]
        smooth_steps = (1 if restarts[index] else smooth_steps + 1) if is_whole[index] else 0
        index += 2 if joins else 1
    return np.array(kept)


def midnight_weights(starts: Floats, days: int) -> Floats:
    """`WEIGHTS` for each day, of shape (weights, days + 1). They give the part of a step that lies beyond its end."""
    weights, bounds = np.zeros((len(WEIGHTS), days + 1)), np.append(starts, days)
    if (midnights := np.setdiff1d(np.arange(1, days), starts)).size:
        last = np.searchsorted(bounds, midnights)[:, None]
        ends = bounds[last + np.arange(-_PAST_STEPS - 1, 1)] - midnights[:, None]
        # The weights are exact for these powers of time, and for the first one even without its slopes. Otherwise they
        # would magnify the slight mismatch between a step's increment and its slopes.
        powers = np.append(1.0, np.arange(1, len(WEIGHTS)))[:, None]
        values, slopes = ends[:, None] ** powers, powers * ends[:, None] ** (powers - 1)
        slopes[:, 0] = 0
        conditions = np.concatenate([np.diff(values), slopes], axis=2)
        weights[:, midnights - 1] = np.linalg.solve(conditions, values[:, :, -1:])[:, :, 0].T
    return weights


class Midnights:
    """Writes the code that holds a long step's second day back, in the counts and in the states that `levels` read.

    `shown` has, for each such state, the cell with its value at the start of the day.
    """

    def __init__(self, field: VectorField, levels: Sequence[Node]):
        self._program, read = field.program, set(walk(levels))
        self._integrals = [(y0, y, k) for y0, y, k in field.integrals if y.op != "state" or y in read]
        self.shown = {y: cell(("shown", y), y.grouped) for _, y, _ in self._integrals if y.op == "state"}
        self._held = {y: cell(("held back", y), y.grouped) for _, y, _ in self._integrals if y.op != "state"}
        # What `WEIGHTS` multiply, but for the last slope, which is the next step's first.
        self._past = {
            y: [cell(("past", y, index), y.grouped) for index in range(len(WEIGHTS) - 1)] for _, y, _ in self._integrals
        }

    def begin_run(self) -> None:
        """Start with no past."""
        zeros = [*self._held.values(), *(each for cells in self._past.values() for each in cells)]
        self._program.assign(dict.fromkeys(zeros, 0) | {shown: y for y, shown in self.shown.items()})

    def remembered(self) -> dict[Node, Node]:
        """The updates that add a step to the past."""
        updates: dict[Node, Node] = {}
        for y0, y, k in self._integrals:
            increments, slopes = self._past[y][: _PAST_STEPS + 1], self._past[y][_PAST_STEPS + 1 :]
            updates |= zip(self._past[y], [*increments[1:], y - y0, *slopes[1:], k[0]], strict=True)
        return updates

    def end_day(self) -> None:
        """After the day's steps, if it has any, and with its `WEIGHTS` read."""
        updates = {}
        for y0, y, k in self._integrals:
            beyond = sum_of(weight * known for weight, known in zip(WEIGHTS, [*self._past[y], k[0]], strict=True))
            if y.op == "state":
                updates[self.shown[y]] = call("max", y0 - beyond, 0)
            else:
                updates |= {y0: y0 + self._held[y] - beyond, self._held[y]: beyond}
        self._program.assign(updates)

"""The stepper for stiff equations: any stiffly accurate Rosenbrock method, with the exact Jacobian.

See Hairer and Wanner (1996), "Solving Ordinary Differential Equations II: Stiff and Differential-Algebraic
Problems", section IV.7.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from epirun.expressions.derivative import derivative
from epirun.expressions.tree import ONE, ZERO, Node, call, finite_or, sum_of, walk
from epirun.model.form import TIME
from epirun.solvers.kernel.bicgstab import Vector, write_bicgstab
from epirun.solvers.kernel.jacobian import Jacobian
from epirun.solvers.kernel.sparse_lu import SparseLU
from epirun.solvers.kernel.step_size_control import ERROR_FLOOR, TOLERANCE
from epirun.solvers.kernel.stepper import STEP, VectorField
from epirun.solvers.language import cell

# The share of a step's tolerance that an iterative linear solve may leave. Later stages magnify it.
_LINEAR_SHARE = 1e-3


@dataclass(frozen=True)
class Rosenbrock:
    """A method whose stages solve (I / (gamma h) - J) u_i = f(t + c_i h, y0 + sum_j a_ij u_j) + sum_j C_ij u_j / h
    + h d_i df/dt.

    `times` are the c_i and `time_weights` the d_i. `matrix` and `feedback` have the rows of a_ij and C_ij from the
    second stage on. The last stage's y is the embedded solution, and its u both completes the step and is its error.
    """

    gamma: float
    times: tuple[float, ...]
    time_weights: tuple[float, ...]
    matrix: tuple[tuple[float, ...], ...]
    feedback: tuple[tuple[float, ...], ...]
    error_order: int

    @property
    def nodes(self) -> Sequence[float]:
        """The method is not FSAL, so f is evaluated once more at the end."""
        return (*self.times, 1.0)

    @property
    def weights(self) -> Sequence[float]:
        """None, since it never runs on a mesh."""
        return ()

    def step(self, field: VectorField, set_time: Callable[[float], None]) -> list[Node]:
        """Write every stage, and return the local errors. It works in slopes, u_i / (gamma h)."""
        program, scaled_step = field.program, STEP * self.gamma
        system = _Linearisation(field, scaled_step)
        stages = range(len(self.times))
        slopes = [[cell(("slope", y0, stage), y0.grouped) for stage in stages] for y0, _, _ in field.integrals]
        driving = set(walk(field.derivatives))

        def move(row: Sequence[float], is_last: bool) -> None:
            program.assign(
                {
                    y: y0 + scaled_step * _weighted(own, row)
                    for (y0, y, _), own in zip(field.integrals, slopes, strict=True)
                    if is_last or y in driving
                }
            )

        for stage, (row, feedback) in enumerate(zip(((), *self.matrix), ((), *self.feedback), strict=True)):
            if stage:
                move(row, is_last=False)
                if self.times[stage] != self.times[stage - 1]:
                    set_time(self.times[stage])
                field.evaluate(stage)
            right_sides = [
                k[stage] + _weighted(own, [self.gamma * weight for weight in feedback])
                for (_, _, k), own in zip(field.integrals, slopes, strict=True)
            ]
            if weight := self.time_weights[stage]:
                drifts = zip(right_sides, system.time_derivatives, strict=True)
                right_sides = [side if drift is ZERO else side + STEP * weight * drift for side, drift in drifts]
            program.assign(dict(zip(system.unknowns, right_sides, strict=True)))
            system.solve()
            program.assign({own[stage]: x for own, x in zip(slopes, system.unknowns, strict=True)})
        move((*self.matrix[-1], 1), is_last=True)
        field.evaluate(len(self.times))
        return [own[-1] * scaled_step for own in slopes]


def _weighted(slopes: Sequence[Node], weights: Sequence[float]) -> Node:
    return sum_of(slope * weight for slope, weight in zip(slopes, weights, strict=False))


class _Linearisation:
    """Writes the code that stores J and df/dt at the start of a step, and factorises I - `scaled_step` J.

    `solve()` writes a call that replaces the right side in `unknowns` by the solution. Each group's own block is
    solved by its LU factors. If links couple the groups, those factors precondition an iteration.
    """

    def __init__(self, field: VectorField, scaled_step: Node):
        self._field, self._scaled_step = field, scaled_step
        self._stored: dict[Node, Node] = {}
        self.unknowns = [cell(("unknown", y0), y0.grouped) for y0, _, _ in field.integrals]
        self._states = {y: x for (_, y, _), x in zip(field.integrals, self.unknowns, strict=True) if y.op == "state"}
        self._jacobian = Jacobian.of(field.derivatives).with_entries(self._at_start)
        self.time_derivatives = [self._at_start(derivative(f, {TIME: ONE})) for f in field.derivatives]
        self._store()
        self._rows = dict(zip(self._states, self._jacobian.rows, strict=False))
        matrix = {
            y: {y: ONE} | {key: (key is y) - scaled_step * entry for key, entry in row.items() if key in self._states}
            for y, row in self._rows.items()
        }
        self._factors = SparseLU(matrix, self._kept)
        self._store()
        self.solve = field.program.procedure(self._write_solve, field.is_inlined)

    def _at_start(self, entry: Node) -> Node:
        """A root's slope is infinite at 0. Taking it as 0 leaves that step to error control."""
        return entry if entry.op == "number" else self._kept(finite_or(entry, 0))

    def _kept(self, node: Node) -> Node:
        if self._field.program.dependence.is_constant(node):
            return node
        variable = cell(("linearised", node), node.grouped)
        self._stored[variable] = node
        return variable

    def _store(self) -> None:
        self._field.program.assign(self._stored)
        self._stored = {}

    def _write_solve(self) -> None:
        program, states = self._field.program, self._states
        program.assign({states[y]: x for y, x in self._factors.solve(states).items()})
        if any(variable not in states for row in self._rows.values() for variable in row):
            negligible = {
                y: TOLERANCE * _LINEAR_SHARE * ((call("abs", y0) + ERROR_FLOOR) / self._scaled_step + call("abs", x))
                for (y0, y, _), x in zip(self._field.integrals, states.values(), strict=False)
            }
            write_bicgstab(program, states, self._through_links, negligible)
        # No rate depends on a count, so the counts follow from the states.
        counts = list(zip(self.unknowns, self._jacobian.times(states), strict=True))[len(states) :]
        program.assign({x: x + self._scaled_step * change for x, change in counts})

    def _through_links(self, vector: Vector) -> Vector:
        changes = zip(self._states, self._jacobian.times(vector, through_links_only=True), strict=False)
        return self._factors.solve({y: self._scaled_step * change for y, change in changes})

"""The stepper for stiff equations: any stiffly accurate Rosenbrock method, with the exact Jacobian.

See Hairer and Wanner (1996), "Solving Ordinary Differential Equations II: Stiff and Differential-Algebraic
Problems", section IV.7.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from epirun.expressions.derivative import derivative
from epirun.expressions.tree import ONE, ZERO, Node, call, sum_of, walk
from epirun.model.form import TIME
from epirun.solvers.kernel.stepper import VectorField
from epirun.solvers.language import cell
from epirun.solvers.linear.frozen import Frozen
from epirun.solvers.linear.implicit import ImplicitSystem
from epirun.solvers.linear.jacobian import Jacobian
from epirun.solvers.stepping import ERROR_FLOOR, STEP, TOLERANCE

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
    diffusion, reuses_factors = (), False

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

    `solve()` writes a call that replaces the right side in `unknowns` by the solution.
    """

    def __init__(self, field: VectorField, scaled_step: Node):
        self._field, self._scaled_step, frozen = field, scaled_step, Frozen(field.program)
        self.unknowns = [cell(("unknown", y0), y0.grouped) for y0, _, _ in field.integrals]
        self._states = {y: x for (_, y, _), x in zip(field.integrals, self.unknowns, strict=True) if y.op == "state"}
        jacobian = Jacobian.of(field.derivatives).with_entries(frozen.slope)
        self.time_derivatives = [frozen.slope(derivative(f, {TIME: ONE})) for f in field.derivatives]
        frozen.store()
        self._system = ImplicitSystem(field.program, jacobian, self._states, scaled_step, field.system.diffusion)
        self._system.factorise()
        self.solve = field.program.procedure(self._write_solve, field.is_inlined)

    def _write_solve(self) -> None:
        field, states, negligible = self._field, self._states, {}
        self._system.precondition(states, states)
        for (y0, y, _), integral in zip(field.integrals, field.system.states, strict=False):
            size = call("abs", y0) + (integral.magnitude if field.system.diffusion else ZERO) + ERROR_FLOOR
            negligible[y] = TOLERANCE * _LINEAR_SHARE * (size / self._scaled_step + call("abs", states[y]))
        self._system.refine(negligible)
        counts = zip(self.unknowns[len(states) :], self._system.count_changes(), strict=True)
        field.program.assign({x: x + change for x, change in counts})

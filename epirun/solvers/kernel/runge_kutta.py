"""The stepper for any embedded explicit Runge-Kutta pair that is FSAL (first same as last)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from epirun.expressions.tree import ZERO, Node, sum_of, walk
from epirun.solvers.kernel.stepper import STEP, VectorField


@dataclass(frozen=True)
class ExplicitRungeKutta:
    """A Butcher tableau as a `Stepper`: k_i = f(t + c_i h, y0 + h sum_j a_ij k_j), with error h sum_i e_i k_i.

    `nodes` are the c_i. `matrix` has the rows of a_ij from the second stage on, and its last row is also the
    weights b_j of the solution. `error_weights` are the e_i, the differences between the pair's two sets of weights.
    """

    nodes: tuple[float, ...]
    matrix: tuple[tuple[float, ...], ...]
    error_weights: tuple[float, ...]
    error_order: int

    def step(self, field: VectorField, set_time: Callable[[float], None]) -> list[Node]:
        """Write every stage after the first, and return the local errors divided by h."""
        # Counts, and states that no rate depends on, need no values at the inner stages.
        driving = set(walk(field.derivatives))
        for stage, row in enumerate(self.matrix, 1):
            is_last = stage == len(self.matrix)
            values = {y: _stage_value(y0, k, row) for y0, y, k in field.integrals if is_last or y in driving}
            field.program.assign(values)
            if self.nodes[stage] != self.nodes[stage - 1]:
                set_time(self.nodes[stage])
            field.evaluate(stage)
        return [_weighted(k, self.error_weights) for _, _, k in field.integrals]


def _stage_value(y0: Node, k: Sequence[Node], row: Sequence[float]) -> Node:
    terms = [STEP * weight * derivative for weight, derivative in zip(row, k, strict=False)]
    if y0.grouped:
        # In a loop over groups, the step times each weight is worked out once for all.
        return sum(terms, y0)
    # The newest derivative comes last, so that the rest need not wait for it.
    earlier = _weighted(k, row[:-1])
    return (y0 if earlier is ZERO else y0 + STEP * earlier) + terms[-1]


def _weighted(k: Sequence[Node], weights: Sequence[float]) -> Node:
    return sum_of(derivative * weight for derivative, weight in zip(k, weights, strict=False))

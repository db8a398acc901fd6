"""The stepper for any embedded explicit Runge-Kutta pair that is FSAL (first same as last)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from epirun.expressions.tree import ZERO, Node, walk
from epirun.solvers.kernel.stepper import VectorField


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
    diffusion, reuses_factors = (), False

    @property
    def weights(self) -> Sequence[float]:
        """Every a_ij and e_i."""
        return [weight for row in (*self.matrix, self.error_weights) for weight in row]

    def step(self, field: VectorField, set_time: Callable[[float], None]) -> list[Node]:
        """Write every stage after the first, and return the local errors."""
        # Counts, and states that no rate depends on, need no values at the inner stages.
        driving = set(walk(field.derivatives))
        for stage, row in enumerate(self.matrix, 1):
            is_last = stage == len(self.matrix)
            values = {y: field.advanced(y0, k, row) for y0, y, k in field.integrals if is_last or y in driving}
            field.program.assign(values)
            if self.nodes[stage] != self.nodes[stage - 1]:
                set_time(self.nodes[stage])
            field.evaluate(stage)
        return [field.advanced(ZERO, k, self.error_weights) for _, _, k in field.integrals]

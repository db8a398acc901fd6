"""The stepper for fast diffusion: the linearly implicit Euler method, extrapolated to a step of 0.

A step is made in 1, 2, 3, 4 and 5 equal parts of

    (I - h A)(y' - y) = h f(y)

where A is diffusion alone. The error of such parts is a power series in h even if A is only close to that. So a
polynomial through the five results gives order 5, and one through the last four the error.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

from epirun.expressions.tree import Node
from epirun.solvers.kernel.stepper import VectorField
from epirun.solvers.language import cell
from epirun.solvers.linear.diffusion import DiffusionByLines, ImplicitDiffusion
from epirun.solvers.stepping import STEP
from epirun.solvers.system import Diffusion

_PARTS = (1, 2, 3, 4, 5)
_PART, _WEIGHT, _ERROR_WEIGHT = cell("part of step"), cell("weight of parts"), cell("error weight of parts")


@dataclass(frozen=True)
class Extrapolation:
    """A `Stepper` for a system with this `diffusion`, which it solves by lines unless it `reuses_factors`."""

    diffusion: tuple[Diffusion, ...]
    reuses_factors: bool = False
    nodes: Sequence[float] = (0.0, 1.0)
    error_order: int = len(_PARTS)
    # It never runs on a mesh.
    weights: Sequence[float] = ()

    def step(self, field: VectorField, set_time: Callable[[float], None]) -> list[Node]:
        """Write every part, and return the local errors."""
        program = field.program
        implicit = (ImplicitDiffusion if self.reuses_factors else DiffusionByLines)(program, self.diffusion, _PART)
        changes = {own.state: cell(("change", own.state), grouped=True) for own in self.diffusion}
        sums = [[cell((role, y0), y0.grouped) for role in ("extrapolated", "error")] for y0, _, _ in field.integrals]

        def write_part(stage: int) -> None:
            euler = {y: _PART * k[stage] for _, y, k in field.integrals}
            implicit.solve(changes, euler)
            program.assign({y: (y if stage else y0) + changes.get(y, euler[y]) for y0, y, _ in field.integrals})

        def write_sums() -> None:
            program.assign(
                {
                    total: total + weight * (y - y0)
                    for (y0, y, _), own in zip(field.integrals, sums, strict=True)
                    for total, weight in zip(own, (_WEIGHT, _ERROR_WEIGHT), strict=True)
                }
            )

        writers = implicit.factorise, partial(write_part, 0), partial(write_part, 1), write_sums
        factorise, first_part, next_part, add_to_sums = (program.procedure(write, inline=False) for write in writers)
        program.assign({total: 0 for own in sums for total in own})
        for parts in _PARTS:
            weight = _weight_at_zero(parts, _PARTS)
            error_weight = weight - _weight_at_zero(parts, _PARTS[1:])
            program.assign({_PART: STEP / parts, _WEIGHT: weight, _ERROR_WEIGHT: error_weight})
            factorise()
            first_part()
            for part in range(1, parts):
                set_time(part / parts)
                field.evaluate(1)
                next_part()
            add_to_sums()
        program.assign({y: y0 + change for (y0, y, _), (change, _) in zip(field.integrals, sums, strict=True)})
        set_time(1)
        field.evaluate(1)
        return [error for _, error in sums]


def _weight_at_zero(parts: int, among: Sequence[int]) -> float:
    """Lagrange's weight of one result in the polynomial, in 1 / parts, through several."""
    return math.prod(parts / (parts - other) for other in among if other != parts) if parts in among else 0

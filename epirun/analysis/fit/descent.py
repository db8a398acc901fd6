"""Levenberg-Marquardt from many points at once. SciPy's optimisers take one point a call, and so one lane."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from epirun.analysis.fit.objective import Objective, Stencil
from epirun.results import Floats

# Each iteration tries the damping times each of these.
_TRIALS = np.array([0.01, 0.1, 1, 10])
_LONGEST_STEP = 0.25


@dataclass(frozen=True)
class Pull:
    """Adds weight * (quantity - target)^2 to each point's cost, for a quantity of the point's own."""

    # From points to all quantities, of shape (points, quantities).
    measure: Callable[[Floats], Floats]
    quantity: NDArray[np.intp]
    target: Floats
    weight: Floats

    def offset(self, points: Floats, owners: NDArray[np.intp]) -> Floats:
        return self.measure(points)[np.arange(len(points)), self.quantity[owners]] - self.target[owners]


@dataclass(frozen=True)
class Descent:
    points: Floats
    # Without any pull.
    costs: Floats
    converged: NDArray[np.bool_]

    def best(self, count: int) -> Floats:
        order = np.argsort(self.costs, kind="stable")[:count]
        return self.points[order[np.isfinite(self.costs[order])]]


def descend(
    objective: Objective,
    starts: Floats,
    iterations: int,
    tolerance: float = 1e-3,
    pull: Pull | None = None,
    central: bool = False,
) -> Descent:
    """A point has converged once its cost falls, or could fall, by less than `tolerance`."""

    def costs_at(points: Floats, owners: NDArray[np.intp]) -> tuple[Floats, Floats]:
        plain = objective(points)
        pulled = plain + pull.weight[owners] * pull.offset(points, owners) ** 2 if pull else plain
        return plain, np.where(np.isnan(pulled), np.inf, pulled)

    points, size = starts.copy(), starts.shape[1]
    plain, pulled = (each.copy() for each in costs_at(points, np.arange(len(points))))
    damping, converged = np.full(len(points), np.nan), np.zeros(len(points), bool)
    for _ in range(iterations):
        if not (active := np.flatnonzero(~converged & np.isfinite(pulled))).size:
            break
        at = points[active]
        gradient, curvature = objective.expansion(at, central)
        if pull:
            stencil = Stencil(at, range(size), central)
            offset, slopes = stencil.slopes(
                pull.offset(stencil.points, np.repeat(active, len(stencil.points) // len(at)))[:, None]
            )
            weight = 2 * pull.weight[active, None]
            gradient += weight * offset * slopes[..., 0]
            curvature += weight[..., None] * slopes * slopes.transpose(0, 2, 1)
        # A coordinate that presses against its bound stays there.
        free = ~(((at <= 0) & (gradient > 0)) | ((at >= 1) & (gradient < 0)))
        gradient = np.nan_to_num(gradient * free, posinf=0, neginf=0)
        curvature = np.nan_to_num(curvature * free[:, None] * free[..., None], posinf=0, neginf=0)
        bends, axes = np.linalg.eigh(curvature)
        bends, along = np.maximum(bends, 0), (gradient[:, None] @ axes)[:, 0]
        # The first damping would make a step down a straight slope about one cube long.
        used = np.where(np.isnan(damping[active]), np.linalg.norm(gradient, axis=1) + 1e-9, damping[active])
        steps = -(along[:, None] / (bends[:, None] + used[:, None, None] * _TRIALS[:, None])) @ axes.transpose(0, 2, 1)
        steps *= np.minimum(1, _LONGEST_STEP / (abs(steps).max(axis=2, keepdims=True) + 1e-300))
        trials = np.clip(at[:, None] + steps, 0, 1)
        found = costs_at(trials.reshape(-1, size), np.repeat(active, len(_TRIALS)))
        new_plain, new_pulled = (each.reshape(len(at), -1) for each in found)
        rows, choice = np.arange(len(at)), new_pulled.argmin(axis=1)
        gain = pulled[active] - new_pulled[rows, choice]
        better = gain > 0
        points[active[better]] = trials[rows, choice][better]
        plain[active[better]], pulled[active[better]] = (
            new_plain[rows, choice][better],
            new_pulled[rows, choice][better],
        )
        damping[active] = np.clip(used * np.where(better, _TRIALS[choice] / 2, 1000), 1e-9, 1e30)
        promised = (along**2 / (bends + 1e-2)).sum(axis=1) / 2
        is_stuck = ~better & (abs(steps[:, -1]).max(axis=1) < 1e-7)
        converged[active] = (promised < tolerance) | is_stuck | (better & (gain < tolerance / 30) & (choice > 0))
    return Descent(points, plain, converged)

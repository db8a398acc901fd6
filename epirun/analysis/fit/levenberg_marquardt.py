"""Local minimisation within the unit cube, from many points at once.

Marquardt (1963), "An algorithm for least-squares estimation of nonlinear parameters". With the gradient g and
the Fisher information as the Hessian H, a step solves

    (H + damping * I) step = -g

SciPy's optimisers evaluate one point a call, which would leave most of the kernel's lanes idle.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from epirun.analysis.fit.finite_differences import Stencil
from epirun.analysis.fit.objective import Objective
from epirun.results import Floats, Indices, Mask

# From points to quantities that depend on them, of shape (points, quantities).
Measure = Callable[[Floats], Floats]

# Each iteration tries the damping times each of these, in one batch.
_DAMPING_FACTORS = np.array([0.01, 0.1, 1, 10])
_LONGEST_STEP = 0.25


@dataclass(frozen=True)
class Penalty:
    """A quadratic penalty, weight * (quantity - target)^2, in place of a constraint. Each start has its own."""

    measure: Measure
    # For each start: a column of `measure`, its target and the weight.
    quantity: Indices
    target: Floats
    weight: Floats

    def violation(self, points: Floats, owners: Indices) -> Floats:
        """The quantity less its target. `owners` gives the start that each point came from."""
        return self.measure(points)[np.arange(len(points)), self.quantity[owners]] - self.target[owners]

    def derivatives(self, points: Floats, owners: Indices, central: bool) -> tuple[Floats, Floats]:
        """The penalty's gradient and Gauss-Newton Hessian at each point."""
        stencil = Stencil(points, range(points.shape[1]), central)
        violations = self.violation(stencil.points, np.repeat(owners, len(stencil.points) // len(points)))
        violation, jacobian = stencil.differentiate(violations[:, None])
        weight = 2 * self.weight[owners, None]
        return weight * violation * jacobian[..., 0], weight[..., None] * jacobian * jacobian.transpose(0, 2, 1)


@dataclass(frozen=True)
class Optima:
    """The points at which minimisations ended, with their negative log likelihoods before any penalty."""

    points: Floats
    nll: Floats
    converged: Mask

    def best(self, count: int) -> Floats:
        """Up to `count` points that could be solved, the most likely first."""
        order = np.argsort(self.nll, kind="stable")[:count]
        return self.points[order[np.isfinite(self.nll[order])]]


def levenberg_marquardt(
    objective: Objective,
    starts: Floats,
    iterations: int,
    tolerance: float = 1e-3,
    penalty: Penalty | None = None,
    central: bool = False,
) -> Optima:
    """Minimise from each start, until the objective falls, or could fall, by less than `tolerance`.

    `central` differences are more exact than forward ones, for twice the runs.
    """

    def evaluate(points: Floats, owners: Indices) -> tuple[Floats, Floats]:
        nll = objective(points)
        penalised = nll + penalty.weight[owners] * penalty.violation(points, owners) ** 2 if penalty else nll
        return nll, np.where(np.isnan(penalised), np.inf, penalised)

    points = starts.copy()
    nll, penalised = evaluate(points, np.arange(len(points)))
    damping, converged = np.full(len(points), np.nan), np.zeros(len(points), bool)
    for _ in range(iterations):
        if not (active := np.flatnonzero(~converged & np.isfinite(penalised))).size:
            break
        at = points[active]
        gradient, hessian = objective.derivatives(at, central)
        if penalty:
            extra = penalty.derivatives(at, active, central)
            gradient, hessian = gradient + extra[0], hessian + extra[1]
        # The active set: a parameter that presses against its bound stays there.
        free = ~(((at <= 0) & (gradient > 0)) | ((at >= 1) & (gradient < 0)))
        gradient = np.nan_to_num(gradient * free, posinf=0, neginf=0)
        hessian = np.nan_to_num(hessian * free[:, None] * free[..., None], posinf=0, neginf=0)
        # One eigendecomposition of the Hessian solves for every damping.
        eigenvalues, eigenvectors = np.linalg.eigh(hessian)
        eigenvalues, rotated = np.maximum(eigenvalues, 0), (gradient[:, None] @ eigenvectors)[:, 0]
        # With no curvature, the first damping would give a step of length 1.
        current = np.where(np.isnan(damping[active]), np.linalg.norm(gradient, axis=1) + 1e-9, damping[active])
        damped = eigenvalues[:, None] + current[:, None, None] * _DAMPING_FACTORS[:, None]
        steps = -(rotated[:, None] / damped) @ eigenvectors.transpose(0, 2, 1)
        steps *= np.minimum(1, _LONGEST_STEP / (abs(steps).max(axis=2, keepdims=True) + 1e-300))

        trials = np.clip(at[:, None] + steps, 0, 1).reshape(-1, at.shape[1])
        trial_nll, trial_penalised = evaluate(trials, np.repeat(active, len(_DAMPING_FACTORS)))
        choice = trial_penalised.reshape(len(at), -1).argmin(axis=1)
        chosen = np.arange(len(at)) * len(_DAMPING_FACTORS) + choice
        gain = penalised[active] - trial_penalised[chosen]
        better = gain > 0
        moved, taken = active[better], chosen[better]
        points[moved], nll[moved], penalised[moved] = trials[taken], trial_nll[taken], trial_penalised[taken]
        damping[active] = np.clip(current * np.where(better, _DAMPING_FACTORS[choice] / 2, 1000), 1e-9, 1e30)

        # What a nearly undamped Newton step would gain.
        predicted = (rotated**2 / (eigenvalues + 1e-2)).sum(axis=1) / 2
        is_stuck = ~better & (abs(steps[:, -1]).max(axis=1) < 1e-7)
        converged[active] = (predicted < tolerance) | is_stuck | (better & (gain < tolerance / 30) & (choice > 0))
    return Optima(points, nll, converged)

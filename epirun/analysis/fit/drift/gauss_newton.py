"""The mode of the posterior, by Gauss-Newton steps that follow the curvature of the model.

An epidemic compounds its errors: a small error of the linearisation in March multiplies every later report. So a
step is corrected, with the same Jacobian, until the model's means are those that the linearisation promised. The idea
is that of Transtrum and Sethna (2012), "Improvements to the Levenberg-Marquardt algorithm for nonlinear least-squares
minimization".
"""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from epirun.analysis.fit.drift.latent import GaussianPrior, Hyperparameters, LatentSpace
from epirun.observation.likelihoods import Likelihood
from epirun.results import Floats, Indices, Mask

_DIFFERENCE = 1e-5
# The shares of a step that are tried in one batch, each with so many corrections.
_SHARES, _CORRECTIONS = np.array([1, 0.5, 0.25, 0.1, 0.03, 0.005]), 2
_LONGEST_STEP = 1.5


class Misfit(Protocol):
    """How badly means fit the data."""

    def __call__(self, means: list[Floats]) -> Floats:
        """The negative log likelihood of each point."""

    def working(self, means: list[Floats]) -> tuple[Floats, Floats]:
        """At one point: each observation's Fisher information and score, on the scale of its link."""


@dataclass(frozen=True)
class LikelihoodMisfit:
    """The series' own likelihoods."""

    space: LatentSpace
    hyperparameters: Hyperparameters

    def __call__(self, means: list[Floats]) -> Floats:
        """The negative log likelihood of each point."""
        return np.sum([own.negative_log() for own in self.space.likelihoods(means, self.hyperparameters)], axis=0)

    def working(self, means: list[Floats]) -> tuple[Floats, Floats]:
        """Each observation's Fisher information and score."""
        weights, scores = np.hstack([*map(working_values, self.space.likelihoods(means, self.hyperparameters))])
        return weights, scores


def working_values(likelihood: Likelihood) -> Floats:
    """At one point: a row of Fisher information and a row of scores, both on the scale of the link."""
    slope = likelihood.link_slope()
    precision = likelihood.weights / (likelihood.variance() * slope)
    return np.vstack([precision / slope, precision * likelihood.errors()])


@dataclass(frozen=True)
class Linearisation:
    """The `means` at a `point`, and the Jacobian of their links along the `moved` axes: (axes, observations)."""

    point: Floats
    moved: Indices
    means: list[Floats]
    linked: Floats
    jacobian: Floats

    @classmethod
    def at(cls, space: LatentSpace, point: Floats, moved: Indices) -> "Linearisation":
        """By finite differences, in one batch. A derivative is 0 where a run failed."""
        steps = np.where(point[moved] + _DIFFERENCE > space.high[moved], -_DIFFERENCE, _DIFFERENCE)
        points = np.tile(point, (len(moved) + 1, 1))
        points[1 + np.arange(len(moved)), moved] += steps
        linked = space.linked(means := space.means(points))
        jacobian = np.nan_to_num((linked[1:] - linked[0]) / steps[:, None], posinf=0, neginf=0)
        return cls(point, moved, [own[:1] for own in means], linked[0], jacobian)

    def only(self, kept: Mask) -> "Linearisation":
        """The same along some of the moved axes."""
        return replace(self, moved=self.moved[kept], jacobian=self.jacobian[kept])


class Quadratic:
    """The Gauss-Newton approximation of the negative log posterior, along the axes of a linearisation."""

    def __init__(self, linear: Linearisation, misfit: Misfit, prior: GaussianPrior):
        self.linear, moved = linear, linear.moved
        self.weights, scores = misfit.working(linear.means)
        self.gradient = prior.gradient(linear.point)[moved] - linear.jacobian @ scores
        rooted = linear.jacobian * np.sqrt(self.weights)
        # The Fisher information of the data alone.
        self.information = rooted @ rooted.T
        hessian = self.information + prior.precision[np.ix_(moved, moved)]
        # Lower triangular, with rubbish above its diagonal.
        self.factor = cho_factor(hessian, lower=True)[0]
        self.step = -self.solve(self.gradient)

    @property
    def gain(self) -> float:
        """How much the step would lower the negative log posterior."""
        return float(-self.gradient @ self.step / 2)

    def solve(self, vectors: Floats) -> Floats:
        """The inverse of the Hessian times a vector, or times each row."""
        return cho_solve((self.factor, True), vectors.T, check_finite=False).T

    def points(self, offsets: Floats) -> Floats:
        """The points that lie at these offsets, along the moved axes, from that of the linearisation."""
        points = np.tile(self.linear.point, (len(offsets), 1))
        points[:, self.linear.moved] += offsets
        return points

    def corrected(self, wanted: Floats, offsets: Floats, linked: Floats) -> Floats:
        """Offsets at which the model comes nearer to what the linearisation gives at the `wanted` ones.

        `linked` is what it gave at `offsets`. Its departure from the linearisation is fitted away as if it were data.
        """
        linear = self.linear
        departure = linked - linear.linked - offsets @ linear.jacobian
        return wanted - self.solve((departure * self.weights) @ linear.jacobian.T)


def descend(
    space: LatentSpace,
    misfit: Misfit,
    prior: GaussianPrior,
    point: Floats,
    moved: Indices,
    steps: int,
    tolerance: float,
) -> tuple[Linearisation, bool]:
    """Minimise along the `moved` axes, until a step gains less than `tolerance`. Returns whether that was reached.

    The linearisation is that at the last point, without the axes that press against a bound.
    """
    is_settled = False
    for left in range(steps, -1, -1):
        quadratic = _within_bounds(space, Linearisation.at(space, point, moved), misfit, prior)
        is_settled = is_settled or quadratic.gain < tolerance
        if is_settled or not left:
            break
        before = misfit(quadratic.linear.means)[0] + prior(point)
        best, after = _line_search(space, quadratic, misfit, prior)
        if not after < before:
            # At a kink or in the solver's noise, the quadratic may promise a little that cannot be had.
            return quadratic.linear, quadratic.gain < 1
        point, is_settled = best, before - after < tolerance / 10 and quadratic.gain < 1
    return quadratic.linear, is_settled


def _within_bounds(space: LatentSpace, linear: Linearisation, misfit: Misfit, prior: GaussianPrior) -> Quadratic:
    """The active set: an unknown stays at its bound if the gradient, or else the step, would take it beyond."""
    quadratic = Quadratic(linear, misfit, prior)
    direction = -quadratic.gradient
    for is_first in (True, *[False] * len(linear.moved)):
        at, moved = linear.point[linear.moved], linear.moved
        is_pressed = np.where(direction < 0, at <= space.low[moved], at >= space.high[moved])
        if is_pressed.all() or not (is_first or is_pressed.any()):
            break
        if is_pressed.any():
            quadratic = Quadratic(linear := linear.only(~is_pressed), misfit, prior)
        direction = quadratic.step
    return quadratic


def _line_search(
    space: LatentSpace, quadratic: Quadratic, misfit: Misfit, prior: GaussianPrior
) -> tuple[Floats, float]:
    """The best point among shares of the step and their corrections, with its negative log posterior."""
    linear, tried = quadratic.linear, list[tuple[float, Floats]]()
    offsets = wanted = _SHARES[:, None] * quadratic.step * min(1, _LONGEST_STEP / abs(quadratic.step).max())
    for _ in range(_CORRECTIONS + 1):
        points = np.clip(quadratic.points(offsets), space.low, space.high)
        means = space.means(points)
        tried += zip(np.nan_to_num(misfit(means) + prior(points), nan=np.inf), points, strict=True)
        corrected = quadratic.corrected(wanted, (points - linear.point)[:, linear.moved], space.linked(means))
        offsets = np.where(np.isfinite(corrected), corrected, wanted)
    value, point = min(tried, key=lambda pair: pair[0])
    return point, value

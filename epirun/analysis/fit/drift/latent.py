"""The unknowns of a fit in coordinates in which their prior is Gaussian, and the hyperparameters that scale it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epirun.analysis.fit.parameters import NORMAL_RANGE
from epirun.analysis.fit.problem import FitProblem
from epirun.analysis.footprint import runs_a_batch
from epirun.observation.likelihoods import Likelihood
from epirun.results import Floats

# By name, the value of each hyperparameter.
Hyperparameters = Mapping[str, float]


@dataclass(frozen=True)
class GaussianPrior:
    """The rows of `differences` times a point are independent normals, with these `means` and `scales`."""

    differences: Floats
    means: Floats
    scales: Floats

    def residuals(self, points: Floats) -> Floats:
        """Those rows in standard deviations."""
        return (points @ self.differences.T - self.means) / self.scales

    def __call__(self, points: Floats) -> Floats:
        """The negative log density of each point, without the terms of its scales."""
        return (self.residuals(points) ** 2).sum(axis=-1) / 2

    def gradient(self, point: Floats) -> Floats:
        """The derivatives of that."""
        return (self.residuals(point) / self.scales) @ self.differences

    @cached_property
    def precision(self) -> Floats:
        """Its Hessian, which is tridiagonal."""
        weights, links = self.scales**-2.0, np.diagonal(self.differences, -1)
        beside = np.diag(links * weights[1:], -1)
        return np.diag(weights + np.append(links**2 * weights[1:], 0)) + beside + beside.T


class LatentSpace:
    """A point has the normal score of each constant under its own prior, and then each walk's transformed knots.

    `blocks` has the axes of each walk. The `hyperparameters` are those of the `noise`, and the sd of each walk that has
    none given.
    """

    def __init__(self, problem: FitProblem):
        self.problem, self.walks, self.terms = problem, problem.walks, problem.likelihood.terms
        everything, drifting = problem.likelihood.parameters, [walk.parameter for walk in self.walks]
        self.constants = [p for p in everything if p.role != "noise" and p not in drifting]
        self.noise = [p for p in everything if p.role == "noise"]
        self.hyperparameters = [*self.noise, *(walk.step_sd for walk in self.walks if walk.sd is None)]
        counts = [len(walk.knots) for walk in self.walks]
        stops = (len(self.constants) + np.cumsum(counts)).tolist()
        self.blocks = [slice(stop - count, stop) for stop, count in zip(stops, counts, strict=True)]
        self.size = stops[-1]
        self.low, self.high = np.full((2, self.size), [[-NORMAL_RANGE], [NORMAL_RANGE]])
        # The first day on which each unknown can act.
        self.acts_from, self.start = np.zeros((2, self.size))
        self.start[: len(self.constants)] = [p.normal_score(p.start) for p in self.constants]
        self._differences, self._means = np.eye(self.size), np.zeros(self.size)
        for walk, block in zip(self.walks, self.blocks, strict=True):
            self.low[block], self.high[block] = walk.bounds
            self.acts_from[block][1:], self.start[block] = walk.knot_days[:-1], walk.transformed(walk.parameter.start)
            self._differences[block, block] -= np.eye(len(walk.knots), k=-1)
            self._means[block.start] = walk.first_knot_prior[0]

    def values(self, points: Floats) -> dict[str, Floats]:
        """The points on the parameters' own scales, by the name of each constant and knot."""
        values = {p.name: p.at_normal_score(scores) for p, scores in zip(self.constants, points.T, strict=False)}
        for walk, block in zip(self.walks, self.blocks, strict=True):
            values |= dict(zip(walk.knots, walk.value(points[:, block].T), strict=True))
        return values

    def means(self, points: Floats) -> list[Floats]:
        """Solve the model, and give each series' means, of shape (points, observations)."""
        size = runs_a_batch(self.problem.solver)
        batches = [
            self.problem.likelihood.predict(self.values(points[i : i + size])) for i in range(0, len(points), size)
        ]
        return [np.vstack(parts) for parts in zip(*batches, strict=True)]

    def likelihoods(self, means: list[Floats], hyperparameters: Hyperparameters) -> list[Likelihood]:
        """Each series' likelihood about these means."""
        values = {name: np.array([value]) for name, value in hyperparameters.items()}
        return [term.at(own, values) for term, own in zip(self.terms, means, strict=True)]

    def linked(self, means: list[Floats]) -> Floats:
        """The means of all series side by side, each on the scale of its link."""
        return np.hstack([likelihood.link() for likelihood in self.likelihoods(means, self.first_hyperparameters)])

    @property
    def first_hyperparameters(self) -> Hyperparameters:
        """Their starting values."""
        return {parameter.name: parameter.start for parameter in self.hyperparameters}

    def hyperparameters_at(self, scores: Floats) -> Hyperparameters:
        """Their values at these normal scores."""
        return {p.name: float(p.at_normal_score(score)) for p, score in zip(self.hyperparameters, scores, strict=True)}

    def prior(self, hyperparameters: Hyperparameters) -> GaussianPrior:
        """The prior of a point. An entry for a walk's sd takes the place of a given one."""
        scales = np.ones(self.size)
        for walk, block in zip(self.walks, self.blocks, strict=True):
            sd = hyperparameters.get(walk.step_sd.name, walk.step_sd.start)
            scales[block.start], scales[block][1:] = walk.first_knot_prior[1], walk.step_scales(sd)
        return GaussianPrior(self._differences, self._means, scales)

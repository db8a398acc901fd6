"""The bootstrap particle filter, whose estimate of the likelihood is unbiased.

See Gordon, Salmond and Smith (1993), "Novel approach to nonlinear/non-Gaussian Bayesian state estimation", and King,
Nguyen and Ionides (2016), "Statistical inference for partially observed Markov processes via the R package pomp".
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce

import numpy as np

from epirun.analysis.fit.objective import ParameterValues
from epirun.analysis.fit.particle.problem import ParticleProblem
from epirun.analysis.fit.particle.reporting import RecentDays
from epirun.observation.likelihoods import Likelihood
from epirun.results import Floats, Indices
from epirun.solvers.request import RUN_NUMBER, Batch, State
from epirun.solvers.solver import Solver

# The log weight of a particle whose run failed. It is finite so that the others' weights stay defined.
FAILED = -1e12


@dataclass(frozen=True)
class Step:
    """What filters did up to a stop. Particles are as they were before resampling.

    `reports` has, by the index of its series, each report that was weighed: its own index, and its likelihood about the
    particles' means. `weights` has shape (filters, particles), and rows that add up to 1.
    """

    batch: Batch
    reports: dict[int, tuple[int, Likelihood]]
    weights: Floats
    # For each new particle, the one that it is a copy of.
    parents: Indices


class Swarm:
    """Independent filters, side by side. Each entry of `values` has shape (filters, 1), or (filters, particles)."""

    def __init__(
        self,
        problem: ParticleProblem,
        shape: tuple[int, int],
        values: ParameterValues,
        random: np.random.Generator,
        simulator: Solver | None = None,
    ):
        self._problem, self._shape, self.values, self._random = problem, shape, values, random
        self._simulator = simulator or problem.simulator
        self._numbers = float(random.integers(2**50)) + np.arange(shape[0] * shape[1])
        self._ancestry: list[Indices] = []
        self.log_likelihoods = np.zeros(shape[0])

    def steps(self, keeps_ancestry: bool = False) -> Iterator[Step]:
        """Advance, weigh and resample, from each report to the next. The caller may change `values` in between."""
        problem, first = self._problem, 0
        state: State | None = None
        recent = [RecentDays(schedule, problem.model, problem.inputs, self._shape) for schedule in problem.schedules]
        for day in problem.stops:
            inputs = {name: np.broadcast_to(self.values[name], self._shape).ravel() for name in problem.inputs}
            batch, state = self._simulator.advance(inputs | {RUN_NUMBER: self._numbers}, state, first, day)
            reports = {}
            for series, own in enumerate(recent):
                own.extend(batch.columns, first)
                if (index := own.schedule.due.get(day)) is not None:
                    reports[series] = (
                        index,
                        own.schedule.terms[index].at(own.mean(index, self.values)[..., None], self.values),
                    )
            weights = self._weights([likelihood for _, likelihood in reports.values()], batch)
            parents = systematic_resampling(weights, self._random)
            state = {
                variable: own.take(parents, axis=-1)
                for variable, own in state.items()
                if variable in problem.model.initial
            }
            for own in recent:
                own.keep(parents, day)
            if keeps_ancestry:
                self._ancestry.append(parents.astype(np.int32))
            yield Step(batch, reports, weights, parents)
            first = day

    def _weights(self, likelihoods: list[Likelihood], batch: Batch) -> Floats:
        """Normalised weights. Their mean before that is the likelihood of the reports, given the earlier ones."""
        logs = -reduce(np.add, (likelihood.negative_log() for likelihood in likelihoods))
        if batch.status.any() or not np.isfinite(logs.sum()):
            logs = np.where(np.isfinite(logs) & (batch.status.reshape(self._shape) == 0), logs, FAILED)
        highest = logs.max(axis=1, keepdims=True)
        weights = np.exp(logs - highest)
        totals = weights.sum(axis=1, keepdims=True)
        self.log_likelihoods += (highest + np.log(totals / self._shape[1]))[:, 0]
        return np.divide(weights, totals, out=weights)

    def lineages(self, count: int) -> Floats:
        """For so many of each filter's last particles, their ancestors' run numbers: shape (filters, count, stops)."""
        filters, particles = self._shape
        chosen = (np.arange(count) + self._random.random((filters, 1))) * (particles / count)
        slots, lineage = chosen.astype(np.intp) + particles * np.arange(filters)[:, None], []
        for parents in reversed(self._ancestry):
            slots = parents[slots]
            lineage.append(self._numbers[slots])
        return np.stack(lineage[::-1], axis=-1)


def systematic_resampling(weights: Floats, random: np.random.Generator) -> Indices:
    """Flat indices into the rows of normalised weights. Each comes its expected number of times, rounded up or down."""
    filters, particles = weights.shape
    reached = (np.cumsum(weights, axis=1) * particles + random.random((filters, 1))).astype(np.intp)
    np.minimum(reached, particles, out=reached)
    reached[:, -1] = particles
    reached += particles * np.arange(filters)[:, None]
    # The parent of slot i is the number of particles whose copies end at or before it.
    return np.bincount(reached.ravel())[:-1].cumsum()

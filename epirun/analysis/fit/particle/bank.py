"""Many particle filters, shared out among the cores."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from epirun.analysis.fit.particle.filtering import Swarm
from epirun.analysis.fit.particle.problem import ParticleProblem
from epirun.analysis.footprint import runs_a_batch
from epirun.results import Floats, Indices, Mapper

# So many particles are advanced together: enough to spread the cost of a call, and few enough for the cache.
_PARTICLES_AT_ONCE = 8000

Found = TypeVar("Found")


@dataclass(frozen=True)
class FilterBank:
    """Runs a problem's filters. Each swarm has a generator of its own, so the results do not depend on the `mapper`."""

    problem: ParticleProblem
    random: np.random.Generator
    mapper: Mapper = lambda task, items: ((item, task(item)) for item in items)

    def each_swarm(
        self, task: Callable[[Indices, np.random.Generator], Found], filters: int, particles: int
    ) -> list[Found]:
        """Divide so many filters into swarms, and give the task the indices of each."""
        size = max(min(_PARTICLES_AT_ONCE, runs_a_batch(self.problem.simulator)) // particles, 1)
        swarms = np.array_split(np.arange(filters), -(-filters // size))

        def quietly(swarm: tuple[Indices, np.random.Generator]) -> Found:
            with np.errstate(all="ignore"):
                return task(*swarm)

        return [found for _, found in self.mapper(quietly, zip(swarms, self.random.spawn(len(swarms)), strict=True))]

    def filtered(self, points: Floats, particles: int, paths: int = 0) -> tuple[Floats, Floats]:
        """One filter at each point: its estimate of the log likelihood, and the lineages of so many `paths`."""

        def task(own: Indices, random: np.random.Generator) -> tuple[Floats, Floats]:
            values = {name: column[:, None] for name, column in self.problem.likelihood.values(points[own]).items()}
            swarm = Swarm(self.problem, (len(own), particles), values, random)
            for _ in swarm.steps(keeps_ancestry=paths > 0):
                pass
            return swarm.log_likelihoods, swarm.lineages(paths) if paths else np.empty(0)

        found, lineages = zip(*self.each_swarm(task, len(points), particles), strict=True)
        return np.concatenate(found), np.concatenate(lineages)

    def evaluated(self, points: Floats, repeats: int) -> Floats:
        """The log likelihood at each point, from so many filters, without the bias of its log to the first order."""
        found = self.filtered(np.repeat(points, repeats, axis=0), self.problem.particles)[0]
        values, errors = log_mean(found.reshape(len(points), repeats))
        return values + errors**2 / 2


def log_mean(log_likelihoods: Floats) -> tuple[Floats, Floats]:
    """The log of the mean likelihood along the last axis, and its standard error by the delta method."""
    highest = log_likelihoods.max(axis=-1)
    ratios = np.exp(log_likelihoods - highest[..., None])
    mean = ratios.mean(axis=-1)
    return highest + np.log(mean), ratios.std(axis=-1, ddof=1) / mean / np.sqrt(ratios.shape[-1])

"""Iterated filtering: the search for a maximum of the likelihood.

It is IF2 of Ionides et al. (2015), "Inference for dynamic and latent variable models via iterated, perturbed Bayes
maps". Each particle has parameters of its own, which take a random walk, and the swarm that is left at the end of the
data starts the next pass. Here a pass's random walk has the covariance of that swarm, times a factor that cools. So the
steps take the shape of the likelihood by themselves, along ridges too.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from epirun.analysis.fit.particle.filtering import Swarm, batches
from epirun.analysis.fit.particle.problem import ParticleProblem
from epirun.results import Floats

# A search has no more particles than this. It averages over its passes.
_MOST_PARTICLES = 1000


class Cooling(NamedTuple):
    """For each pass: the multiple of the swarm's covariance that it adds, and a least sd against collapse."""

    inflations: Sequence[float] | Floats
    floors: Sequence[float] | Floats


class Climbed(NamedTuple):
    """Where each search ended, and what its swarm says of the inverse of the information there."""

    points: Floats
    covariances: Floats


def iterated_filtering(
    problem: ParticleProblem,
    starts: Floats,
    covariances: Floats,
    cooling: Cooling,
    random: np.random.Generator,
    progress: Callable[[float], None],
) -> Climbed:
    """Climb from a normal swarm about each start. A parameter whose variance is 0 in a search is held there."""
    particles, found = min(problem.particles, _MOST_PARTICLES), []
    for own in batches(problem, len(starts), particles):
        found.append(
            _climb(problem, starts[own], covariances[own], cooling, particles, random, progress, own[-1] / len(starts))
        )
    return Climbed(*map(np.concatenate, zip(*found, strict=True)))


def _climb(
    problem: ParticleProblem,
    starts: Floats,
    covariances: Floats,
    cooling: Cooling,
    particles: int,
    random: np.random.Generator,
    progress: Callable[[float], None],
    done: float,
) -> Climbed:
    is_free = np.diagonal(covariances, axis1=1, axis2=2) > 0
    shape, axes = (len(starts), particles), np.eye(starts.shape[1])

    def moved(positions: Floats, roots: Floats) -> Floats:
        """Positions of shape (searches, parameters, particles), after a normal step that the bounds reflect."""
        positions = positions + roots @ random.standard_normal(positions.shape, np.float32)
        return np.clip(1 - abs(1 - abs(positions)), 0, 1)

    def values_at(positions: Floats) -> dict[str, Floats]:
        return {own.name: own.value(positions[:, axis]) for axis, own in enumerate(problem.likelihood.parameters)}

    def root(covariance: Floats) -> Floats:
        return np.linalg.cholesky(covariance + 1e-16 * axes) * is_free[..., None]

    positions = moved(np.repeat(starts[..., None], particles, axis=2), root(covariances))
    means, inverses = [], []
    for inflation, floor in zip(*cooling, strict=True):
        progress(done)
        roots = root(inflation * covariances + floor**2 * axes * is_free[..., None])
        # Half of the walk comes before the run, which is all that can matter to the initial state.
        positions = moved(positions, roots * np.sqrt(0.5))
        roots = roots * np.sqrt(0.5 / len(problem.stops)) * ~problem.sets_the_start[:, None]
        swarm = Swarm(problem, shape, values_at(positions), random)
        for step in swarm.steps():
            slots = step.parents.reshape(shape) - particles * np.arange(len(starts))[:, None]
            positions = moved(np.take_along_axis(positions, slots[:, None], axis=2), roots)
            swarm.values = values_at(positions)
        means.append(np.where(is_free, positions.mean(axis=2), starts))
        deviations = positions - means[-1][..., None]
        covariances = deviations @ deviations.transpose(0, 2, 1) / particles
        # In a steady state, the information takes away as much variance as the walk adds.
        inverses.append(covariances * (1 + 1 / inflation))
    return Climbed(np.mean(means[-len(means) // 6 :], axis=0), np.mean(inverses[-len(means) // 3 :], axis=0))

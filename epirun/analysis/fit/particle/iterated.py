"""Iterated filtering: the search for a maximum of the likelihood.

It is IF2 of Ionides et al. (2015), "Inference for dynamic and latent variable models via iterated, perturbed Bayes
maps". Each particle has parameters of its own, which take a random walk, and the swarm that is left at the end of the
data starts the next pass. Here a pass's random walk has the covariance of that swarm, times a factor that cools. So the
steps take the shape of the likelihood by themselves, along ridges too.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from epirun.analysis.fit.particle.bank import FilterBank
from epirun.analysis.fit.particle.filtering import Swarm
from epirun.analysis.fit.particle.problem import ParticleProblem
from epirun.results import Floats, Indices

# A search has no more particles than this. It averages over its passes.
_MOST_PARTICLES = 1000
# The parameters move no more often than this in a pass, since a move costs as much as a day of a small outbreak.
_MOST_MOVES = 30


class Cooling(NamedTuple):
    """For each pass: the multiple of the swarm's covariance that it adds, and a least sd against collapse."""

    inflations: Sequence[float] | Floats
    floors: Sequence[float] | Floats


class Climbed(NamedTuple):
    """Where each search ended, and what its swarm says of the inverse of the information there."""

    points: Floats
    covariances: Floats


def iterated_filtering(
    bank: FilterBank, starts: Floats, covariances: Floats, cooling: Cooling, progress: Callable[[float], None]
) -> Climbed:
    """Climb from a normal swarm about each start. A parameter whose variance is 0 in a search is held there."""
    particles, axes = min(bank.problem.particles, _MOST_PARTICLES), np.eye(starts.shape[1])
    is_free = np.diagonal(covariances, axis1=1, axis2=2) > 0

    def root(covariance: Floats) -> Floats:
        return np.linalg.cholesky(covariance + 1e-16 * axes) * is_free[..., None]

    positions = _moved(np.repeat(starts[..., None], particles, axis=2), root(covariances), bank.random)
    means, inverses = [], []
    for inflation, floor in zip(*cooling, strict=True):
        roots = root(inflation * covariances + floor**2 * axes * is_free[..., None])
        positions = np.concatenate(
            bank.each_swarm(partial(_one_pass, bank.problem, positions, roots), len(starts), particles)
        )
        means.append(np.where(is_free, positions.mean(axis=2), starts))
        deviations = positions - means[-1][..., None]
        covariances = deviations @ deviations.transpose(0, 2, 1) / particles
        # In a steady state, the information takes away as much variance as the walk adds.
        inverses.append(covariances * (1 + 1 / inflation))
        progress(len(means) / len(cooling.floors))
    return Climbed(np.mean(means[-len(means) // 6 :], axis=0), np.mean(inverses[-len(means) // 3 :], axis=0))


def _one_pass(
    problem: ParticleProblem, positions: Floats, roots: Floats, own: Indices, random: np.random.Generator
) -> Floats:
    """The positions of some searches, shape (searches, parameters, particles), after the data."""

    def values_at(positions: Floats) -> dict[str, Floats]:
        return {one.name: one.value(positions[:, axis]) for axis, one in enumerate(problem.likelihood.parameters)}

    # Half of the walk comes before the run, which is all that can matter to the initial state.
    positions, every = _moved(positions[own], roots[own] * np.sqrt(0.5), random), -(-len(problem.stops) // _MOST_MOVES)
    roots = roots[own] * np.sqrt(0.5 * every / len(problem.stops)) * ~problem.sets_the_start[:, None]
    shape = len(own), positions.shape[2]
    swarm = Swarm(problem, shape, values_at(positions), random)
    # Each particle's place in `positions`.
    ancestors = unmoved = np.arange(shape[0] * shape[1])
    for number, step in enumerate(swarm.steps(), 1):
        ancestors = ancestors[step.parents]
        if number % every and number < len(problem.stops):
            swarm.values = {name: values.take(step.parents).reshape(shape) for name, values in swarm.values.items()}
        else:
            inherited = positions.transpose(1, 0, 2).reshape(-1, len(unmoved)).take(ancestors, axis=1)
            positions, ancestors = _moved(inherited.reshape(-1, *shape).transpose(1, 0, 2), roots, random), unmoved
            swarm.values = values_at(positions)
    return positions


def _moved(positions: Floats, roots: Floats, random: np.random.Generator) -> Floats:
    """The positions after a normal step, of whose covariances `roots` are the Cholesky factors."""
    return reflected(positions + roots @ random.standard_normal(positions.shape, np.float32))


def reflected(positions: Floats) -> Floats:
    """The positions, with those beyond 0 or 1 mirrored back."""
    return np.clip(1 - abs(1 - abs(positions)), 0, 1)

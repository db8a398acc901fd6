"""Refining the variables that have a scale: by their slopes, and where those fail by a direct search."""

import itertools
from dataclasses import dataclass

import numpy as np

from epirun.analysis.decision.gradient import descended
from epirun.analysis.decision.landscape import Landscape, Target
from epirun.results import Floats

# Of whole variables, so many are tried both rounded up and rounded down.
_BOTH_WAYS = 2
_MOST_ROUNDS = 40


@dataclass(frozen=True)
class DirectSearch:
    """Steps in `count` random directions, which shrink while they fail, down to the `finest` share of the range.

    It needs no slopes, and so suits whole people and whole days.
    """

    count: int
    finest: float
    random: np.random.Generator

    def __call__(self, landscape: Landscape, best: Floats, target: Target, radius: float) -> Floats:
        """The best candidate that is reached, with first steps of about that size."""
        space, real, shape = landscape.space, landscape.space.real, (self.count, len(landscape.space.real))
        for _ in range(_MOST_ROUNDS):
            if radius < self.finest:
                break
            steps = np.linspace([-1], [1], self.count) if len(real) == 1 else self.random.uniform(-1, 1, shape)
            places, rows = np.tile(space.coordinates(best), (self.count, 1)), np.tile(best, (self.count, 1))
            places[:, real] += radius * steps
            rows[:, real] = space.spread(places)[:, real]
            other = landscape.best(target, best, rows)
            moved = abs(space.coordinates(other) - space.coordinates(best)).max()
            is_far = moved > 0.7 * radius and landscape.is_gain(best, other, target, 1e-6)
            best, radius = (
                other,
                radius * (1.5 if is_far else min(2 / (self.count - 1), 1 / 4) if len(real) == 1 else 1 / 4),
            )
        return best


def polished(landscape: Landscape, start: Floats, target: Target, direct: DirectSearch) -> Floats:
    """The start with its real variables refined. Whole ones are first taken as real, and then rounded."""
    space, starts, is_of_use = landscape.space, start[None], False
    if len(space.whole) and len(space.variables) > 1:
        relaxed, _ = descended(landscape, start, target, np.union1d(space.real, space.whole))
        starts = _roundings(relaxed, space.whole.tolist())
    if not len(space.real):
        return landscape.best(target, start, starts)
    if len(space.real) > 1 or not landscape.runner.settings.stochastic:
        found = [descended(landscape, own, target, space.real) for own in starts]
        starts, is_of_use = np.array([own for own, _ in found]), any(helped for _, helped in found)
    best = landscape.best(target, start, starts)
    # With draws, what slopes leave to gain is far less than the sampling error.
    return (
        best if is_of_use and len(landscape.draws) > 1 else direct(landscape, best, target, 1e-3 if is_of_use else 3e-2)
    )


def _roundings(candidate: Floats, whole: list[int]) -> Floats:
    either = [(np.floor(candidate[index]), np.ceil(candidate[index])) for index in whole[:_BOTH_WAYS]]
    nearest = [(candidate[index].round(),) for index in whole[_BOTH_WAYS:]]
    values = np.unique(list(itertools.product(*either, *nearest)), axis=0)
    rows = np.tile(candidate, (len(values), 1))
    rows[:, whole] = values
    return rows

"""What a search sees: points in, costs out."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epirun.analysis.fit.space import Coordinate, values_at
from epirun.observation.likelihoods import Likelihood
from epirun.results import Floats

# From values by name to each series' means, of shape (points, observations). A failed run is NaN.
Predict = Callable[[Mapping[str, Floats]], Sequence[Floats]]

# Far above the solver's error, and far below any curvature.
DIFFERENCE = 2e-6
_SIZE_DIFFERENCE = 2e-3


@dataclass(frozen=True, eq=False)
class Term:
    """One series' term in the log likelihood."""

    series: str
    likelihood: type[Likelihood]
    observed: Floats

    @cached_property
    def nuisances(self) -> list[Coordinate]:
        """The likelihood's own parameters, named SERIES.name."""
        return [
            Coordinate(f"{self.series}.{name}", low, high, start, role="noise")
            for name, low, high, start in self.likelihood.nuisances
        ]

    def at(self, means: Floats, values: Mapping[str, Floats]) -> Likelihood:
        """The likelihood about these means, with its nuisance parameters taken from `values`."""
        return self.likelihood(self.observed, means, *(values[nuisance.name][:, None] for nuisance in self.nuisances))


@dataclass(frozen=True)
class Objective:
    """Points have shape (points, coordinates). One that cannot be solved costs infinity."""

    coordinates: Sequence[Coordinate]
    noises: Sequence[Term]
    predict: Predict

    @property
    def start(self) -> Floats:
        return np.array([each.position(each.start) for each in self.coordinates])

    @property
    def observations(self) -> int:
        return sum(len(noise.observed) for noise in self.noises)

    @property
    def unknowns(self) -> int:
        """How many of the parameters shape the means."""
        return sum(coordinate.role != "noise" for coordinate in self.coordinates)

    def values(self, points: Floats) -> dict[str, Floats]:
        return values_at(self.coordinates, points)

    def __call__(self, points: Floats) -> Floats:
        values = self.values(points)
        return self._cost(self.predict(values), values)

    def _cost(self, means: Sequence[Floats], values: Mapping[str, Floats]) -> Floats:
        costs = sum(noise.at(each, values).negative_log() for noise, each in zip(self.noises, means, strict=True))
        return np.where(np.isfinite(costs), costs, np.inf)

    def expansion(self, points: Floats, central: bool = False) -> tuple[Floats, Floats]:
        """The cost's gradient, and its curvature as Fisher's information has it. All runs go in one batch."""
        moved = [index for index, each in enumerate(self.coordinates) if each.role != "noise"]
        stencil = Stencil(points, moved, central)
        values = self.values(points)
        gradient, curvature = np.zeros(points.shape), np.zeros((*points.shape, points.shape[1]))
        for noise, rows in zip(self.noises, self.predict(self.values(stencil.points)), strict=True):
            means, slopes = stencil.slopes(rows)
            likelihood = noise.at(means, values)
            weighted = slopes / likelihood.variance()[:, None]
            gradient -= (weighted @ likelihood.errors()[:, :, None])[..., 0]
            curvature += weighted @ slopes.transpose(0, 2, 1)
            for nuisance in noise.nuisances:
                index = self.coordinates.index(nuisance)
                below, at, above = (
                    noise.at(
                        means, values | {nuisance.name: self._size(index, points, offset * _SIZE_DIFFERENCE)}
                    ).negative_log()
                    for offset in (-1, 0, 1)
                )
                gradient[:, index] = slope = (above - below) / (2 * _SIZE_DIFFERENCE)
                bend = (above - 2 * at + below) / _SIZE_DIFFERENCE**2
                curvature[:, index, index] = np.maximum(bend, 8 * abs(slope))
        return gradient, curvature

    def _size(self, index: int, points: Floats, offset: float) -> Floats:
        size = self.coordinates[index]
        return size.low * (size.high / size.low) ** (points[:, index] + offset)


class Stencil:
    """Points and their neighbours along some coordinates, all within the cube."""

    def __init__(self, centres: Floats, moved: Sequence[int], central: bool):
        self._moved, (self._count, self._size) = list(moved), centres.shape
        unit = np.eye(self._size)[self._moved] * DIFFERENCE * (10 if central else 1)
        if central:
            sides = [np.clip(centres[:, None] + sign * unit, 0, 1) for sign in (1, -1)]
        else:
            sides = [centres[:, None] + unit * np.where(centres > 0.5, -1, 1)[:, None]]
        self._spans = (sides[0] - (sides[1] if central else centres[:, None])).sum(axis=2)[..., None]
        self.points = np.concatenate([centres[:, None], *sides], axis=1).reshape(-1, self._size)
        self._central = central

    def slopes(self, rows: Floats) -> tuple[Floats, Floats]:
        """From a row for each point: the centres' rows, and their slopes of shape (centres, coordinates, row)."""
        rows, count = rows.reshape(self._count, -1, rows.shape[-1]), len(self._moved)
        slopes = np.zeros((self._count, self._size, rows.shape[-1]))
        change = rows[:, 1 : count + 1] - (rows[:, count + 1 :] if self._central else rows[:, :1])
        slopes[:, self._moved] = np.where(np.isfinite(change), change, 0) / self._spans
        return rows[:, 0], slopes

"""The estimated values as points of a unit cube, in which a step means much the same everywhere."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from epirun.analysis.distributions import Distribution
from epirun.results import Floats

# A positive range is searched on a log scale if its ends are further apart than this factor.
WIDE = 20


@dataclass(frozen=True)
class Coordinate:
    name: str
    low: float
    high: float
    start: float
    prior: Distribution | None = None
    # What it describes: the epidemic, a likelihood, or a weekday effect.
    role: Literal["model", "noise", "weekday"] = "model"

    @property
    def is_nuisance(self) -> bool:
        return self.role != "model"

    @property
    def is_logarithmic(self) -> bool:
        return self.is_nuisance or (self.low > 0 and self.high > WIDE * self.low)

    @property
    def _knee(self) -> float:
        """A range from 0 is linear up to here, and logarithmic beyond."""
        return max(self.start / 5 or self.high * 1e-4, self.high * 1e-12)

    def value(self, position: Floats) -> Floats:
        if self.is_logarithmic:
            value = self.low * np.exp(position * math.log(self.high / self.low))
        elif self.low == 0:
            value = self._knee * np.sinh(position * math.asinh(self.high / self._knee))
        else:
            value = self.low + position * (self.high - self.low)
        return np.where(position >= 1, self.high, value)

    def position(self, value: float) -> float:
        if self.is_logarithmic:
            return math.log(value / self.low) / math.log(self.high / self.low)
        if self.low == 0:
            return math.asinh(value / self._knee) / math.asinh(self.high / self._knee)
        return (value - self.low) / (self.high - self.low)

    def log_prior(self, position: Floats) -> Floats:
        """The density of the position. By default a wide positive range is log-uniform, and any other uniform."""
        value = self.value(position)
        prior = self.prior or Distribution("log-uniform" if self.is_logarithmic else "uniform")
        stretch = value if self.is_logarithmic else np.hypot(value, self._knee) if self.low == 0 else 1
        return prior.log_density(value) + np.log(stretch)


def values_at(coordinates: Sequence[Coordinate], points: Floats) -> dict[str, Floats]:
    """By name, from points of shape (points, coordinates)."""
    return {each.name: each.value(column) for each, column in zip(coordinates, points.T, strict=False)}

"""The spread of an uncertain input, for a sweep's samples and a fit's priors."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from epirun.results import Floats

Kind = Literal["uniform", "log-uniform", "normal", "log-normal"]


@dataclass(frozen=True)
class Distribution:
    """`mean` and `sd` are those of the value itself, before it is cut off at `low` and `high`."""

    kind: Kind
    low: float = -math.inf
    high: float = math.inf
    mean: float = math.nan
    sd: float = math.nan

    @property
    def is_logarithmic(self) -> bool:
        return self.kind.startswith("log")

    def quantile(self, shares: Floats) -> Floats:
        low, high = self._scaled(self.low), self._scaled(self.high)
        if self.kind.endswith("uniform"):
            scaled = low + shares * (high - low)
        else:
            from scipy.special import ndtr, ndtri

            centre, spread = self._normal()
            # Worked from the nearer tail, where the chances keep their digits.
            side = -1 if low > centre else 1
            first, last = (ndtr(side * (bound - centre) / spread) for bound in (low, high))
            scaled = centre + side * spread * ndtri(first + shares * (last - first))
        return np.clip(np.exp(scaled) if self.is_logarithmic else scaled, self.low, self.high)

    def log_density(self, values: Floats) -> Floats:
        """Within the bounds, and but for a constant."""
        scaled = np.log(values) if self.is_logarithmic else values
        density = -scaled if self.is_logarithmic else np.zeros_like(values)
        if self.kind.endswith("normal"):
            centre, spread = self._normal()
            density = density - ((scaled - centre) / spread) ** 2 / 2
        return density

    def _scaled(self, value: float) -> float:
        if not self.is_logarithmic:
            return value
        return math.log(value) if value > 0 else -math.inf

    def _normal(self) -> tuple[float, float]:
        if not self.is_logarithmic:
            return self.mean, self.sd
        variance = math.log1p((self.sd / self.mean) ** 2)
        return math.log(self.mean) - variance / 2, math.sqrt(variance)

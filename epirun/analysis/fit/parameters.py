"""Estimated parameters, with the transforms that map their bounds to a unit cube, where all steps are comparable."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import ndtr

from epirun.analysis.distributions import Distribution
from epirun.results import Floats

# A positive range is searched on a log scale if its bounds are further apart than this factor.
_WIDE = 20
# Beyond this normal score, the prior's quantiles run out of digits.
NORMAL_RANGE = 6.5


@dataclass(frozen=True)
class Parameter:
    """One value to estimate, between the bounds `low` and `high`. Its position runs from 0 to 1 between them.

    The transform is logarithmic for a wide positive range, asinh for a range from 0, and otherwise linear.
    """

    name: str
    low: float
    high: float
    start: float
    prior: Distribution | None = None
    # Those of a likelihood and of a weekday effect are nuisance parameters.
    role: Literal["model", "noise", "weekday"] = "model"

    @property
    def is_logarithmic(self) -> bool:
        """Whether the position is linear in the log of the value."""
        return self.role != "model" or (self.low > 0 and self.high > _WIDE * self.low)

    @property
    def _asinh_scale(self) -> float:
        """The asinh transform is nearly linear below this value, and logarithmic above."""
        return max(self.start / 5 or self.high * 1e-4, self.high * 1e-12)

    def value(self, position: Floats) -> Floats:
        """The inverse transform, which gives the upper bound exactly at position 1."""
        if self.is_logarithmic:
            value = self.low * np.exp(position * math.log(self.high / self.low))
        elif self.low == 0:
            value = self._asinh_scale * np.sinh(position * math.asinh(self.high / self._asinh_scale))
        else:
            value = self.low + position * (self.high - self.low)
        return np.where(position >= 1, self.high, value)

    def position(self, value: float) -> float:
        """The transform, from a value within the bounds to [0, 1]."""
        if self.is_logarithmic:
            return math.log(value / self.low) / math.log(self.high / self.low)
        if self.low == 0:
            return math.asinh(value / self._asinh_scale) / math.asinh(self.high / self._asinh_scale)
        return (value - self.low) / (self.high - self.low)

    @property
    def _distribution(self) -> Distribution:
        return self.prior or Distribution("log-uniform" if self.is_logarithmic else "uniform", self.low, self.high)

    def log_prior(self, position: Floats) -> Floats:
        """The log prior density of the position, but for a constant. The default prior is uniform or log-uniform."""
        value = self.value(position)
        jacobian = value if self.is_logarithmic else np.hypot(value, self._asinh_scale) if self.low == 0 else 1
        return self._distribution.log_density(value) + np.log(jacobian)

    def at_normal_score(self, scores: Floats) -> Floats:
        """The values that have these quantiles under the prior: a transform in which the prior is a standard normal."""
        return self._distribution.quantile(ndtr(np.clip(scores, -NORMAL_RANGE, NORMAL_RANGE)))

    def normal_score(self, value: float) -> float:
        """The inverse of that. A value at a bound is moved a little inside, from where a search can get away."""
        scores = np.linspace(-NORMAL_RANGE, NORMAL_RANGE, 2601)
        if not self.low < value < self.high:
            return -2.0 if value <= self.low else 2.0
        return float(np.interp(value, self.at_normal_score(scores), scores))

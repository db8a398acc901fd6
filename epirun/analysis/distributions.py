"""The probability distribution of an uncertain parameter, for draws, a sweep's samples and a fit's priors."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from epirun.results import Floats
from epirun.solvers.random_streams import key_of, shuffled, uniform

Kind = Literal["uniform", "log-uniform", "normal", "log-normal"]


@dataclass(frozen=True)
class Distribution:
    """A uniform or normal distribution of a value or of its logarithm, truncated to `low` and `high`.

    `mean` and `sd` are those of the value itself, not of its logarithm, and before truncation.
    """

    kind: Kind
    low: float = -math.inf
    high: float = math.inf
    mean: float = math.nan
    sd: float = math.nan

    @property
    def is_logarithmic(self) -> bool:
        """Whether it is the logarithm of the value that is uniform or normal."""
        return self.kind.startswith("log")

    def quantile(self, probabilities: Floats) -> Floats:
        """The inverse distribution function, which turns uniform variates into samples.

        For a truncated normal it is mu + sigma Phi^-1(a + p (b - a)), where a and b are Phi at the standardised bounds.
        """
        low, high = self._scaled(self.low), self._scaled(self.high)
        if self.kind.endswith("uniform"):
            scaled = low + probabilities * (high - low)
        else:
            from scipy.special import ndtr, ndtri

            mu, sigma = self._mu_and_sigma()
            # Worked from the nearer tail, where small probabilities keep their digits.
            side = -1 if low > mu else 1
            first, last = (ndtr(side * (bound - mu) / sigma) for bound in (low, high))
            scaled = mu + side * sigma * ndtri(first + probabilities * (last - first))
        return np.clip(np.exp(scaled) if self.is_logarithmic else scaled, self.low, self.high)

    def log_density(self, values: Floats) -> Floats:
        """The logarithm of the density, up to a constant, at values within the bounds."""
        scaled = np.log(values) if self.is_logarithmic else values
        density = -scaled if self.is_logarithmic else np.zeros_like(values)
        if self.kind.endswith("normal"):
            mu, sigma = self._mu_and_sigma()
            density = density - ((scaled - mu) / sigma) ** 2 / 2
        return density

    def _scaled(self, value: float) -> float:
        if not self.is_logarithmic:
            return value
        return math.log(value) if value > 0 else -math.inf

    def _mu_and_sigma(self) -> tuple[float, float]:
        """The mean and standard deviation of the underlying normal, by matching moments for a log-normal."""
        if not self.is_logarithmic:
            return self.mean, self.sd
        variance = math.log1p((self.sd / self.mean) ** 2)
        return math.log(self.mean) - variance / 2, math.sqrt(variance)


@dataclass(frozen=True, eq=False)
class Levels:
    """Some values, each as likely as the others."""

    values: Floats

    def quantile(self, probabilities: Floats) -> Floats:
        """The inverse distribution function."""
        count = len(self.values)
        return np.sort(self.values)[np.minimum(probabilities * count, count - 1).astype(np.intp)]


def latin_hypercube(runs: NDArray[np.int64], count: int, *stream: object) -> Floats:
    """One axis of some of `count` runs: (p(run) + u) / count, for a random permutation p and a uniform u.

    McKay, Beckman and Conover (1979), "A comparison of three methods for selecting values of input variables in
    the analysis of output from a computer code". SciPy's would have to be held whole.
    """
    return (shuffled(runs, count, key_of(*stream, "stratum")) + uniform(key_of(*stream), runs)) / count

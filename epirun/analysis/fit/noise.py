"""How observations scatter about the model. `means` have shape (points, observations)."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from scipy.special import gammaln, xlogy

from epirun.results import Floats

Kind = Literal["least-squares", "poisson", "negative-binomial"]

# Keeps the likelihood finite where the model expects nothing.
_LEAST_MEAN = 1e-9


@dataclass(frozen=True, eq=False)
class Noise:
    """A negative binomial's variance is mean + mean^2 / size. Least squares estimates its variance itself."""

    kind: Kind
    observed: Floats
    # The name of the coordinate that is the size.
    size: str = ""

    @cached_property
    def _log_factorials(self) -> float:
        return float(gammaln(self.observed + 1).sum())

    def cost(self, means: Floats, size: Floats | None) -> Floats:
        """The negative log likelihood of each point."""
        observed = self.observed
        if self.kind == "least-squares":
            return len(observed) / 2 * (np.log(2 * np.pi * self.variance(means, None)[:, 0]) + 1)
        means = np.maximum(means, 0) + _LEAST_MEAN
        if size is None:
            return (means - xlogy(observed, means)).sum(axis=1) + self._log_factorials
        sizes, index = np.unique(size, return_inverse=True)
        shapes = (gammaln(observed + sizes[:, None]) - gammaln(sizes)[:, None]).sum(axis=1)[index]
        ratio = means / size[:, None]
        terms = (observed + size[:, None]) * np.log1p(ratio) - observed * np.log(ratio)
        return terms.sum(axis=1) - shapes + self._log_factorials

    def variance(self, means: Floats, size: Floats | None) -> Floats:
        if self.kind == "least-squares":
            # An exact fit would otherwise have an infinite likelihood.
            floor = 1e-14 * np.mean(self.observed**2) + 1e-300
            return np.mean((means - self.observed) ** 2, axis=1, keepdims=True) + floor
        means = np.maximum(means, 0) + _LEAST_MEAN
        return means if size is None else means + means**2 / size[:, None]

    def sample(self, means: Floats, size: Floats | None, random: np.random.Generator) -> Floats:
        if self.kind == "least-squares":
            return random.normal(means, np.sqrt(self.variance(means, None)))
        return sample_counts(means, size, random)


def sample_counts(means: Floats, size: Floats | None, random: np.random.Generator) -> Floats:
    means = np.clip(means, 0, 1e15)
    rates = means if size is None else random.gamma(size[:, None], means / size[:, None])
    return random.poisson(rates).astype(float)

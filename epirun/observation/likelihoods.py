"""The distributions of observed values about a model's means, which a scenario chooses from by `noise`.

To add one, subclass `Likelihood` and list the class in `LIKELIHOODS`. Reading any scenario imports this
module, so SciPy is imported inside the methods that need it, and NumPy's generator is named in quotes.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from epirun.errors import InputError, Place
from epirun.results import Floats

# NumPy refuses to draw counts whose mean nears the largest integer.
_LARGEST_MEAN = 1e15


class Nuisance(NamedTuple):
    """A positive parameter of a likelihood. A fit searches it on a log scale, and reports it as SERIES.name."""

    name: str
    low: float
    high: float
    start: float


@dataclass(eq=False)
class Likelihood(ABC):
    """Independent observations y, of shape (observations,), about means m, of shape (points, observations).

    A point is one set of parameter values. Its means may be zero or slightly negative, and are NaN if its run
    failed. A subclass sets these attributes:

    name: as a scenario's `noise` spells it.
    nuisances: the parameters that a fit estimates for it. The subclass is then a dataclass with one more field
        for each, in the same order, of shape (points, 1).
    profiled_parameters: how many others it maximises over in closed form. AIC counts them.
    fits_totals: whether the best fit to a running total is that of the totals, and not of their increments.
        The intervals then come from a negative binomial on the increments, so it can have no `nuisances`.
    """

    name: ClassVar[str]
    nuisances: ClassVar[tuple[Nuisance, ...]] = ()
    profiled_parameters: ClassVar[int] = 0
    fits_totals: ClassVar[bool] = False

    observed: Floats
    means: Floats
    # What each observation's term in the log likelihood is multiplied by. It is below 1 for one that is nowcast.
    weights: Floats | float = field(default=1.0, kw_only=True)

    @classmethod  # noqa: B027
    def check(cls, observed: Floats, series: str, place: Place | None) -> None:
        """Raise an InputError if the named series has values outside the support. By default any will do."""

    @classmethod
    def has_known_variance(cls) -> bool:
        """Whether the means alone fix the variance, so that none of it is estimated from the data."""
        return not (cls.nuisances or cls.profiled_parameters)

    def total(self, terms: Floats) -> Floats:
        """The weighted sum of a term for each observation, along the last axis."""
        return (terms * self.weights).sum(axis=-1) if np.ndim(self.weights) else terms.sum(axis=-1)

    @abstractmethod
    def negative_log(self) -> Floats:
        """The negative log likelihood of each point, shape (points,), summed by `total`. It keeps its constants."""

    @abstractmethod
    def variance(self) -> Floats:
        """The inverse of each mean's Fisher information, which in an exponential family is the variance of y."""

    def errors(self) -> Floats:
        """The response residuals y - m. Override it where that is not variance * d(log likelihood)/dm."""
        return self.observed - self.means

    def residuals(self) -> Floats:
        """Pearson residuals: the errors in standard deviations."""
        return self.errors() / np.sqrt(self.variance())

    @abstractmethod
    def sample(self, random: "np.random.Generator") -> Floats:
        """A new observation for each mean."""

    @abstractmethod
    def sample_days(self, span: float, random: "np.random.Generator") -> Floats:
        """Daily reports for a forecast, where `means` are daily but the fit was to reports of `span` days.

        A sum of `span` of them should scatter as such a report does. `observed` need not match `means` here.
        """


class Gaussian(Likelihood):
    """Least squares: normal errors with one variance, at its maximum-likelihood value s^2 = mean((y - m)^2).

    -log L = n / 2 * (log(2 pi s^2) + 1), for n observations.
    """

    name = "least-squares"
    profiled_parameters = 1
    fits_totals = True

    def negative_log(self) -> Floats:
        """The formula above, which rises with the sum of squares."""
        return self._count / 2 * (np.log(2 * np.pi * self.variance()[:, 0]) + 1)

    def variance(self) -> Floats:
        """s^2, of shape (points, 1), with a floor that keeps the likelihood of an exact fit finite."""
        floor = 1e-14 * np.mean(self.observed**2) + 1e-300
        return self.total(self.errors() ** 2)[:, None] / self._count + floor

    @property
    def _count(self) -> Floats:
        return self.total(np.ones(len(self.observed)))

    def sample(self, random: "np.random.Generator") -> Floats:
        """Normal draws, which may be negative."""
        return random.normal(self.means, np.sqrt(self.variance()))

    def sample_days(self, span: float, random: "np.random.Generator") -> Floats:
        """Poisson counts, since a forecast cannot be negative."""
        return Poisson(self.observed, self.means).sample(random)


@dataclass(eq=False)
class CountLikelihood(Likelihood):
    """What the distributions of counts share. The counts need not be whole, since log y! is log Gamma(y + 1)."""

    # Added to the means, to keep the likelihood finite where the model expects nothing.
    least_mean: float = field(default=1e-9, kw_only=True)

    @classmethod
    def check(cls, observed: Floats, series: str, place: Place | None) -> None:
        """Refuse negative counts."""
        if (observed < 0).any():
            message = f"'{series}' has negative values, which {cls.name} noise cannot give."
            raise InputError(message, place, "Use `negatives: revise`, or `noise: least-squares`.")

    @cached_property
    def _positive_means(self) -> Floats:
        return np.maximum(self.means, 0) + self.least_mean


class Poisson(CountLikelihood):
    """Counts with no overdispersion: -log L = sum(m - y log m + log y!)."""

    name = "poisson"

    def negative_log(self) -> Floats:
        """The formula above, with 0 log m taken as 0."""
        from scipy.special import gammaln, xlogy

        means = self._positive_means
        return self.total(means - xlogy(self.observed, means)) + self.total(gammaln(self.observed + 1))

    def variance(self) -> Floats:
        """The mean itself."""
        return self._positive_means

    def sample(self, random: "np.random.Generator") -> Floats:
        """Whole counts, as floats."""
        return random.poisson(np.clip(self.means, 0, _LARGEST_MEAN)).astype(float)

    def sample_days(self, span: float, random: "np.random.Generator") -> Floats:
        """As `sample`, since a sum of Poisson counts is a Poisson count."""
        return self.sample(random)


@dataclass(eq=False)
class NegativeBinomial(CountLikelihood):
    """Overdispersed counts of size k, which become Poisson counts as k grows. A fit reports k as SERIES.dispersion.

    -log L = sum((y + k) log(1 + m / k) - y log(m / k) - log Gamma(y + k) + log Gamma(k) + log y!).
    """

    name = "negative-binomial"
    nuisances = (Nuisance("dispersion", 0.05, 1e6, 10),)

    size: Floats | float

    def negative_log(self) -> Floats:
        """The formula above. Its slow gamma functions are found once for each distinct size."""
        from scipy.special import gammaln

        sizes, index = np.unique(np.ravel(self.size), return_inverse=True)
        gammas = self.total(gammaln(self.observed + sizes[:, None]) - gammaln(sizes)[:, None])[index]
        ratio = self._positive_means / self.size
        terms = (self.observed + self.size) * np.log1p(ratio) - self.observed * np.log(ratio)
        return self.total(terms) - gammas + self.total(gammaln(self.observed + 1))

    def variance(self) -> Floats:
        """m + m^2 / k."""
        return self._positive_means + self._positive_means**2 / self.size

    def poisson_share(self) -> Floats:
        """m / variance. The score of log m is (y - m) times this."""
        return 1 / (1 + self._positive_means / self.size)

    def working_weights(self) -> tuple[Floats, Floats]:
        """The expected and the observed information of log m: w = m^2 / variance, and w (y + k) / (m + k)."""
        expected = self._positive_means * self.poisson_share()
        return expected, expected * self._excess()

    def deviance(self) -> Floats:
        """Each count's unit deviance: 2 (y log(y / m) - (y + k) log((y + k) / (m + k)))."""
        from scipy.special import xlogy

        counts = self.observed
        return 2 * (xlogy(counts, counts / self._positive_means) - (counts + self.size) * np.log(self._excess()))

    def _excess(self) -> Floats:
        return (self.observed + self.size) / (self._positive_means + self.size)

    def sample(self, random: "np.random.Generator") -> Floats:
        """Poisson counts whose means are gamma distributed, with shape k."""
        return random.poisson(random.gamma(self.size, np.clip(self.means, 0, _LARGEST_MEAN) / self.size)).astype(float)

    def sample_days(self, span: float, random: "np.random.Generator") -> Floats:
        """The size of a sum is the sum of its days' sizes, so a day's is k / span."""
        return replace(self, size=self.size / span).sample(random)


LIKELIHOODS: dict[str, type[Likelihood]] = {kind.name: kind for kind in (Gaussian, Poisson, NegativeBinomial)}

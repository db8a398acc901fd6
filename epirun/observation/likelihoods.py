"""The distributions of observed values about a model's means, which a scenario chooses from by `noise`.

To add one, subclass `Likelihood` and list the class in `LIKELIHOODS`. Reading any scenario imports this
module, so SciPy is imported inside the methods that need it, and NumPy's generator is named in quotes.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from epirun.errors import InputError, Place
from epirun.results import Floats

# NumPy refuses to draw counts whose mean nears the largest integer.
_LARGEST_MEAN = 1e15
# A probability stays this far from 0 and 1, which keeps the likelihood finite.
_LEAST_SHARE = 1e-12


class Nuisance(NamedTuple):
    """A positive parameter of a likelihood. A fit searches it on a log scale, and reports it as SERIES.name."""

    name: str
    low: float
    high: float
    start: float
    # Whether the three are multiples of the root mean square of the observed values.
    is_relative: bool = False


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
    needs_trials: whether the means are a share of `trials`, and the model gives that share.
    """

    name: ClassVar[str]
    nuisances: ClassVar[tuple[Nuisance, ...]] = ()
    profiled_parameters: ClassVar[int] = 0
    fits_totals: ClassVar[bool] = False
    needs_trials: ClassVar[bool] = False

    observed: Floats
    means: Floats
    # What each observation's term in the log likelihood is multiplied by. It is below 1 for one that is nowcast.
    weights: Floats | float = field(default=1.0, kw_only=True)
    # With `needs_trials`, the most that each observation could be, such as the number of tests.
    trials: Floats | float = field(default=np.inf, kw_only=True)

    @classmethod  # noqa: B027
    def check(cls, observed: Floats, series: str, place: Place | None) -> None:
        """Raise an InputError if the named series has values outside the support. By default any will do."""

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
        """A new observation for each mean. Those may be of other reports than `observed`, as in a projection."""

    def link(self) -> Floats:
        """The means on a scale on which an epidemic's are nearly linear in its parameters: by default, logarithmic."""
        return np.arcsinh(self.means / self._resolution)

    def link_slope(self) -> Floats:
        """The derivative of `link` by the mean."""
        return 1 / np.hypot(self.means, self._resolution)

    @property
    def _resolution(self) -> float:
        """A mean below this is as good as 0, going by the smallest observation that is not."""
        sizes = abs(self.observed[self.observed != 0])
        return float(max(sizes.min(), 1e-8 * sizes.max())) / 4 if len(sizes) else 0.25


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


@dataclass(eq=False)
class Normal(Likelihood):
    """Least squares with its sd as a parameter. A path can pass so near the data that s^2 would be too small.

    -log L = sum((y - m)^2 / (2 sd^2) + log(2 pi sd^2) / 2).
    """

    name = Gaussian.name
    nuisances = (Nuisance("sd", 1e-5, 3, 0.1, is_relative=True),)

    sd: Floats | float

    def negative_log(self) -> Floats:
        """The formula above."""
        return self.total(self.errors() ** 2 / self.variance() + np.log(2 * np.pi * self.variance())) / 2

    def variance(self) -> Floats:
        """The square of the sd."""
        return np.square(self.sd)

    def sample(self, random: "np.random.Generator") -> Floats:
        """Normal draws, which may be negative."""
        return random.normal(self.means, self.sd)


@dataclass(eq=False)
class LogNormal(Likelihood):
    """Positive values, such as concentrations, with the median m. A fit reports the sd of their log as SERIES.sd.

    -log L = sum(log(y / m)^2 / (2 sd^2) + log(y sd) + log(2 pi) / 2).
    """

    name = "log-normal"
    nuisances = (Nuisance("sd", 1e-3, 5, 0.3),)

    sd: Floats | float

    @classmethod
    def check(cls, observed: Floats, series: str, place: Place | None) -> None:
        """Refuse values that have no logarithm."""
        if count := np.count_nonzero(observed <= 0):
            message = f"'{series}' is 0 or less in {count:,} of its values, which log-normal noise cannot give."
            remedy = "Write half the limit of detection for those, or leave them empty. Counts need another `noise`."
            raise InputError(message, place, remedy)

    @cached_property
    def _medians(self) -> Floats:
        return np.maximum(self.means, 0) + 1e-9 * self.observed.min()

    def negative_log(self) -> Floats:
        """The formula above."""
        return self.total(self.residuals() ** 2 / 2 + np.log(np.sqrt(2 * np.pi) * self.observed * self.sd))

    def variance(self) -> Floats:
        """(m sd)^2."""
        return (self._medians * self.sd) ** 2

    def errors(self) -> Floats:
        """m log(y / m)."""
        return self._medians * np.log(self.observed / self._medians)

    def sample(self, random: "np.random.Generator") -> Floats:
        """Log-normal draws."""
        return self._medians * np.exp(self.sd * random.normal(size=self.means.shape))

    def link(self) -> Floats:
        """The logarithm."""
        return np.log(self._medians)

    def link_slope(self) -> Floats:
        """1 / m."""
        return 1 / self._medians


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
        gammas = gammas.reshape(np.shape(self.size)[:-1])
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


class Binomial(CountLikelihood):
    """Positives among n trials, each with the probability p = m / n.

    -log L = -sum(y log p + (n - y) log(1 - p) + log(n! / (y! (n - y)!))).
    """

    name = "binomial"
    needs_trials = True

    @cached_property
    def _shares(self) -> Floats:
        return np.clip(self.means / self.trials, _LEAST_SHARE, 1 - _LEAST_SHARE)

    def negative_log(self) -> Floats:
        """The formula above."""
        from scipy.special import betaln

        positives, negatives = self.observed, self.trials - self.observed
        ways = -np.log1p(self.trials) - betaln(positives + 1, negatives + 1)
        return -self.total(positives * np.log(self._shares) + negatives * np.log1p(-self._shares) + ways)

    def variance(self) -> Floats:
        """n p (1 - p)."""
        return self.trials * self._shares * (1 - self._shares)

    def errors(self) -> Floats:
        """y - n p."""
        return self.observed - self.trials * self._shares

    def sample(self, random: "np.random.Generator") -> Floats:
        """Whole counts, as floats."""
        return random.binomial(np.round(self.trials).astype(int), self._shares).astype(float)

    def link(self) -> Floats:
        """The empirical logit, which stays finite where none or all are positive."""
        return np.log(self._expected(self._shares) / self._expected(1 - self._shares))

    def link_slope(self) -> Floats:
        """The derivative of that logit."""
        return 1 / self._expected(self._shares) + 1 / self._expected(1 - self._shares)

    def _expected(self, shares: Floats) -> Floats:
        return self.trials * shares + 0.25


LIKELIHOODS: dict[str, type[Likelihood]] = {
    kind.name: kind for kind in (Gaussian, Poisson, NegativeBinomial, Binomial, LogNormal)
}

"""The prior of a walk whose steps are estimated: some changes fade, and some last.

On the walk's scale, the path is a level plus a departure from it. The departure is an Ornstein-Uhlenbeck process, which
is a random walk that is drawn back to 0. The level's steps are usually tiny and now and then large, as at a lockdown:
a spike-and-slab prior, as in George and McCulloch (1993), "Variable selection via Gibbs sampling". With one sd for all
steps, a lockdown would be blurred, quiet months would be noisy, and a projection would keep every passing surge.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from epirun.analysis.distributions import Distribution
from epirun.analysis.fit.parameters import Parameter
from epirun.results import Floats

# Log-normal priors, as a median and the sd of the logarithm: of the departure's sd, and of that of a large step.
_DEPARTURE, _LARGE_STEP = (0.01, 2.0), (0.4, 0.5)
# The sd of the level's usual change in a week.
_TINY_STEP = 0.01
# A departure falls by a factor of e in so many days, or in one step if that is longer.
_FADING_DAYS = 7
# In the size of the departures to come, a past innovation counts for less by a factor of e in so many steps.
_REMEMBERED_STEPS = 8
# The share of that size that goes on. The rest is taken for swings in reporting, which cancel within weeks.
_CARRIED_ON = 0.6
# The mean days from one large step to the next before any data, and the first shape of the beta prior that says so.
_DAYS_APART, _SHAPE = 280, 0.5
_LARGEST_SD = 5


@dataclass(frozen=True)
class StepPrior:
    """That of the parameter `name`, with a knot each `every` days. Its hyperparameters are named NAME.something."""

    name: str
    every: int

    @cached_property
    def departure_sd(self) -> Parameter:
        """The sd of the path about its level."""
        return log_normal(f"{self.name}.sd", *_DEPARTURE)

    @cached_property
    def large_sd(self) -> Parameter:
        """The sd of a large step of the level."""
        return log_normal(f"{self.name}.shift_sd", *_LARGE_STEP)

    @property
    def large_share(self) -> str:
        """The name of the probability that a step of the level is large."""
        return f"{self.name}.shift_share"

    @property
    def large_share_prior(self) -> tuple[float, float]:
        """The two shapes of that probability's beta prior."""
        return _SHAPE, _SHAPE * max(_DAYS_APART / self.every - 1, 2)

    @property
    def tiny_sd(self) -> float:
        """The sd of a usual step of the level."""
        return _TINY_STEP * math.sqrt(self.every / 7)

    def kept(self, days: Floats | float) -> Floats:
        """The share of a departure that is left after so many days."""
        return np.exp(-np.asarray(days) / max(_FADING_DAYS, self.every))

    def departures(self, days: Floats) -> Floats:
        """The matrix that turns independent innovations, one for each of these days, into departures with their sd."""
        fresh = np.sqrt(1 - self.kept(np.diff(days, prepend=-np.inf)) ** 2)
        return np.tril(self.kept(abs(days[:, None] - days))) * fresh

    def state(self, days: Floats, innovations: Floats) -> dict[str, Floats]:
        """What a draw needs to go on, from its innovations on these days: its last departure, and their recent sd."""
        weights = np.exp((days - days[-1]) / (_REMEMBERED_STEPS * self.every)) * np.gradient(days)
        return {
            f"{self.name}.departure": innovations @ self.departures(days)[-1],
            f"{self.name}.recent_sd": np.sqrt(innovations**2 @ weights / weights.sum()),
        }

    def changes(self, draws: Mapping[str, Floats], normals: Floats) -> Floats:
        """Each draw's change since its last fitted knot, at later knots. `normals` has shape (knots, 3, draws)."""
        innovations, steps, chances = normals.transpose(1, 0, 2)
        is_large = ndtr(chances) < draws[self.large_share]
        changes = (np.where(is_large, draws[self.large_sd.name], self.tiny_sd) * steps).cumsum(axis=0)
        last, sd, kept = draws[f"{self.name}.departure"], draws[f"{self.name}.recent_sd"], self.kept(self.every)
        departure = last
        for row, innovation in zip(changes, innovations, strict=True):
            departure = kept * departure + np.sqrt(1 - kept**2) * _CARRIED_ON * sd * innovation
            row += departure - last
        return changes


def log_normal(name: str, median: float, spread: float) -> Parameter:
    """A hyperparameter whose logarithm is normal about that of `median`, with the sd `spread`."""
    mean = median * math.exp(spread**2 / 2)
    prior = Distribution("log-normal", median / 1000, _LARGEST_SD, mean, mean * math.sqrt(math.expm1(spread**2)))
    return Parameter(name, prior.low, prior.high, median, prior, "noise")

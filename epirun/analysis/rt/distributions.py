"""Waiting times as weights for 0, 1, 2 ... whole days."""

import numpy as np
from scipy import special

from epirun.results import Floats

# The chance left beyond the last weight, far below the precision of any result.
TAIL = 1e-12
LONGEST = 3650


def delay_weights(mean: float, sd: float) -> Floats:
    """Days between the dates of two events that are a gamma time apart.

    The first event falls anywhere in its day, so each time is shared between the two nearest whole
    days. That keeps the mean exactly, as rounding would not.
    """
    shape, scale = (mean / sd) ** 2, sd**2 / mean
    last = min(special.gammainccinv(shape, TAIL) * scale, LONGEST)
    days = np.arange(-1, np.ceil(last) + 2).clip(0)
    # The expected excess of the time over each day. Its second difference is the shared weight.
    excess = mean * special.gammaincc(shape + 1, days / scale) - days * special.gammaincc(shape, days / scale)
    excess[0] = mean + 1
    weights = np.diff(excess, 2).clip(0)
    return weights / weights.sum()


def serial_interval_weights(mean: float, sd: float) -> Floats:
    """One day plus a gamma time, as in Cori et al. (2013). The mean must be above 1."""
    return np.append(0.0, delay_weights(mean - 1, sd))


def mean_days(weights: Floats) -> float:
    return float(weights @ np.arange(len(weights)))


def days_to_reach(weights: Floats, share: float) -> int:
    """The first day by which `share` of the weight has passed."""
    return min(int(np.searchsorted(np.cumsum(weights), share)), len(weights) - 1)


def trimmed(weights: Floats, tail: float) -> Floats:
    """The weights without a tail of at most `tail`, scaled to add up to 1."""
    kept = weights[: days_to_reach(weights, 1 - tail) + 1]
    return kept / kept.sum()


def mean_and_sd(weights: Floats) -> str:
    """The weights in a few words. Sharing times between whole days adds a little to a gamma's sd."""
    mean = mean_days(weights)
    sd = np.sqrt(weights @ (np.arange(len(weights)) - mean) ** 2)
    return f"{mean:.3g} days (sd {sd:.2g})"

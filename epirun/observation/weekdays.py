"""Day-of-week effects: seven factors along the last axis, from Monday, with a mean of 1.

A day's expected report is its expected count times its weekday's factor. Days count from 1970-01-01.
"""

import numpy as np
from numpy.typing import NDArray

from epirun.results import Floats

WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")


def weekday_of(day: int) -> int:
    """A day's index in `WEEKDAYS`. Day 0 was a Thursday."""
    return (day + 3) % 7


def weekdays_from(first_day: int, count: int) -> NDArray[np.int64]:
    """The weekdays of `count` consecutive days, with which to index the effects."""
    return (weekday_of(first_day) + np.arange(count)) % 7


def normalised(factors: Floats) -> Floats:
    """Factors scaled to a mean of 1, so that they keep the total of a week of equal counts."""
    return factors / factors.mean(axis=-1, keepdims=True)


def estimate_effects(first_day: int, observed: Floats, expected: Floats, prior: float) -> Floats:
    """The effects from counts on consecutive days: (sum observed + prior) / (sum expected + prior), normalised.

    The ratio is the posterior mean for Poisson counts under a gamma prior of shape and rate `prior`, which
    shrinks a sparse weekday towards 1. To weight a day, scale both of its values; 0 leaves it out.
    """
    position = np.arange(len(observed)) % 7
    factors = (np.bincount(position, observed, 7) + prior) / (np.bincount(position, expected, 7) + prior)
    return np.roll(normalised(factors), weekday_of(first_day))

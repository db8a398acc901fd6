"""Arithmetic on quantiles at the hubs' levels, which are the last axis of each array."""

from statistics import NormalDist

import numpy as np

from epirun.hubverse import LEVELS, MEDIAN
from epirun.results import Floats

NORMAL_SCORES = np.array([NormalDist().inv_cdf(level) for level in LEVELS])


def interpolation(points: Floats | float, knots: np.ndarray) -> Floats:
    """The weights of the knots, on a new last axis, that interpolate linearly at the points and are flat beyond."""
    return np.stack([np.interp(points, knots, unit) for unit in np.eye(len(knots))], axis=-1)


def stretched(quantiles: Floats, factors: Floats) -> Floats:
    """The quantiles with their distances from the median multiplied."""
    medians = quantiles[..., MEDIAN, None]
    return medians + (quantiles - medians) * factors


def widened(quantiles: Floats, deviation: Floats) -> Floats:
    """The quantiles with an independent normal error added, as if their own were normal on each side."""
    medians = quantiles[..., MEDIAN, None]
    return medians + np.sign(NORMAL_SCORES) * np.hypot(quantiles - medians, deviation[..., None] * NORMAL_SCORES)

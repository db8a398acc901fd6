"""The linear opinion pool of quantile forecasts: a mixture, which is wider than its parts where they disagree."""

import numpy as np

from epirun.hubverse import LEVELS
from epirun.results import Floats

# Each forecast is held as this many equally likely values.
_GRID = (np.arange(400) + 0.5) / 400


def linear_pool(quantiles: Floats) -> Floats:
    """The quantiles of the equal mixture: from shape (forecasts, weeks, levels) to (weeks, levels)."""
    spreading = np.array([np.interp(_GRID, LEVELS, unit) for unit in np.eye(len(LEVELS))])
    return np.quantile(quantiles @ spreading, LEVELS, axis=(0, 2)).T

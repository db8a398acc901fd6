"""The linear opinion pool of quantile forecasts: a mixture, which is wider than its parts where they disagree."""

import numpy as np

from epirun.analysis.forecast.quantiles import interpolation
from epirun.hubverse import LEVELS
from epirun.results import Floats

# Each forecast is held as this many equally likely values.
_GRID = (np.arange(400) + 0.5) / 400


def linear_pool(quantiles: Floats) -> Floats:
    """The quantiles of the equal mixture: from shape (forecasts, weeks, levels) to (weeks, levels)."""
    return np.quantile(quantiles @ interpolation(_GRID, LEVELS).T, LEVELS, axis=(0, 2)).T

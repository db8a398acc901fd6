"""How noisy a series is, where that cannot be taken from the Poisson distribution."""

import numpy as np

from epirun.results import Floats

# The median of a squared standard normal variate.
_MEDIAN_SQUARE = 0.4549


def variance_to_mean(values: Floats, period: int) -> float:
    """The quasi-Poisson dispersion of values that repeat their pattern every `period` of them. 0 if it cannot be told.

    It comes from the changes in the log ratio to the period before, which are free of the pattern and of steady growth.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        logs, variances = np.log(values), 1 / values
        changes = np.diff(logs[period:] - logs[:-period])
        spread = variances[period:] + variances[:-period]
        # With a period of 1, the middle value of three counts twice.
        squares = changes**2 / (spread[1:] + spread[:-1] + (2 * variances[1:-1] if period == 1 else 0))
    squares = squares[np.isfinite(squares)]
    return float(np.median(squares) / _MEDIAN_SQUARE) if len(squares) > 2 else 0.0

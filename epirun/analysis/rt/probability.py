"""The probability that R is above 1, where its logarithm is about normal."""

import math

import numpy as np

from epirun.results import Floats

Z_95 = 1.959963984540054
# Smoothed values have next to no scatter, and yet do not tell R to within a percent.
LEAST_ROUGH_SD = 0.01

# Not SciPy's, which the method `ratio` would have to import for this alone.
_erfc = np.vectorize(math.erfc, otypes=[float])


def probability_above_one(rt: Floats, log_sd: Floats) -> Floats:
    """Phi(log R / sd), which is NaN where either is."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return _erfc(-np.log(rt) / (log_sd * math.sqrt(2))) / 2

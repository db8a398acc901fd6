"""Whole numbers from uniform ones. Each is a quantile, so variants that share their draws stay in step."""

from typing import Any

import numpy as np
from scipy.special import ndtri

from epirun.results import Floats

# Below this mean the chances are added up term by term, and that many terms leave out less than 1e-9.
_SUMMED, _TERMS = 6, 28


def count_quantile(shares: Floats, mean: Floats, chance: Floats) -> Floats:
    """Of a binomial with this mean and `chance` for each person, or of a Poisson where that is 0."""
    chance = np.clip(chance, 1e-300, 1 - 1e-9)
    counts = np.zeros_like(mean)
    large = mean >= _SUMMED
    if large.any():
        # A normal with the same mean, variance and skew, by the Cornish-Fisher expansion.
        z, centre, each = ndtri(shares[large]), mean[large], chance[large]
        value = centre + np.sqrt(centre * (1 - each) - (1 - each) / 12) * z + (1 - 2 * each) * (z * z - 1) / 6
        counts[large] = np.maximum(np.floor(value + 0.5), 0)
    none = np.exp(mean * (np.log1p(-chance) / chance))
    if (some := ~large & (shares > none)).any():
        steps, each = np.arange(_TERMS)[:, None], chance[some]
        ratios = np.maximum(mean[some] - steps * each, 0) / ((steps + 1) * (1 - each))
        below = 1 + np.cumsum(np.cumprod(ratios, axis=0), axis=0)
        counts[some] = 1 + (below * none[some] < shares[some]).sum(axis=0)
    return counts


def rounded_together(amounts: Floats, shares: Any) -> Floats:
    """Whole numbers that keep each amount on average, and their sum to within one. Runs are the last axis."""
    sums = np.cumsum(amounts.reshape(-1, amounts.shape[-1]), axis=0)
    # Rounding in the shares of a whole number must not lose or gain a person.
    sums = np.where(abs(sums - np.rint(sums)) < 1e-9 + 1e-13 * sums, np.rint(sums), sums)
    whole = np.floor(sums)
    return np.diff(whole + (sums - whole > shares), axis=0, prepend=0).reshape(amounts.shape)

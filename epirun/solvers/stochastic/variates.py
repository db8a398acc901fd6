"""Whole random numbers from uniform variates, by inverse transform sampling.

Each is a quantile, so variants that share their uniform variates stay in step (common random numbers).
"""

from typing import Any

import numpy as np
from scipy.special import ndtri

from epirun.results import Floats

# Below this mean the probabilities are added up term by term, and that many terms leave out less than 1e-9.
_SUMMED, _TERMS = 6, 28


def binomial_quantile(uniforms: Floats, mean: Floats, probability: Floats) -> Floats:
    """The quantiles of a binomial with mean n p and probability p, or of a Poisson where p is 0.

    From a mean of 6 they are approximate, and may exceed n: the Cornish-Fisher expansion of a normal quantile z,
    n p + sqrt((n p - 1/12) (1 - p)) z + (1 - 2 p) (z^2 - 1) / 6, rounded. The 1/12 offsets the variance of rounding.
    """
    probability = np.clip(probability, 1e-300, 1 - 1e-9)
    counts = np.zeros_like(mean)
    large = mean >= _SUMMED
    if large.any():
        z, centre, p = ndtri(uniforms[large]), mean[large], probability[large]
        value = centre + np.sqrt(centre * (1 - p) - (1 - p) / 12) * z + (1 - 2 * p) * (z * z - 1) / 6
        counts[large] = np.maximum(np.floor(value + 0.5), 0)
    of_zero = np.exp(mean * (np.log1p(-probability) / probability))
    if (some := ~large & (uniforms > of_zero)).any():
        k, p = np.arange(_TERMS)[:, None], probability[some]
        ratios = np.maximum(mean[some] - k * p, 0) / ((k + 1) * (1 - p))
        cumulative = 1 + np.cumsum(np.cumprod(ratios, axis=0), axis=0)
        counts[some] = 1 + (cumulative * of_zero[some] < uniforms[some]).sum(axis=0)
    return counts


def systematic_rounding(amounts: Floats, uniforms: Any) -> Floats:
    """Whole numbers that keep each amount on average, and their sum to within one.

    As in systematic sampling, one uniform variate rounds all the cumulative sums of a run. Runs are the last axis.
    """
    sums = np.cumsum(amounts.reshape(-1, amounts.shape[-1]), axis=0)
    # Rounding in the shares of a whole number must not lose or gain a person.
    sums = np.where(abs(sums - np.rint(sums)) < 1e-9 + 1e-13 * sums, np.rint(sums), sums)
    whole = np.floor(sums)
    return np.diff(whole + (sums - whole > uniforms), axis=0, prepend=0).reshape(amounts.shape)

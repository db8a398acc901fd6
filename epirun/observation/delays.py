"""Discretised delay distributions: the probabilities, or weights, of a wait of 0, 1, 2 ... whole days."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import special

from epirun.results import Floats

# The probability left beyond the last weight, far below the precision of any result.
TAIL = 1e-12
LONGEST = 3650


def discretised_gamma(mean: float | Floats, sd: float | Floats, length: int) -> Floats:
    """The weights of days 0 to `length` - 1. Means and sds of shape (n, 1) give n rows.

    The first event is uniform over its day (primary censoring), so a gamma time T is shared between the two
    nearest whole days. That keeps the mean exactly, as rounding would not. As in the web appendix of Cori et al.
    (2013), "A new framework and software to estimate time-varying reproduction numbers during epidemics":

        w[k] = E[max(1 - |T - k|, 0)] = G(k - 1) - 2 G(k) + G(k + 1),  with G the integral of T's CDF

    The weight beyond `length` is left out, and the rest is not renormalised. Rounding can leave a weight in the far
    tail slightly negative.
    """
    shape, scale = (mean / sd) ** 2, sd**2 / mean
    days = np.maximum(np.arange(-1, length + 1), 0)
    integral = days * special.gammainc(shape, days / scale) - shape * scale * special.gammainc(shape + 1, days / scale)
    return np.diff(integral, 2)


def delay_weights(mean: float, sd: float) -> Floats:
    """One discretised gamma, long enough to hold all but `TAIL` of its weight, and normalised."""
    last = min(special.gammainccinv((mean / sd) ** 2, TAIL) * (sd**2 / mean), LONGEST)
    weights = discretised_gamma(mean, sd, int(np.ceil(last)) + 1).clip(0)
    return weights / weights.sum()


def serial_interval_weights(mean: float, sd: float) -> Floats:
    """One day plus a discretised gamma, as in EpiEstim, so that day 0 has no weight. The mean must be above 1."""
    return np.append(0.0, delay_weights(mean - 1, sd))


def delay_length(means: Floats, sds: Floats, days: int) -> int:
    """How many weights reach to each mean plus 12 sds, within so many days."""
    return int(min(days, np.nan_to_num(means + 12 * sds, nan=0, posinf=days).max() + 2))


def delayed(incidence: Floats, means: Floats, sds: Floats) -> Floats:
    """Each row of daily incidence convolved with the discretised gamma of its own mean and sd.

    Nothing comes before the first day. What falls after the last, or beyond the mean plus 12 sds, is lost.
    A row is NaN unless its mean and sd are positive.
    """
    pairs, pair_of_row = np.unique(np.column_stack([means, sds]), axis=0, return_inverse=True)
    pairs = np.where(pairs.min(axis=1, keepdims=True) > 0, pairs, np.nan)
    length = delay_length(pairs[:, 0], pairs[:, 1], incidence.shape[1])
    weights = discretised_gamma(pairs[:, :1], pairs[:, 1:], length)[pair_of_row.ravel()]
    windows = sliding_window_view(np.pad(incidence, ((0, 0), (length - 1, 0))), length, axis=1)
    return np.einsum("pdl,pl->pd", windows, weights[:, ::-1])


def mean_days(weights: Floats) -> float:
    """The mean of a discretised delay, in days."""
    return float(weights @ np.arange(len(weights)))


def quantile_day(weights: Floats, level: float) -> int:
    """The first day by which the cumulative weight reaches `level`."""
    return min(int(np.searchsorted(np.cumsum(weights), level)), len(weights) - 1)


def truncated(weights: Floats, tail: float) -> Floats:
    """The weights without a right tail of at most `tail`, renormalised."""
    kept = weights[: quantile_day(weights, 1 - tail) + 1]
    return kept / kept.sum()

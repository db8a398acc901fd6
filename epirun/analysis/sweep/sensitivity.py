"""Global sensitivity analysis: variance-based Sobol indices, and rank correlations."""

import numpy as np

from epirun.results import Floats, Mask

# The 97.5% quantile of the standard normal distribution.
_Z_975 = 1.959964


class SobolSums:
    """First-order and total Sobol indices from running sums, so that the runs need not be kept.

    With f a metric, V its variance, and A_i the point A with axis i taken from the point B:

        first_i = mean(f(B) (f(A_i) - f(A))) / V
        total_i = mean((f(A_i) - f(A))^2) / (2 V)

    The first is from Saltelli et al. (2010), "Variance based sensitivity analysis of model output", who recommend
    both. The second is from Jansen (1999), "Analysis of variance designs for model output". Each index is a ratio of
    two means, and its confidence interval follows by the delta method. That treats the samples as independent, so it
    errs on the wide side for Sobol' points.
    """

    def __init__(self, axes: int, metrics: int):
        self._axes, self._samples = axes, 0
        # The first chunk's mean is taken off every f, so that a large constant costs no digits.
        self._centre = np.zeros((metrics, 1, 1))
        # The sums are in units of this power of 2, so that fourth powers neither overflow nor vanish.
        self._unit = np.full((metrics, 1), np.finfo(float).tiny)
        # The sums of (f(A) + f(B)) / 2, of the variance term (f(A)^2 + f(B)^2) / 2, and of its square.
        self._offset, self._variance, self._variance_squared = np.zeros((3, metrics, 1))
        # For first and total, the sums of the numerator, of its square, and of its product with the variance term.
        self._terms = np.zeros((3, 2, metrics, axes))
        # The sum of f(A_i) - f(A), which corrects the first-order index for the error of the centre.
        self._change = np.zeros((metrics, axes))

    @np.errstate(all="ignore")
    def add(self, metrics: Floats) -> None:
        """Take in whole samples of Saltelli's design, with shape (metrics, runs)."""
        runs = metrics.reshape(len(metrics), -1, self._axes + 2)
        if not self._samples:
            self._centre = runs[:, :, :2].mean(axis=(1, 2), keepdims=True)
        runs = runs - self._centre
        self._widen_unit(abs(runs).max(axis=(1, 2))[:, None])
        runs /= self._unit[:, None]
        at_a, at_b, change = runs[:, :, :1], runs[:, :, 1:2], runs[:, :, 2:] - runs[:, :, :1]
        variance = (at_a**2 + at_b**2) / 2
        numerators = np.array([at_b * change, change**2 / 2])
        self._samples += runs.shape[1]
        self._offset += (at_a + at_b).sum(axis=1) / 2
        self._change += change.sum(axis=1)
        self._variance += variance.sum(axis=1)
        self._variance_squared += (variance**2).sum(axis=1)
        self._terms += np.array([numerators, numerators**2, numerators * variance]).sum(axis=3)

    def _widen_unit(self, largest: Floats) -> None:
        """Raise the unit to the size of the largest f, and rescale the sums, which a power of 2 does exactly."""
        unit = np.fmax(self._unit, np.exp2(np.floor(np.log2(largest))))
        ratio, self._unit = self._unit / unit, unit
        self._offset *= ratio
        self._change *= ratio
        self._variance *= ratio**2
        self._variance_squared *= ratio**4
        self._terms *= np.array([ratio**2, ratio**4, ratio**4])[:, None]

    @np.errstate(all="ignore")
    def indices(self, varies: Mask) -> dict[str, Floats]:
        """`first` and `total`, and the `_lower` and `_upper` ends of their 95% intervals, with shape (metrics, axes).

        They are NaN for a metric that does not vary, or is empty in some run.
        """
        count = self._samples
        offset, (mean, square, product) = self._offset / count, self._terms / count
        variance = self._variance / count - offset**2
        variance = np.where(varies[:, None] & (variance > 0), variance, np.nan)
        index = np.array([mean[0] - offset * self._change / count, mean[1]]) / variance
        spread = square - 2 * index * product + index**2 * self._variance_squared / count
        half_width = _Z_975 * np.sqrt(np.maximum(spread, 0) / max(count - 1, 1)) / variance
        table = {"first": index[0], "total": index[1]}
        for row, name in enumerate(("first", "total")):
            table |= {f"{name}_lower": index[row] - half_width[row], f"{name}_upper": index[row] + half_width[row]}
        return table


@np.errstate(all="ignore")
def rank_correlations(values: Floats, metrics: Floats) -> Floats:
    """Spearman's rank correlations, with shape (metrics, axes), over the runs in which each metric has a value."""
    found = np.full((len(metrics), len(values)), np.nan)
    for index, metric in enumerate(metrics):
        if (known := ~np.isnan(metric)).sum() > 2:
            ranks = [_ranks(row[known]) for row in (metric, *values)]
            found[index] = np.atleast_2d(np.corrcoef(ranks))[0, 1:]
    return found


def _ranks(values: Floats) -> Floats:
    """Midranks, but for a constant: ties share their mean rank. SciPy's `rankdata` is slow to import."""
    _, index, counts = np.unique(values, return_inverse=True, return_counts=True)
    return (np.cumsum(counts) - counts / 2)[index]

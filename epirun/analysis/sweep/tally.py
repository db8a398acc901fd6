"""What is kept of a sweep as its chunks go by: ranges, failures, Sobol sums and a sample to plot."""

from collections import Counter

import numpy as np

from epirun.analysis.sweep.design import Design
from epirun.analysis.sweep.task import Chunk
from epirun.results import Floats, Table

MOST_SHOWN = 20_000


class Tally:
    def __init__(self, design: Design, metrics: list[str]):
        self.design, self.metrics, self.runs = design, metrics, 0
        self.lowest, self.highest = np.full((2, len(metrics)), np.nan)
        self.filled, self._sums = np.zeros((2, len(metrics)))
        # By cause without its day, and the first run of each.
        self.failures: Counter[str] = Counter()
        self.examples: dict[str, tuple[int, str]] = {}
        self.engines: set[str] = set()
        self.sobol = SobolSums(len(design.axes), len(metrics)) if design.kind == "sobol" else None
        self._shown_runs, self._shown = design.shown_runs(MOST_SHOWN), list[Floats]()

    def add(self, values: Floats, chunk: Chunk) -> None:
        metrics, end = chunk.metrics, self.runs + values.shape[1]
        self.lowest = np.fmin(self.lowest, np.fmin.reduce(metrics, axis=1))
        self.highest = np.fmax(self.highest, np.fmax.reduce(metrics, axis=1))
        filled = ~np.isnan(metrics)
        self.filled += filled.sum(axis=1)
        self._sums += metrics.sum(axis=1, where=filled)
        for cause, first, count in zip(*np.unique(chunk.causes, return_index=True, return_counts=True), strict=True):
            kind, example = (
                str(cause).partition(" on day ")[0],
                (self.runs + int(chunk.failed[first]), str(cause)),
            )
            self.failures[kind] += int(count)
            self.examples[kind] = min(self.examples.get(kind, example), example)
        self.engines.update(chunk.engines.tolist())
        if self.sobol:
            self.sobol.add(metrics)
        shown = self._shown_runs[slice(*np.searchsorted(self._shown_runs, [self.runs, end]))] - self.runs
        self._shown.append(np.vstack([values[:, shown], metrics[:, shown]]))
        self.runs = end

    def shown(self) -> tuple[Floats, Floats]:
        """The values and the metrics of the runs that stand for all."""
        rows = np.hstack(self._shown)
        return rows[: len(self.design.axes)], rows[len(self.design.axes) :]

    def ranges(self) -> Table:
        mean = np.where(self.filled > 0, self._sums, np.nan) / np.maximum(self.filled, 1)
        return {
            "metric": np.array(self.metrics, object),
            "lowest": self.lowest,
            "mean": mean,
            "highest": self.highest,
        }


class SobolSums:
    """First-order and total indices from running sums, so that the runs need not be kept.

    The estimators are those recommended by Saltelli et al. (2010), "Variance based sensitivity analysis of
    model output". Each index is a ratio of two means, and its interval follows by the delta method. That
    treats the samples as independent, so it errs on the wide side for Sobol' points.
    """

    def __init__(self, axes: int, metrics: int):
        self._axes, self._samples = axes, 0
        self._centre = np.zeros((metrics, 1, 1))
        # Of the offset from the centre, the variance term, and its square.
        self._offset, self._variance, self._variance_squared = np.zeros((3, metrics, 1))
        # For first and total: of the numerator, its square, and its product with the variance term.
        self._terms = np.zeros((3, 2, metrics, axes))
        self._change = np.zeros((metrics, axes))

    def add(self, metrics: Floats) -> None:
        runs = metrics.reshape(len(metrics), -1, self._axes + 2)
        if not self._samples:
            self._centre = runs[:, :, :2].mean(axis=(1, 2), keepdims=True)
        runs = runs - self._centre
        at_a, at_b, change = runs[:, :, :1], runs[:, :, 1:2], runs[:, :, 2:] - runs[:, :, :1]
        variance = (at_a**2 + at_b**2) / 2
        numerators = np.array([at_b * change, change**2 / 2])
        self._samples += runs.shape[1]
        self._offset += (at_a + at_b).sum(axis=1) / 2
        self._change += change.sum(axis=1)
        self._variance += variance.sum(axis=1)
        self._variance_squared += (variance**2).sum(axis=1)
        self._terms += np.array([numerators, numerators**2, numerators * variance]).sum(axis=3)

    def indices(self) -> dict[str, Floats]:
        """Each of shape (metrics, axes). NaN for a metric that does not vary, or is empty in some run."""
        count = self._samples
        offset, (mean, square, product) = self._offset / count, self._terms / count
        variance = self._variance / count - offset**2
        # What is left of a constant is the solver's error.
        variance = np.where(variance > (1e-7 * self._centre[:, 0]) ** 2, variance, np.nan)
        index = np.array([mean[0] - offset * self._change / count, mean[1]]) / variance
        spread = square - 2 * index * product + index**2 * self._variance_squared / count
        half = 1.959964 * np.sqrt(np.maximum(spread, 0) / max(count - 1, 1)) / variance
        table = {"first": index[0], "total": index[1]}
        for row, name in enumerate(("first", "total")):
            table |= {f"{name}_lower": index[row] - half[row], f"{name}_upper": index[row] + half[row]}
        return table


def rank_correlations(values: Floats, metrics: Floats) -> Floats:
    """Spearman's, of shape (metrics, axes), over the runs in which each metric has a value."""
    found = np.full((len(metrics), len(values)), np.nan)
    for index, metric in enumerate(metrics):
        if (known := ~np.isnan(metric)).sum() > 2:
            ranks = [_ranks(row[known]) for row in (metric, *values)]
            with np.errstate(all="ignore"):
                found[index] = np.atleast_2d(np.corrcoef(ranks))[0, 1:]
    return found


def _ranks(values: Floats) -> Floats:
    _, index, counts = np.unique(values, return_inverse=True, return_counts=True)
    return (np.cumsum(counts) - counts / 2)[index]

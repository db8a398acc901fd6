"""What is kept of a sweep as its chunks go by: ranges, failures, Sobol sums and a sample to plot."""

from collections import Counter
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from epirun.analysis.sweep.design import Design
from epirun.analysis.sweep.sobol import SobolSums
from epirun.analysis.sweep.task import Chunk
from epirun.results import Floats, Table

MOST_SHOWN = 20_000
# A range of up to this many floating-point steps is rounding.
_ROUNDING_STEPS = 8
# The solver's error stays below this share of a metric, or of one person.
_LARGEST_ERROR = 1e-6
# The error is measured on this many runs. Among all runs, it may make a range this many times as wide.
_RUNS_RECHECKED, _ERROR_MARGIN = 32, 30


class Tally:
    def __init__(self, design: Design, metrics: list[str], is_plotted: bool = True):
        self.design, self.metrics, self.runs = design, metrics, 0
        self.lowest, self.highest = np.full((2, len(metrics)), np.nan)
        self.filled, self._sums = np.zeros((2, len(metrics)))
        # By cause without its day, and the first run of each.
        self.failures: Counter[str] = Counter()
        self.examples: dict[str, tuple[int, str]] = {}
        self.engines: set[str] = set()
        self.sobol = SobolSums(len(design.axes), len(metrics)) if design.kind == "sobol" else None
        self._shown_runs, self._shown = design.shown_runs(MOST_SHOWN) if is_plotted else np.arange(0), list[Floats]()
        self._first_runs = np.empty((len(design.axes), 0)), np.empty((len(metrics), 0))
        self._error = np.zeros(len(metrics))

    def add(self, values: Floats, chunk: Chunk) -> None:
        metrics, end = chunk.metrics, self.runs + values.shape[1]
        if not self.runs:
            self._first_runs = values[:, :_RUNS_RECHECKED].copy(), metrics[:, :_RUNS_RECHECKED].copy()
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

    @property
    @np.errstate(all="ignore")
    def varies(self) -> NDArray[np.bool_]:
        """For each metric, whether its range is more than rounding and the solver's error."""
        return self.highest - self.lowest > np.fmax(_ROUNDING_STEPS * np.spacing(self._sizes), self._error)

    @property
    def _sizes(self) -> Floats:
        return np.fmax(abs(self.lowest), abs(self.highest))

    @np.errstate(all="ignore")
    def measure_error(self, precise_metrics: Callable[[Floats], Floats]) -> None:
        """After the last chunk. A narrow range may be a real effect on a large number, or a constant's error.

        Only solving again tells them apart.
        """
        doubtful = self.varies & (self.highest - self.lowest <= _LARGEST_ERROR * np.fmax(self._sizes, 1))
        if doubtful.any():
            values, metrics = self._first_runs
            errors = np.fmax.reduce(abs(precise_metrics(values) - metrics), axis=1, initial=0)
            self._error = np.where(doubtful, _ERROR_MARGIN * errors, 0)

    def indices(self) -> dict[str, Floats] | None:
        """The Sobol indices. None if any run failed, since those of the runs that are left would mislead."""
        return self.sobol.indices(self.varies) if self.sobol and not self.failures else None

    def shown(self) -> tuple[Floats, Floats]:
        """The values and the metrics of the runs that stand for all."""
        rows = np.hstack(self._shown)
        return rows[: len(self.design.axes)], rows[len(self.design.axes) :]

    def ranges(self) -> Table:
        mean = np.where(self.filled > 0, self._sums, np.nan) / np.maximum(self.filled, 1)
        return {
            "metric": np.array(self.metrics, object),
            "lowest": self.lowest,
            "mean": mean.clip(self.lowest, self.highest),
            "highest": self.highest,
        }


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

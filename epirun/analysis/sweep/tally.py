"""What is kept of a sweep as its chunks go by: ranges, failures, Sobol sums and a subsample to plot."""

from collections import Counter

import numpy as np

from epirun.analysis.sweep.sensitivity import SobolSums
from epirun.analysis.sweep.task import Chunk, Task
from epirun.results import Floats, Mask, Table
from epirun.solvers.diagnosis import culprit_name

# A range of up to this many units in the last place is rounding.
_ROUNDING_STEPS = 8
# The solver's error stays below this share of a metric, or of one person.
_LARGEST_ERROR = 1e-6
# The error is measured on this many runs. Among all runs, it may make a range this many times as wide.
_RUNS_RECHECKED, _ERROR_MARGIN = 32, 30

# A status, and the name of its culprit. One written flow, trigger or rule can be several in the model.
FailureKind = tuple[int, str]


class Tally:
    """Running statistics of one task, in memory that does not grow with its runs. Its arrays are by metric."""

    def __init__(self, task: Task, most_plotted: int):
        design, metrics = task.design, len(task.metrics)
        self.task, self.runs = task, 0
        self.lowest, self.highest = np.full((2, metrics), np.nan)
        # The number of runs in which each metric has a value, and the sum of those values.
        self.filled, self._sums = np.zeros((2, metrics))
        # The most replicates without a value that the mean of any run leaves out.
        self.most_left_out = np.zeros(metrics, int)
        self.failures: Counter[FailureKind] = Counter()
        # The number and the cause of the first run that failed in each way.
        self.first_failures: dict[FailureKind, tuple[int, str]] = {}
        # By condition, the number of runs in which it has the probability that it asks for.
        self.meeting = np.zeros(len(task.replicates.goals.constraints), int)
        self.engines: set[str] = set()
        self.sobol = SobolSums(len(design.axes), metrics) if design.kind == "sobol" else None
        self._plotted_runs = design.subsample(most_plotted) if most_plotted else np.arange(0)
        self._plotted: list[Floats] = []
        self._error = np.zeros(metrics)

    def add(self, chunk: Chunk) -> None:
        """Take in the next chunk."""
        values, metrics, end = chunk.values, chunk.metrics, self.runs + chunk.values.shape[1]
        if not self.runs:
            self._first_runs = values[:, :_RUNS_RECHECKED].copy(), metrics[:, :_RUNS_RECHECKED].copy()
        self.lowest = np.fmin(self.lowest, np.fmin.reduce(metrics, axis=1))
        self.highest = np.fmax(self.highest, np.fmax.reduce(metrics, axis=1))
        self.most_left_out = np.maximum(self.most_left_out, chunk.left_out.max(axis=1, initial=0))
        filled = ~np.isnan(metrics)
        self.filled += filled.sum(axis=1)
        self._sums += metrics.sum(axis=1, where=filled)
        for index, constraint in enumerate(self.task.replicates.goals.constraints):
            shares = metrics[self.task.metrics.index(constraint.column)]
            self.meeting[index] += np.count_nonzero(shares >= constraint.probability - 1e-12)
        # Runs that share a cause share their kind of failure too, so the first stands for them all.
        for cause, first, count in zip(*np.unique(chunk.causes, return_index=True, return_counts=True), strict=True):
            status = chunk.statuses[first]
            kind = status, culprit_name(self.task.model, status, chunk.culprits[first])
            example = self.runs + int(chunk.failed[first]), str(cause)
            self.failures[kind] += int(count)
            self.first_failures[kind] = min(self.first_failures.get(kind, example), example)
        self.engines.update(chunk.engines.tolist())
        if self.sobol:
            self.sobol.add(metrics)
        plotted = self._plotted_runs[slice(*np.searchsorted(self._plotted_runs, [self.runs, end]))] - self.runs
        self._plotted.append(np.vstack([values[:, plotted], metrics[:, plotted], *chunk.ranges[..., plotted]]))
        self.runs = end

    @property
    def succeeded(self) -> int:
        """The number of runs that did not fail."""
        return self.runs - self.failures.total()

    @property
    @np.errstate(all="ignore")
    def varies(self) -> Mask:
        """For each metric, whether its range is more than rounding and the solver's error."""
        return self.highest - self.lowest > np.fmax(_ROUNDING_STEPS * np.spacing(self._magnitudes), self._error)

    @np.errstate(all="ignore")
    def most_varied(self) -> int | None:
        """The index of the metric with the widest range for its size, or None if no metric varies."""
        # A compartment that ends near zero changes by a large factor, and matters little.
        is_final = np.array([self.task.model.is_default_final(name) for name in self.task.metrics], bool)
        matters = self.varies & (~is_final | (self.lowest >= 1))
        widths = np.where(matters, np.nan_to_num((self.highest - self.lowest) / self._magnitudes), 0)
        return int(widths.argmax()) if widths.any() else None

    @np.errstate(all="ignore")
    def measure_error(self) -> None:
        """After the last chunk, estimate the solver's error in the metrics whose range is narrow, for `varies`.

        Such a range may be a real effect on a large number, or a constant's error. Only solving again tells which.
        """
        doubtful = self.varies & (self.highest - self.lowest <= _LARGEST_ERROR * np.fmax(self._magnitudes, 1))
        if doubtful.any():
            values, metrics = self._first_runs
            errors = np.fmax.reduce(abs(self.task.precise_metrics(values) - metrics), axis=1, initial=0)
            self._error = np.where(doubtful, _ERROR_MARGIN * errors, 0)

    def indices(self) -> dict[str, Floats] | None:
        """The Sobol indices. None if any run failed, since those of the runs that are left would be biased."""
        return self.sobol.indices(self.varies) if self.sobol and not self.failures else None

    def plotted(self) -> list[Floats]:
        """The subsample to plot: rows for the axes, the metrics, and the lower and upper ends of their ranges."""
        sizes = len(self.task.design.axes), len(self.task.metrics), len(self.task.ranged)
        return np.split(np.hstack(self._plotted), np.cumsum(sizes))

    def ranges(self) -> Table:
        """A row for each metric, with its lowest, mean and highest value."""
        mean = np.where(self.filled > 0, self._sums, np.nan) / np.maximum(self.filled, 1)
        return {
            "metric": np.array(self.task.metrics, object),
            "lowest": self.lowest,
            "mean": mean.clip(self.lowest, self.highest),
            "highest": self.highest,
        }

    @property
    def _magnitudes(self) -> Floats:
        return np.fmax(abs(self.lowest), abs(self.highest))

"""The work of a sweep on one variant, in a form that any thread or worker can do a chunk of."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from epirun.analysis.decision.goals import holds
from epirun.analysis.extinction import EXTINCTION_PROBABILITY, flag_extinct, with_extinction_metrics
from epirun.analysis.footprint import numbers_a_run, runs_a_batch
from epirun.analysis.runs import Runner
from epirun.analysis.sweep.design import Design, evenly_spaced
from epirun.analysis.sweep.replicates import Replicates
from epirun.model.form import Model
from epirun.model.knots import owner
from epirun.results import Floats, Indices, Table
from epirun.solvers.request import Settings

# Looser than for a single run, and still far inside the 1e-6 that a row is promised to keep.
TOLERANCE = 1e-8
# From this many runs times groups, a fixed mesh saves more than it costs to find.
_WORTH_A_MESH = 4000
# A chunk takes about a tenth of a second, and holds few enough daily rows to stay in the processor's cache.
_STATE_DAYS_A_CHUNK = 40_000_000
_ROWS_A_CHUNK = 1_000_000
# Stochastic runs times groups.
_STOCHASTIC_A_CHUNK = 8000


class Chunk(NamedTuple):
    """Some consecutive runs of a sweep, with their results."""

    # Shape (axes, runs).
    values: Floats
    # Shape (metrics, runs).
    metrics: Floats
    # Shape (2, metrics, runs): the ends of the 95% range over each one's replicates. Empty unless that is asked for.
    ranges: Floats
    # Shape (metrics, runs): the replicates without a value, which a mean leaves out. Empty without replicates.
    left_out: Indices
    # Shape (columns, runs, days).
    trajectories: Floats
    # The positions of the runs that failed. Each has a status and a culprit as in `Batch`, and a cell of `status`.
    failed: Indices
    statuses: NDArray[np.int8]
    culprits: NDArray[np.int32]
    causes: NDArray[np.str_]
    # The names of the engines that solved them.
    engines: NDArray[np.str_]


class Task:
    """Turns a chunk of a design's values into metrics, and into the daily columns named in `trajectories`.

    Each run of the design is the mean of its `replicates`, which are stochastic runs or draws. All share those (common
    random numbers), so that the differences between them are due to the swept parameters.
    """

    def __init__(
        self,
        model: Model,
        design: Design,
        settings: Settings,
        trajectories: Sequence[str] = (),
        replicates: Replicates | None = None,
    ):
        self.model, self.design, self.trajectories = model, design, list(trajectories)
        self.inputs = [axis.input for axis in design.axes]
        self.settings = replace(settings, tolerance=TOLERANCE)
        self.replicates = replicates or Replicates()
        self._varying, goals = [*self.inputs, *self.replicates.values], self.replicates.goals
        extended = with_extinction_metrics(model, settings)
        self.metrics = list(model.metrics) if extended is model else [*model.metrics, EXTINCTION_PROBABILITY]
        self.metrics += [constraint.column for constraint in goals.constraints]
        measured = [*extended.metrics, *goals.nodes]
        self._runner = Runner(goals.added_to(extended), trajectories, measured, self._varying, self.settings)

    @property
    def ranged(self) -> list[str]:
        """The metrics that get a range, which come first."""
        return list(self.model.metrics) if self.replicates.has_ranges else []

    @property
    def chunk_size(self) -> int:
        """The runs in a chunk. It depends on the sweep alone, so chunks are the same however they are shared out."""
        solver, days, sample = self._runner.solver, self.model.days, self.design.runs_a_sample
        replicates = self.replicates.count
        affordable = runs_a_batch(solver) // replicates
        if self.settings.stochastic:
            size, unit = _STOCHASTIC_A_CHUNK // (replicates * self.model.strata.size), sample
        else:
            system = solver.system
            states = system.equations + 1
            stored = sum(system.size(column.node.grouped) for column in system.columns)
            size = min(_STATE_DAYS_A_CHUNK // (states * days), _ROWS_A_CHUNK // max(stored * days, 16))
            size = min((size if solver.engine_name == "kernel" else 256) // replicates, max(self.design.runs // 8, 64))
            # A multiple of 8 fills the kernel's lanes.
            unit = 8 * sample if 8 * sample <= affordable and replicates == 1 else sample
        return max(min(size, affordable) // unit, 1) * unit

    @property
    def numbers_a_chunk(self) -> int:
        """How many numbers a worker holds in memory while it solves a chunk."""
        return min(self.chunk_size, self.design.runs) * self.replicates.count * numbers_a_run(self._runner.solver)

    def prepare(self) -> None:
        """Before the first chunk of a large deterministic sweep, calibrate a fixed mesh on the design's pilot."""
        runs = self.design.runs * self.replicates.count
        if not self.settings.stochastic and runs * self.model.strata.size >= _WORTH_A_MESH and runs > 1000:
            pilot = self.design.pilot()
            if pilot.shape[1] <= runs_a_batch(self._runner.solver):
                drawn = evenly_spaced(self.replicates.count, pilot.shape[1])
                draws = {name: np.resize(own[drawn], pilot.shape[1]) for name, own in self.replicates.values.items()}
                self._runner.solver.calibrate(self._named(pilot) | draws, runs)

    def __call__(self, values: Floats) -> Chunk:
        """Solve for `values`, of shape (axes, runs). A run fails if any of its replicates does."""
        rows, count, replicates = self._named(values), values.shape[1], self.replicates.count
        runs = self._runner.run(self.replicates.of_rows(rows) | self.replicates.compared(rows))
        found = flag_extinct(self.model, self.settings, runs.metrics)
        met = [holds(found.pop(name)) for name in self.replicates.goals.nodes]
        by_replicate = np.array([*found.values(), *met]).reshape(-1, count, replicates)
        metrics = _mean_of_known(by_replicate)
        ranges = _ranges(by_replicate[: len(self.ranged)]) if self.ranged else np.empty((2, 0, count))
        trajectories = [runs.columns[name][:, : self.model.days] for name in self.trajectories]
        faulty = ~runs.ok.reshape(count, -1)
        failed = np.flatnonzero(faulty.any(axis=1))
        metrics[:, failed] = ranges[..., failed] = np.nan
        # Where in the batch the first faulty replicate of each is.
        examples = failed * replicates + faulty[failed].argmax(axis=1)
        left_out = (
            np.isnan(by_replicate).sum(axis=-1) * ~np.isnan(metrics)
            if replicates > 1
            else np.empty((len(metrics), 0), int)
        )
        return Chunk(
            values,
            metrics,
            ranges,
            left_out,
            np.array(trajectories).reshape(-1, count, replicates, self.model.days).mean(axis=2),
            failed,
            runs.batch.status[examples],
            runs.batch.culprit[examples],
            self._runner.solver.causes(runs.batch, examples),
            np.array(sorted(runs.batch.engines), dtype=str),
        )

    def precise_metrics(self, values: Floats) -> Floats:
        """The metrics of a few runs, by finer and other steps than a chunk takes. The two differ by its error."""
        finer = replace(self.settings, tolerance=TOLERANCE / 1000, max_step=0.7 * self._runner.solver.problem.max_step)
        runner = Runner(self.model, (), self.model.metrics, self.inputs, finer)
        rows = self._named(values)
        return np.array(list(runner.run(rows | self.replicates.compared(rows)).metrics.values()))

    def no_runs(self) -> Chunk:
        """The chunk of no runs at all, from which a table gets its columns."""
        shapes = (len(self.metrics), 0), (2, len(self.ranged), 0), (len(self.trajectories), 0, self.model.days)
        none: Any = np.empty(0, int)
        metrics, ranges, rows = map(np.empty, shapes)
        return Chunk(np.empty((len(self.inputs), 0)), metrics, ranges, none, rows, none, none, none, none, none)

    def curves(self, values: Floats, columns: Sequence[str]) -> tuple[dict[str, Floats], int]:
        """By column, the trajectories of a few runs, with shape (runs, days), accurate enough for a plot.

        Also gives the number of replicates of which each is the mean, which may be fewer than the sweep has.
        """
        runner = Runner(self.model, columns, (), self._varying, replace(self.settings, tolerance=1e-6))
        replicates = min(self.replicates.count, max(min(3000, runs_a_batch(runner.solver)) // values.shape[1], 1))
        found = runner.run(self.replicates.of_rows(self._named(values), slice(replicates))).columns
        means = {name: rows.reshape(-1, replicates, rows.shape[1]).mean(axis=1) for name, rows in found.items()}
        return {name: rows[:, : self.model.days] for name, rows in means.items()}, replicates

    def parameter_columns(self, values: Floats) -> Table:
        """The columns of sweep.csv that say which values the runs took. A scaled parameter also has its product."""
        table: Table = {}
        for axis, row in zip(self.design.axes, values, strict=True):
            if axis.scaled and axis.name in self.model.varied and axis.name not in map(owner, self.replicates.values):
                product = self.model.constant(self.model.varied[axis.name], self._named(values))
                table[axis.name] = np.broadcast_to(product, row.shape)
            table[axis.column] = row
        return table

    def _named(self, values: Floats) -> dict[str, Floats]:
        return dict(zip(self.inputs, values, strict=True))


def total_runs(tasks: Mapping[str, Task]) -> int:
    """The runs of all variants' designs together."""
    return sum(task.design.runs for task in tasks.values())


def _ranges(values: Floats) -> Floats:
    """The ends of the middle 95% along the last axis of what is not NaN, as a new first axis."""
    is_empty = np.all(np.isnan(values), axis=-1, keepdims=True)
    with np.errstate(invalid="ignore"):
        ends = np.nanquantile(np.where(is_empty, 0, values), [0.025, 0.975], axis=-1)
    return np.where(np.moveaxis(is_empty, -1, 0), np.nan, ends)


def _mean_of_known(values: Floats) -> Floats:
    """The mean along the last axis of what is not NaN. Unlike np.nanmean, it is silent where all is."""
    if values.shape[-1] == 1:
        return values[..., 0]
    known = (~np.isnan(values)).sum(axis=-1)
    return np.where(known, np.nansum(values, axis=-1), np.nan) / np.maximum(known, 1)

"""The work of a sweep on one variant, in a form that any thread or worker can do a chunk of."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from epirun.analysis.runs import Runner
from epirun.analysis.sweep.design import Design
from epirun.expressions.evaluate import evaluate
from epirun.model.form import Model
from epirun.results import Floats, Table
from epirun.solvers.request import Settings

# Looser than for a single run, and still far inside the 1e-6 that a row is promised to keep.
TOLERANCE = 1e-8
# From this many runs times groups, a fixed mesh saves more than it costs to find.
_WORTH_A_MESH = 4000
# A chunk takes about a tenth of a second, and holds few enough daily rows to stay in the processor's cache.
_STATE_DAYS_A_CHUNK = 40_000_000
_ROWS_A_CHUNK = 1_000_000


@dataclass(frozen=True)
class Chunk:
    # Shape (metrics, runs).
    metrics: Floats
    # Shape (columns, runs, days).
    trajectories: Floats
    failed: NDArray[np.intp]
    causes: NDArray[np.str_]
    # Whether any run was solved by the kernel, and whether any was by SciPy.
    engines: NDArray[np.bool_]


class Task:
    def __init__(self, model: Model, design: Design, settings: Settings, trajectories: Sequence[str] = ()):
        self.model, self.design, self.trajectories = model, design, list(trajectories)
        self.inputs = [axis.input for axis in design.axes]
        self.metrics = list(model.metrics)
        self.settings = replace(settings, tolerance=TOLERANCE)
        self._runner = Runner(model, trajectories, model.metrics, self.inputs, self.settings)

    @property
    def chunk_size(self) -> int:
        """It depends on the sweep alone, so the chunks are the same however they are shared out."""
        solver, days = self._runner.solver, self.model.days
        system = solver.system
        states = sum(system.size(each.grouped) for each in system.integrals) + 1
        stored = sum(system.size(column.node.grouped) for column in system.columns)
        size = min(_STATE_DAYS_A_CHUNK // (states * days), _ROWS_A_CHUNK // max(stored * days, 16))
        size = min(size if solver.uses_kernel else 256, max(self.design.runs // 8, 64))
        unit = 8 * self.design.runs_a_sample
        return max(size // unit, 1) * unit

    def prepare(self) -> None:
        if self.design.runs * self.model.strata.size >= _WORTH_A_MESH and self.design.runs > 1000:
            self._runner.solver.calibrate(self._named(self.design.pilot()))

    def __call__(self, values: Floats) -> Chunk:
        """`values` has shape (axes, runs)."""
        runs = self._runner.run(self._named(values))
        count, failed = values.shape[1], np.flatnonzero(~runs.ok)
        trajectories = [runs.columns[name][:, : self.model.days] for name in self.trajectories]
        return Chunk(
            np.array([runs.metrics[name] for name in self.metrics]).reshape(-1, count),
            np.array(trajectories).reshape(-1, count, self.model.days),
            failed,
            self._runner.solver.causes(runs.batch, failed),
            np.array([(~runs.batch.on_scipy & runs.ok).any(), runs.batch.on_scipy.any()]),
        )

    def nothing(self) -> tuple[Floats, Chunk]:
        """The values and the chunk of no runs."""
        rows = np.empty((len(self.metrics), 0)), np.empty((len(self.trajectories), 0, self.model.days))
        return np.empty((len(self.inputs), 0)), Chunk(
            *rows, np.empty(0, int), np.empty(0, str), np.zeros(2, bool)
        )

    def curves(self, values: Floats, columns: Sequence[str]) -> dict[str, Floats]:
        """Daily rows of a few runs, to plot."""
        runner = Runner(self.model, columns, (), self.inputs, replace(self.settings, tolerance=1e-6))
        return {
            name: rows[:, : self.model.days] for name, rows in runner.run(self._named(values)).columns.items()
        }

    def taken(self, values: Floats) -> Table:
        """The columns of sweep.csv that say which values the runs took."""
        scaled = [axis.name for axis in self.design.axes if axis.scaled and axis.name in self.model.varied]
        found = evaluate([self.model.varied[name] for name in scaled], self.model.bound(self._named(values)))
        table: Table = {}
        for axis, row in zip(self.design.axes, values, strict=True):
            if axis.name in scaled:
                table[axis.name] = np.broadcast_to(found[scaled.index(axis.name)], row.shape)
            table[axis.column] = row
        return table

    def _named(self, values: Floats) -> dict[str, Floats]:
        return dict(zip(self.inputs, values, strict=True))

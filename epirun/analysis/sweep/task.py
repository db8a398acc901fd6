"""The work of a sweep on one variant, in a form that any thread or worker can do a chunk of."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from epirun.analysis.extinction import flag_extinct, with_extinction_metrics
from epirun.analysis.footprint import numbers_a_run, runs_a_batch
from epirun.analysis.runs import Runner
from epirun.analysis.sweep.design import Design
from epirun.expressions.evaluate import evaluate
from epirun.model.form import Model
from epirun.results import Floats, Table
from epirun.solvers.request import RUN_NUMBER, Settings

# Looser than for a single run, and still far inside the 1e-6 that a row is promised to keep.
TOLERANCE = 1e-8
# From this many runs times groups, a fixed mesh saves more than it costs to find.
_WORTH_A_MESH = 4000
# A chunk takes about a tenth of a second, and holds few enough daily rows to stay in the processor's cache.
_STATE_DAYS_A_CHUNK = 40_000_000
_ROWS_A_CHUNK = 1_000_000
_STOCHASTIC_A_CHUNK = 8000


@dataclass(frozen=True)
class Chunk:
    # Shape (metrics, runs).
    metrics: Floats
    # Shape (columns, runs, days).
    trajectories: Floats
    failed: NDArray[np.intp]
    causes: NDArray[np.str_]
    engines: NDArray[np.str_]


class Task:
    """In a stochastic scenario, each row is the mean of its runs, and all rows share their draws."""

    def __init__(self, model: Model, design: Design, settings: Settings, trajectories: Sequence[str] = ()):
        self.model, self.design, self.trajectories = model, design, list(trajectories)
        self.inputs = [axis.input for axis in design.axes]
        self.settings = replace(settings, tolerance=TOLERANCE)
        self._repeats = settings.stochastic.runs if settings.stochastic else 1
        self._varying = self.inputs + [RUN_NUMBER] * bool(settings.stochastic)
        judged = with_extinction_metrics(model, settings)
        self.metrics = [*model.metrics, *["extinction_probability"] * (judged is not model)]
        self._runner = Runner(judged, trajectories, judged.metrics, self._varying, self.settings)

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
        if self.settings.stochastic:
            size, unit = (
                _STOCHASTIC_A_CHUNK // (self._repeats * self.model.strata.size),
                self.design.runs_a_sample,
            )
        affordable = runs_a_batch(solver) // self._repeats
        size, unit = min(size, affordable), unit if unit <= affordable else self.design.runs_a_sample
        return max(size // unit, 1) * unit

    @property
    def numbers_a_chunk(self) -> int:
        """What a worker holds while it does one."""
        return min(self.chunk_size, self.design.runs) * self._repeats * numbers_a_run(self._runner.solver)

    def prepare(self) -> None:
        if (
            not self.settings.stochastic
            and self.design.runs * self.model.strata.size >= _WORTH_A_MESH
            and self.design.runs > 1000
        ):
            pilot = self.design.pilot()
            if pilot.shape[1] <= runs_a_batch(self._runner.solver):
                self._runner.solver.calibrate(self._named(pilot))

    def __call__(self, values: Floats) -> Chunk:
        """`values` has shape (axes, rows)."""
        runs, count = self._runner.run(self._repeated(values, self._repeats)), values.shape[1]
        metrics = np.array(list(flag_extinct(self.model, self.settings, runs.metrics).values()))
        trajectories = [runs.columns[name][:, : self.model.days] for name in self.trajectories]
        faulty = ~runs.ok.reshape(count, -1)
        failed = np.flatnonzero(faulty.any(axis=1))
        metrics = _mean_of_known(metrics.reshape(-1, count, self._repeats))
        metrics[:, failed] = np.nan
        return Chunk(
            metrics,
            np.array(trajectories).reshape(-1, count, self._repeats, self.model.days).mean(axis=2),
            failed,
            self._runner.solver.causes(runs.batch, failed * self._repeats + faulty[failed].argmax(axis=1)),
            np.array(sorted(self._runner.solver.engines(runs.batch)), dtype=str),
        )

    def precise_metrics(self, values: Floats) -> Floats:
        """The metrics of a few runs, by finer and other steps than a chunk takes. The two differ by its error."""
        finer = replace(self.settings, tolerance=TOLERANCE / 1000, max_step=0.7 * self._runner.solver.max_step)
        runner = Runner(self.model, (), self.model.metrics, self.inputs, finer)
        return np.array(list(runner.run(self._named(values)).metrics.values()))

    def nothing(self) -> tuple[Floats, Chunk]:
        """The values and the chunk of no runs."""
        rows = np.empty((len(self.metrics), 0)), np.empty((len(self.trajectories), 0, self.model.days))
        return np.empty((len(self.inputs), 0)), Chunk(*rows, np.empty(0, int), np.empty(0, str), np.empty(0, str))

    def curves(self, values: Floats, columns: Sequence[str]) -> dict[str, Floats]:
        """Daily rows of a few runs, to plot."""
        runner = Runner(self.model, columns, (), self._varying, replace(self.settings, tolerance=1e-6))
        repeats = min(self._repeats, max(min(3000, runs_a_batch(runner.solver)) // values.shape[1], 1))
        found = runner.run(self._repeated(values, repeats)).columns
        return {
            name: rows.reshape(-1, repeats, rows.shape[1]).mean(axis=1)[:, : self.model.days]
            for name, rows in found.items()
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

    def _repeated(self, values: Floats, repeats: int) -> dict[str, Floats]:
        if not self.settings.stochastic:
            return self._named(values)
        numbers = np.tile(np.arange(repeats, dtype=float), values.shape[1])
        return self._named(np.repeat(values, repeats, axis=1)) | {RUN_NUMBER: numbers}


def _mean_of_known(values: Floats) -> Floats:
    if values.shape[-1] == 1:
        return values[..., 0]
    known = (~np.isnan(values)).sum(axis=-1)
    return np.where(known, np.nansum(values, axis=-1), np.nan) / np.maximum(known, 1)

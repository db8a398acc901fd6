"""Running candidates for draws: the work that any thread or worker can do a part of."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from epirun.analysis.decision.goals import Goals
from epirun.analysis.fit.projection import Course, ReportedRunner
from epirun.analysis.footprint import runs_a_batch
from epirun.analysis.metrics import MetricValues
from epirun.results import Floats, Indices, Mapper, Mask, row_count
from epirun.solvers.request import RUN_NUMBER, Settings

TOLERANCE = 1e-8
# Twice as fast, and still far finer than the sampling error of draws that only check an answer.
_ROUGH_TOLERANCE = 1e-6
# How many times as long a run takes if it is stochastic or on SciPy, and if it has limited totals.
_SLOWER, _WITH_TOTALS = 25, 5
# The equations times days of a part. It takes some milliseconds, so that even a few candidates keep all cores busy.
_WORK_A_PART, _FEWEST_A_PART = 3_200_000, 64


# What is kept of a run: its goals, also its metrics to five digits or to all, or also its daily rows.
Detail = Literal["goals", "rough metrics", "metrics", "rows"]


class Part(NamedTuple):
    """Some runs' values, and what is wanted of them. Their goals are split into so many `pieces`."""

    values: dict[str, Floats]
    pieces: int = 1
    detail: Detail = "goals"


@dataclass(frozen=True)
class Trials:
    """The `goals` have shape (goals, pieces, runs), and are NaN in a run that is not `ok`.

    If details were asked for, `metrics` have shape (runs,), and `columns` (runs, days).
    """

    goals: Floats
    ok: Mask
    metrics: dict[str, Floats]
    columns: dict[str, Floats]
    engines: set[str]


class TrialRunner:
    """Runs a course with chosen `inputs`, for the goals. It keeps the daily rows of the columns that are `watched`.

    `work` is the cost of a run, in equations times days.
    """

    def __init__(self, course: Course, inputs: Sequence[str], goals: Goals, watched: Sequence[str], settings: Settings):
        self.course, self.model, self.draws = course, course.model, course.values
        self.goals, self.inputs = goals, list(inputs)
        self.settings = replace(settings, tolerance=TOLERANCE)
        varying = [*dict.fromkeys([*inputs, *course.inputs]), *([RUN_NUMBER] if settings.stochastic else [])]
        self._peaks = {name: own for name in goals.metrics if (own := self.model.all_metrics[name]).kind == "peak"}
        columns = dict.fromkeys([*watched, *(metric.column for metric in self._peaks.values())])
        # Each is compiled only if it is used. Without daily rows, a run is several times as fast on a mesh.
        self._lean = ReportedRunner(self.model, course.observations, (), goals.metrics, varying, self.settings)
        metrics = dict.fromkeys([*goals.metrics, *self.model.metrics])
        self._whole, self._rough = (
            ReportedRunner(self.model, course.observations, columns, metrics, varying, own)
            for own in (self.settings, replace(settings, tolerance=_ROUGH_TOLERANCE))
        )
        self._goals, solver = MetricValues(goals.added_to(self.model), goals.nodes, varying), self._lean.solver
        factor = _SLOWER if solver.engine_name != "kernel" else _WITH_TOTALS if self.model.latches else 1
        self.work = (solver.system.equations + 1) * solver.days * factor

    def calibrate(self, candidates: Floats, draws: Indices, runs: int) -> None:
        """Before so many runs, look for a fixed mesh. Its pilot has each candidate once, with the draws in turn."""
        drawn = {name: own[np.resize(draws, len(candidates))] for name, own in self.draws.items()}
        if not self.settings.stochastic and len(candidates) <= runs_a_batch(self._lean.solver):
            self._lean.solver.calibrate(drawn | dict(zip(self.inputs, candidates.T, strict=True)), runs)

    @property
    def has_peaks(self) -> bool:
        """Whether any goal can be split into pieces."""
        return bool(self._peaks)

    @property
    def runs_a_part(self) -> int:
        """It depends on the scenario alone, so that parts are the same however they are shared out."""
        solver = self._whole.solver
        size = 4000 // self.model.strata.size if self.settings.stochastic else _WORK_A_PART // self.work
        return min(max(size // 8 * 8, _FEWEST_A_PART), runs_a_batch(solver))

    def values(self, candidates: Floats, draws: Indices, runs: Indices) -> dict[str, Floats]:
        """The values of some of the runs, of which those of one candidate lie side by side."""
        chosen = dict(zip(self.inputs, candidates[runs // len(draws)].T, strict=True))
        return {name: own[draws[runs % len(draws)]] for name, own in self.draws.items()} | chosen

    def __call__(self, part: Part) -> Trials:
        """Solve a part."""
        runner = self._rough if part.detail == "rough metrics" else self._whole
        runs = (self._lean if part.detail == "goals" and part.pieces == 1 else runner).run(part.values)
        # Where only the observations differ between draws, there is one run.
        ok = np.broadcast_to(runs.ok, count := row_count(part.values) or 1)
        goals = self._measured(runs.metrics, part.values, ok[None])
        if part.pieces > 1:
            goals = self._split(goals, runs.metrics, runs.columns, part)
        metrics = {name: np.broadcast_to(own, count) for name, own in runs.metrics.items() if part.detail != "goals"}
        columns = {
            name: np.broadcast_to(rows[:, : self.model.days], (count, self.model.days))
            for name, rows in runs.columns.items()
            if part.detail == "rows"
        }
        return Trials(goals, ok, metrics, columns, runs.batch.engines)

    def _measured(self, metrics: Mapping[str, Floats], values: Mapping[str, Floats], ok: Mask) -> Floats:
        found = self._goals(metrics, values, ok).values()
        return np.array([np.broadcast_to(own, ok.shape) for own in found]).reshape(-1, *ok.shape)

    def _split(self, whole: Floats, metrics: Mapping[str, Floats], columns: Mapping[str, Floats], part: Part) -> Floats:
        """Each goal with its peaks taken over stretches of days, where it is the largest of those pieces.

        A peak has a kink where its day jumps, as between two waves, and the optimum is often there. Pieces have none.
        """
        peaks = {}
        for name, metric in self._peaks.items():
            rows, days = columns[metric.column], np.arange(columns[metric.column].shape[1])
            first, end = (np.reshape(self.model.constant(e, part.values), (-1, 1)) for e in (metric.first, metric.end))
            inside = np.where((first <= days) & (days < end), rows, np.nanmin(rows, initial=0))
            starts = np.linspace(0, self.model.days, part.pieces, endpoint=False).astype(int)
            peaks[name] = np.maximum.reduceat(inside, starts, axis=1).T
        pieces = self._measured({**metrics, **peaks}, part.values, np.ones((part.pieces, whole.shape[-1]), bool))
        return np.where(pieces.max(axis=1, keepdims=True) == whole, pieces, whole)

    def failure(self, candidate: Floats, draws: Indices) -> Exception | None:
        """The error of the first of a candidate's runs that fails."""
        for first in range(0, len(draws), self.runs_a_part):
            runs = np.arange(first, min(first + self.runs_a_part, len(draws)))
            values, runner = self.values(candidate[None], draws, runs), self._whole
            if not (found := runner.run(values)).ok.all():
                return runner.solver.failure(found.batch, int(found.ok.argmin()), values)
        return None


def run_trials(
    runner: TrialRunner, mapper: Mapper, candidates: Floats, draws: Indices, pieces: int = 1, detail: Detail = "goals"
) -> Trials:
    """Each candidate for each of the draws."""
    count, size = len(candidates) * len(draws), runner.runs_a_part
    blocks = (np.arange(first, min(first + size, count)) for first in range(0, count, size))
    parts = (Part(runner.values(candidates, draws, runs), pieces, detail) for runs in blocks)
    found: list[Trials] = [runner(next(parts))] if count <= size else [own for _, own in mapper(runner, parts)]
    return Trials(
        np.concatenate([own.goals for own in found], axis=-1),
        np.concatenate([own.ok for own in found]),
        {name: np.concatenate([own.metrics[name] for own in found]) for name in found[0].metrics},
        {name: np.concatenate([own.columns[name] for own in found]) for name in found[0].columns},
        set().union(*(own.engines for own in found)),
    )

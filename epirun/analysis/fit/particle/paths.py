"""Trajectories from the smoothing distribution. Each is kept as its lineage, and made again when it is needed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from epirun.analysis.fit.particle.problem import ParticleProblem
from epirun.analysis.fit.problem import ALL_REPORTED, Observation
from epirun.expressions.tree import at_most, choose, walk
from epirun.model.form import START, Column, Model
from epirun.observation.reports import Reports
from epirun.results import Floats, Indices
from epirun.solvers.request import RUN_NUMBER, Settings, State


@dataclass(frozen=True, eq=False)
class Paths:
    """Draws of the hidden states, given all the data. `values` has each one's parameters, shape (paths,).

    `lineages` has the number of the run that a path follows up to each of the problem's stops, shape (paths, stops).
    """

    problem: ParticleProblem
    values: dict[str, Floats]
    lineages: Floats

    @property
    def count(self) -> int:
        """The number of paths."""
        return len(self.lineages)

    @property
    def numbered(self) -> dict[str, Floats]:
        """The values, and the number by which a run that goes on from a path finds it."""
        return self.values | {RUN_NUMBER: np.arange(self.count, dtype=float)}

    def replay(
        self, columns: Sequence[Column], runs: Indices, model: Model | None = None
    ) -> tuple[dict[Column, Floats], State]:
        """For some of the paths: these columns up to the last stop, and the state there.

        A `model` that stands in for the fitted one must make the same runs until then.
        """
        simulator, segments = self.problem.simulator_of(columns, model), list[dict[Column, Floats]]()
        inputs = {name: self.values[name][runs] for name in self.problem.inputs}
        state: State | None = None
        for numbers, (first, day) in zip(self.lineages[runs].T, pairwise([0, *self.problem.stops]), strict=True):
            batch, state = simulator.advance(inputs | {RUN_NUMBER: numbers}, state, first, day)
            # A level's first row is the last of the segment before.
            repeated = {column: int(column.kind == "level" and bool(segments)) for column in batch.columns}
            segments.append({column: rows[..., repeated[column] :] for column, rows in batch.columns.items()})
        assert state is not None
        return {column: np.concatenate([own[column] for own in segments], axis=-1) for column in segments[0]}, state

    @cached_property
    def _observed(self) -> dict[Column, Floats]:
        return self.replay(
            [column for own in self.problem.observations for column in own.columns], np.arange(self.count)
        )[0]

    def expected(self, reports: Sequence[Reports]) -> list[Floats]:
        """Each observation's means at its entry of `reports`, shape (paths, reports)."""
        pairs = zip(self.problem.observations, reports, strict=True)
        return [own.means(wanted, self.problem.model, self._observed, self.values) for own, wanted in pairs]

    def going_on(self, model: Model, observations: Sequence[Observation] = ()) -> Settings:
        """The settings with which the runs of a model, and its observations, go on from these paths."""
        fitted, settings = self.problem.model, self.problem.stochastic_settings
        earlier = {own: fitted.columns[name] for name, own in model.columns.items() if name in fitted.columns}
        for ours, theirs in zip(observations, self.problem.observations, strict=False):
            earlier[ours.output] = theirs.output
            if ours.reporting:
                earlier[ours.reporting] = theirs.reporting or ALL_REPORTED
        assert settings.stochastic
        past = _PathsAsPast(self, {ours: theirs for ours, theirs in earlier.items() if ours.kind == theirs.kind})
        return replace(settings, stochastic=replace(settings.stochastic, past=past))


@dataclass(frozen=True, eq=False)
class _PathsAsPast:
    """The `Past` of another model. `earlier` has the fitted model's column for each of the other's that has one."""

    paths: Paths
    earlier: Mapping[Column, Column]

    @property
    def day(self) -> int:
        return self.paths.problem.stops[-1]

    def replay(self, columns: Sequence[Column], runs: Indices) -> tuple[Mapping[Column, Floats], State]:
        """A column that the fitted model cannot give counted nothing, or else is unknown."""
        known = {own: self.earlier.get(own, own) for own in columns if own in self.earlier or self._can_read(own)}
        rows, state = self.paths.replay(list(known.values()), runs, self._without_last_moves)
        groups = self.paths.problem.model.strata.size

        def of(column: Column) -> Floats:
            shape = (len(runs), *([groups] if column.node.grouped else []), self.day)
            return rows[known[column]] if column in known else np.full(shape, 0 if column.kind == "count" else np.nan)

        return {column: of(column) for column in columns}, state

    @property
    def _without_last_moves(self) -> Model:
        """The fitted model without the moves that are due on the day itself, which are for the other to make."""
        model, is_late = self.paths.problem.model, at_most(self.day, START)
        jumps = (jump if jump.event else replace(jump, guard=choose(is_late, 1, jump.guard)) for jump in model.jumps)
        return replace(model, jumps=tuple(jumps))

    def _can_read(self, column: Column) -> bool:
        model = self.paths.problem.model
        leaves = {node for node in walk([column.node]) if node.op in ("state", "switch", "input")}
        return column.kind == "level" and leaves <= {*model.initial, *model.bound()}

"""The protocol that every engine satisfies, and the problem that an engine is built for."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from epirun.expressions.evaluate import evaluate
from epirun.expressions.tree import Node
from epirun.model.form import Column, Model
from epirun.results import Floats
from epirun.solvers.request import Batch, Settings, State, reduced
from epirun.solvers.system import System

_LOOSER_IN_SPACE = 100


class Engine(Protocol):
    """One method of solving an `InitialValueProblem`.

    `name` is what run.json calls it. `working_numbers` is how many numbers a run holds in memory beside its
    results, which limits the size of a batch. An engine is built anew in each process, and need not be picklable.
    """

    name: str
    working_numbers: int

    def run(self, inputs: Floats) -> Batch:
        """Solve the runs, from any thread. `inputs` has shape (varying inputs, runs), and has been screened.

        A failure is a status in the batch, never an exception. A STALLED run goes on to the next engine, if any.
        """


class AdvancingEngine(ABC):
    """An engine whose runs can be stopped at a midnight, and go on from any state."""

    @abstractmethod
    def initial_state(self, inputs: Floats) -> State:
        """The state of each run at t = 0."""

    @abstractmethod
    def advance(self, inputs: Floats, state: State, first: int, end: int) -> tuple[Batch, State]:
        """Go from the start of day `first` to that of day `end`: the rows of those days, and the state then."""


@dataclass(frozen=True, eq=False)
class InitialValueProblem:
    """All that the runs of one solver share. `fixed` holds the values of the inputs that do not vary."""

    model: Model
    system: System
    fixed: Mapping[Node, Any]
    days: int
    settings: Settings

    @property
    def max_step(self) -> float:
        """The longest step in days that both the settings and the system allow."""
        return min(self.settings.max_step or 1, self.system.usual_max_step)

    @property
    def tolerance(self) -> float:
        """That of the settings, or a looser one with space, where the spacing's error is far larger than either."""
        return self.settings.tolerance * (_LOOSER_IN_SPACE if self.model.definition.space else 1)

    def bound(self, inputs: Floats) -> dict[Node, Any]:
        """The value of every input leaf, fixed or varying. Those of a single run are scalars."""
        rows = inputs[:, 0] if inputs.shape[1] == 1 else inputs
        return {**self.fixed, **dict(zip(self.system.varying, rows, strict=True))}

    def blank(self, runs: int) -> Batch:
        """A batch of NaN, for results to be put into."""
        columns = {column: np.full((runs, *self.shape(column)[::-1]), np.nan) for column in self.system.columns}
        maps = {own: np.full((runs, own.rows, self.system.groups), np.nan) for own in self.system.maps}
        return Batch(runs, columns, {key: np.full((2, runs), np.nan) for key in self.system.reductions}, maps)

    def shape(self, column: Column) -> tuple[int, ...]:
        """The shape of one run's column: (rows,), or (rows, groups) if it is grouped."""
        rows = self.days + (column.kind == "level")
        return (rows, self.system.groups) if column.node.grouped else (rows,)

    def empty_rows(self, runs: int) -> dict[Column, Floats]:
        """Zeros for each recorded column, to be filled day by day. The runs are the last axis."""
        return {column: np.zeros((*self.shape(column), runs)) for column in self.system.recorded}

    def summarise(self, inputs: Floats, batch: Batch) -> None:
        """In a batch with the rows of every recorded column, take the peaks and totals, and keep what was asked for."""
        results = self.collected(inputs, {column: rows.T for column, rows in batch.columns.items()})
        batch.columns, batch.reductions = results.columns, results.reductions

    def collected(self, inputs: Floats, daily: Mapping[Column, Floats]) -> Batch:
        """The batch, with its peaks and totals, from `empty_rows` that have been filled."""
        rows, bound = {column: values.T for column, values in daily.items()}, self.bound(inputs)
        reductions = {
            key: reduced(key.kind, rows[key.column], *evaluate([key.first, key.end], bound))
            for key in self.system.reductions
        }
        return Batch(inputs.shape[1], {column: rows[column] for column in self.system.columns}, reductions)

"""A model's named columns and metrics, for a batch of input values."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from epirun.analysis.metrics import Metrics, MetricValues
from epirun.analysis.reproduction import reproduction_numbers
from epirun.expressions.tree import Node, walk
from epirun.model.form import START, TIME, Column, Model, flow_people, input_named
from epirun.model.infection import InfectedSystem, reproduction_systems
from epirun.model.totals import Totals
from epirun.results import Floats, Mask
from epirun.solvers.request import Batch, Map, Request, Settings, Status
from epirun.solvers.solver import Solver


@dataclass(frozen=True)
class Runs:
    """The named results of a batch.

    A level, such as prevalence, has a row for the start of each day and one for the end of the run. A count, such as
    incidence, has one a day.
    """

    # Shape (runs, rows).
    columns: dict[str, Floats]
    # Shape (runs, groups, rows). With space, each group is summed over the cells.
    group_columns: dict[str, Floats]
    # Shape (runs,).
    metrics: dict[str, Floats]
    batch: Batch

    @property
    def ok(self) -> Mask:
        """Whether each run succeeded."""
        return self.batch.status == Status.OK


class Runner:
    """Solves a model for named columns and metrics.

    Set it up once, and run it many times, from any thread. `solver` explains failures, and can be calibrated.
    """

    def __init__(
        self,
        model: Model,
        columns: Iterable[str] = (),
        metrics: Iterable[str] = (),
        varying: Sequence[str] = (),
        settings: Settings | None = None,
        *,
        group_columns: Iterable[str] = (),
        events: bool = False,
        maps: tuple[Map, ...] = (),
    ):
        self.model, self._columns = model, list(columns)
        self._group_columns = {name: _by_group(model, model.group_columns[name]) for name in group_columns}
        metrics = list(metrics)
        self._metrics, self._named = Metrics(model, metrics, varying), MetricValues(model, metrics, varying)
        self._reductions, stored = self._metrics.solver_reductions(self._columns)
        self._stored = {name: model.columns[name] for name in stored if name in model.columns}
        self._derived = {name: reproduction_systems(model).get(name) for name in stored if name not in self._stored}
        wanted = [Column("level", leaf) for leaf in self._leaves()]
        wanted += [*(own for parts in self._group_columns.values() for own in parts), *self._stored.values()]
        request = Request(wanted, tuple(self._reductions.values()), events, maps=maps)
        self.solver = Solver(model, request, varying, settings)

    def run(self, values: Mapping[str, ArrayLike] | None = None) -> Runs:
        """Solve a batch of runs. `values` holds a number for each run: of each varying input, and of what
        `BaselineRunner` gives, if a metric compares with the baseline.
        """
        batch = self.solver.run(values)
        columns = {name: batch.columns[column] for name, column in self._stored.items()}
        columns |= {name: self._reproduction(system, batch, values or {}) for name, system in self._derived.items()}
        by_group = {}
        for name, parts in self._group_columns.items():
            rows = [batch.columns[part] for part in parts]
            by_group[name] = rows[0] if parts[0].node.grouped else np.stack(rows, axis=1)
        reductions = {name: batch.reductions[reduction] for name, reduction in self._reductions.items()}
        metrics = self._named(self._metrics(columns, values, reductions), values or {}, batch.status == Status.OK)
        return Runs({name: columns[name] for name in self._columns}, by_group, metrics, batch)

    def _leaves(self) -> list[Node]:
        """The states, switches and knots in force that the next-generation matrices depend on."""
        nodes = [node for system in self._derived.values() if system for node in system.nodes]
        return [node for node in walk(nodes) if node.op in ("state", "switch", "pick")]

    def _reproduction(self, system: InfectedSystem | None, batch: Batch, values: Mapping[str, Any]) -> Floats:
        """The effective reproduction number of each run on each day, from its next-generation matrix."""
        runs, rows = len(batch.status), self.solver.days + 1
        if system is None:
            return np.full((runs, rows), np.nan)
        days = np.tile(np.arange(rows, dtype=float), runs)
        known = self.model.bound() | {TIME: days, START: days}
        used = set(walk(system.nodes, set(self._leaves())))
        varying = (name for name in self.solver.varying if input_named(name) in used)
        known |= {input_named(name): np.repeat(np.broadcast_to(values[name], runs), rows) for name in varying}
        for leaf in self._leaves():
            levels = np.moveaxis(batch.columns[Column("level", leaf)], 0, -2)
            known[leaf] = levels.reshape(*levels.shape[:-2], -1)
        numbers = reproduction_numbers(system, self.model.strata.size, known, runs * rows).reshape(runs, rows)
        numbers[batch.status != Status.OK] = np.nan
        return numbers


def _by_group(model: Model, column: Column) -> list[Column]:
    """The column itself if that has a row for each group, and otherwise one column for each."""
    strata, shown = model.strata, model.strata.within_cell
    if not column.node.grouped:
        return [column] * shown.size
    if strata is shown:
        return [column]
    classes, people = strata.classes(shown.labels), flow_people(model.flows, True)
    return [Totals.for_model(model, classes == group).column(column, people) for group in range(shown.size)]

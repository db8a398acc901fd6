"""The fixed mesh: the steps that all runs of a large sweep share, with the table of their terms of time."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from epirun.expressions.evaluate import Evaluator, evaluate
from epirun.expressions.tree import Node, contains
from epirun.model.form import START, TIME
from epirun.results import Floats, Indices, Mask
from epirun.solvers.crossings import Crossing
from epirun.solvers.engine import InitialValueProblem
from epirun.solvers.event_location import Locator
from epirun.solvers.kernel.adaptive_steps import GRAZING, kernel_limits
from epirun.solvers.kernel.binding import BoundKernel
from epirun.solvers.kernel.long_steps import midnight_weights, with_long_steps
from epirun.solvers.kernel.mesh_kernel import mesh_kernel
from epirun.solvers.kernel.stepper import Stepper
from epirun.solvers.kernel.tabulation import polynomials
from epirun.solvers.language import STATUS
from epirun.solvers.regroup import Dependence
from epirun.solvers.request import Batch, Status

# With more crossings on one day than this, the adaptive kernel is as quick.
_MOST_HOPS_A_DAY = 32


@dataclass(frozen=True, eq=False)
class Mesh:
    """The steps that all runs take with `stepper`. `days` has the day of each step.

    `table` has a row for each day and then a row for each step, end to end, as `Tabulation` lays them out.
    `most_grazing` is the highest GRAZING at which the mesh's error does not move a run's triggers too far.
    """

    stepper: Stepper
    table: Floats
    days: Indices
    has_long_steps: bool
    most_grazing: float


class MeshBuilder:
    """Lays out meshes whose steps end at every edge and crossing that all runs share.

    `least_steps` is the fewest that a day may have. `hops` is None where there are too many crossings for a mesh.
    """

    def __init__(self, problem: InitialValueProblem, stepper: Stepper):
        system, self.days, self._fixed, self._stepper = problem.system, problem.days, problem.fixed, stepper
        self._terms = terms = mesh_kernel(system, stepper, has_long_steps=False)[1]
        self.has_own_curve = terms.has_own_curve
        longest = problem.max_step if self.has_own_curve else min(problem.settings.max_step or 1, 1)
        self.least_steps = int(np.ceil(1 / longest))
        self.may_join_days = not (terms.splits_steps or terms.has_own_curve or problem.settings.max_step)
        dependence = Dependence(system.varying)
        edges = np.array(evaluate([edge for edge in system.edges if not dependence(edge)], self._fixed), float)
        self._edges = edges[(edges > 0) & (edges <= self.days)]
        self._restarts_daily = any(contains(term, "daily") for term in (*terms.stepwise, *terms.staged))
        self._has_jumps = bool(system.jumps or system.latches)
        self._jumps_daily = any(contains(jump.guard, "daily") for jump in system.jumps)
        own_crossings = system.own_crossings
        shared = [crossing for crossing in system.crossings if crossing not in own_crossings]
        self.hops = self._hops(shared) if shared else {}

    def _hops(self, crossings: list[Crossing]) -> dict[float, float] | None:
        """For the instant just after each crossing, the one just before it. None if there are too many."""
        bounds = np.union1d(np.arange(self.days + 1.0), self._edges)
        starts, stops, hops = bounds[:-1], bounds[1:], dict[float, float]()
        locator = Locator(crossings, lambda roots: Evaluator(roots, (TIME, START), self._fixed))
        with np.errstate(all="ignore"):
            for _ in range(_MOST_HOPS_A_DAY):
                before, after = locator.first(lambda times: [times, starts], starts, stops, 0.25)  # noqa: B023
                hops |= dict(zip(after[before < after].tolist(), before[before < after].tolist(), strict=True))
                starts, stops = after[after < stops], stops[after < stops]
                if not starts.size:
                    return hops
        return None

    def mesh(
        self,
        steps: Indices,
        allowed: Floats | float = np.inf,
        most_grazing: float = np.inf,
        joinable: Mask | None = None,
    ) -> Mesh:
        """The mesh with so many equal steps on each day, split at the edges. `allowed` is each day's highest ERROR.

        Given the days that are `joinable`, it has long steps. That is only for a system that `may_join_days`.
        """
        day = np.repeat(np.arange(self.days), steps)
        even = day + (np.arange(len(day)) - np.repeat(np.cumsum(steps) - steps, steps)) / steps[day]
        hops, terms = self.hops or {}, self._terms
        breaks = np.array([0, *self._edges, *hops])
        starts = np.union1d(even, breaks[breaks < self.days])
        restart = np.isin(starts, breaks) | (self._restarts_daily & (starts % 1 == 0))
        if joinable is not None:
            kept = with_long_steps(starts, joinable, restart)
            starts, restart = starts[kept], restart[kept]
        day, stops = starts.astype(np.intp), np.append(starts[1:], self.days)
        # The hop itself is too short to add anything.
        ends = np.maximum([hops.get(stop, stop) for stop in stops.tolist()], starts) if hops else stops
        # Only a step that is split makes jumps, so none is sound where one may fall due at its very end.
        may_jump = self._has_jumps & (np.isin(stops, breaks) | (self._jumps_daily & (stops == day + 1)))

        def within_steps(nodes: Iterable[Node], share: float) -> list[Floats]:
            return self._values(nodes, ends if share == 1 else starts + share * (ends - starts), starts)

        rows = [ends - starts, np.where(may_jump, -1, np.broadcast_to(allowed, self.days)[day]), restart, stops]
        rows += self._values(terms.stepwise, starts, starts)
        rows += [(ends - starts) * weight for weight in terms.weights]
        for node in terms.nodes:
            rows += within_steps(terms.staged, node)
        if terms.splits_steps:
            is_accurate, coefficients = polynomials(partial(within_steps, terms.interpolated), len(starts))
            rows += [starts, is_accurate, *coefficients]
        every_day = np.arange(self.days + 1.0)
        bounds = [np.searchsorted(starts, every_day), np.searchsorted(starts, every_day + 1)]
        day_rows = bounds + self._values(terms.daily, every_day, every_day)
        if joinable is not None:
            day_rows += list(midnight_weights(starts, self.days))
        table = np.concatenate([np.transpose(day_rows).ravel(), np.transpose(rows).ravel()])
        return Mesh(self._stepper, table, day, joinable is not None, most_grazing)

    def _values(self, terms: Iterable[Node], times: Floats, starts: Floats) -> list[Any]:
        values = evaluate(terms, {**self._fixed, TIME: times, START: starts})
        return [np.broadcast_to(value, times.shape) for value in values]


class MeshEngine:
    """Solves a system on a given mesh. It lists no events."""

    name, working_numbers = "kernel", 0

    def __init__(self, problem: InitialValueProblem, mesh: Mesh):
        limits = kernel_limits(problem, mesh.stepper, max_step=1, leaves_stiff_runs=True)
        kernel, _ = mesh_kernel(problem.system, mesh.stepper, has_long_steps=mesh.has_long_steps)
        self._kernel, self._mesh = BoundKernel(kernel, problem, limits), mesh

    def run(self, inputs: Floats) -> Batch:
        """Solve the runs. One that the mesh does not suit, for whatever reason, stalls."""
        return self.run_with_errors(inputs)[0]

    def run_with_errors(self, inputs: Floats) -> tuple[Batch, Floats, Floats]:
        """The batch, the highest ERROR of a whole step by step and lane, and each run's GRAZING."""
        errors = np.zeros((len(self._mesh.days), self._kernel.width))
        batch, final = self._kernel.call(inputs, table=self._mesh.table, log=errors)
        batch.status[(final[STATUS] != Status.OK) | (final[GRAZING] > self._mesh.most_grazing)] = Status.STALLED
        return batch, errors, final[GRAZING]

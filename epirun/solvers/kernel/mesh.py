"""The kernel with a fixed mesh: all runs take the same steps, so every term of time alone is read from a table."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from epirun.expressions.evaluate import Evaluator, evaluate
from epirun.expressions.tree import ZERO, Node, at_most, call, choose, contains, substitute, walk
from epirun.model.form import START, TIME
from epirun.results import Floats, Indices, Mask
from epirun.solvers.crossings import Crossing, readings_of
from epirun.solvers.engine import InitialValueProblem
from epirun.solvers.event_location import Locator
from epirun.solvers.kernel.binding import BoundKernel, program_for
from epirun.solvers.kernel.compiler import Kernel, compiled
from epirun.solvers.kernel.event_functions import EventFunctions
from epirun.solvers.kernel.program import Entry, cell
from epirun.solvers.kernel.recording import Recorder
from epirun.solvers.kernel.regroup import ON_TIME, Dependence, regrouped
from epirun.solvers.kernel.step_size_control import ERROR, squared_error_norm
from epirun.solvers.kernel.stepper import STEP, Stepper, VectorField
from epirun.solvers.kernel.vectors import Value
from epirun.solvers.request import Batch, Status
from epirun.solvers.system import System, are_valid

# A step's row of the table begins with its size, its highest ERROR, and whether f may have jumped at its start.
_ALLOWED, _RESTART = cell("allowed"), cell("restart")
_STEP_HEAD = (STEP, _ALLOWED, _RESTART)
# Whether any step of a run had too large an error or an impossible rate, and whether any held a crossing.
_DOUBT, _SPOILT, _WORST = cell("doubt"), cell("spoilt"), cell("worst error")
# With more crossings on one day than this, the adaptive kernel is as quick.
_MOST_HOPS_A_DAY = 32


@dataclass(frozen=True, eq=False)
class Mesh:
    """The steps that all runs take with `stepper`. `days` has the day of each step.

    `table` has a row for each day and then a row for each step, end to end. A day's row begins with the index of
    its first step and that of the next day's.
    """

    stepper: Stepper
    table: Floats
    days: Indices


@dataclass(frozen=True)
class _Tabulation:
    """The terms that the table holds once a day, once a step, and at each of the stepper's distinct `nodes`."""

    daily: tuple[Node, ...]
    stepwise: tuple[Node, ...]
    staged: tuple[Node, ...]
    nodes: tuple[float, ...]
    # The edges that differ between runs, and so cannot be points of the mesh.
    own_edges: tuple[Node, ...]
    # Whether a run has a curve in time of its own, which could be a pulse that the pilot did not see.
    has_own_curve: bool


class MeshBuilder:
    """Lays out meshes whose steps end at every edge and crossing that all runs share.

    `least_steps` is the fewest that a day may have. `hops` is None where there are too many crossings for a mesh.
    """

    def __init__(self, problem: InitialValueProblem, stepper: Stepper):
        system, self.days, self._fixed, self._stepper = problem.system, problem.days, problem.fixed, stepper
        self._terms = terms = _kernel_for(system, stepper)[1]
        self.has_own_curve = terms.has_own_curve
        longest = problem.max_step if self.has_own_curve else min(problem.settings.max_step or 1, 1)
        self.least_steps = int(np.ceil(1 / longest))
        edges = np.array(evaluate([edge for edge in system.edges if edge not in terms.own_edges], self._fixed), float)
        self._edges = edges[(edges > 0) & (edges < self.days)]
        has_daily_data = any(contains(integral.derivative, "daily") for integral in system.integrals)
        self._restarts_daily = bool(terms.own_edges) or has_daily_data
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

    def mesh(self, steps: Indices, allowed: Floats | float = np.inf) -> Mesh:
        """The mesh with so many equal steps on each day, split at the edges. `allowed` is each day's highest ERROR."""
        day = np.repeat(np.arange(self.days), steps)
        even = day + (np.arange(len(day)) - np.repeat(np.cumsum(steps) - steps, steps)) / steps[day]
        hops = self.hops or {}
        breaks = [0, *self._edges, *(after for after in hops if after < self.days)]
        starts = np.union1d(even, breaks)
        day, ends = starts.astype(np.intp), np.append(starts[1:], self.days)
        # The hop itself is too short to add anything.
        ends = np.maximum([hops.get(end, end) for end in ends.tolist()], starts) if hops else ends
        restart = np.isin(starts, breaks) | (self._restarts_daily & (starts == day))
        rows = [ends - starts, np.broadcast_to(allowed, self.days)[day], restart]
        rows += self._values(self._terms.stepwise, starts, starts)
        for node in self._terms.nodes:
            rows += self._values(self._terms.staged, ends if node == 1 else starts + node * (ends - starts), starts)
        every_day = np.arange(self.days + 1.0)
        bounds = [np.searchsorted(starts, every_day), np.searchsorted(starts, every_day + 1)]
        day_rows = bounds + self._values(self._terms.daily, every_day, every_day)
        return Mesh(self._stepper, np.concatenate([np.transpose(day_rows).ravel(), np.transpose(rows).ravel()]), day)

    def _values(self, terms: Iterable[Node], times: Floats, starts: Floats) -> list[Any]:
        values = evaluate(terms, {**self._fixed, TIME: times, START: starts})
        return [np.broadcast_to(value, times.shape) for value in values]


class MeshEngine:
    """Solves a system without jumps or latches on a given mesh, with no step-size control."""

    name, working_numbers = "kernel", 0

    def __init__(self, problem: InitialValueProblem, mesh: Mesh):
        kernel, terms = _kernel_for(problem.system, mesh.stepper)
        self._kernel, self._mesh, self._days = BoundKernel(kernel, problem, {}), mesh, problem.days
        self._own_edges = Evaluator(terms.own_edges, problem.system.varying, problem.fixed)

    def run(self, inputs: Floats) -> Batch:
        """Solve the runs. One that the mesh does not suit, for whatever reason, stalls."""
        batch, _, spoilt = self.run_with_errors(inputs)
        batch.status[spoilt] = Status.STALLED
        return batch

    def run_with_errors(self, inputs: Floats) -> tuple[Batch, Floats, Mask]:
        """The batch, the highest ERROR by step and lane, and which runs had an event of their own inside a step."""
        errors = np.zeros((len(self._mesh.days), self._kernel.width))
        batch, final = self._kernel.call(inputs, table=self._mesh.table, log=errors)
        batch.status[final[_DOUBT] != 0] = Status.STALLED
        spoilt = final[_SPOILT] != 0
        with np.errstate(all="ignore"):
            for edge in self._own_edges(inputs):
                spoilt |= ~((edge == np.floor(edge)) | (edge <= 0) | (edge >= self._days))
        return batch, errors, spoilt


@lru_cache(maxsize=64)
def _kernel_for(system: System, stepper: Stepper) -> tuple[Kernel, _Tabulation]:
    """Write and compile the kernel, and say what its table must hold."""
    program = program_for(system)
    dependence = program.dependence
    derivatives = regrouped((integral.derivative for integral in system.integrals), dependence)
    magnitudes = [integral.magnitude for integral in system.integrals]
    checks = regrouped((rate for _, rate in system.checks), dependence)
    levels = regrouped((column.node for column in system.levels), dependence)
    readings = readings_of(system.own_crossings)
    in_step = _tabulated([*derivatives, *magnitudes, *checks, *readings], dependence, "term")
    in_day = _tabulated(levels, dependence, "daily term")
    terms = _Tabulation(
        daily=tuple(in_day),
        stepwise=tuple(term for term in in_step if not dependence(term) & ON_TIME),
        staged=tuple(term for term in in_step if dependence(term) & ON_TIME),
        nodes=tuple(dict.fromkeys(stepper.nodes)),
        own_edges=tuple(filter(dependence, system.edges)),
        has_own_curve=any(_is_own_curve(node, dependence) for node in walk(derivatives)),
    )
    derivatives, magnitudes, checks = (
        [substitute(node, in_step) for node in part] for part in (derivatives, magnitudes, checks)
    )
    field = VectorField(program, system, derivatives, len(stepper.nodes))
    recorder, events = Recorder(program, system, field), EventFunctions(field, system.own_crossings, in_step)
    vectors, table = program.vectors, program.arrays["table"]
    head, staged = [*_STEP_HEAD, *(in_step[term] for term in terms.stepwise)], [in_step[term] for term in terms.staged]
    day_width, step_width = 2 + len(in_day), len(head) + len(terms.nodes) * len(staged)

    def read(cells: Iterable[Node], first: Value) -> None:
        for offset, target in enumerate(cells):
            program.put(target, vectors.load_spread(table, first, offset))

    def take_step(step: Value) -> None:
        row = vectors.index((vectors.index(program.days, 1), day_width), (step, step_width))

        def set_time(node: float) -> None:
            read(staged, vectors.index(row, len(head) + terms.nodes.index(node) * len(staged)))

        read(head, row)
        with program.if_any(_RESTART):
            set_time(0)
            field.evaluate(0)
            program.assign(events.before)
        program.assign({ERROR: squared_error_norm(field, stepper.step(field, set_time), magnitudes)})
        program.assign(events.after)
        program.put(_WORST, vectors.load(program.arrays["log"], step))
        program.assign({Entry("log", step): choose(at_most(ERROR, _WORST), _WORST, ERROR)})
        # First same as last (FSAL): the derivatives and readings at this step's end begin the next.
        updates = {_DOUBT: choose(are_valid(checks, at_most(ERROR, _ALLOWED)), _DOUBT, 1)} | {
            k[0]: k[-1] for _, _, k in field.integrals
        }
        updates |= zip(events.before, events.after, strict=True)
        if events.crossings:
            updates[_SPOILT] = call("max", events.trial(ZERO, STEP).spoilt, _SPOILT)
        for y0, y, _ in field.integrals:
            updates |= dict.fromkeys((y0, y), call("max", y, 0)) if y.op == "state" else {y0: y}
        program.assign(updates)

    program.assign({**dict(system.initial), _DOUBT: 0, _SPOILT: 0})
    field.begin_step()
    with vectors.loop(vectors.index(program.days, 1)) as day:
        row = vectors.index((day, day_width))
        recorder.begin_day(day)
        read(in_day.values(), vectors.index(row, 2))
        recorder.record(day, dict(zip(system.levels, (substitute(node, in_day) for node in levels), strict=True)))
        with recorder.counting(day):
            first, end = (vectors.load_index(table, row, offset) for offset in (0, 1))
            with vectors.loop(end, first) as step:
                take_step(step)
    recorder.finish(_DOUBT, _SPOILT)
    return compiled(program.finish(log_stride=0), program.layout), terms


def _tabulated(roots: list[Node], dependence: Dependence, name: str) -> dict[Node, Node]:
    """The largest parts of the roots that are functions of time alone, each with a cell to be read into."""
    parts = {node for node in walk(roots) if dependence.is_tabulable(node)}
    reached = dict.fromkeys([*roots, *(arg for node in walk(roots, parts) for arg in node.args)])
    return {node: cell((name, index)) for index, node in enumerate(reached) if node in parts}


def _is_own_curve(node: Node, dependence: Dependence) -> bool:
    """Whether it is a nonlinear function of time that differs between runs or groups."""
    curve = node.args[1] if node.op == "div" else node
    is_own = not dependence.is_tabulable(curve) and dependence(curve) & ON_TIME
    return bool(is_own) and node.op in ("exp", "tanh", "pow", "sin", "cos", "abs", "min", "max", "log", "div")

"""The kernel in which all runs take the same steps, so that every term of time alone is read from a table."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from epirun.expressions.evaluate import Evaluator, evaluate
from epirun.expressions.tree import ZERO, Node, at_most, call, choose, contains, least, substitute, walk
from epirun.model.form import START, TIME
from epirun.results import Floats
from epirun.solvers.crossings import Crossing
from epirun.solvers.kernel import regroup
from epirun.solvers.kernel.binding import BoundKernel, lane_count
from epirun.solvers.kernel.compiler import Kernel, compiled
from epirun.solvers.kernel.program import Entry, Program, cell
from epirun.solvers.kernel.recording import Recorder
from epirun.solvers.kernel.regroup import Dependence, regrouped
from epirun.solvers.kernel.tsit5 import ERROR, NODES, STEP, Stepper
from epirun.solvers.kernel.vectors import Value
from epirun.solvers.kernel.watch import Watch
from epirun.solvers.location import Locator
from epirun.solvers.request import Batch, Status
from epirun.solvers.system import System, is_sound

_ALLOWED, _RESTART, _DOUBT, _WORST = cell("allowed"), cell("restart"), cell("doubt"), cell("worst")
# Whether a step of the run held a crossing of its own.
_SPOILT = cell("spoilt")
# A day's row begins with its first step and the next day's. A step's row begins with these.
_STEP_HEAD = (STEP, _ALLOWED, _RESTART)
# With more crossings on one day than this, the adaptive kernel is as quick.
_MOST_HOPS_A_DAY = 32


@dataclass(frozen=True, eq=False)
class Mesh:
    """A row for each day, and then a row for each step, end to end."""

    table: Floats
    # The day of each step.
    days: NDArray[np.intp]


@dataclass(frozen=True)
class _Terms:
    """What the table holds: once a day, once a step, and at each stage."""

    daily: tuple[Node, ...]
    stepwise: tuple[Node, ...]
    staged: tuple[Node, ...]
    # Whether a run has a curve in time of its own, which could be a pulse that the pilot did not see.
    has_own_curve: bool

    @property
    def day_width(self) -> int:
        return 2 + len(self.daily)

    @property
    def step_width(self) -> int:
        return len(_STEP_HEAD) + len(self.stepwise) + len(NODES) * len(self.staged)


class MeshEngine:
    """For systems without jumps or latches. Steps end at the crossings that all runs share."""

    def __init__(self, system: System, fixed: Mapping[Node, Any], days: int, max_step: float | None):
        kernel, self._terms = _kernel_for(system)
        self._kernel, self._fixed, self.days = BoundKernel(kernel, system, fixed, days), fixed, days
        self.has_own_curve = self._terms.has_own_curve
        longest = min(max_step or 1, system.usual_max_step if self.has_own_curve else 1)
        self.least_steps = int(np.ceil(1 / longest))
        dependence = Dependence(system.varying)
        own = [edge for edge in system.edges if dependence(edge)]
        self._own_edges = Evaluator(own, system.varying, fixed)
        edges = np.array(evaluate([edge for edge in system.edges if edge not in own], fixed), dtype=float)
        self._edges = edges[(edges > 0) & (edges < days)]
        self._restarts_daily = bool(own) or any(contains(each.slope, "daily") for each in system.integrals)
        own_crossings = system.own_crossings
        shared = [each for each in system.crossings if each not in own_crossings]
        self.hops = self._hops(shared) if shared else {}

    def _hops(self, crossings: list[Crossing]) -> dict[float, float] | None:
        """For the instant just after each crossing, the one just before it. None if there are too many."""
        bounds = np.union1d(np.arange(self.days + 1.0), self._edges)
        starts, stops, hops = bounds[:-1], bounds[1:], dict[float, float]()
        readings = Evaluator((node for each in crossings for node in each.readings), (TIME, START), self._fixed)
        locator = Locator(crossings)

        def read(starts: Floats, times: Floats) -> list[Any]:
            return readings([times, starts])

        with np.errstate(all="ignore"):
            for _ in range(_MOST_HOPS_A_DAY):
                before, after = locator.first(partial(read, starts), starts, stops, 0.25)
                hops |= dict(zip(after[before < after].tolist(), before[before < after].tolist(), strict=True))
                starts, stops = after[after < stops], stops[after < stops]
                if not starts.size:
                    return hops
        return None

    def mesh(self, steps: NDArray[np.intp], allowed: Floats) -> Mesh:
        """With the given number of steps on each day, split at the edges, and each day's highest ERROR."""
        day = np.repeat(np.arange(self.days), steps)
        even = day + (np.arange(len(day)) - np.repeat(np.cumsum(steps) - steps, steps)) / steps[day]
        hops = self.hops or {}
        breaks = [0, *self._edges, *(after for after in hops if after < self.days)]
        starts = np.union1d(even, breaks)
        day, ends = starts.astype(np.intp), np.append(starts[1:], self.days)
        # The hop itself is too short to add anything.
        ends = np.maximum([hops.get(end, end) for end in ends.tolist()], starts) if hops else ends
        restart = np.isin(starts, breaks) | (self._restarts_daily & (starts == day))
        rows = [ends - starts, allowed[day], restart, *self._values(self._terms.stepwise, starts, starts)]
        for node in NODES:
            rows += self._values(self._terms.staged, ends if node == 1 else starts + node * (ends - starts), starts)
        every_day = np.arange(self.days + 1.0)
        bounds = [np.searchsorted(starts, every_day), np.searchsorted(starts, every_day + 1)]
        day_rows = bounds + self._values(self._terms.daily, every_day, every_day)
        return Mesh(np.concatenate([np.transpose(day_rows).ravel(), np.transpose(rows).ravel()]), day)

    def _values(self, terms: Iterable[Node], times: Floats, starts: Floats) -> list[Any]:
        values = evaluate(terms, {**self._fixed, TIME: times, START: starts})
        return [np.broadcast_to(value, times.shape) for value in values]

    def fits(self, inputs: Floats) -> NDArray[np.bool_]:
        """Which runs have all their own edges at the start of a day."""
        fitting = np.ones(inputs.shape[1], bool)
        with np.errstate(all="ignore"):
            for edge in self._own_edges(inputs):
                fitting &= (edge == np.floor(edge)) | (edge <= 0) | (edge >= self.days)
        return fitting

    def run(self, inputs: Floats, mesh: Mesh) -> Batch:
        """A run that the mesh does not suit, for whatever reason, is marked as stalled."""
        batch, _, spoilt = self.run_with_errors(inputs, mesh)
        batch.status[spoilt] = Status.STALLED
        return batch

    def run_with_errors(self, inputs: Floats, mesh: Mesh) -> tuple[Batch, Floats, NDArray[np.bool_]]:
        """Also each step's highest ERROR in each lane, and which runs had an event of their own inside a step."""
        errors = np.zeros((len(mesh.days), self._kernel.width))
        batch, final = self._kernel.call(inputs, table=mesh.table, log=errors)
        batch.status[final["doubt"] != 0] = Status.STALLED
        return batch, errors, (final["spoilt"] != 0) | ~self.fits(inputs)


@lru_cache(maxsize=64)
def _kernel_for(system: System) -> tuple[Kernel, _Terms]:
    program = Program(lane_count(system), system.groups, Dependence(system.varying))
    dependence = program.dependence
    levels = [column for column in system.recorded if column.kind == "level"]
    slopes = regrouped((each.slope for each in system.integrals), dependence)
    magnitudes = [each.magnitude for each in system.integrals]
    checks = regrouped((rate for _, rate in system.checks), dependence)
    level_nodes = regrouped((column.node for column in levels), dependence)
    readings = [node for each in system.own_crossings for node in each.readings]
    in_steps = _timetabled([*slopes, *magnitudes, *checks, *readings], dependence)
    terms = _Terms(
        tuple(_timetabled(level_nodes, dependence)),
        tuple(term for term in in_steps if not dependence(term) & regroup.TIME),
        tuple(term for term in in_steps if dependence(term) & regroup.TIME),
        any(_is_own_curve(node, dependence) for node in walk(slopes)),
    )
    in_step = {term: cell(("term", index)) for index, term in enumerate(in_steps)}
    in_day = {term: cell(("daily term", index)) for index, term in enumerate(terms.daily)}
    slopes, magnitudes, checks = ([substitute(n, in_step) for n in part] for part in (slopes, magnitudes, checks))
    stepper, recorder = Stepper(program, system, slopes, magnitudes), Recorder(program, system)
    watch = Watch(program, stepper, system.own_crossings, lambda node: substitute(node, in_step))
    counts = {column: stepper.counts[column] for column in system.recorded if column.kind == "count"}
    vectors, table = program.vectors, program.arrays["table"]

    def read(cells: Iterable[Node], first: Value) -> None:
        for offset, each in enumerate(cells):
            program.put(each, vectors.spread(vectors.load_single(table, vectors.index(first, offset))))

    def take_step(step: Value) -> None:
        row = vectors.index((vectors.index(program.days, 1), terms.day_width), (step, terms.step_width))
        head = [*_STEP_HEAD, *(in_step[term] for term in terms.stepwise)]

        def set_time(node: int) -> None:
            read(
                (in_step[term] for term in terms.staged),
                vectors.index(row, len(head) + node * len(terms.staged)),
            )

        read(head, row)
        # Otherwise the last step's final slopes are this one's first.
        with program.if_any(_RESTART):
            set_time(0)
            stepper.find_slopes(0)
            watch.read_before()
        stepper.step(set_time)
        watch.read_after()
        sound = at_most(ERROR, _ALLOWED)
        for rate in checks:
            sound = sound * least(is_sound(rate))
        program.put(_WORST, vectors.load(program.arrays["log"], step))
        program.assign({Entry("log", step): choose(at_most(ERROR, _WORST), _WORST, ERROR)})
        updates = {_DOUBT: choose(sound, _DOUBT, 1)} | stepper.reuse_slopes() | watch.reuse_readings()
        if watch.crossings:
            updates[_SPOILT] = call("max", watch.trial(ZERO, STEP).spoilt, _SPOILT)
        for held, trial in zip(stepper.held, stepper.trial, strict=True):
            updates |= dict.fromkeys((held, trial), call("max", trial, 0)) if trial.op == "state" else {held: trial}
        program.assign(updates)

    program.assign({**dict(system.initial), _DOUBT: 0, _SPOILT: 0})
    program.assign(dict(stepper.states))
    with vectors.loop(vectors.index(program.days, 1)) as day:
        row = vectors.index((day, terms.day_width))
        recorder.begin_day(day)
        read(in_day.values(), vectors.index(row, 2))
        recorder.record(day, {c: substitute(node, in_day) for c, node in zip(levels, level_nodes, strict=True)})
        with program.builder.if_then(program.builder.icmp_signed("<", day, program.days)):
            program.assign(dict.fromkeys(counts.values(), 0))
            first, end = (vectors.load_index(table, vectors.index(row, offset)) for offset in (0, 1))
            with vectors.loop(end, first) as step:
                take_step(step)
            recorder.record(day, counts)
    recorder.finish({"doubt": _DOUBT, "spoilt": _SPOILT})
    return compiled(program.finish(log_stride=0), program.layout), terms


def _timetabled(roots: list[Node], dependence: Dependence) -> list[Node]:
    """The largest parts of the roots that are functions of time alone."""
    parts = {node for node in walk(roots) if dependence.is_timetabled(node)}
    reached = [*roots, *(arg for node in walk(roots, parts) for arg in node.args)]
    return [node for node in dict.fromkeys(reached) if node in parts]


def _is_own_curve(node: Node, dependence: Dependence) -> bool:
    curve = node.args[1] if node.op == "div" else node
    is_own = not dependence.is_timetabled(curve) and dependence(curve) & regroup.TIME
    return bool(is_own) and node.op in ("exp", "tanh", "pow", "sin", "cos", "abs", "min", "max", "log", "div")

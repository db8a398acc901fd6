"""Writes the kernel with a fixed mesh, in which all lanes take the same steps and read terms of time from a table."""

from collections.abc import Iterable, Sequence
from functools import lru_cache, reduce

from epirun.expressions.tree import ZERO, Node, at_most, call, choose, contains, number, substitute, walk
from epirun.model.form import START, TIME
from epirun.solvers.crossings import readings_of
from epirun.solvers.event_location import FAR, any_of
from epirun.solvers.kernel.adaptive_steps import GRAZING, AdaptiveSteps, Watched
from epirun.solvers.kernel.binding import program_for
from epirun.solvers.kernel.compiler import Kernel, compiled
from epirun.solvers.kernel.event_functions import EventFunctions
from epirun.solvers.kernel.long_steps import WEIGHTS, Midnights
from epirun.solvers.kernel.program import Entry, Program
from epirun.solvers.kernel.recording import Recorder
from epirun.solvers.kernel.step_size_control import ERROR, squared_error_norm
from epirun.solvers.kernel.stepper import Stepper, VectorField
from epirun.solvers.kernel.tabulation import (
    ALLOWED,
    DEGREE,
    RESTART,
    STEP_HEAD,
    STOP,
    Tabulation,
    is_own_curve,
    tabulated,
)
from epirun.solvers.kernel.vectors import Value
from epirun.solvers.language import STATUS, cell, where
from epirun.solvers.linear.jacobian import Jacobian
from epirun.solvers.regroup import ON_TIME, Dependence, regrouped
from epirun.solvers.request import Status
from epirun.solvers.stepping import STEP, next_edge
from epirun.solvers.system import Integral, System, are_valid

_WORST = cell("worst error")
# 1 in the lanes that take this step in parts, or took the last one so, and each lane's next edge of its own.
_SPLITS, _NEXT_EDGE = cell("splits"), cell("next edge")
# The start of the mesh's step, 2 over its length, and whether its polynomials are accurate.
_FIRST, _STRETCH, _IS_SMOOTH = cell("first instant"), cell("stretch"), cell("is smooth")


@lru_cache(maxsize=64)
def mesh_kernel(system: System, stepper: Stepper, *, has_long_steps: bool) -> tuple[Kernel, Tabulation]:
    """The compiled kernel, and what its table must hold. It saves STATUS and GRAZING, and logs each step's ERROR."""
    writer = _MeshWriter(system, stepper, has_long_steps)
    return writer.write(), writer.terms


class _MeshWriter:
    """Every lane tries each step of the mesh whole. One that meets an event of its own takes it again, in parts."""

    def __init__(self, system: System, stepper: Stepper, has_long_steps: bool):
        self.system, self.stepper = system, stepper
        self.program = program = program_for(system)
        dependence, crossings = program.dependence, system.own_crossings
        derivatives = regrouped((integral.derivative for integral in system.integrals), dependence)
        magnitudes = [integral.magnitude for integral in system.integrals]
        checks = regrouped((rate for _, rate in system.checks), dependence)
        levels = regrouped((column.node for column in system.levels), dependence)
        watched, is_due = readings_of(crossings), _is_jump_due(system)
        self._in_step = tabulated([*derivatives, *magnitudes, *checks, *watched, is_due], dependence, "term")
        self._in_day = tabulated(levels, dependence, "daily term")
        own_edges = tuple(filter(dependence, system.edges))
        staged = tuple(term for term in self._in_step if dependence(term) & ON_TIME)
        in_field = tabulated([*derivatives, *magnitudes, *checks], dependence, "term")
        self.terms = Tabulation(
            daily=tuple(self._in_day),
            stepwise=tuple(term for term in self._in_step if not dependence(term) & ON_TIME),
            staged=staged,
            interpolated=tuple(term for term in staged if term is not TIME and term in in_field),
            nodes=tuple(dict.fromkeys(stepper.nodes)),
            weights=tuple(dict.fromkeys(stepper.weights)),
            splits_steps=bool(own_edges or crossings or system.jumps or system.latches),
            has_long_steps=has_long_steps,
            has_own_curve=any(is_own_curve(node, dependence) for node in walk([*derivatives, *watched])),
        )
        derivatives, self._magnitudes, self._checks, (self._is_due,) = (
            [substitute(node, self._in_step) for node in part] for part in (derivatives, magnitudes, checks, [is_due])
        )
        self.field = VectorField(program, system, derivatives, len(stepper.nodes))
        self.midnights = Midnights(self.field, levels) if has_long_steps else None
        # Between steps the states are in y0 alone, which saves a store for each.
        self._kept = {y: y0 for y0, y, _ in self.field.integrals if y.op == "state"}
        at_midnight = self._in_day | (self.midnights.shown if self.midnights else self._kept)
        self._levels = dict(zip(system.levels, (substitute(node, at_midnight) for node in levels), strict=True))
        self.events = EventFunctions(self.field, crossings, self._in_step)
        self.splitter = None
        if self.terms.splits_steps:
            flows = [flow for flow, _ in system.checks]
            in_parts = Watched(own_edges, crossings, self._magnitudes, list(zip(flows, self._checks, strict=True)))
            interpolated = [self._in_step[term] for term in self.terms.interpolated]
            self.splitter = _Splitter(system, stepper, self.field, in_parts, interpolated)

    def write(self) -> Kernel:
        """Write the loop over days, and over each day's steps, and compile it."""
        program, vectors = self.program, self.program.vectors
        recorder = Recorder(program, self.system, self.field.counts)
        program.assign({**dict(self.system.initial), STATUS: 0, GRAZING: 0})
        if self.splitter:
            self.splitter.begin_run()
        if self.midnights:
            self.midnights.begin_run()
        self.field.begin_step()
        with vectors.loop(vectors.index(program.days, 1)) as day:
            row = vectors.index((day, self.terms.day_width))
            recorder.begin_day(day)
            _read(program, self._in_day.values(), row, 2)
            recorder.record(day, self._levels)
            with recorder.counting(day):
                if self.splitter:
                    self.splitter.steps.begin_day()
                first, end = (vectors.load_index(program.arrays["table"], row, offset) for offset in (0, 1))
                with vectors.loop(end, first) as step:
                    self._take_step(step)
                if self.midnights:
                    _read(program, WEIGHTS, row, 2 + len(self._in_day))
                    self.midnights.end_day()
        recorder.finish(STATUS, GRAZING)
        return compiled(program.finish(log_stride=0), program.layout)

    def _take_step(self, step: Value) -> None:
        program, vectors, field, terms = self.program, self.program.vectors, self.field, self.terms
        row = vectors.index((vectors.index(program.days, 1), terms.day_width), (step, terms.step_width))
        self._try_whole(row)
        self._judge(step)
        # First same as last (FSAL): the derivatives and readings at this step's end begin the next.
        updates = {k[0]: k[-1] for _, _, k in field.integrals}
        updates |= zip(self.events.before, self.events.after, strict=True)
        if self.splitter:
            program.assign(updates)
            with program.if_any(_SPLITS, is_rare=True):
                self.splitter.split(vectors.index(row, terms.stage_offset(len(terms.nodes))))
            updates = {}
        updates |= {y0: call("max", y, 0) if y.op == "state" else y for y0, y, _ in field.integrals}
        program.assign(updates | (self.midnights.remembered() if self.midnights else {}))

    def _try_whole(self, row: Value) -> None:
        """Take the step in every lane, and estimate its error."""
        program, field, terms = self.program, self.field, self.terms
        stepwise, staged = ([self._in_step[term] for term in part] for part in (terms.stepwise, terms.staged))

        def set_time(node: float) -> None:
            _read(program, staged, row, terms.stage_offset(terms.nodes.index(node)))

        def step_times(weight: float) -> Node:
            """Read just where it is needed, so that it holds no register for the rest of the step."""
            product = cell(("step times", weight))
            _read(program, [product], row, terms.weights_offset + terms.weights.index(weight))
            return product

        field.step_times = step_times
        _read(program, [*STEP_HEAD, *stepwise], row, 0)
        restarts = call("max", RESTART, _SPLITS) if self.splitter else RESTART
        with program.if_any(restarts, is_rare=True):
            set_time(0)
            program.assign(self._kept)
            # The other lanes keep their first stage, which a new evaluation could change in its last digit.
            field.evaluate(1)
            program.assign(where(restarts, {k[0]: k[1] for _, _, k in field.integrals}))
            program.assign(where(restarts, self.events.before))
        errors = zip(self.system.integrals, self.stepper.step(field, set_time), strict=True)
        judged = [ZERO if _follows_states(integral, program.dependence) else error for integral, error in errors]
        program.assign({ERROR: squared_error_norm(field, judged, self._magnitudes)})
        program.assign(self.events.after)

    def _judge(self, step: Value) -> None:
        """Log the step's error, and mark the lanes in which it will not do: to split it, or else as stalled."""
        program, logged = self.program, Entry("log", step)
        program.put(_WORST, program.vectors.load(program.arrays["log"], step))
        is_sound, worst = (
            are_valid(self._checks, at_most(ERROR, ALLOWED)),
            choose(at_most(ERROR, _WORST), _WORST, ERROR),
        )
        if not self.splitter:
            program.assign({STATUS: choose(is_sound, STATUS, Status.STALLED), logged: worst})
            return
        trial = self.events.trial(ZERO, STEP)
        signs = trial.is_eventful, trial.is_near_bend(self.system.comparisons), at_most(_NEXT_EDGE, STOP), self._is_due
        is_plain, is_running = is_sound * (1 - any_of(signs)), at_most(STATUS, Status.OK)
        program.assign({_SPLITS: (1 - is_plain) * is_running, logged: choose(is_plain * is_running, worst, _WORST)})


class _Splitter:
    """Writes the code that takes one step of the mesh in adaptive parts, in the lanes that `_SPLITS` marks.

    There f reads its `terms` of time from polynomials, which cost far less than the terms themselves.
    """

    def __init__(self, system: System, stepper: Stepper, whole: VectorField, watched: Watched, terms: Sequence[Node]):
        self.program = program = whole.program
        self._next_edge = next_edge(watched.edges, number(FAR))
        self._field = VectorField(program, system, whole.derivatives, len(stepper.nodes), "k of a part")
        self._coefficients = {term: [cell((term, power)) for power in range(DEGREE + 1)] for term in terms}
        follow_time = program.procedure(self._write_polynomials, whole.is_inlined)
        self.steps = AdaptiveSteps(system, stepper, self._field, watched, STOP, _SPLITS, follow_time)

    def _write_polynomials(self) -> None:
        scaled = (TIME - _FIRST) * _STRETCH - 1
        self.program.assign(
            {
                term: reduce(lambda higher, coefficient: higher * scaled + coefficient, reversed(coefficients))
                for term, coefficients in self._coefficients.items()
            }
        )

    def begin_run(self) -> None:
        """Make the jumps that are due at t = 0."""
        self.program.assign({_SPLITS: 1})
        self.steps.begin(step=1)
        self.program.assign({_NEXT_EDGE: self._next_edge})

    def split(self, first: Value) -> None:
        """Replace the results in y. `first` is where the part for splits begins in the step's row of the table."""
        program, integrals = self.program, self._field.integrals
        _read(program, [_FIRST, _IS_SMOOTH, *(each for row in self._coefficients.values() for each in row)], first, 0)
        undone = {y if y.op == "state" else y0: choose(_SPLITS, y0, y) for y0, y, _ in integrals}
        now = choose(_SPLITS, _FIRST, STOP)
        program.assign({**undone, TIME: now, START: now, _STRETCH: number(2) / call("max", STEP, 1 / FAR)})
        program.assign(where(_SPLITS * (1 - _IS_SMOOTH), {STATUS: Status.STALLED}))
        self.steps.begin(STOP - _FIRST)
        self.steps.advance()
        counted = {y: y0 for y0, y, _ in integrals if y.op != "state"}
        program.assign(counted | {_NEXT_EDGE: self._next_edge})


def _read(program: Program, variables: Iterable[Node], row: Value, first: int) -> None:
    """Fill the variables from consecutive entries of the table."""
    for offset, variable in enumerate(variables, first):
        program.put(variable, program.vectors.load_spread(program.arrays["table"], row, offset))


def _follows_states(integral: Integral, dependence: Dependence) -> bool:
    """Whether it counts fixed multiples of the states. Its error then follows theirs, and the pilot shows how."""
    if isinstance(integral.of, Node) or contains(integral.derivative, "time", "start", "switch", "floor"):
        return False
    return all(map(dependence.is_constant, Jacobian.of([integral.derivative]).entries))


def _is_jump_due(system: System) -> Node:
    """1 if a jump is due, a latch is out of date, or a barrier has been reached."""
    signs = [at_most(node, 0) for node in (*(jump.guard for jump in system.jumps), *system.barriers)]
    signs += [at_most(0.5, call("abs", latch - value)) for latch, value in system.latches]
    return any_of(signs)

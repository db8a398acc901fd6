"""The kernel with adaptive steps: each run has its own step-size control and event location."""

from functools import cached_property, lru_cache

import numpy as np

from epirun.expressions.tree import ONE, at_most, call, choose, least
from epirun.model.form import START, TIME, input_named
from epirun.results import Floats
from epirun.solvers.engine import InitialValueProblem
from epirun.solvers.event_location import FAR, MOST_CROSSINGS_A_DAY, RootSearch, TrialStep, longer_than_hop
from epirun.solvers.kernel.binding import BoundKernel, program_for
from epirun.solvers.kernel.compiler import Kernel, compiled
from epirun.solvers.kernel.event_functions import EventFunctions
from epirun.solvers.kernel.program import cell, where
from epirun.solvers.kernel.recording import DAY, Recorder
from epirun.solvers.kernel.regroup import regrouped
from epirun.solvers.kernel.step_size_control import ERROR, ERROR_FLOOR, next_step_size, squared_error_norm
from epirun.solvers.kernel.stepper import STEP, Stepper, VectorField
from epirun.solvers.kernel.triggers import AIM, CULPRIT, FAILED_ON, LOG_STRIDE, LOGGED, STATUS, Triggers, stop_runs
from epirun.solvers.request import Batch, Status
from epirun.solvers.system import System, are_valid

# The space keeps these apart from a scenario's names.
TOLERANCE, MAX_STEP, STEPS_A_DAY = (input_named(f"solver {name}") for name in ("tolerance", "step", "steps"))

_PROPOSED, _END, _STEPS, _ACCEPTED = cell("proposed step"), cell("end"), cell("steps"), cell("accepted")
# Whether a trial step holds no crossing but in a hop, whether it is that hop, and whether either is in doubt.
_FITS, _HOPS, _EVENTFUL = cell("clear of crossings"), cell("hops"), cell("eventful")
_SEARCH = RootSearch(cell("crossing aim"), cell("beyond"), cell("tries"))
_CROSSED_TODAY = cell("crossed today")
# 1 in the lanes that have neither failed nor finished the day.
_UNDER_WAY = at_most(STATUS, Status.OK) * (1 - at_most(DAY + 1, START))
_SHORTEST_STEP = (START + 10) * 1e-14
# The entries of the event log for which there is room at first.
_FIRST_ROOM = 64


class AdaptiveEngine:
    """Solves any system with the given stepper. A run that needs too many steps, as a stiff one does, stalls."""

    name, working_numbers = "kernel", 0

    def __init__(self, problem: InitialValueProblem, stepper: Stepper):
        self._problem, self._stepper = problem, stepper

    @cached_property
    def _kernel(self) -> BoundKernel:
        """It is compiled on first use, since behind a mesh it may never be needed."""
        problem, settings, max_step = self._problem, self._problem.settings, self._problem.max_step
        steps = settings.most_steps_a_day + 2 / max_step
        limits = {TOLERANCE: settings.tolerance, MAX_STEP: max_step, STEPS_A_DAY: steps}
        return BoundKernel(_kernel_for(problem.system, self._stepper), problem, limits)

    def run(self, inputs: Floats) -> Batch:
        """Solve the runs, and solve them again with more room if their event log overflows."""
        has_events = self._problem.system.events
        room = _FIRST_ROOM if has_events else 0
        while True:
            log = self._kernel.blocks(inputs, room * LOG_STRIDE)
            batch, final = self._kernel.call(inputs, log=log, room=room)
            if final[LOGGED].max() <= room:
                break
            room = int(final[LOGGED].max())
        batch.set_status(slice(None), final[STATUS], final[CULPRIT], final[FAILED_ON])
        for run in range(inputs.shape[1] if has_events else 0):
            block, lane = divmod(run, log.shape[-1])
            entries = log[block, : int(final[LOGGED][run]) * LOG_STRIDE, lane].reshape(-1, LOG_STRIDE)
            batch.events[run] = [(int(jump), t) for jump, t in entries.tolist() if not np.isnan(t)]
        return batch


@lru_cache(maxsize=64)
def _kernel_for(system: System, stepper: Stepper) -> Kernel:
    return _AdaptiveWriter(system, stepper).write()


class _AdaptiveWriter:
    """Writes the kernel. All lanes are on the same day. Between steps, TIME and START both hold a lane's own time."""

    def __init__(self, system: System, stepper: Stepper):
        self.program = program = program_for(system)
        self.system, self.stepper = system, stepper
        derivatives = regrouped((integral.derivative for integral in system.integrals), program.dependence)
        self.field = VectorField(program, system, derivatives, len(stepper.nodes))
        self.recorder = Recorder(program, system, self.field)
        zeros = dict.fromkeys((TIME, START, DAY, STATUS, CULPRIT, FAILED_ON, _STEPS), 0)
        program.assign({**zeros, **dict(system.initial), _PROPOSED: 0.1})
        self.triggers = Triggers(program, system)
        self.events = EventFunctions(self.field, system.crossings, {})
        if system.crossings:
            program.assign(_SEARCH.cleared)

    def write(self) -> Kernel:
        """Write the loop over days, and over each day's steps, and compile it."""
        program = self.program
        self.triggers.apply_jumps()
        with program.vectors.loop(program.vectors.index(program.days, 1)) as day:
            self.recorder.begin_day(day)
            self.recorder.record(day, {column: column.node for column in self.system.levels})
            with self.recorder.counting(day):
                if self.system.crossings:
                    program.assign({_CROSSED_TODAY: 0})
                self.triggers.begin_day()
                with program.while_any(_UNDER_WAY):
                    self._choose_step()
                    self._try_step()
                    self._control_step()
                    self._stop_failing_runs()
                    self._move_on()
        self.recorder.finish(STATUS, CULPRIT, FAILED_ON, LOGGED)
        return compiled(program.finish(LOG_STRIDE), program.layout)

    def _choose_step(self) -> None:
        """Take equal steps up to the next edge or the end of the day, unless an event is expected sooner."""
        stop = DAY + 1
        for edge in self.system.edges:
            stop = choose(at_most(edge, START), stop, call("min", stop, edge))
        steps = -call("floor", 1e-9 - (stop - START) / _PROPOSED)
        end = choose(at_most(steps, 1), stop, START + (stop - START) / steps)
        for aim, is_used in ((AIM, self.system.barriers), (_SEARCH.aim, self.system.crossings)):
            end = choose(at_most(aim, end) * (1 - at_most(aim, START)), aim, end) if is_used else end
        self.program.assign({_END: end, STEP: end - START})

    def _try_step(self) -> None:
        """Take a trial step, and estimate its error."""
        program, field = self.program, self.field
        field.begin_step()
        field.evaluate(0)
        program.assign(self.events.before)
        errors = self.stepper.step(field, lambda c: program.assign({TIME: _END if c == 1 else START + STEP * c}))
        # At a bend in a rate that starts to fill a compartment, no step has a small relative error.
        floor = choose(at_most(STEP, _SHORTEST_STEP * 100), 1e-3, ERROR_FLOOR)
        magnitudes = [integral.magnitude for integral in self.system.integrals]
        program.assign({ERROR: squared_error_norm(field, errors, magnitudes, floor)})

    def _control_step(self) -> None:
        """Accept or reject the trial step, by its error and its events, and propose the size of the next."""
        program, squared_ratio, fits = self.program, ERROR * (ONE / (TOLERANCE * TOLERANCE)), ONE
        if self.system.crossings:
            fits, trial = _FITS, self._detect_crossings()
            # The error of a step that holds a crossing says nothing about the steps on either side.
            squared_ratio = choose(call("max", _HOPS, 1 - _FITS) * at_most(squared_ratio, FAR), 0, squared_ratio)
        program.assign({_ACCEPTED: _UNDER_WAY * fits * at_most(squared_ratio, 1), _STEPS: _STEPS + _UNDER_WAY})
        program.assign({_ACCEPTED: _ACCEPTED * self.triggers.locate_barriers(_ACCEPTED)})
        if self.system.crossings:
            with program.if_any(_EVENTFUL):
                updates = trial.next_search(_SEARCH, _ACCEPTED)
                updates[_CROSSED_TODAY] = _CROSSED_TODAY + trial.crossed * _ACCEPTED
                program.assign(where(_EVENTFUL, updates))
        size = next_step_size(squared_ratio, self.stepper.error_order, _PROPOSED)
        program.assign(where(_UNDER_WAY * fits, {_PROPOSED: call("min", size, MAX_STEP)}))

    def _detect_crossings(self) -> TrialStep:
        """Set _EVENTFUL, _FITS and _HOPS. The costly tests are made only where some lane is near a crossing."""
        self.program.assign(self.events.after)
        trial = self.events.trial(START, _END, at_most(MOST_CROSSINGS_A_DAY, _CROSSED_TODAY))
        signs = call("max", call("max", trial.crossed, trial.may_have_turned), at_most(1, _SEARCH.tries))
        self.program.assign({_EVENTFUL: _UNDER_WAY * signs, _FITS: 1, _HOPS: 0})
        with self.program.if_any(_EVENTFUL):
            hops = trial.fits * trial.crossed * at_most(longer_than_hop(START, _END), 0)
            self.program.assign({_FITS: trial.fits, _HOPS: hops})
        return trial

    def _stop_failing_runs(self) -> None:
        """Stop the runs that have an impossible rate, or whose steps are too short or too many."""
        most_steps = STEPS_A_DAY * DAY + (STEPS_A_DAY * 10 + 50 * self.system.groups)
        stalled = _UNDER_WAY * call("max", at_most(_PROPOSED, _SHORTEST_STEP), at_most(most_steps, _STEPS))
        valid = are_valid(rate for _, rate in self.system.checks)
        with self.program.if_any(_ACCEPTED * (1 - valid) + stalled):
            for flow, rate in self.system.checks:
                finite = least(at_most(call("abs", rate), 1e300))
                at_fault = choose(finite, _ACCEPTED * (1 - are_valid([rate])), _ACCEPTED + stalled)
                stop_runs(self.program, at_fault, choose(finite, Status.NEGATIVE, Status.NOT_FINITE), flow)
            stop_runs(self.program, stalled, Status.STALLED, 0)

    def _move_on(self) -> None:
        """Keep an accepted step or undo a rejected one, then make the jumps that are due."""
        now = choose(_ACCEPTED, _END, START)
        updates = {TIME: now, START: now}
        for y0, y, k in self.field.integrals:
            if y.op == "state":
                updates[y] = choose(_ACCEPTED, call("max", y, 0), y0)
            else:
                # A hop is an Euler step, since across a jump negative weights could take a count below 0.
                counted = choose(_HOPS, y0 + STEP * k[0], y) if self.system.crossings else y
                updates[y0] = choose(_ACCEPTED, counted, y0)
        self.program.assign(updates)
        self.triggers.apply_jumps()

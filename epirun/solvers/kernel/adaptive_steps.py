"""The loop of adaptive steps, in which each lane has its own step-size control and event location."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from epirun.expressions.tree import ONE, Node, at_most, call, choose
from epirun.model.form import START, TIME, input_named
from epirun.solvers.crossings import Crossing
from epirun.solvers.engine import InitialValueProblem
from epirun.solvers.event_location import FAR, MOST_CROSSINGS_A_DAY, RootSearch, TrialStep, longer_than_hop
from epirun.solvers.kernel.draining import draining_rates
from epirun.solvers.kernel.event_functions import EventFunctions
from epirun.solvers.kernel.step_size_control import ERROR, next_step_size, squared_error_norm
from epirun.solvers.kernel.stepper import Stepper, VectorField
from epirun.solvers.kernel.triggers import AIM, Triggers
from epirun.solvers.language import CULPRIT, DAY, FAILED_ON, STATUS, cell, stop_runs, where
from epirun.solvers.linear.jacobian import fastest_rate
from epirun.solvers.request import Status
from epirun.solvers.stepping import (
    ERROR_FLOOR,
    MAX_STEP,
    STEP,
    STEPS_A_DAY,
    TOLERANCE,
    equal_step_end,
    next_edge,
    step_limits,
    stop_at_impossible_rates,
)
from epirun.solvers.system import System, are_valid

# The space keeps these apart from a scenario's names.
_STIFF_STEP, _SPARE_STEPS = input_named("solver stiff step"), input_named("solver spare steps")
# With diffusion, a run is not stiff while its cells are left more slowly than this, a day.
LEAST_STIFF_RATE = input_named("solver stiff rate")
# The most days by which any of a run's triggers would have moved, for each unit of relative error in the states.
GRAZING = cell("grazing")

_PROPOSED, _END, _STEPS, _ACCEPTED = cell("proposed step"), cell("end"), cell("steps"), cell("accepted")
# Whether a trial step holds no crossing but in a hop, whether it is that hop, and whether either is in doubt.
_FITS, _HOPS, _EVENTFUL = cell("clear of crossings"), cell("hops"), cell("eventful")
_SEARCH = RootSearch(cell("crossing aim"), cell("beyond"), cell("tries"))
_CROSSED_TODAY, _STIFF_IN_A_ROW = cell("crossed today"), cell("stiff steps in a row")
_SHORTEST_STEP = (START + 10) * 1e-14
_MOST_STIFF_IN_A_ROW = 5
# A rate a day so high that the run is stiff even while it still follows that rate's transient.
_SURELY_STIFF = 1000
# If diffusion by lines needs more steps than these, exact solutions of it are quicker. A sharp start takes the spare.
_SPLIT_STEPS_A_DAY, _SPARE_SPLIT_STEPS = 6, 400


def kernel_limits(
    problem: InitialValueProblem, stepper: Stepper, max_step: float, leaves_stiff_runs: bool
) -> dict[Node, float]:
    """The constants that a kernel with adaptive steps needs. With `leaves_stiff_runs`, those stall at once."""
    # Below this step the stiff stepper is quicker. Its steps cost more where it must iterate over groups.
    system, limits = problem.system, step_limits(problem, max_step)
    stiff_step = 1 / 12 if system.groups == 1 or (system.diffusion and not stepper.diffusion) else 1 / 200
    # Each group may have events of its own.
    spare_steps = limits[STEPS_A_DAY] * 10 + 50 * system.groups
    is_split = any(own.is_on_grid for own in stepper.diffusion) and not stepper.reuses_factors
    if is_split and not (system.barriers or any(crossing.is_floor for crossing in system.crossings)):
        limits[STEPS_A_DAY], spare_steps = _SPLIT_STEPS_A_DAY + 2 / max_step, _SPARE_SPLIT_STEPS
    return limits | {_STIFF_STEP: stiff_step if leaves_stiff_runs else 0, _SPARE_STEPS: spare_steps}


@dataclass(frozen=True)
class Watched:
    """What the steps look at besides f. These are the system's own, or the forms that they take on a mesh."""

    edges: Sequence[Node]
    crossings: Sequence[Crossing]
    magnitudes: Sequence[Node]
    checks: Sequence[tuple[int, Node]]


class AdaptiveSteps:
    """Writes the code that takes each lane from its own START to `stop`, within one day.

    Between steps, TIME and START both hold a lane's own time. Only the given `lanes` make jumps, and the others must
    be at `stop` already. `follow_time` writes the code that brings f's other terms of time in line with TIME.
    """

    def __init__(
        self,
        system: System,
        stepper: Stepper,
        field: VectorField,
        watched: Watched,
        stop: Node,
        lanes: Node = ONE,
        follow_time: Callable[[], None] = lambda: None,
    ):
        self.program, self.system, self.stepper, self.field = field.program, system, stepper, field
        self._watched, self._stop, self._follow_time = watched, stop, follow_time
        self._under_way = at_most(STATUS, Status.OK) * (1 - at_most(stop, START))
        self._events = EventFunctions(field, watched.crossings, {})
        self.triggers = Triggers(self.program, system, lanes)
        zeros = TIME, START, DAY, STATUS, CULPRIT, FAILED_ON, GRAZING, _STEPS
        self.program.assign(dict.fromkeys(zeros, 0))

    def begin(self, step: Node | float) -> None:
        """Forget earlier steps, propose the next, and make the jumps that are due."""
        self.program.assign({_PROPOSED: call("min", step, MAX_STEP), _STIFF_IN_A_ROW: 0, **_SEARCH.cleared})
        self.triggers.begin()

    def begin_day(self) -> None:
        """Start the day's counts of crossings and events."""
        self.program.assign({_CROSSED_TODAY: 0})
        self.triggers.begin_day()

    def advance(self) -> None:
        """Write the loop, which ends once every lane is at `stop` or has failed."""
        with self.program.while_any(self._under_way):
            self._choose_step()
            self._try_step()
            self._control_step()
            self._stop_failing_runs()
            self._move_on()

    def _choose_step(self) -> None:
        """Take equal steps up to the next edge or the stop, unless an event is expected sooner."""
        step_end = _binary_step_end if self.stepper.reuses_factors else equal_step_end
        end = step_end(next_edge(self._watched.edges, self._stop), _PROPOSED)
        for aim, is_used in ((AIM, self.system.barriers), (_SEARCH.aim, self._watched.crossings)):
            end = choose(at_most(aim, end) * (1 - at_most(aim, START)), aim, end) if is_used else end
        self.program.assign({_END: end, STEP: end - START})

    def _try_step(self) -> None:
        """Take a trial step, and estimate its error."""
        program, field = self.program, self.field

        def set_time(node: float) -> None:
            program.assign({TIME: _END if node == 1 else START + STEP * node})
            self._follow_time()

        field.begin_step()
        program.assign(draining_rates(self.system))
        self._follow_time()
        field.evaluate(0)
        program.assign(self._events.before)
        errors = self.stepper.step(field, set_time)
        # At a bend in a rate that starts to fill a compartment, no step has a small relative error.
        floor = choose(at_most(STEP, _SHORTEST_STEP * 100), 1e-3, ERROR_FLOOR)
        program.assign({ERROR: squared_error_norm(field, errors, self._watched.magnitudes, floor)})

    def _control_step(self) -> None:
        """Accept or reject the trial step, by its error and its events, and propose the size of the next."""
        program, under_way = self.program, self._under_way
        squared_ratio, fits = ERROR * (ONE / (TOLERANCE * TOLERANCE)), ONE
        if self._watched.crossings:
            fits, trial = _FITS, self._detect_crossings()
            # The error of a step that holds a crossing says nothing about the steps on either side.
            squared_ratio = choose(call("max", _HOPS, 1 - _FITS) * at_most(squared_ratio, FAR), 0, squared_ratio)
        program.assign({_ACCEPTED: under_way * fits * at_most(squared_ratio, 1), _STEPS: _STEPS + under_way})
        program.assign({_ACCEPTED: _ACCEPTED * self.triggers.locate_barriers(_ACCEPTED)})
        if self._watched.crossings:
            with program.if_any(_EVENTFUL):
                updates = trial.next_search(_SEARCH, _ACCEPTED)
                updates[_CROSSED_TODAY] = _CROSSED_TODAY + trial.crossed * _ACCEPTED
                grazing = call("max", GRAZING, trial.grazing(self.system.comparisons))
                updates[GRAZING] = choose(_ACCEPTED, grazing, GRAZING)
                program.assign(where(_EVENTFUL, updates))
        size = next_step_size(squared_ratio, self.stepper.error_order, _PROPOSED)
        program.assign(where(under_way * fits, {_PROPOSED: call("min", size, MAX_STEP)}))

    def _detect_crossings(self) -> TrialStep:
        """Set _EVENTFUL, _FITS and _HOPS. The costly tests are made only where some lane is near a crossing."""
        self.program.assign(self._events.after)
        trial = self._events.trial(START, _END, at_most(MOST_CROSSINGS_A_DAY, _CROSSED_TODAY))
        signs = call("max", trial.is_eventful, at_most(1, _SEARCH.tries))
        self.program.assign({_EVENTFUL: self._under_way * signs, _FITS: 1, _HOPS: 0})
        with self.program.if_any(_EVENTFUL):
            hops = trial.fits * trial.crossed * at_most(longer_than_hop(START, _END), 0)
            self.program.assign({_FITS: trial.fits, _HOPS: hops})
        return trial

    def _is_stiff(self) -> Node:
        """1 once several steps in a row were short, and as long as the fastest rate lets an explicit step be."""
        program, field = self.program, self.field
        is_short = self._under_way * at_most(_PROPOSED, _STIFF_STEP)
        with program.if_any(is_short + _STIFF_IN_A_ROW):
            states = [y for _, y, _ in field.integrals if y.op == "state"]
            implicit = {own.state: own.leaving for own in self.stepper.diffusion}
            rate = fastest_rate(states, field.derivatives[: len(states)], implicit)
            is_bound = at_most(call("min", ONE / (_PROPOSED * 2), _SURELY_STIFF), rate)
            is_bound *= at_most(LEAST_STIFF_RATE, rate) if self.system.diffusion else ONE
            # The states at the end of a rejected step may be anything.
            program.assign(where(_ACCEPTED, {_STIFF_IN_A_ROW: is_short * is_bound * (_STIFF_IN_A_ROW + 1)}))
        return at_most(_MOST_STIFF_IN_A_ROW, _STIFF_IN_A_ROW)

    def _stop_failing_runs(self) -> None:
        """Stop the runs that have an impossible rate, that are stiff, or whose steps are too short or too many."""
        most_steps = STEPS_A_DAY * DAY + _SPARE_STEPS
        is_stuck = call("max", at_most(_PROPOSED, _SHORTEST_STEP), at_most(most_steps, _STEPS))
        stalled = self._under_way * call("max", is_stuck, self._is_stiff())
        valid = are_valid(rate for _, rate in self._watched.checks)
        with self.program.if_any(_ACCEPTED * (1 - valid) + stalled):
            stop_at_impossible_rates(self.program, self._watched.checks, _ACCEPTED, stalled)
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
                counted = choose(_HOPS, y0 + STEP * k[0], y) if self._watched.crossings else y
                updates[y0] = choose(_ACCEPTED, counted, y0)
        self.program.assign(updates)
        self.triggers.apply_jumps()


def _binary_step_end(stop: Node, proposed: Node) -> Node:
    """The end of the longest step that is a power of 2 and no longer than proposed, or `stop` if that is sooner."""
    return call("min", START + call("pow", 2, call("floor", call("log", proposed) / math.log(2) + 1e-9)), stop)

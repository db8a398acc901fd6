"""Equations with memory from one midnight to the next. Each lane has its own steps.

After a jump in a rate the solution has an infinite slope, so an event cannot be found from slopes, as it is for ODEs.
It is found by bisection.
"""

from functools import partial, reduce

from epirun.expressions.tree import ZERO, Node, at_most, call, choose, least, substitute
from epirun.model.form import START, TIME
from epirun.solvers.fractional.trial import END, ERROR_RATIO, HAIR, Trial
from epirun.solvers.jumps import EVENTS_TODAY, EventLog, write_jumps
from epirun.solvers.language import CULPRIT, DAY, FAILED_ON, STATUS, Code, cell, stop_runs, where
from epirun.solvers.linear.diffusion import fastest_crossing
from epirun.solvers.request import Status
from epirun.solvers.stepping import MAX_STEP, STEP, STEPS_A_DAY, equal_step_end, next_edge, stop_at_impossible_rates
from epirun.solvers.system import System, are_valid

_PROPOSED, _STEPS, _UNDER_WAY, _ACCEPTED = (cell(name) for name in ("proposed step", "steps", "under way", "accepted"))
_ACCURATE, _SKIPS = cell("accurate"), cell("skips")
# A time by which a trigger is known to be due, and the latest at which no crossing in time has been passed.
_DUE_BY, _CLEAR = cell("due by"), cell("clear until")
_FIRST_STEP, _NEVER = 1e-6, 1e300
# The modes resolve nothing much briefer than this, and what happens within it hardly counts by midnight. So any
# plausible step as short is taken: at a low order, a fast rate acts faster than any step could follow. A
# trigger's time is found as closely.
_BRIEF_STEP = 1e-7
# In a still briefer one, as between two edges a hair apart, the time moves on and nothing else.
_NO_STEP = 1e-8
# From these rates a day between two cells, sparse factors are quicker. On a few cells, calling SciPy is the main cost.
_FASTEST_BY_LINES, _FASTEST_ON_FEW_CELLS, _FEW_CELLS = 60, 1e5, 400


class FractionalSteps:
    """A `DayWriter`. With `by_lines` it suits a grid with slow diffusion, and leaves other runs by stalling."""

    def __init__(self, code: Code, log: EventLog, system: System, by_lines: bool = False):
        self._code, self._system, self._log, self._trial = code, system, log, Trial(code, system, by_lines)
        fastest = _FASTEST_BY_LINES if system.groups > _FEW_CELLS else _FASTEST_ON_FEW_CELLS
        self._is_too_fast = at_most(fastest, fastest_crossing(system.diffusion)) if by_lines else ZERO
        self.counts = self._trial.counts

    def begin(self) -> None:
        """Start at t = 0, with the jumps that are due."""
        zeros = TIME, START, DAY, STATUS, CULPRIT, FAILED_ON, EVENTS_TODAY, _STEPS
        self._code.assign(dict(self._system.initial))
        self._code.assign(dict.fromkeys(zeros, 0) | {_PROPOSED: _FIRST_STEP, _DUE_BY: _NEVER})
        self._trial.modes.begin()
        self._make_jumps()

    def _make_jumps(self) -> None:
        write_jumps(self._code, self._system, at_most(STATUS, Status.OK), lambda jump: dict(jump.updates), self._log)

    def simulate_day(self) -> None:
        """Go on to the end of the DAY."""
        code, under_way = self._code, at_most(STATUS, Status.OK) * (1 - at_most(DAY + 1, START))
        code.assign(dict.fromkeys((EVENTS_TODAY, *self.counts.values()), 0))
        with code.while_any(under_way):
            code.assign({_UNDER_WAY: under_way})
            self._check_rates(_UNDER_WAY)
            self._choose_step()
            code.assign({_SKIPS: _UNDER_WAY * at_most(STEP, _NO_STEP)})
            code.assign({_UNDER_WAY: _UNDER_WAY - _SKIPS})
            self._trial.make(_UNDER_WAY)
            self._control_step()
            self._stop_failing_runs()
            self._trial.keep(_ACCEPTED)
            now = choose(_ACCEPTED + _SKIPS, END, START)
            code.assign({START: choose(at_most(STATUS, Status.OK), now, START)})
            code.assign(where(at_most(STATUS, Status.OK), {TIME: START}))
            self._make_jumps()

    def _choose_step(self) -> None:
        """Equal steps up to the next edge, cut short at a crossing in time, or halfway to where a trigger is due."""
        code = self._code
        end = equal_step_end(next_edge(self._system.edges, DAY + 1), _PROPOSED)
        halfway = choose(at_most(_DUE_BY - START, _BRIEF_STEP), _DUE_BY, (START + _DUE_BY) / 2)
        code.assign({END: call("min", end, halfway), _CLEAR: START})
        if (has_crossing := self._crosses_by(END)) is not ZERO:
            is_open = _UNDER_WAY * has_crossing * at_most(HAIR / 2, END - _CLEAR)
            with code.while_any(is_open):
                middle = (_CLEAR + END) / 2
                crosses = self._crosses_by(middle)
                code.assign(
                    where(is_open, {END: choose(crosses, middle, END), _CLEAR: choose(crosses, _CLEAR, middle)})
                )
        # A lane that waits keeps its last step, for which the modes are prepared.
        code.assign(where(_UNDER_WAY, {STEP: END - START}))

    def _crosses_by(self, time: Node) -> Node:
        """1 if a bend, a jump or a brief pulse in time alone lies between just after START and `time`."""
        crossed = [ZERO]
        for crossing in (own for own in self._system.crossings if own.is_timed):
            ends = [substitute(crossing.value, {TIME: own}) for own in (START + HAIR, call("max", time, START + HAIR))]
            first, last = (call("floor", end) if crossing.is_floor else at_most(end, 0) for end in ends)
            crossed.append(1 - least(1 - at_most(1, call("abs", first - last))))
        return reduce(partial(call, "max"), crossed)

    def _control_step(self) -> None:
        """Accept a step that is accurate and passes no trigger, and propose the size of the next."""
        code, is_brief = self._code, at_most(STEP, 1.01 * _BRIEF_STEP)
        is_good = call("max", at_most(ERROR_RATIO, 1), is_brief * self._trial.is_plausible)
        code.assign({_ACCURATE: _UNDER_WAY * is_good * at_most(STATUS, Status.OK), _STEPS: _STEPS + _UNDER_WAY})
        code.assign({_ACCEPTED: _ACCURATE})
        if guards := [jump.guard for jump in self._system.jumps]:
            is_due = at_most(reduce(partial(call, "min"), guards), 0)
            overshoots = _ACCURATE * is_due * (1 - is_brief)
            is_passed = (_ACCURATE + _SKIPS) * at_most(_DUE_BY, END)
            due_by = choose(overshoots, END, choose(is_passed, _NEVER, _DUE_BY))
            code.assign({_ACCEPTED: _ACCURATE * (1 - overshoots), _DUE_BY: due_by})
        # Unlike `min`, this also takes NaN to the upper bound.
        ratio = call("max", choose(at_most(ERROR_RATIO, 1e3), ERROR_RATIO, 1e3), 1e-4)
        # A step mostly fails where the solution is not smooth, and there its error falls slowly with its size.
        size = STEP * 0.85 * call("pow", ratio, choose(at_most(ratio, 1), -1 / 5, -1 / 2))
        # A step that was cut short says nothing against longer ones.
        size = choose(at_most(ratio, 1e-4), call("max", size, _PROPOSED), size)
        size = choose(is_brief * (1 - _ACCURATE), size, call("max", size, _BRIEF_STEP))
        code.assign(where(_UNDER_WAY, {_PROPOSED: call("min", size, MAX_STEP)}))

    def _stop_failing_runs(self) -> None:
        """Stop the runs with an impossible rate, with a source that a `total` has emptied, or with too many steps."""
        most_steps = STEPS_A_DAY * (DAY + 10)
        is_stalled = _UNDER_WAY * call("max", at_most(_PROPOSED, 2 * _NO_STEP), at_most(most_steps, _STEPS))
        is_stalled = call("max", is_stalled, _UNDER_WAY * self._is_too_fast)
        self._check_rates(_ACCEPTED)
        for index, barrier in enumerate(self._system.barriers):
            stop_runs(self._code, _ACCEPTED * (1 - at_most(0, least(barrier))), Status.EMPTIED, index)
        with self._code.if_any(is_stalled, is_rare=True):
            stop_runs(self._code, is_stalled, Status.STALLED, 0)

    def _check_rates(self, lanes: Node) -> None:
        checks = self._system.checks
        with self._code.if_any(lanes * (1 - are_valid(rate for _, rate in checks)), is_rare=True):
            stop_at_impossible_rates(self._code, checks, lanes)

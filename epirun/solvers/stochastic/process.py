"""The Markov jump process from one midnight to the next. Each lane has its own clock within the day."""

from epirun.expressions.tree import ONE, ZERO, Node, at_most, call, choose
from epirun.model.form import START, TIME, Jump, input_named
from epirun.solvers.jumps import EVENTS_TODAY, EventLog, write_jumps
from epirun.solvers.language import CULPRIT, DAY, FAILED_ON, STATUS, Code, cell, is_set, stop_runs, where
from epirun.solvers.request import RUN_NUMBER, Status
from epirun.solvers.stochastic import horizon
from epirun.solvers.stochastic.chain import MarkovChain
from epirun.solvers.stochastic.direct import CANDIDATES, DirectMethod
from epirun.solvers.stochastic.euler import write_euler_step
from epirun.solvers.stochastic.events import (
    DAY_KEY,
    END,
    LONGEST_STEP,
    RUN_KEY,
    RUNNING,
    SEED_KEY,
    STEPS_DRAWN,
    Events,
    count_cell,
)
from epirun.solvers.stochastic.leaps import TauLeaps
from epirun.solvers.stochastic.reactions import Firings
from epirun.solvers.stochastic.rounding import in_whole_people
from epirun.solvers.stochastic.variates import uniform

# A leap costs about as much as so many exact events. An exact step of `auto` ends after twice as many.
_EVENTS_WORTH_A_LEAP = 32
# One of `exact` ends after these, so that the limits below are tested.
_EVENTS_AN_EXACT_STEP = 100_000
# Beyond these a run is too busy. An exact event takes longer with more groups, among which its limit is shared.
_MOST_STEPS_A_DAY, _MOST_EVENTS_A_DAY, _LEAST_MOST_EVENTS = 50_000, 50_000_000, 500_000
# No step of this many days is refused.
_SHORTEST_STEP = 1e-9
# Nor does `auto` shorten one below this for the sake of its bound. It leaps instead.
_SHORTEST_BOUNDED = 1 / 64

# The longest step to try: half of one that was refused, and doubled by each that is taken.
_ALLOWED = cell("allowed")
_LONGEST, _STEPS, _LAST_CANDIDATE = cell("longest leap"), cell("steps"), cell("last candidate")
_EXACT, _LEAPING, _REFUSED = cell("exact"), cell("leaping"), cell("refused")


class JumpProcess:
    """A `DayWriter`. Whoever calls it has set the DAY and the chain's variables."""

    def __init__(self, code: Code, log: EventLog, chain: MarkovChain):
        self._code, self._chain, self._log, self._events = code, chain, log, Events(code, chain)
        self._direct, self._leaps = DirectMethod(self._events), TauLeaps(self._events)
        self.counts = {column: count_cell(column) for column in chain.counts}

    def begin(self) -> None:
        """Start at the beginning of the DAY, with the jumps that are due."""
        self._code.assign(dict.fromkeys((STATUS, CULPRIT, FAILED_ON), ZERO) | {TIME: DAY, START: DAY, _ALLOWED: ONE})
        # By way of a variable, since an expression of inputs alone would be left to NumPy.
        self._code.assign({RUN_KEY: SEED_KEY})
        self._code.assign({RUN_KEY: uniform(RUN_KEY, input_named(RUN_NUMBER))})
        self._direct.begin()
        self._begin_day()
        self._make_jumps()

    def _make_jumps(self) -> None:
        system = self._chain.system

        def updates_of(jump: Jump) -> dict[Node, Node]:
            # Other conditions in time apply after it.
            return {**in_whole_people(jump, system.groups), horizon.CLEAR_UNTIL: DAY}

        write_jumps(self._code, system, ONE, updates_of, self._log)

    def _begin_day(self) -> None:
        most = max(_MOST_EVENTS_A_DAY // self._chain.system.groups, _LEAST_MOST_EVENTS)
        counters = [_STEPS, STEPS_DRAWN, EVENTS_TODAY, *self.counts.values()]
        self._code.assign(
            dict.fromkeys(counters, ZERO) | {DAY_KEY: uniform(RUN_KEY, DAY), _LAST_CANDIDATE: CANDIDATES + most}
        )
        horizon.begin_day(self._code)

    def simulate_day(self) -> None:
        """Go on to the end of the DAY, whose counts are then in their `count_cell`."""
        code, chain = self._code, self._chain
        self._begin_day()
        code.assign({RUNNING: at_most(STATUS, Status.OK)})
        with code.while_any(is_set(RUNNING)):
            people = self._events.read_flows()
            horizon.write_horizon(code, chain)
            if chain.method == "euler":
                write_euler_step(self._events, people)
            else:
                self._adaptive_step(people)
                if chain.network.changes_in_time:
                    # A rate that has turned negative is to be blamed on today.
                    self._events.read_flows()
            code.assign({START: choose(is_set(RUNNING), TIME, START), _STEPS: _STEPS + 1})
            self._make_jumps()
            code.assign({RUNNING: at_most(STATUS, Status.OK) * (1 - at_most(DAY + 1, TIME))})
            is_busy = is_set(RUNNING) * (1 - at_most(_STEPS, _MOST_STEPS_A_DAY) * at_most(CANDIDATES, _LAST_CANDIDATE))
            with code.if_any(is_busy, is_rare=True):
                stop_runs(code, is_busy, Status.TOO_BUSY, 0)
                code.assign({RUNNING: RUNNING * at_most(STATUS, Status.OK)})

    def _adaptive_step(self, people: Firings) -> None:
        """Try an exact step or a leap in each lane. Refusing one brings no bias, as it comes before any draw."""
        code, is_running = self._code, is_set(RUNNING)
        if self._chain.method == "exact":
            code.assign({_EXACT: RUNNING, _LEAPING: ZERO, END: call("min", END, START + _ALLOWED)})
            most = _EVENTS_AN_EXACT_STEP
        else:
            code.assign({_LONGEST: call("min", call("min", self._leaps.longest(people), LONGEST_STEP), _ALLOWED)})
            is_calm = at_most(self._direct.total_propensity(people) * _LONGEST, _EVENTS_WORTH_A_LEAP)
            end = choose(is_calm, call("min", END, START + _ALLOWED), _in_equal_parts(_LONGEST))
            code.assign({_EXACT: is_running * is_calm, _LEAPING: is_running * (1 - is_calm), END: end})
            most = 2 * _EVENTS_WORTH_A_LEAP
        code.assign({_REFUSED: is_set(_EXACT) * _is_refused(self._direct.is_tight)})
        if self._chain.method == "auto":
            # Where large terms cancel, the bound stays loose however short the step.
            gives_up = is_set(_REFUSED) * at_most(END - START, call("min", _LONGEST, _SHORTEST_BOUNDED))
            code.assign(where(gives_up, {_EXACT: ZERO, _LEAPING: ONE}))
            with code.if_any(is_set(_LEAPING)):
                code.assign(where(is_set(_LEAPING), {_REFUSED: _is_refused(self._leaps.predict(people))}))
                code.assign({_LEAPING: is_set(_LEAPING) * (1 - is_set(_REFUSED))})
                with code.if_any(is_set(_LEAPING)):
                    self._leaps.leap(is_set(_LEAPING))
        allowed = choose(is_set(_REFUSED), (END - START) * 0.5, call("min", _ALLOWED * 2, 1))
        code.assign(where(is_running, {_ALLOWED: allowed}))
        self._direct.advance(is_set(_EXACT) * (1 - is_set(_REFUSED)), most)


def _in_equal_parts(longest: Node) -> Node:
    """The end of the first of the fewest equal steps that reach END."""
    parts = call("floor", (END - START) / longest - 1e-9) + 1
    return choose(at_most(parts, 1), END, START + (END - START) / parts)


def _is_refused(is_fit: Node) -> Node:
    return (1 - is_fit) * at_most(_SHORTEST_STEP, END - START) if is_fit is not ONE else ZERO

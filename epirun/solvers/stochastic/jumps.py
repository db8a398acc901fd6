"""The jumps of triggers and moves, in whole people."""

from collections.abc import Callable, Mapping

from epirun.expressions.tree import ONE, ZERO, Node, at_most, call, choose, sum_of, total
from epirun.model.form import Jump
from epirun.solvers.language import DAY, STATUS, Code, cell, stop_runs, where
from epirun.solvers.request import MOST_EVENTS_A_DAY, Status
from epirun.solvers.stochastic.events import DAY_KEY
from epirun.solvers.stochastic.horizon import CLEAR_UNTIL
from epirun.solvers.stochastic.variates import running, stream, uniform
from epirun.solvers.system import System

# Writes the code that lists a jump, by its index, in some lanes.
EventLog = Callable[[int, Node], None]

SWITCHES_TODAY = cell("switches today")
_UNSETTLED, _FIRING = cell("unsettled"), cell("firing")


def write_jumps(code: Code, system: System, log: EventLog) -> None:
    """Write the code that makes every jump that is due, and then sets the latches."""
    code.assign({_UNSETTLED: ONE if system.jumps else ZERO})
    with code.while_any(_UNSETTLED):
        code.assign({_UNSETTLED: ZERO})
        for index, jump in enumerate(system.jumps):
            code.assign({_FIRING: at_most(jump.guard, 0) * at_most(STATUS, Status.OK)})
            with code.if_any(_FIRING, is_rare=True):
                # Other conditions apply after it.
                updates = {**_in_whole_people(jump, system.groups), CLEAR_UNTIL: DAY}
                code.assign(where(_FIRING, updates) | {_UNSETTLED: ONE})
                if jump.event:
                    code.assign({SWITCHES_TODAY: SWITCHES_TODAY + _FIRING})
                    stop_runs(code, at_most(MOST_EVENTS_A_DAY + 1, SWITCHES_TODAY), Status.CHATTER, index)
                    if system.events:
                        log(index, _FIRING)
    code.assign(dict(system.latches))


def _in_whole_people(jump: Jump, groups: int) -> dict[Node, Node]:
    """The jump's updates. Those who are taken from a group are given to the same one."""
    updates, variate = dict(jump.updates), uniform(DAY_KEY, stream("jump", jump.name))
    changes = {state: value - state for state, value in updates.items() if state.op == "state"}
    taken = _rounded({state: call("max", -change, 0) for state, change in changes.items()}, variate, groups)
    (imported,) = _rounded({ZERO: call("max", sum_of(changes.values()), 0)}, variate, groups).values()
    given = sum_of(taken.values()) + imported
    return updates | {own: own + choose(at_most(change, 0), -taken[own], given) for own, change in changes.items()}


def _rounded(amounts: Mapping[Node, Node], variate: Node, groups: int) -> dict[Node, Node]:
    """Systematic rounding, in which one variate rounds all cumulative sums. It keeps each mean, and a whole sum."""
    rounded, earlier = {}, variate
    for key, amount in amounts.items():
        through = earlier + running(amount)
        rounded[key] = call("floor", through) - call("floor", through - amount)
        earlier += total(amount, groups)
    return rounded

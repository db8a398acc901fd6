"""Stochastic rounding of the people whom a jump moves."""

from collections.abc import Mapping

from epirun.expressions.tree import ZERO, Node, at_most, call, choose, sum_of, total
from epirun.model.form import Jump
from epirun.solvers.stochastic.events import DAY_KEY
from epirun.solvers.stochastic.variates import running, stream, uniform


def in_whole_people(jump: Jump, groups: int) -> dict[Node, Node]:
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

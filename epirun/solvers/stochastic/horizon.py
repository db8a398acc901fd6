"""How far a stochastic step may go: to midnight, to an edge, or to a bend, pulse or condition in time."""

from functools import partial, reduce

from epirun.expressions.intervals import Interval, bounded
from epirun.expressions.tree import Node, at_most, call, choose, least
from epirun.model.form import START, TIME
from epirun.solvers.crossings import Crossing
from epirun.solvers.event_location import FAR, any_of
from epirun.solvers.language import DAY, Code, cell, is_set, where
from epirun.solvers.stochastic.chain import MarkovChain
from epirun.solvers.stochastic.events import END, RUNNING

# No crossing lies before this time.
CLEAR_UNTIL = cell("clear until")
# The days of the step that passes over a crossing. It doubles for as long as it lands on another, up to a limit.
_HOP, _SHORTEST_HOP, _LONGEST_HOP = cell("hop"), 1e-9, 1 / 64
_SEARCHING, _STRIDE, _TRIES = cell("searching"), cell("stride"), cell("tries")
_MOST_TRIES = 200


def begin_day(code: Code) -> None:
    """Forget the search of the day before."""
    code.assign({CLEAR_UNTIL: DAY, _HOP: _SHORTEST_HOP})


def write_horizon(code: Code, chain: MarkovChain) -> None:
    """Write the code that sets END. Euler's method takes no notice of crossings."""
    edges = (least(choose(at_most(edge, START), FAR, edge)) for edge in chain.system.edges)
    code.assign({END: reduce(partial(call, "min"), edges, DAY + 1)})
    if not chain.timed or chain.method == "euler":
        return
    is_stale = at_most(CLEAR_UNTIL, START) if all(crossing.is_timed for crossing in chain.timed) else is_set(RUNNING)
    code.assign({cell("stale"): is_set(RUNNING) * is_stale})
    with code.if_any(cell("stale")):
        _search(code, chain.timed, cell("stale"))
    code.assign({END: call("min", END, CLEAR_UNTIL)})


def _search(code: Code, crossings: tuple[Crossing, ...], lanes: Node) -> None:
    """Move CLEAR_UNTIL on in strides that interval arithmetic shows to hold no crossing, halving those that may."""
    code.assign(where(lanes, {CLEAR_UNTIL: START}) | {_SEARCHING: lanes, _STRIDE: END - START, _TRIES: 0})
    with code.while_any(_SEARCHING):
        reach = call("min", CLEAR_UNTIL + _STRIDE, END)
        is_clear = 1 - any_of(_may_cross(crossing, Interval(CLEAR_UNTIL, reach)) for crossing in crossings)
        updates = {CLEAR_UNTIL: choose(is_clear, reach, CLEAR_UNTIL), _STRIDE: _STRIDE * choose(is_clear, 2, 0.5)}
        code.assign(where(_SEARCHING, updates) | {_TRIES: _TRIES + 1})
        goes_on = (1 - at_most(END, CLEAR_UNTIL)) * at_most(_HOP * 0.25, _STRIDE) * at_most(_TRIES, _MOST_TRIES)
        code.assign({_SEARCHING: _SEARCHING * goes_on})
    hops = at_most(CLEAR_UNTIL, START + _HOP)
    hop = choose(hops, call("min", _HOP * 2, _LONGEST_HOP), _SHORTEST_HOP)
    code.assign(where(lanes, {CLEAR_UNTIL: choose(hops, START + _HOP, CLEAR_UNTIL), _HOP: hop}))


def _may_cross(crossing: Crossing, times: Interval) -> Node:
    low, high = bounded(crossing.value, {TIME: times})
    if crossing.is_floor:
        return at_most(1, call("floor", high) - call("floor", low))
    return at_most(low, 0) * (1 - at_most(high, 0))

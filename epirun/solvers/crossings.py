"""Event functions: the quantities at whose crossings a rate bends, jumps or peaks, or a condition changes.

Error control sees only what falls on a step's stages, so every engine ends its steps at these as well.
"""

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass

from epirun.expressions.derivative import derivative
from epirun.expressions.structure import depending_on
from epirun.expressions.tree import ONE, ZERO, Node, at_most, call, choose, contains, make, rebuilt, substitute, walk
from epirun.model.form import TIME, is_constant

# A feature of a curve that lasts fewer days than this could lie between two stages.
_BRIEF = 0.1


@dataclass(frozen=True)
class Crossing:
    """An event function. Its event lies where `value` passes 0 or, for a `floor`, any whole number."""

    value: Node
    # Its derivative in time, in terms of each state's `derivative_leaf`.
    rate: Node
    # The size of the terms that it is made of, against which its rounding is judged.
    scale: Node
    is_floor: bool = False

    @property
    def is_timed(self) -> bool:
        """Whether it depends on no state, and so can be located before the step."""
        return not contains(self.value, "state")

    @property
    def can_chatter(self) -> bool:
        """Whether it holds a `floor` of a state, whose jump can push that state back from both sides without end."""
        floors = [node for node in walk([self.value]) if node.op == "floor"]
        return any(contains(node, "state") for node in ([self.value] if self.is_floor else floors))


def readings_of(crossings: Iterable[Crossing]) -> list[Node]:
    """What event location reads at each end of a step: the value, rate and scale of each crossing in turn."""
    return [node for crossing in crossings for node in (crossing.value, crossing.rate, crossing.scale)]


def derivative_leaf(state: Node) -> Node:
    """The leaf for a state's derivative, which each engine fills in from what it has at hand."""
    return make("derivative", data=state.data, grouped=state.grouped)


def find_crossings(
    rates: Iterable[Node],
    comparisons: Collection[Node],
    unwatched: Collection[Node],
    magnitudes: Mapping[Node, Node],
    is_never: Callable[[Node], bool],
) -> tuple[Crossing, ...]:
    """The event functions of the triggers' `comparisons`, and of each bend, jump and brief pulse in the `rates`.

    `unwatched` are the `min` and `max` that need none. `magnitudes` holds what is added to each state's size, and
    `is_never` tells whether a constant is 0 in every run.
    """
    order = walk([*rates, *comparisons])
    moving = depending_on(order, lambda node: node.op in ("time", "state"))
    watched = dict.fromkeys((value, False) for value in comparisons)
    watched |= dict.fromkeys(
        (node.args[0] - node.args[1] if node.op in ("min", "max") else node.args[0], node.op == "floor")
        for node in order
        if node.op in ("min", "max", "abs", "floor") and node in moving and not _is_unwatched(node, unwatched)
    )
    curves = moving - depending_on(order, lambda node: node.op == "state")
    # Between its turning points a function crosses no level twice, however briefly it is beyond it.
    inside = [node for node in walk(value for value, _ in watched) if node in curves]
    watched |= dict.fromkeys(point for node in inside if (point := _turning_point(node)))
    for (value, is_floor), is_brief in _features([node for node in order if node in curves]):
        if not is_constant(is_brief):
            watched.setdefault((value, is_floor))
        elif not is_never(is_brief) and (value, is_floor) not in watched:
            watched[choose(is_brief, value, 0.5), is_floor] = None
    changes = {TIME: ONE} | {state: derivative_leaf(state) for state in magnitudes}
    return tuple(
        Crossing(value, derivative(value, changes), _scale(value, magnitudes), is_floor)
        for value, is_floor in watched
        if contains(value, "time", "state")
    )


def _is_unwatched(node: Node, unwatched: Collection[Node]) -> bool:
    """Whether it is listed as such, or is a `max` that only keeps a denominator from 0."""
    return node in unwatched or (node.op == "max" and node.args[1].op == "number" and node.args[1].data == 1e-300)


def _turning_point(node: Node) -> tuple[Node, bool] | None:
    """For a sine, a cosine or a square: the crossing at which it turns, and whether that is a floor's."""
    if node.op in ("sin", "cos"):
        return node.args[0] / math.pi + (0.5 if node.op == "sin" else 0), True
    is_even_power = node.op == "pow" and node.args[1].op == "number" and node.args[1].data % 2 == 0
    return (node.args[0], False) if is_even_power or (node.op == "mul" and node.args[0] is node.args[1]) else None


def _features(curves: list[Node]) -> Iterator[tuple[tuple[Node, bool], Node]]:
    """The middle of each smooth pulse or ramp in time, and 1 if it is brief.

    A step that ends on a pulse sees it, and error control does the rest.
    """
    timed = set(curves)
    for node in curves:
        is_high_power = node.op == "pow" and (node.args[1].op != "number" or abs(node.args[1].data) > 8)
        if node.op not in ("exp", "tanh", "div") and not is_high_power:
            continue
        argument = node.args[-1 if node.op == "div" else 0]
        parts = [part for part in walk([argument]) if part in timed]
        # A logistic curve has an exponential in its denominator.
        for ramp in [node] if node.op == "tanh" else [part for part in parts if (node.op, part.op) == ("div", "exp")]:
            yield (ramp.args[0], False), at_most(1 / _BRIEF, _speed(ramp.args[0]))
        shape = ONE / argument if node.op == "div" else node
        for centre, is_wave in filter(None, map(_turning_point, parts)):
            if is_wave:
                # A yearly wave is never brief, but a high power of a weekly one can be.
                yield (centre, True), at_most(1 / 30, _speed(centre))
            else:
                top, side = (substitute(shape, {centre: offset}) for offset in (ZERO, _speed(centre) * _BRIEF))
                yield (centre, False), 1 - at_most(call("abs", top - side), call("abs", top) * 0.3)


def _speed(curve: Node) -> Node:
    """The absolute value of the derivative in time."""
    return call("abs", derivative(curve, {TIME: ONE}))


def _scale(root: Node, magnitudes: Mapping[Node, Node]) -> Node:
    """The size of the terms of an expression, as if none of them cancelled."""
    scale: dict[Node, Node] = {}
    for node in walk([root]):
        args = [scale[arg] for arg in node.args]
        if node.op in ("add", "sub", "min", "max"):
            scale[node] = args[0] + args[1]
        elif node.op in ("neg", "abs", "nudge", "people"):
            scale[node] = args[0]
        elif node.op in ("mul", "total", "pool"):
            scale[node] = rebuilt(node, args)
        elif node.op == "div":
            scale[node] = args[0] / call("abs", node.args[1])
        elif node.op == "choose":
            scale[node] = choose(node.args[0], *args[1:])
        else:
            scale[node] = call("abs", node) + magnitudes.get(node, ZERO)
    return scale[root]

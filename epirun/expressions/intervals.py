"""Interval arithmetic: expressions that bound another while some of its leaves range over intervals.

The bounds always hold, up to rounding. They are too wide where a leaf occurs twice, by less as the intervals shrink.
See Moore (1966), "Interval Analysis".
"""

import math
from collections.abc import Iterable, Mapping
from functools import partial, reduce
from typing import NamedTuple

from epirun.expressions.tree import ONE, ZERO, Node, at_most, call, choose, rebuilt, walk

# These never fall as any of their arguments rises. The matrices of `couple` and `radius` have no negative entry.
_RISING = (
    *("add", "min", "max", "exp", "tanh", "floor", "nudge", "people"),
    *("total", "least", "pool", "couple", "radius"),
)


class Interval(NamedTuple):
    """A lower and an upper bound."""

    low: Node
    high: Node


def bounded(root: Node, ranges: Mapping[Node, Interval]) -> Interval:
    """The bounds of an expression, given those of some of its leaves. States are never negative."""
    found = dict(ranges)
    for node in walk([root], ranges):
        args = [found[arg] for arg in node.args]
        is_fixed = all(low is high for low, high in args)
        found[node] = Interval(node, node) if is_fixed else _of_operation(node, args)
    return found[root]


def _of_operation(node: Node, args: list[Interval]) -> Interval:
    op, first, last = node.op, args[0], args[-1]
    if op in _RISING or (op == "choose" and first.low is first.high):
        return Interval(*(rebuilt(node, ends) for ends in zip(*args, strict=True)))
    if op in ("sub", "at_most"):
        ends = call(op, first.low, last.high), call(op, first.high, last.low)
        return Interval(*ends) if op == "sub" else Interval(*reversed(ends))
    if op == "neg":
        return Interval(-first.high, -first.low)
    if op == "abs":
        return _magnitude(first)
    if op in ("sqrt", "log"):
        return Interval(*(call(op, call("max", end, 0)) for end in first))
    if op in ("sin", "cos"):
        return _wave(op, first)
    if op == "pow":
        return _power(node, first, last)
    if op == "div":
        return _product(first, _reciprocal(last))
    if op == "mul":
        return _square(first) if node.args[0] is node.args[1] else _product(first, last)
    if op == "choose":
        return _hull([*args[1], *last])
    raise NotImplementedError(f"{op} has no bounds")


def _hull(values: Iterable[Node]) -> Interval:
    distinct = list(dict.fromkeys(values))
    return Interval(reduce(partial(call, "min"), distinct), reduce(partial(call, "max"), distinct))


def _product(left: Interval, right: Interval) -> Interval:
    for factor, other in ((left, right), (right, left)):
        if factor.low is factor.high and factor.low.op == "state":
            return Interval(factor.low * other.low, factor.low * other.high)
    return _hull(one * other for one in left for other in right)


def _reciprocal(value: Interval) -> Interval:
    low, high = ONE / value.high, ONE / value.low
    if value.low is value.high:
        return Interval(low, high)
    # Not infinity, which would make NaN of a product with 0.
    holds_zero = at_most(value.low, 0) * at_most(0, value.high)
    return Interval(choose(holds_zero, -1e300, low), choose(holds_zero, 1e300, high))


def _magnitude(value: Interval) -> Interval:
    return Interval(call("max", call("max", value.low, -value.high), ZERO), call("max", -value.low, value.high))


def _square(value: Interval) -> Interval:
    return Interval(*(end * end for end in _magnitude(value)))


def _wave(op: str, angle: Interval) -> Interval:
    """The values at both ends, or 1 and -1 where a crest or a trough lies between them."""
    first, last = (end / math.tau - (0.25 if op == "sin" else 0) for end in angle)
    has_no_crest, has_no_trough = (
        at_most(call("floor", last - turn), call("floor", first - turn)) for turn in (0, 0.5)
    )
    ends = _hull(call(op, end) for end in angle)
    return Interval(choose(has_no_trough, ends.low, -1), choose(has_no_crest, ends.high, 1))


def _power(node: Node, base: Interval, exponent: Interval) -> Interval:
    """A power is monotonic in each argument on either side of a base of 0, so its extremes are there or at corners."""
    if node.args[1].op == "number" and node.args[1].data == 2:
        return _square(base)
    # Only a whole power of a negative base has a value.
    is_whole = at_most(exponent.high, call("floor", exponent.low))
    low, high = (choose(is_whole, end, call("max", end, 0)) for end in base)
    nearest_zero = call("min", call("max", low, 0), high)
    return _hull(call("pow", one, other) for one in (low, high, nearest_zero) for other in exponent)

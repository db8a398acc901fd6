"""The expression graph, a directed acyclic graph of immutable nodes.

Equal expressions are one object (hash-consing), so they are compared with `is`, and a shared part is stored and
evaluated once. A value is either single or `grouped`, with one entry for each group.
"""

import hashlib
import math
import operator
import threading
import weakref
from collections.abc import Callable, Container, Hashable, Iterable, Iterator, Mapping
from typing import Any, Union

import numpy as np
from numpy.typing import ArrayLike

Operand = Union["Node", float]


class Node:
    """An operation on other nodes. Build one with the functions below, or with Python's operators."""

    __slots__ = ("__weakref__", "args", "data", "grouped", "op")
    op: str
    args: tuple["Node", ...]
    data: Any
    grouped: bool

    def __add__(self, other: Operand) -> "Node":
        return call("add", self, other)

    def __sub__(self, other: Operand) -> "Node":
        return call("sub", self, other)

    def __rsub__(self, other: float) -> "Node":
        return call("sub", other, self)

    def __mul__(self, other: Operand) -> "Node":
        return call("mul", self, other)

    def __truediv__(self, other: Operand) -> "Node":
        return call("div", self, other)

    def __neg__(self) -> "Node":
        return call("neg", self)

    def __repr__(self) -> str:
        return f"<{self.op} {self.data if self.data is not None else len(self.args)}>"

    def __reduce__(self) -> tuple[Any, ...]:
        # Flat, because pickle would recurse once for each term of a long sum.
        order = walk([self])
        position = {node: index for index, node in enumerate(order)}
        return _unflatten, ([(n.op, [position[a] for a in n.args], n.data, n.grouped) for n in order],)


class Array:
    """Numbers held by a node, compared by their content."""

    def __init__(self, values: ArrayLike):
        self.values = np.array(values, dtype=np.float64, order="C")
        self.values.flags.writeable = False
        self.key = (self.values.shape, hashlib.sha256(self.values.tobytes()).digest())

    def __hash__(self) -> int:
        return hash(self.key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Array) and self.key == other.key


_known: "weakref.WeakValueDictionary[Hashable, Node]" = weakref.WeakValueDictionary()
_lock = threading.Lock()
_is_grouped = operator.attrgetter("grouped")


def make(op: str, args: Iterable[Node] = (), data: Hashable = None, grouped: bool | None = None) -> Node:
    """The one node with these parts, not simplified. By default it is grouped if any argument is."""
    args = tuple(args)
    grouped = any(map(_is_grouped, args)) if grouped is None else grouped
    key = (op, args, data, grouped)
    if (node := _known.get(key)) is not None:
        return node
    with _lock:
        node = _known.get(key)
        if node is None:
            node = _known[key] = Node()
            node.op, node.args, node.data, node.grouped = key
    return node


def _unflatten(rows: list[tuple[str, list[int], Hashable, bool]]) -> Node:
    nodes: list[Node] = []
    for op, args, data, grouped in rows:
        nodes.append(make(op, (nodes[index] for index in args), data, grouped))
    return nodes[-1]


def number(value: float) -> Node:
    """A literal number."""
    return make("number", data=float(value))


ZERO, ONE = number(0), number(1)


def name(text: str) -> Node:
    """A name as it was parsed, not yet resolved to a value."""
    return make("name", data=str(text))


def table(values: ArrayLike) -> Node:
    """One number for each group."""
    return make("table", data=Array(values), grouped=True)


_FOLDED: dict[str, Callable[..., Any]] = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": operator.truediv,
    "neg": operator.neg,
    "pow": math.pow,
    "min": min,
    "max": max,
    "abs": abs,
    "exp": math.exp,
    "log": math.log,
    "sqrt": math.sqrt,
    "sin": math.sin,
    "cos": math.cos,
    "tanh": math.tanh,
    "floor": math.floor,
}


def call(op: str, *operands: Operand) -> Node:
    """An elementwise operation, with constant folding, and with adding 0 or multiplying by 1 left out."""
    args = [value if isinstance(value, Node) else number(value) for value in operands]
    if args[0].op == "number" and op in _FOLDED and all(arg.op == "number" for arg in args):
        try:
            return number(_FOLDED[op](*(arg.data for arg in args)))
        except (ArithmeticError, ValueError):
            pass  # Left for the run, which names the flow and the day.
    first, last = args[0], args[-1]
    if (op in ("add", "sub") and last is ZERO) or (op in ("mul", "div", "pow") and last is ONE):
        return first
    if (op == "add" and first is ZERO) or (op == "mul" and first is ONE):
        return last
    if op == "choose" and (first.op == "number" or args[1] is last):
        return last if first is ZERO else args[1]
    return make(op, args)


def choose(condition: Node, if_true: Operand, if_false: Operand) -> Node:
    """`if_true` where the condition is not 0, and `if_false` elsewhere."""
    return call("choose", condition, if_true, if_false)


def at_most(left: Operand, right: Operand) -> Node:
    """1 where `left <= right`, and 0 elsewhere."""
    return call("at_most", left, right)


def ratio(numerator: Node, denominator: Node) -> Node:
    """A quotient of amounts that are never negative, with 0 / 0 taken as 0."""
    return numerator / call("max", denominator, 1e-300)


def finite_or(value: Node, otherwise: Operand) -> Node:
    """The value where it is neither infinite nor NaN."""
    return choose(at_most(call("abs", value), 1e300), value, otherwise)


def sum_of(terms: Iterable[Node]) -> Node:
    """The terms added up from the left, or ZERO if there are none."""
    return sum(terms, ZERO)


def total(node: Node, groups: int) -> Node:
    """The sum over all groups."""
    return make("total", [node], groups, grouped=False) if node.grouped else node * groups


def least(node: Node) -> Node:
    """The lowest value among the groups."""
    return make("least", [node], "groups", grouped=False) if node.grouped else node


def pool(node: Node, classes: ArrayLike) -> Node:
    """For each group, the sum over the groups that have the same number in `classes`."""
    return make("pool", [node], Array(classes), grouped=True)


def couple(node: Node, matrix: ArrayLike, shape: tuple[int, ...], axis: int) -> Node:
    """The matrix times the groups' values, along one axis of the groups laid out in `shape`."""
    outer, inner = math.prod(shape[:axis]), math.prod(shape[axis + 1 :])
    return make("couple", [node], (Array(matrix), outer, inner), grouped=True)


def neighbour(node: Node, offset: int) -> Node:
    """For each group, the value in the group that comes `offset` places later. After the last comes the first."""
    return make("neighbour", [node], offset) if node.grouped else node


def radius(weights: Iterable[Node], matrices: Iterable[ArrayLike]) -> Node:
    """The spectral radius of the weighted sum of the matrices."""
    return make("radius", weights, Array(list(matrices)), grouped=False)  # type: ignore[arg-type]


def pick(index: Node, constants: Iterable[Node]) -> Node:
    """The one of the single constants that stands at a whole `index`. Its cost does not grow with their number."""
    return make("pick", [index, make("stack", constants)])


# The operations in which one group's value depends on other groups.
ACROSS_GROUPS = ("total", "pool", "couple", "neighbour")


def walk(roots: Iterable[Node], known: Container[Node] = ()) -> list[Node]:
    """Every node under the roots in topological order, arguments first. Nodes in `known` are not entered or listed."""
    order: dict[Node, None] = {}
    # The nodes that have been entered, each with those beside it that are still to come.
    path: list[tuple[Node, Iterator[Node]]] = []
    pending: Iterator[Node] = iter(roots)
    while True:
        for node in pending:
            if node not in order and node not in known:
                if node.args:
                    path.append((node, pending))
                    pending = iter(node.args)
                    break
                order[node] = None
        else:
            if not path:
                return list(order)
            node, pending = path.pop()
            order[node] = None


def contains(node: Node, *ops: str) -> bool:
    """Whether any of the operations occurs in an expression."""
    return any(part.op in ops for part in walk([node]))


def names_in(node: Node) -> list[str]:
    """The unresolved names in an expression, each once."""
    return [part.data for part in walk([node]) if part.op == "name"]


def value_args(node: Node) -> tuple[Node, ...]:
    """The arguments that a node's value is made of: all but the condition of a `choose`."""
    return node.args[1:] if node.op == "choose" else node.args


def rebuilt(node: Node, args: Iterable[Node]) -> Node:
    """The same operation on other arguments."""
    args = tuple(args)
    if args == node.args:
        return node
    if node.op == "total":
        return total(args[0], node.data)
    if node.op == "neighbour":
        return neighbour(args[0], node.data)
    return call(node.op, *args) if node.data is None else make(node.op, args, node.data, node.grouped)


def substitute(node: Node, replacements: Mapping[Node, Node]) -> Node:
    """The expression with some nodes replaced by others. The replacements themselves are not searched."""
    done = dict(replacements)
    for part in walk([node], done):
        done[part] = rebuilt(part, (done[arg] for arg in part.args))
    return done[node]

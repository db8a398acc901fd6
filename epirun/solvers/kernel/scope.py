"""Expressions turned into LLVM instructions, for one group, with each shared part worked out once."""

from collections.abc import Callable
from typing import Any, Protocol

from llvmlite import ir

from epirun.expressions.evaluate import NUDGE
from epirun.expressions.tree import ONE, Node, walk
from epirun.results import Floats
from epirun.solvers.kernel.layout import Layout
from epirun.solvers.kernel.vectors import INDEX, Value, Vectors
from epirun.solvers.language import VARIABLES
from epirun.solvers.regroup import Dependence


class Storage(Protocol):
    """What a scope needs of a `Program`, where each part is described."""

    groups: int
    dependence: Dependence
    layout: Layout
    builder: ir.IRBuilder
    vectors: Vectors
    arrays: dict[str, Value]
    operations: dict[str, Callable[..., Value]]

    def read(self, node: Node, group: Value) -> Value:
        """A value that is kept in memory."""

    def share(self, values: Floats) -> int:
        """Where in `shared` some numbers begin."""


class Scope:
    """The values worked out so far. None marks a grouped result that is stored in `work`."""

    def __init__(self, program: Storage, known: dict[Node, Value], group: Value, wraps: bool = False):
        self.program, self.known, self.group, self._wraps = program, known, group, wraps
        # What holds in every group; and by their distance from the loop's own group, the scopes of its neighbours.
        self._shared, self._distance, self._neighbours = dict(known), 0, {0: self}
        self.staged: set[Node] = set()
        self._masks: dict[Node, Value] = {}

    def __contains__(self, node: Any) -> bool:
        """Whether a node needs no code here, as a constant or as one whose value is known."""
        return node in self.known or self.program.dependence.is_constant(node)

    def value(self, root: Node) -> Value:
        """The LLVM value of an expression. Code is written for the parts that are not yet known."""
        for node in walk([root], self):
            self.known[node] = self._emit(node)
        return self._get(root)

    def mask(self, node: Node) -> Value:
        """True in the lanes where the node is not 0."""
        value, zero = self.value(node), self.program.vectors.constant(0)
        return self._masks.get(node) or self.program.builder.fcmp_unordered("!=", value, zero)

    def _get(self, node: Node) -> Value:
        if self.known.get(node) is None:
            self.known[node] = self.program.read(node, self.group)
        return self.known[node]

    def _emit(self, node: Node) -> Value:
        vectors, builder, op = self.program.vectors, self.program.builder, node.op
        if op in VARIABLES:
            return self.program.read(node, self.group)
        if op == "neighbour":
            return self._neighbour(node.data).value(node.args[0])
        if (mask := self._as_mask(node)) is not None:
            self._masks[node] = mask
            return builder.select(mask, vectors.constant(1), vectors.constant(0))
        if op == "pick":
            return self._picked(self._get(node.args[0]), node.args[1])
        args = [self._get(arg) for arg in node.args]
        if op in self.program.operations:
            return self.program.operations[op](*args)
        if op == "choose":
            return builder.select(self.mask(node.args[0]), *args[1:])
        if op in ("add", "sub") and (fused := self._fused(node, args)) is not None:
            return fused
        if op == "pow" and node.args[1].op == "number" and node.args[1].data in range(-16, 17):
            return vectors.whole_power(args[0], int(node.args[1].data))
        if op == "daily":
            return self._of_day(node.data.values, args[0])
        if op == "rough_root":
            return vectors.rough_root(args[0], node.data)
        if op == "nudge":
            return vectors.apply("add", args[0], vectors.constant(NUDGE))
        if op in ("min", "max") and node.args[0].op == "number":
            args.reverse()
        return args[0] if op == "people" else vectors.apply(op, *args)

    def _neighbour(self, offset: int) -> "Scope":
        program, distance = self.program, self._distance + offset
        if distance not in self._neighbours:
            group = program.vectors.index(
                self._neighbours[0].group, distance % program.groups if self._wraps else distance
            )
            if self._wraps:
                is_beyond = program.builder.icmp_signed(">=", group, INDEX(program.groups))
                group = program.builder.select(is_beyond, program.vectors.index(group, -program.groups), group)
            scope = self._neighbours[distance] = Scope(program, dict(self._shared), group, self._wraps)
            scope._distance, scope._neighbours = distance, self._neighbours
        return self._neighbours[distance]

    def _as_mask(self, node: Node) -> Value | None:
        """Comparisons, and their products and complements, stay bits."""
        builder, masks = self.program.builder, [self._masks.get(arg) for arg in node.args]
        if node.op == "at_most":
            return builder.fcmp_ordered("<=", *map(self._get, node.args))
        if node.op in ("mul", "max") and None not in masks:
            return (builder.and_ if node.op == "mul" else builder.or_)(*masks)
        if node.op == "sub" and node.args[0] is ONE and masks[1] is not None:
            return builder.not_(masks[1])
        return None

    def _fused(self, node: Node, args: list[Value]) -> Value | None:
        """A sum or a difference as a fused multiply-add, if one of its terms is a product."""
        vectors = self.program.vectors
        for position in (1, 0):
            product = node.args[position]
            if product.op == "mul" and not self.program.dependence.is_constant(product):
                (left, right), other = map(self._get, product.args), args[1 - position]
                if node.op == "sub" and position:
                    left = vectors.apply("neg", left)
                elif node.op == "sub":
                    other = vectors.apply("neg", other)
                return vectors.multiply_add(left, right, other)
        return None

    def _of_day(self, values: Floats, time: Value) -> Value:
        """Each lane's entry of a daily series."""
        program, vectors = self.program, self.program.vectors
        first = program.share(values)

        def looked_up(day: Value) -> Value:
            return vectors.load_single(program.arrays["shared"], first, program.builder.fptosi(day, INDEX))

        return vectors.by_lane(looked_up, vectors.apply("min", time, vectors.constant(len(values) - 1)))

    def _picked(self, index: Value, stack: Node) -> Value:
        """Each lane's entry of a stack of constants, which are its own if they depend on its inputs."""
        program, vectors, layout = self.program, self.program.vectors, self.program.layout
        is_own, lanes = program.dependence(stack), iter(range(layout.width))
        first = (layout.own if is_own else layout.shared).start(stack, len(stack.args))

        def looked_up(position: Value) -> Value:
            entry = vectors.index(first, program.builder.fptosi(position, INDEX))
            if is_own:
                return vectors.load_single(program.arrays["own"], (entry, layout.width), next(lanes))
            return vectors.load_single(program.arrays["shared"], entry)

        return vectors.by_lane(looked_up, index)

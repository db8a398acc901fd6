"""The solvers' `language`, turned into LLVM code.

A grouped assignment becomes a loop over the groups, so the code's size does not grow with their number. Constants
are left for NumPy to work out.
"""

from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from llvmlite import ir

from epirun.expressions.tree import ACROSS_GROUPS, Array, Node, number, walk
from epirun.results import Floats
from epirun.solvers import language
from epirun.solvers.kernel.coupling import Coupling
from epirun.solvers.kernel.layout import Layout, Slots
from epirun.solvers.kernel.scope import Scope
from epirun.solvers.kernel.vectors import DOUBLE, INDEX, POINTER, Value, Vectors
from epirun.solvers.regroup import Dependence

_ARRAYS = ("shared", "own", "work", "daily", "final", "table", "log")
# `days` and `room`, the number of a block's entries in `log`.
_SIZES = [INDEX, INDEX]
_MOST_LOCAL_CELLS = 64
# With fewer groups, three loops in place of one take longer to compile than they save.
_LEAST_GROUPS_SPLIT = 2000


@dataclass(frozen=True)
class Entry:
    """A place in one of the kernel's arrays, to which an expression can be assigned."""

    array: str
    index: Value
    grouped: bool = False


class Program:
    """The code for one block of runs, with `width` lanes. Its methods append to that code.

    More operations can be added by name: to `operations` those on vectors, and to `across_groups` those that take
    their node, and the places in `work` of their result and of each argument.
    """

    can_scan = True

    def __init__(self, width: int, groups: int, dependence: Dependence):
        self.groups, self.dependence, self.layout = groups, dependence, Layout(width)
        self.module = ir.Module()
        self.operations: dict[str, Callable[..., Value]] = {}
        self.across_groups: dict[str, Callable[..., None]] = {}
        # Within `for_each`: its count, and its counter.
        self._index: tuple[int, Value] = (1, 0)
        self._block = self._begin("block", inline=True)

    def _begin(self, name: str, inline: bool) -> ir.Function:
        kind = ir.FunctionType(ir.VoidType(), [POINTER] * (len(_ARRAYS) + 1) + _SIZES)
        function = ir.Function(self.module, kind, name)
        function.linkage = "internal"
        function.attributes.add("alwaysinline" if inline else "noinline")
        for pointer in function.args[: -len(_SIZES)]:
            pointer.add_attribute("noalias")
        self._enter(ir.IRBuilder(function.append_basic_block()))
        return function

    def _enter(self, builder: ir.IRBuilder) -> None:
        self.builder, self.vectors = builder, Vectors(self.module, builder, self.layout.width)
        *pointers, self.days, self.room = builder.function.args
        self.arrays = dict(zip((*_ARRAYS, "single"), pointers, strict=False))

    def procedure(self, write: Callable[[], None], inline: bool) -> Callable[..., None]:
        """Write some code once. The result calls it, and may give it another number in place of `room`."""
        outer = self.builder
        function = self._begin(self.module.get_unique_name("procedure"), inline)
        write()
        self.builder.ret_void()
        self._enter(outer)

        def call(number: int | None = None) -> None:
            *arguments, room = self.builder.function.args
            self.builder.call(function, [*arguments, room if number is None else INDEX(number)])

        return call

    def function(self, parameters: Sequence[Node], write: Callable[[], Node]) -> Callable[..., Value]:
        """Write a function of vectors, whose cells are its own. `write` gives its result, and can use no input."""
        outer, kind = (self.builder, self.vectors, self.arrays, self.layout.single), self.vectors.type
        function = ir.Function(self.module, ir.FunctionType(kind, [kind] * len(parameters)), "function")
        function.linkage = "internal"
        function.attributes.add("noinline")
        self.builder = ir.IRBuilder(function.append_basic_block())
        self.vectors, self.layout.single = Vectors(self.module, self.builder, self.layout.width), Slots()
        self.arrays = {"single": self.builder.alloca(ir.ArrayType(kind, _MOST_LOCAL_CELLS))}
        self.arrays["single"].type = POINTER
        for parameter, argument in zip(parameters, function.args, strict=True):
            self.put(parameter, argument)
        result = write()
        self.builder.ret(self._prepared([result]).value(result))
        assert self.layout.single.size <= _MOST_LOCAL_CELLS
        self.builder, self.vectors, self.arrays, self.layout.single = outer
        return lambda *arguments: self.builder.call(function, arguments)

    def finish(self, log_stride: int) -> str:
        """The module, whose function `run` takes the arrays, `days`, `room` and the number of blocks."""
        self.builder.ret_void()
        layout = self.layout
        kind = ir.FunctionType(ir.VoidType(), [POINTER] * len(_ARRAYS) + _SIZES + [INDEX])
        run = ir.Function(self.module, kind, "run")
        builder = ir.IRBuilder(run.append_basic_block())
        vectors = Vectors(self.module, builder, layout.width)
        *pointers, days, room, blocks = run.args
        single = builder.alloca(ir.ArrayType(vectors.type, layout.single.size))
        single.type = POINTER
        strides = {
            "own": INDEX(layout.own.size),
            "daily": vectors.index((vectors.index(days, 1), layout.daily.size)),
            "final": INDEX(layout.final.size),
            "log": vectors.index((room, log_stride)),
        }
        with vectors.loop(blocks) as block:
            moved = [
                vectors.address(pointer, builder.mul(block, strides[name])) if name in strides else pointer
                for name, pointer in zip(_ARRAYS, pointers, strict=True)
            ]
            builder.call(self._block, [*moved, single, days, room])
        builder.ret_void()
        return str(self.module)

    @contextmanager
    def if_any(self, condition: Node, is_rare: bool = False) -> Iterator[None]:
        """A branch that all lanes take if the condition is not 0 in any of them. A rare one gets registers last."""
        with self.builder.if_then(self._any(condition), likely=False if is_rare else None):
            yield

    @contextmanager
    def while_any(self, condition: Node) -> Iterator[None]:
        """A loop that all lanes repeat for as long as the condition is not 0 in any of them."""
        test, body, after = (self.builder.append_basic_block(name) for name in ("test", "body", "after"))
        self.builder.branch(test)
        self.builder.position_at_end(test)
        self.builder.cbranch(self._any(condition), body, after)
        self.builder.position_at_end(body)
        yield
        self.builder.branch(test)
        self.builder.position_at_end(after)

    def put(self, variable: Node | Entry, value: Value, group: Value = 0) -> None:
        """Store an LLVM vector in a variable or an entry."""
        self.vectors.store(value, *self._place(variable, group))

    def assign(self, updates: Mapping[Any, Any]) -> None:
        """Give variables or entries new values, which are all worked out from the old ones."""
        nodes = {key: value if isinstance(value, Node) else number(value) for key, value in updates.items()}
        scope = self._prepared(nodes.values(), overwritten=nodes)
        single = {key: scope.value(node) for key, node in nodes.items() if not key.grouped}
        self._assign_groups(scope, {key: node for key, node in nodes.items() if key.grouped})
        for key, value in single.items():
            self.put(key, value)

    def scan(self, updates: Mapping[Node, Node], is_backward: bool = False) -> None:
        """As in `Code`."""
        self._assign_groups(self._prepared(updates.values()), updates, is_backward)

    def _assign_groups(self, scope: Scope, updates: Mapping[Any, Node], is_backward: bool = False) -> None:
        for inner in self._each_group(scope, updates.values(), is_backward) if updates else ():
            for key, value in [(key, inner.value(node)) for key, node in updates.items()]:
                self.put(key, value, inner.group)

    def for_each(self, count: int, updates: Mapping[Node, Node], sums: Mapping[Node, Node]) -> None:
        """As in `Code`."""
        with self.vectors.loop(count) as index:
            self._index = count, index
            self.put(language.INDEX, self.vectors.spread(self.builder.sitofp(index, DOUBLE)))
            self.assign({**updates, **{variable: variable + term for variable, term in sums.items()}})

    def as_index(self, variable: Node) -> Value:
        """A variable that holds one whole number in all lanes, as an index."""
        value = self.read(variable, 0)
        return self.builder.fptosi(
            value if self.layout.width == 1 else self.builder.extract_element(value, INDEX(0)), INDEX
        )

    def _any(self, condition: Node) -> Value:
        return self.vectors.any(self._prepared([condition]).mask(condition))

    def _place(self, key: Node | Entry, group: Value) -> tuple[Value, Value]:
        if isinstance(key, Entry):
            return self.arrays[key.array], self.vectors.index(key.index, group)
        if key.op == "indexed cell":
            (count, index), size = self._index, self.groups if key.grouped else 1
            return self.arrays["work"], self.vectors.index(
                self.layout.work.start(key, count * size), (index, size), group
            )
        if key.grouped:
            return self.arrays["work"], self.vectors.index(self.layout.work.start(key, self.groups), group)
        return self.arrays["single"], self.layout.single.start(key)

    def read(self, node: Node, group: Value) -> Value:
        """A variable, a constant, or the stored result of an operation across groups."""
        vectors, length = self.vectors, self.groups if node.grouped else 1
        group = group if node.grouped else 0
        if node.op == "number":
            return vectors.constant(node.data)
        if not self.dependence.is_constant(node):
            return vectors.load(*self._place(node, group))
        if self.dependence(node):
            return vectors.load(self.arrays["own"], self.layout.own.start(node, length), group)
        return vectors.load_spread(self.arrays["shared"], self.layout.shared.start(node, length), group)

    def share(self, values: Floats) -> int:
        """Add numbers to the array `shared`, and return the index at which they begin."""
        return self.layout.shared.start(Array(values), values.size)

    def _prepared(self, roots: Iterable[Node], overwritten: Container[Any] = ()) -> Scope:
        """Carry out the operations across groups, each of which needs a loop of its own first.

        A neighbour's value is worked out where it is needed, unless the loop may have `overwritten` its variables.
        """
        scope = Scope(self, {}, 0)
        for node in walk(roots, scope):
            if node.op == "neighbour":
                if any(part in overwritten for part in walk(node.args)):
                    for inner in self._each_group(scope, [node]):
                        self.put(node, inner.value(node), inner.group)
                    scope.known[node] = None
            elif node.op in ("total", "least"):
                scope.known[node] = self._folded(scope, node)
            elif node.op in ACROSS_GROUPS:
                source, target = self._staged(scope, node.args[0]), self.layout.work.start(node, self.groups)
                loops = Coupling(self.vectors, self.arrays["work"], self.arrays["shared"], self.share, source, target)
                if node.op == "pool":
                    loops.pool(node.data, self.layout.work.start("sums", self.groups))
                else:
                    loops.couple(*node.data)
                scope.known[node] = None
            elif node.op in self.across_groups:
                sources = [self._staged(scope, arg) for arg in node.args]
                self.across_groups[node.op](node, self.layout.work.start(node, self.groups), *sources)
                scope.known[node] = None
        return scope

    def _staged(self, scope: Scope, node: Node) -> int:
        """Store a value for each group in `work`, and say where they begin."""
        first = self.layout.work.start(("argument", node), self.groups)
        if node not in scope.staged:
            for inner in self._each_group(scope, [node]):
                self.vectors.store(inner.value(node), self.arrays["work"], first, inner.group)
            scope.staged.add(node)
        return first

    def _folded(self, scope: Scope, node: Node) -> Value:
        """The sum or the minimum over the groups."""
        result = self.vectors.variable(self.vectors.constant(0 if node.op == "total" else 1e308))
        for inner in self._each_group(scope, node.args):
            pair = self.builder.load(result), inner.value(node.args[0])
            self.builder.store(self.vectors.apply("add" if node.op == "total" else "min", *pair), result)
        return self.builder.load(result)

    def _each_group(self, scope: Scope, roots: Iterable[Node], is_backward: bool = False) -> Iterator[Scope]:
        """The bodies of loops over all groups, with the parts of the roots that are not grouped hoisted out of them.

        The first and last groups, whose neighbours wrap around, have loops of their own to spare the others that test.
        """
        reach: dict[Node, int] = {}
        for node in walk(roots, scope):
            if not node.grouped:
                scope.value(node)
            own = abs(node.data) if node.op == "neighbour" else 0
            reach[node] = own + max((reach.get(arg, 0) for arg in node.args), default=0) if node.grouped else 0
        margin = max(reach.values(), default=0)
        spans = [(0, self.groups, margin > 0)]
        if margin and self.groups >= _LEAST_GROUPS_SPLIT and 4 * margin < self.groups:
            spans = [
                (0, margin, True),
                (margin, self.groups - margin, False),
                (self.groups - margin, self.groups, True),
            ]
        for first, end, wraps in spans:
            with self.vectors.loop(end, first) as counter:
                group = self.vectors.index(self.groups - 1, (counter, -1)) if is_backward else counter
                yield Scope(self, dict(scope.known), group, wraps)

"""Expressions evaluated with NumPy.

A single value is a number or has shape (n,), where n counts runs or days. A grouped value has shape
(groups, n) or (groups, 1).
"""

import math
import operator
from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache, partial
from typing import Any

import numpy as np

from epirun.expressions.tree import Array, Node, walk
from epirun.results import Floats

# Added to a difference so that "at most 0" means "below 0".
NUDGE = 1e-300


def _pick(index: Any, stack: Floats) -> Any:
    """`stack` has shape (entries, 1), or (entries, n) where its entries differ between runs."""
    return stack[np.asarray(index).astype(np.intp), np.arange(stack.shape[1]) if stack.shape[1] > 1 else 0]


_ELEMENTWISE: dict[str, Callable[..., Any]] = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": operator.truediv,
    "neg": operator.neg,
    "pow": operator.pow,
    "min": np.minimum,
    "max": np.maximum,
    "abs": np.abs,
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "sin": np.sin,
    "cos": np.cos,
    "tanh": np.tanh,
    "floor": np.floor,
    # Of constants alone, so the kernel has no such operation.
    "gamma": np.vectorize(math.gamma, otypes=[float]),
    "at_most": lambda left, right: np.float64(1) * (left <= right),
    "choose": lambda condition, if_true, if_false: np.where(condition != 0, if_true, if_false)[()],  # type: ignore[call-overload]
    "nudge": lambda value: value + NUDGE,
    "people": lambda value: value,
    "stack": lambda *values: np.array(np.broadcast_arrays(*values)).reshape(len(values), -1),
    "pick": _pick,
}


class Evaluator:
    """Evaluates the same roots many times over.

    `given` are the nodes whose values each call supplies. What follows from `fixed` alone is worked out once.
    Callers choose how NumPy treats overflow and NaN, with `np.errstate`. `extra` has operations of their own, which
    take the node and then the values of its arguments.
    """

    def __init__(
        self,
        roots: Iterable[Node],
        given: Iterable[Node],
        fixed: Mapping[Node, Any] | None = None,
        extra: Mapping[str, Callable[..., Any]] | None = None,
    ):
        roots, given, fixed = list(roots), list(given), fixed or {}
        self._arguments = roots, given, fixed, extra
        position = {node: index for index, node in enumerate(given)}
        self._given = len(given)
        self._values: list[Any] = [None] * len(given)
        self._steps: list[tuple[int, Callable[..., Any], list[int]]] = []
        order = walk(roots, {*given, *fixed} if given else fixed)
        for node in (*roots, *(arg for parent in order for arg in parent.args)):
            if node in fixed and node not in position:
                position[node] = len(self._values)
                self._values.append(np.asarray(fixed[node], dtype=np.float64)[()])
        for node in order:
            index = position[node] = len(self._values)
            args = [position[arg] for arg in node.args]
            operation = partial(extra[node.op], node) if extra and node.op in extra else _operation(node)
            if all(self._values[arg] is not None for arg in args):
                with np.errstate(all="ignore"):
                    self._values.append(operation(*(self._values[arg] for arg in args)))
            else:
                self._values.append(None)
                self._steps.append((index, operation, args))
        self._roots = [position[root] for root in roots]

    def __reduce__(self) -> tuple[Any, ...]:
        # Some of its operations cannot be pickled, and a cluster's worker needs them.
        return Evaluator, self._arguments

    def __call__(self, given: Iterable[Any] = ()) -> list[Any]:
        """The values of the roots, from those of the `given` nodes in their order."""
        values = [*given, *self._values[self._given :]]
        for index, operation, args in self._steps:
            if len(args) == 2:
                values[index] = operation(values[args[0]], values[args[1]])
            else:
                values[index] = operation(*[values[arg] for arg in args])
        return [values[index] for index in self._roots]


def evaluate(roots: Iterable[Node], values: Mapping[Node, Any]) -> list[Any]:
    """The roots' values, once. An impossible operation gives NaN or infinity."""
    return Evaluator(roots, (), values)()


def _operation(node: Node) -> Callable[..., Any]:
    if node.op == "number":
        return partial(np.float64, node.data)
    if node.op == "table":
        return partial(np.reshape, node.data.values, (-1, 1))
    if node.op in _WITH_DATA:
        return partial(_WITH_DATA[node.op], node.data)
    return _ELEMENTWISE[node.op]


def _by_group(value: Any, groups: int) -> Floats:
    return np.broadcast_to(value, (groups, np.shape(value)[-1] if np.ndim(value) else 1))


def _total(groups: int, value: Any) -> Floats:
    sums = _by_group(value, groups).sum(axis=0)
    # The sum of a table is a plain number, which a day or a threshold must be.
    return sums[0] if len(sums) == 1 else sums


def _pool(classes: Array, value: Any) -> Floats:
    index = classes.values.astype(np.intp)
    value = _by_group(value, len(index))
    sums = np.zeros((index.max() + 1, value.shape[1]))
    np.add.at(sums, index, value)
    return sums[index]


@lru_cache(maxsize=32)
def _sparse(matrix: Array) -> Any:
    """The matrix in compressed sparse row form, or None unless it is large and mostly zeros."""
    if len(matrix.values) < 200 or np.count_nonzero(matrix.values) > matrix.values.size / 20:
        return None
    from scipy.sparse import csr_array

    return csr_array(matrix.values)


def _couple(data: tuple[Array, int, int], value: Any) -> Floats:
    matrix, outer, inner = data
    size = len(matrix.values)
    value = _by_group(value, outer * size * inner)
    if (sparse := _sparse(matrix)) is not None:
        product = sparse @ value.reshape(outer, size, -1).transpose(1, 0, 2).reshape(size, -1)
        return product.reshape(size, outer, -1).transpose(1, 0, 2).reshape(value.shape)
    if inner * value.shape[1] == 1:
        return (value.reshape(outer, size) @ matrix.values.T).reshape(value.shape)
    return (matrix.values @ value.reshape(outer, size, -1)).reshape(value.shape)


def _neighbour(offset: int, value: Any) -> Floats:
    is_same_in_all = np.ndim(value) < 2 or len(value) == 1
    return value if is_same_in_all else np.concatenate([value[offset:], value[:offset]])


def _daily(values: Array, day: Any) -> Floats:
    return values.values[np.clip(day, 0, len(values.values) - 1).astype(np.intp)]


def _radius(matrices: Array, *weights: Any) -> Any:
    rows = np.stack(np.broadcast_arrays(*weights), axis=-1)
    distinct, index = np.unique(rows.reshape(-1, len(weights)), axis=0, return_inverse=True)
    radii = np.full(len(distinct), np.nan)
    sound = np.isfinite(distinct).all(axis=1)
    radii[sound] = np.abs(np.linalg.eigvals(np.tensordot(distinct[sound], matrices.values, 1))).max(axis=-1)
    return radii[index].reshape(rows.shape[:-1])[()]


_WITH_DATA: dict[str, Callable[..., Any]] = {
    "total": _total,
    "least": lambda _groups, value: np.min(value, axis=0) if np.ndim(value) == 2 else value,
    "pool": _pool,
    "couple": _couple,
    "neighbour": _neighbour,
    "daily": _daily,
    "radius": _radius,
}

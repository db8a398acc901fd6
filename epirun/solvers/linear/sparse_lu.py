"""LU factorisation of a sparse matrix of expressions, worked out once as straight-line code."""

from collections import defaultdict
from collections.abc import Callable, Mapping

from epirun.expressions.tree import ONE, ZERO, Node

# More multiplications than this would take too long to compile.
_MOST_UPDATES = 20_000


class TooDense(Exception):
    """The factors would need too much code."""


class SparseLU:
    """The factors of a square matrix, given as rows of entries, with one key for a row and for its column.

    Pivots are on the diagonal, in Markowitz's order, which keeps the factors sparse. That is stable for I - hJ, whose
    diagonal dominates as long as h is short or J holds only flows between compartments. Where it is not, the step's
    error estimate is large, and h shrinks. `keep` gets each entry of the factors, and gives what stands for it later.
    """

    def __init__(self, matrix: Mapping[Node, Mapping[Node, Node]], keep: Callable[[Node], Node]):
        rows = {key: dict(row) for key, row in matrix.items()}
        columns: dict[Node, dict[Node, None]] = defaultdict(dict)
        for key, row in rows.items():
            for column in row:
                columns[column][key] = None
        # In the order of elimination: the pivot's reciprocal, the column of L below it, and the row of U beside it.
        self._pivots: dict[Node, tuple[Node, dict[Node, Node], dict[Node, Node]]] = {}
        updates = 0
        while rows:
            pivot = min(rows, key=lambda key: (len(rows[key]) - 1) * (len(columns[key]) - 1))
            upper = rows.pop(pivot)
            for column in upper:
                del columns[column][pivot]
            reciprocal = ONE / upper.pop(pivot)
            lower = {key: rows[key].pop(pivot) * reciprocal for key in columns[pivot]}
            if (updates := updates + len(lower) * len(upper)) > _MOST_UPDATES:
                raise TooDense
            for key, factor in lower.items():
                for column, entry in upper.items():
                    rows[key][column] = rows[key].get(column, ZERO) - factor * entry
                    columns[column][key] = None
            kept_lower, kept_upper = ({key: keep(entry) for key, entry in part.items()} for part in (lower, upper))
            self._pivots[pivot] = keep(reciprocal), kept_lower, kept_upper

    def solve(self, right_side: Mapping[Node, Node]) -> dict[Node, Node]:
        """The x for which the matrix times x is the right side, by forward and back substitution."""
        x = dict(right_side)
        for pivot, (_, lower, _) in self._pivots.items():
            for key, factor in lower.items():
                x[key] = x[key] - factor * x[pivot]
        for pivot, (reciprocal, _, upper) in reversed(self._pivots.items()):
            for column, entry in upper.items():
                x[pivot] = x[pivot] - entry * x[column]
            x[pivot] = x[pivot] * reciprocal
        return x

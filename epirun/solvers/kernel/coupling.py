"""The operations in which one group's value depends on other groups, as loops."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from epirun.expressions.tree import Array
from epirun.results import Floats
from epirun.solvers.kernel.compiler import register_lanes
from epirun.solvers.kernel.vectors import Value, Vectors

# Below this share of entries that are not 0, only those are visited.
_SPARSE = 0.25


@dataclass(frozen=True)
class Coupling:
    """Reads one vector for each group from `work` at `source`, and writes the result at `target`."""

    vectors: Vectors
    work: Value
    shared: Value
    # Adds numbers to `shared`, and says where they begin.
    share: Callable[[Floats], int]
    source: int
    target: int

    def pool(self, classes: Array, sums: int) -> None:
        """Give each group the sum over the groups of its class. `sums` is spare room in `work`."""
        vectors, groups, first = self.vectors, len(classes.values), self.share(classes.values)
        with vectors.loop(int(classes.values.max()) + 1) as number:
            vectors.store(vectors.constant(0), self.work, sums, number)
        with vectors.loop(groups) as group:
            place = vectors.index(sums, vectors.load_index(self.shared, first, group))
            value = vectors.load(self.work, self.source, group)
            vectors.store(vectors.apply("add", vectors.load(self.work, place), value), self.work, place)
        with vectors.loop(groups) as group:
            place = vectors.index(sums, vectors.load_index(self.shared, first, group))
            vectors.store(vectors.load(self.work, place), self.work, self.target, group)

    def couple(self, matrix: Array, outer: int, inner: int) -> None:
        """Multiply by a matrix, such as a contact matrix, along the middle axis of groups (outer, size, inner)."""
        size = len(matrix.values)
        is_sparse = size > 16 and np.count_nonzero(matrix.values) < _SPARSE * size**2
        with self.vectors.loop(outer) as slab:
            base = self.vectors.index((slab, size * inner))
            (self._sparse if is_sparse else self._dense)(matrix.values, base, inner)

    def _dense(self, matrix: Floats, base: Value, inner: int) -> None:
        """Several rows at a time, which share each load and keep the multipliers busy."""
        vectors, size, first = self.vectors, len(matrix), self.share(matrix)
        together = 8 // math.ceil(vectors.width / register_lanes())
        with vectors.loop(size // together) as block:
            self._dense_rows(first, size, vectors.index((block, together)), together, base, inner)
        if size % together:
            self._dense_rows(first, size, size - size % together, size % together, base, inner)

    def _dense_rows(self, first: int, size: int, row: Value, count: int, base: Value, inner: int) -> None:
        vectors, builder = self.vectors, self.vectors.builder
        with vectors.loop(inner) as within:
            sums = [vectors.variable(vectors.constant(0)) for _ in range(count)]
            for column in vectors.counting(size):
                value = vectors.load(self.work, self.source, base, (column, inner), within)
                for offset, total in enumerate(sums):
                    weight = vectors.load_spread(self.shared, first + offset * size, (row, size), column)
                    builder.store(vectors.multiply_add(weight, value, builder.load(total)), total)
            for offset, total in enumerate(sums):
                place = vectors.index(self.target + offset * inner, base, (row, inner), within)
                vectors.store(builder.load(total), self.work, place)

    def _sparse(self, matrix: Floats, base: Value, inner: int) -> None:
        """The product with the matrix in compressed sparse row (CSR) form."""
        vectors, builder = self.vectors, self.vectors.builder
        rows, columns = np.nonzero(matrix)
        starts = self.share(np.searchsorted(rows, np.arange(len(matrix) + 1)).astype(float))
        places, weights = self.share(columns.astype(float) * inner), self.share(matrix[rows, columns])
        with vectors.loop(len(matrix)) as row, vectors.loop(inner) as within:
            total = vectors.variable(vectors.constant(0))
            begin, end = (vectors.load_index(self.shared, starts + k, row) for k in (0, 1))
            with vectors.loop(end, begin) as entry:
                column = vectors.load_index(self.shared, places, entry)
                value = vectors.load(self.work, self.source, base, column, within)
                weight = vectors.load_spread(self.shared, weights, entry)
                builder.store(vectors.multiply_add(weight, value, builder.load(total)), total)
            place = vectors.index(self.target, base, (row, inner), within)
            vectors.store(builder.load(total), self.work, place)

"""Least squares in which each equation involves a short run of consecutive unknowns.

A symmetric matrix is held as LAPACK's lower band: `band[k, j]` is the entry in row j + k and column j.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import cho_solve_banded, cholesky_banded, lapack

from epirun.results import Floats

# Rows solved for at once, which bounds the memory that a long series takes.
CHUNK = 256


@dataclass(frozen=True)
class Rows:
    """A matrix whose row i is `values[i]` from column `first + i`, and zero elsewhere.

    With no `first`, the last row ends in the last column.
    """

    values: Floats
    first: int | None = None

    def start(self, size: int) -> int:
        return size + 1 - sum(self.values.shape) if self.first is None else self.first

    def transposed_times(self, vector: Floats, size: int) -> Floats:
        return self._by_column(self.values * vector[:, None], size).sum(axis=1)

    def gram(self, weights: Floats | float, size: int, width: int) -> Floats:
        """The band, `width` deep, of the transpose times the weights times the matrix."""
        length = self.values.shape[1]
        columns = np.zeros((size + length, 2 * length))
        columns[:size, :length] = self._by_column(self.values * np.sqrt(weights).reshape(-1, 1), size)
        # Place p of column j, and place p + k of column j + k, are in the same row of the matrix.
        windows = sliding_window_view(columns, (length, 2 * length))[:size, 0]
        later = np.diagonal(sliding_window_view(windows, length, axis=2), axis1=1, axis2=2)
        band = np.zeros((width, size))
        band[:length] = np.einsum("jp,jpk->kj", columns[:size, :length], later)
        return band

    def _by_column(self, values: Floats, size: int) -> Floats:
        """`values` by column of the matrix and place within the row."""
        rows, places = np.indices(values.shape, sparse=True)
        columns = np.zeros((size, values.shape[1]))
        columns[self.start(size) + rows + places, places] = values
        return columns


class Factor:
    """The Cholesky factor of a banded precision matrix."""

    def __init__(self, band: Floats):
        self._band = band
        self._lower = cholesky_banded(band, lower=True)

    def solve(self, vector: Floats) -> Floats:
        return cho_solve_banded((self._lower, True), vector)

    def trace_with(self, band: Floats, step: float = 1e-5) -> float:
        """The trace of the inverse times `band`, as the slope of the log determinant: no inverse is formed."""
        nudged = cholesky_banded(self._band + step * band, lower=True)
        return float(2 * np.log(nudged[0] / self._lower[0]).sum() / step)

    def variances(self, rows: Rows) -> Floats:
        """The variance of each row times the unknowns."""
        size, parts = self._lower.shape[1], []
        for offset in range(0, len(rows.values), CHUNK):
            values = rows.values[offset : offset + CHUNK]
            start = rows.start(size) + offset
            index, places = np.indices(values.shape, sparse=True)
            dense = np.zeros((size - start, len(values)), order="F")
            dense[index + places, index] = values
            solved, _ = lapack.dtbtrs(self._lower[:, start:], dense, uplo="L")
            parts.append((solved**2).sum(axis=0))
        return np.concatenate(parts)

    def draw(self, count: int, random: np.random.Generator) -> Floats:
        """Normal draws of mean zero and this precision, one to a row."""
        noise = random.standard_normal((count, self._lower.shape[1]))
        return lapack.dtbtrs(self._lower, noise.T, uplo="L", trans="T")[0].T

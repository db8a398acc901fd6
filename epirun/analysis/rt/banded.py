"""Least squares in which each equation involves a short run of consecutive unknowns.

A symmetric matrix is held as LAPACK's lower band: `band[k, j]` is the entry in row j + k and column j.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import cho_solve_banded, cholesky_banded, lapack

from epirun.results import Floats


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
        rows, places = np.arange(len(values))[:, None], np.arange(values.shape[1])
        columns = np.zeros((size, values.shape[1]))
        columns[self.start(size) + rows + places, places] = values
        return columns


class Factor:
    """The Cholesky factor of a banded precision matrix."""

    def __init__(self, band: Floats):
        self._lower = cholesky_banded(band, lower=True)

    def solve(self, vector: Floats) -> Floats:
        return cho_solve_banded((self._lower, True), vector)

    def variances(self, rows: Rows) -> Floats:
        """The variance of each row times the unknowns. No row may be longer than the band is deep."""
        width, size = self._lower.shape
        start = rows.start(size)
        values = np.zeros((size + width, rows.values.shape[1]))
        values[start : start + len(rows.values)] = rows.values
        variances = np.zeros(size + width)
        for first, covariance in self._covariances():
            block = _staircase(values[first : first + width], 2 * width)
            variances[first : first + width] = ((block @ covariance) * block).sum(axis=1)
        return variances[start : start + len(rows.values)]

    def _covariances(self) -> Iterator[tuple[int, Floats]]:
        """The covariance of each two neighbouring blocks of unknowns, with its first index, from the last.

        This is Takahashi's recursion, by blocks as wide as the band. It never forms the whole inverse.
        """
        width, size = self._lower.shape
        # Independent unknowns fill the last block.
        columns = np.vstack([self._lower.T, np.tile(np.eye(1, width), (width, 1))])
        covariance = np.zeros((2 * width, 2 * width))
        for first in reversed(range(0, size, width)):
            factor = _staircase(columns[first : first + width], 2 * width).T
            inverse, _ = lapack.dtrtri(factor[:width], lower=True)
            gain = factor[width:] @ inverse
            covariance[width:, width:] = covariance[:width, :width]
            covariance[width:, :width] = cross = -covariance[width:, width:] @ gain
            covariance[:width, width:] = cross.T
            covariance[:width, :width] = inverse.T @ inverse - gain.T @ cross
            yield first, covariance

    def draw(self, count: int, random: np.random.Generator) -> Floats:
        """Normal draws of mean zero and this precision, one to a row."""
        noise = random.standard_normal((count, self._lower.shape[1]))
        return lapack.dtbtrs(self._lower, noise.T, uplo="L", trans="T")[0].T


def _staircase(values: Floats, length: int) -> Floats:
    """Rows of this length, in which row i is `values[i]` from column i."""
    rows = np.arange(len(values))[:, None]
    dense = np.zeros((len(values), length))
    dense[rows, rows + np.arange(values.shape[1])] = values
    return dense

"""Banded linear algebra, for least squares in which each equation involves a short run of consecutive unknowns.

A symmetric matrix is held as LAPACK's lower band: `band[k, j]` is the entry in row j + k and column j.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import cho_solve_banded, cholesky_banded, lapack

from epirun.results import Floats


@dataclass(frozen=True)
class BandedRows:
    """A matrix whose row i is `values[i]` from column `first + i`, and zero elsewhere.

    With no `first`, the last row ends in the last column.
    """

    values: Floats
    first: int | None = None

    def start(self, size: int) -> int:
        """The column at which row 0 begins, in a matrix of `size` columns."""
        return size + 1 - sum(self.values.shape) if self.first is None else self.first

    def transposed_times(self, vector: Floats, size: int) -> Floats:
        """A.T @ vector, where A is this matrix with `size` columns."""
        return self._by_column(self.values * vector[:, None], size).sum(axis=1)

    def gram(self, weights: Floats | float, size: int, width: int) -> Floats:
        """The lower band of the Gram matrix A.T @ diag(weights) @ A, of shape (width, size)."""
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


class BandedCholesky:
    """The banded Cholesky factorisation Q = L @ L.T of a precision matrix, such as a Hessian."""

    def __init__(self, band: Floats):
        self._lower = cholesky_banded(band, lower=True)

    def solve(self, vector: Floats) -> Floats:
        """The x for which Q @ x = vector."""
        return cho_solve_banded((self._lower, True), vector)

    def variances(self, rows: BandedRows) -> Floats:
        """The diagonal of A @ inv(Q) @ A.T, where A is `rows`. No row may be longer than the bandwidth."""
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

        This is selected inversion, by blocks as wide as the band, so it never forms the whole of inv(Q): Takahashi,
        Fagan and Chin (1973), "Formation of a sparse bus impedance matrix and its application to short circuit study".
        With D a diagonal block of L, B the block below it, G = B inv(D) and S the covariance of the next block, the
        cross-covariance is -S G and the block's own is inv(D).T inv(D) + G.T S G.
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


def _staircase(values: Floats, length: int) -> Floats:
    """A dense matrix with `length` columns, in which row i is `values[i]` from column i."""
    rows = np.arange(len(values))[:, None]
    dense = np.zeros((len(values), length))
    dense[rows, rows + np.arange(values.shape[1])] = values
    return dense

import numpy as np
import pytest

from epirun.analysis.rt.banded import BandedCholesky, BandedRows


def dense(rows, size):
    matrix = np.zeros((len(rows.values), size))
    for index, values in enumerate(rows.values):
        matrix[index, rows.start(size) + index :][: len(values)] = values
    return matrix


@pytest.mark.parametrize(("size", "length", "width"), [(40, 5, 5), (41, 4, 7), (9, 8, 8)])
def test_it_agrees_with_dense_algebra(size, length, width):
    random = np.random.default_rng(size)
    rows = BandedRows(random.normal(size=(size - length, length)))
    weights, vector = random.uniform(size=size - length), random.normal(size=size)
    matrix = dense(rows, size)
    covariance = np.linalg.inv(matrix.T * weights @ matrix + np.eye(size))
    factor = BandedCholesky(rows.gram(weights, size, width) + BandedRows(np.ones((size, 1))).gram(1.0, size, width))

    assert rows.transposed_times(weights, size) == pytest.approx(matrix.T @ weights)
    assert factor.solve(vector) == pytest.approx(covariance @ vector)
    assert factor.variances(rows) == pytest.approx(np.diag(matrix @ covariance @ matrix.T))

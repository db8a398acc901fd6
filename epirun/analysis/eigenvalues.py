"""The dominant eigenvalue of a large matrix that is known only by its products."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from epirun.results import Floats, Mask

# A matrix that is given by its product with a vector.
Operator = Callable[[Floats], Floats]


def dominant_among(
    multiply: Operator, guess: Floats, kept: Mask, is_clustered: bool = False
) -> tuple[float, Floats, bool]:
    """As `_dominant`, for the submatrix of the rows and columns that are `kept`."""
    if kept.all():
        return _dominant(multiply, guess, is_clustered)
    if not kept.any():
        return 0.0, guess, is_clustered

    def widened(part: Floats) -> Floats:
        whole = np.zeros(len(kept))
        whole[kept] = np.ravel(part)
        return whole

    root, vector, is_clustered = _dominant(lambda part: multiply(widened(part))[kept], guess[kept], is_clustered)
    return root, widened(vector), is_clustered


def _dominant(multiply: Operator, guess: Floats, is_clustered: bool) -> tuple[float, Floats, bool]:
    """The eigenvalue with the largest real part, which is real here; its eigenvector; and whether it is in a cluster.

    It is found by implicitly restarted Arnoldi iteration: Lehoucq, Sorensen and Yang (1998), "ARPACK Users' Guide".
    Thousands of weakly coupled groups have a cluster of eigenvalues nearly alike. Telling them apart would take
    minutes, and any of them gives the value to about four digits, so a cluster gets a looser tolerance.
    """
    from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

    size = len(guess)
    if not multiply(guess).any():
        return 0.0, guess, is_clustered
    tight, loose = (1e-8, max(3, 30_000 // size)), (1e-4, 300)
    attempts = [loose] if is_clustered else [tight, loose]
    for tolerance, restarts in attempts if size > 20 else ():
        with suppress(ArpackError):
            operator = LinearOperator((size, size), multiply, dtype=float)
            roots, vectors = eigs(operator, 1, which="LR", v0=guess, tol=tolerance, maxiter=restarts)
            return float(roots[0].real), abs(vectors[:, 0]), tolerance > 1e-8
    if size > 2000:
        return np.nan, guess, True
    return float(np.linalg.eigvals([multiply(unit) for unit in np.eye(size)]).real.max()), guess, is_clustered

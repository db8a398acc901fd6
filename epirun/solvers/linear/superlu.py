"""The operation `diffused`, which SciPy's SuperLU carries out for compiled and interpreted code alike."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from epirun.results import Floats

# Of the factors that are kept, at about 12 bytes each.
_MOST_ENTRIES = 40_000_000
_MOST_FACTORS = 400


class DiffusionFactors:
    """Solves (I - w A) x = b, and keeps the factors that were used last. It serves one thread."""

    def __init__(self) -> None:
        # By w and by a few of the rates: all the rates, and the factors. The most recently used come last.
        self._kept: dict[tuple[float, bytes], tuple[Floats, Any]] = {}

    def solve(self, strides: Sequence[int], right_sides: Floats, weights: Floats, rates: Floats) -> Floats:
        """x for each run. `right_sides` has shape (groups, runs), and `rates` one such array for each stride."""
        solutions = np.array(right_sides)
        for run, weight in enumerate(weights.tolist()):
            # A lane that only waits for the others has a step of 0.
            if weight:
                factors = self._factors(strides, weight, rates[..., run])
                solutions[:, run] = factors.solve(solutions[:, run]) if factors else np.nan
        return solutions

    def _factors(self, strides: Sequence[int], weight: float, rates: Floats) -> Any:
        key = weight, rates.sum(axis=1).tobytes()
        known = self._kept.pop(key, None)
        if known is None or not np.array_equal(known[0], rates):
            faces = weight * rates
            if not np.all((faces >= 0) & (faces < 1e14)):
                return None
            known = rates.copy(), _factorised(strides, faces)
            while self._kept and (len(self._kept) >= _MOST_FACTORS or len(self._kept) * known[1].nnz > _MOST_ENTRIES):
                del self._kept[next(iter(self._kept))]
        self._kept[key] = known
        return known[1]


def _factorised(strides: Sequence[int], faces: Floats) -> Any:
    """The matrix is symmetric and diagonally dominant, so it needs no pivoting."""
    from scipy.sparse import diags_array
    from scipy.sparse.linalg import splu

    diagonal = 1 + sum(own + np.roll(own, stride) for stride, own in zip(strides, faces, strict=True))
    bands = [-own[:-stride] for stride, own in zip(strides, faces, strict=True)]
    matrix = diags_array([diagonal, *bands, *bands], offsets=[0, *strides, *(-own for own in strides)], format="csc")
    return splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})

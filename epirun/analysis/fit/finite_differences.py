"""Jacobians by finite differences, with all the runs that they need in one batch."""

from collections.abc import Sequence

import numpy as np

from epirun.results import Floats

# Far above the solver's error, and far below the scale of any curvature.
_FORWARD_STEP = 2e-6


class Stencil:
    """Its `points` are the `centres` and their neighbours along the `moved` axes, all within the unit cube."""

    def __init__(self, centres: Floats, moved: Sequence[int], central: bool):
        self._moved, self._shape, self._central = list(moved), centres.shape, central
        steps = np.eye(centres.shape[1])[self._moved] * _FORWARD_STEP * (10 if central else 1)
        if central:
            sides = [np.clip(centres[:, None] + sign * steps, 0, 1) for sign in (1, -1)]
        else:
            sides = [centres[:, None] + steps * np.where(centres > 0.5, -1, 1)[:, None]]
        self._spans = (sides[0] - (sides[1] if central else centres[:, None])).sum(axis=2)[..., None]
        self.points = np.concatenate([centres[:, None], *sides], axis=1).reshape(-1, centres.shape[1])

    def differentiate(self, rows: Floats) -> tuple[Floats, Floats]:
        """From a row of outputs at each point: the centres' rows, and the Jacobians (centres, parameters, outputs).

        A derivative is 0 along an axis that was not moved, and where a run failed.
        """
        rows, count = rows.reshape(self._shape[0], -1, rows.shape[-1]), len(self._moved)
        jacobian = np.zeros((*self._shape, rows.shape[-1]))
        change = rows[:, 1 : count + 1] - (rows[:, count + 1 :] if self._central else rows[:, :1])
        jacobian[:, self._moved] = np.where(np.isfinite(change), change, 0) / self._spans
        return rows[:, 0], jacobian

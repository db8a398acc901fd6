"""Following quantities outwards along their profiles, until the cost has risen to a cutoff."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from epirun.analysis.fit.descent import Descent, Pull, descend
from epirun.analysis.fit.objective import Objective
from epirun.results import Floats

# From points to quantities, of shape (points, quantities).
Measure = Callable[[Floats], Floats]

_MOST_ROUNDS, _ITERATIONS, _MOST_RETRIES = 30, 6, 2
# A walk aims at this height, and ends when its next step is this share of the way that it has come.
_AIM, _CLOSE_ENOUGH = 0.997, 0.008


@dataclass
class Walks:
    """Each goes one way along one quantity. Its positions are the quantity times its side, -1 or 1."""

    quantity: NDArray[np.intp]
    side: Floats
    points: Floats
    # The position at the optimum, that of `points`, and the length of the next step.
    origin: Floats
    reach: Floats
    step: Floats

    def follow(self, objective: Objective, measure: Measure, lowest: float, cutoff: float) -> Iterator[Descent]:
        """The points of each round, which lie on the profiles. Some are beyond the cutoff."""
        # The root of the rise in cost, as a share of the cutoff's. It is nearly linear in the position.
        height = np.zeros(len(self.side))
        starts, retries = self.points.copy(), np.zeros(len(self.side), int)
        going = np.isfinite(self.step) & (self.step > 0)
        for _ in range(_MOST_ROUNDS):
            if not (rows := np.flatnonzero(going)).size:
                return
            quantity, side, reach, step = (
                self.quantity[rows],
                self.side[rows],
                self.reach[rows],
                self.step[rows],
            )
            travelled = abs(reach - self.origin[rows])
            weight = 30 * cutoff / np.maximum(step, 0.1 * travelled) ** 2
            yield (
                found := descend(
                    objective,
                    starts[rows],
                    _ITERATIONS,
                    0.01,
                    Pull(measure, quantity, (reach + step) * side, weight),
                )
            )
            lowest = min(lowest, found.costs.min())
            risen = np.sqrt((found.costs - lowest) / cutoff)
            advance = measure(found.points)[np.arange(len(rows)), quantity] * side - reach
            taken = (risen <= 1) & (advance > 0)
            # A point that is still on its way down to the profile says nothing about the cutoff.
            retried = ~taken & ~found.converged & (retries[rows] < _MOST_RETRIES) & np.isfinite(risen)
            slope = np.maximum(risen - height[rows], 1e-3) / np.maximum(advance, 1e-300)
            onward = np.clip((_AIM - risen) / slope, np.where(found.converged, 0, advance / 2), 2.5 * step)
            back = np.clip((_AIM - height[rows]) / slope, 0.2 * step, 0.9 * step)
            self.step[rows] = np.select([taken, retried], [onward, step], back)
            self.points[rows[taken]], height[rows[taken]] = found.points[taken], risen[taken]
            self.reach[rows[taken]] += advance[taken]
            starts[rows] = np.where(retried[:, None], found.points, self.points[rows])
            retries[rows] = (retries[rows] + 1) * retried
            is_blocked = found.converged & (risen <= 1) & ~(advance > 0.1 * step)
            going[rows] = ~is_blocked & (self.step[rows] > _CLOSE_ENOUGH * (travelled + advance * taken))

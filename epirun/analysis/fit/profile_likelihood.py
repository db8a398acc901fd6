"""Tracing profile likelihoods outwards from the optimum, to the ends of their confidence intervals.

The profile of a quantity q is PL(c) = min nll(point) subject to q(point) = c. The quantity may be a parameter or
a prediction, as in Kreutz, Raue and Timmer (2012), "Likelihood based observability analysis and confidence
intervals for predictions of dynamic models". A quadratic penalty stands in for the constraint.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from epirun.analysis.fit.levenberg_marquardt import Measure, Optima, Penalty, levenberg_marquardt
from epirun.analysis.fit.objective import Objective
from epirun.results import Floats, Indices

_MOST_ROUNDS, _ITERATIONS, _MOST_RETRIES = 30, 6, 2
# A branch aims at this height, just inside the cutoff, and ends when its step is this share of the way it has come.
_AIM, _CLOSE_ENOUGH = 0.997, 0.008


@dataclass
class ProfileBranches:
    """Halves of profiles, one to a row, each of which follows one quantity down (side -1) or up (side 1).

    `points` are the furthest so far within the cutoff. The rest are in terms of the quantity times its side, which
    thus only grows: its value at the optimum (`origin`), that at `points` (`reach`), and its next increase.
    """

    quantity: Indices
    side: Floats
    points: Floats
    origin: Floats
    reach: Floats
    step: Floats

    def trace(self, objective: Objective, measure: Measure, lowest: float, cutoff: float) -> Iterator[Optima]:
        """Each round's points on the profiles, some of them beyond the cutoff. `lowest` is the least nll so far.

        The secant method chooses the steps, on the height sqrt((nll - lowest) / cutoff). That is nearly linear
        in the quantity, and is 1 at the end of the interval.
        """
        height, retries = np.zeros(len(self.side)), np.zeros(len(self.side), int)
        starts, going = self.points.copy(), np.isfinite(self.step) & (self.step > 0)
        for _ in range(_MOST_ROUNDS):
            if not (rows := np.flatnonzero(going)).size:
                return
            quantity, side, reach, step = self.quantity[rows], self.side[rows], self.reach[rows], self.step[rows]
            travelled = abs(reach - self.origin[rows])
            weight = 30 * cutoff / np.maximum(step, 0.1 * travelled) ** 2
            penalty = Penalty(measure, quantity, (reach + step) * side, weight)
            yield (found := levenberg_marquardt(objective, starts[rows], _ITERATIONS, 0.01, penalty))
            lowest = min(lowest, found.nll.min())
            new_height = np.sqrt((found.nll - lowest) / cutoff)
            advance = measure(found.points)[np.arange(len(rows)), quantity] * side - reach
            taken = (new_height <= 1) & (advance > 0)
            # A point that is still on its way down to the profile says nothing about the cutoff.
            retried = ~taken & ~found.converged & (retries[rows] < _MOST_RETRIES) & np.isfinite(new_height)
            slope = np.maximum(new_height - height[rows], 1e-3) / np.maximum(advance, 1e-300)
            onward = np.clip((_AIM - new_height) / slope, np.where(found.converged, 0, advance / 2), 2.5 * step)
            shorter = np.clip((_AIM - height[rows]) / slope, 0.2 * step, 0.9 * step)
            self.step[rows] = np.select([taken, retried], [onward, step], shorter)
            self.points[rows[taken]], height[rows[taken]] = found.points[taken], new_height[taken]
            self.reach[rows[taken]] += advance[taken]
            starts[rows] = np.where(retried[:, None], found.points, self.points[rows])
            retries[rows] = np.where(retried, retries[rows] + 1, 0)
            # The quantity can go no further, as at a bound.
            is_blocked = found.converged & (new_height <= 1) & ~(advance > 0.1 * step)
            going[rows] = ~is_blocked & (self.step[rows] > _CLOSE_ENOUGH * (travelled + advance * taken))

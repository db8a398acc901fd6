"""The points that the data do not rule out, and how far each quantity ranges over them.

That range is the quantity's 95% profile-likelihood interval. Its ends are points that were run, so it stays
right on a flat or curved ridge, where an interval from the curvature at the optimum does not.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.special import stdtrit

from epirun.analysis.fit.descent import Descent, Pull, descend
from epirun.analysis.fit.objective import Objective, Stencil
from epirun.results import Floats

Measure = Callable[[Floats], Floats]

_MOST_ROUNDS, _ITERATIONS = 30, 6


def cutoff(objective: Objective) -> float:
    """The rise in cost at the ends of an interval. It is higher where the noise's scale is itself estimated."""
    if all(noise.kind == "poisson" for noise in objective.noises):
        return 1.959964**2 / 2
    count = objective.observations
    spare = max(count - len(objective.coordinates) + sum(bool(noise.size) for noise in objective.noises), 1)
    return float(count / 2 * np.log1p(stdtrit(spare, 0.975) ** 2 / spare))


class Region:
    def __init__(self, objective: Objective, optima: Descent, random: np.random.Generator):
        self.objective, self.random, self.cutoff = objective, random, cutoff(objective)
        # Every point that was tried, including some outside.
        self.points, self.costs = optima.points, optima.costs
        _, curvature = objective.expansion(self.best[None])
        # The added curvature is that of the cube itself.
        self._covariance = np.linalg.inv(np.nan_to_num(curvature[0]) + 12 * np.eye(len(self.best)))

    @property
    def best(self) -> Floats:
        return self.points[self.costs.argmin()]

    @property
    def inside(self) -> Floats:
        return self.points[self.costs <= self.costs.min() + self.cutoff]

    def _add(self, points: Floats, costs: Floats) -> None:
        self.points, self.costs = np.vstack([self.points, points]), np.append(self.costs, costs)

    def scatter(self, measure: Measure, rounds: int, count: int = 128) -> None:
        """Breed from the points at which some quantity is extreme. It needs no slopes, so it suits whole days."""
        random, size = self.random, len(self.best)
        first = random.multivariate_normal(
            self.best, self._covariance, count, method="eigh", check_valid="ignore"
        )
        self._add(first := np.clip(first, 0, 1), self.objective(first))
        inside = self.inside
        measured = measure(inside)
        for _ in range(rounds if measured.size else 0):
            signed = measured[:, random.integers(measured.shape[1], size=count)] * random.choice(
                [-1, 1], count
            )
            # The jitter picks among equals.
            parents = np.nan_to_num(signed + 1e-9 * random.random(signed.shape), nan=-np.inf).argmax(axis=0)
            one, other = inside[random.integers(len(inside), size=(2, count))]
            children = inside[parents] + (one - other) * np.exp(random.uniform(-3.5, 0, (count, 1)))
            children = np.clip(children + 1e-6 * random.normal(size=(count, size)), 0, 1)
            self._add(children, costs := self.objective(children))
            if len(kept := children[costs <= self.costs.min() + self.cutoff]):
                inside, measured = np.vstack([inside, kept]), np.vstack([measured, measure(kept)])

    def stretch(self, measure: Measure, quantities: Sequence[int]) -> None:
        """Follow each quantity's profile down and up, from the furthest points so far to the cutoff."""
        if not len(quantities):
            return
        quantity, side = np.repeat(quantities, 2), np.tile([-1.0, 1.0], len(quantities))
        inside, lowest = self.inside, self.costs.min()
        signed = np.nan_to_num(measure(inside)[:, quantity] * side, nan=-np.inf, neginf=-np.inf)
        points, reach = inside[signed.argmax(axis=0)], signed.max(axis=0)
        stencil = Stencil(self.best[None], range(len(self.best)), central=False)
        centre, slopes = (each[0][..., quantity] for each in stencil.slopes(measure(stencil.points)))
        step = np.sqrt(2 * self.cutoff * np.einsum("iq,ij,jq->q", slopes, self._covariance, slopes))
        step = np.maximum(0.7 * step - (reach - centre * side) / 2, 0.1 * (reach - centre * side))
        # The root of the rise in cost, as a share of the cutoff's. It is nearly linear in the quantity.
        height = np.zeros(len(side))
        going = np.isfinite(step) & (step > 0)
        for _ in range(_MOST_ROUNDS):
            if not (rows := np.flatnonzero(going)).size:
                break
            travelled = reach[rows] - centre[rows] * side[rows]
            weight = 30 * self.cutoff / np.maximum(step[rows], 0.1 * travelled) ** 2
            pull = Pull(measure, quantity[rows], (reach[rows] + step[rows]) * side[rows], weight)
            found = descend(self.objective, points[rows], _ITERATIONS, 0.01, pull)
            self._add(found.points, found.costs)
            lowest = min(lowest, found.costs.min())
            new_height = np.sqrt((found.costs - lowest) / self.cutoff)
            advance = measure(found.points)[np.arange(len(rows)), quantity[rows]] * side[rows] - reach[rows]
            taken = (new_height <= 1) & (advance > 0)
            slope = np.maximum(new_height - height[rows], 1e-3) / np.maximum(advance, 1e-300)
            onward = np.clip(
                (0.997 - new_height) / slope, np.where(found.converged, 0, advance / 2), 2.5 * step[rows]
            )
            back = step[rows] * np.clip((0.997 - height[rows]) / slope / step[rows], 0.2, 0.9)
            is_blocked = found.converged & (new_height <= 1) & ~(advance > 0.1 * step[rows])
            step[rows] = np.where(taken, onward, back)
            points[rows[taken]], height[rows[taken]] = found.points[taken], new_height[taken]
            reach[rows[taken]] += advance[taken]
            going[rows] = ~is_blocked & (step[rows] > 0.008 * (travelled + advance * taken))

    def ends(self, measure: Measure) -> tuple[Floats, Floats]:
        """Each quantity's lowest and highest value, shape (2, quantities); and the points that have them."""
        inside = self.inside
        measured = measure(inside)
        rows = np.array([np.nan_to_num(sign * measured, nan=-np.inf).argmax(axis=0) for sign in (-1, 1)])
        return np.take_along_axis(measured, rows, axis=0), inside[rows]

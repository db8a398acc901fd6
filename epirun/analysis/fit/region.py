"""The points that the data do not rule out, and how far each quantity ranges over them.

That range is the quantity's 95% profile-likelihood interval. Its ends are points that were run, so it stays
right on a flat or curved ridge, where an interval from the curvature at the optimum does not.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import stdtrit

from epirun.analysis.fit.descent import Descent, Pull, descend
from epirun.analysis.fit.objective import Objective, Stencil
from epirun.analysis.fit.profile import Measure, Walks
from epirun.results import Floats


def cutoff(objective: Objective) -> float:
    """The rise in cost at the ends of an interval. It is higher where the noise's scale is itself estimated."""
    if all(noise.likelihood.has_known_variance() for noise in objective.noises):
        return 1.959964**2 / 2
    count = objective.observations
    spare = max(count - objective.unknowns, 1)
    return float(count / 2 * np.log1p(stdtrit(spare, 0.975) ** 2 / spare))


class Region:
    def __init__(self, objective: Objective, optima: Descent, random: np.random.Generator):
        self.objective, self.random, self.cutoff = objective, random, cutoff(objective)
        # Every point that was tried, including some outside.
        self.points, self.costs = optima.points, optima.costs
        self._arms = self.points[:0]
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
        first = random.multivariate_normal(self.best, self._covariance, count, method="eigh", check_valid="ignore")
        self._add(first := np.clip(first, 0, 1), self.objective(first))
        inside = self.inside
        measured = measure(inside)
        for _ in range(rounds if measured.size else 0):
            signed = measured[:, random.integers(measured.shape[1], size=count)] * random.choice([-1, 1], count)
            # The jitter picks among equals.
            parents = np.nan_to_num(signed + 1e-9 * random.random(signed.shape), nan=-np.inf).argmax(axis=0)
            one, other = inside[random.integers(len(inside), size=(2, count))]
            children = inside[parents] + (one - other) * np.exp(random.uniform(-3.5, 0, (count, 1)))
            children = np.clip(children + 1e-6 * random.normal(size=(count, size)), 0, 1)
            self._add(children, costs := self.objective(children))
            if len(kept := children[costs <= self.costs.min() + self.cutoff]):
                inside, measured = np.vstack([inside, kept]), np.vstack([measured, measure(kept)])

    @property
    def is_wide(self) -> bool:
        """Then it may have several arms, and a profile from the optimum follows only one."""
        own = [not each.is_nuisance for each in self.objective.coordinates]
        return bool(np.ptp(self.inside[:, own], axis=0).max() > 0.5)

    def find_arms(self, count: int) -> None:
        """Descend into the region from all over the cube."""
        starts = self.random.random((4 * count, len(self.best)))
        starts[::2] = (starts[::2] + self.best) / 2
        found = descend(self.objective, starts[np.argsort(self.objective(starts))[: 2 * count]], 8, 0.05)
        found = descend(self.objective, found.best(count), 15, 0.05)
        self._add(found.points, found.costs)
        self._arms = found.points[found.costs <= self.costs.min() + self.cutoff]

    def stretch(self, measure: Measure, quantities: Sequence[int], arms: int = 0) -> None:
        """Follow each quantity down and up from the furthest points so far, and from some random `arms`."""
        if not len(quantities):
            return
        quantity, side = np.repeat(quantities, 2), np.tile([-1.0, 1.0], len(quantities))
        inside = self.inside
        signed = np.nan_to_num(measure(inside)[:, quantity] * side, nan=-np.inf, neginf=-np.inf)
        points = inside[signed.argmax(axis=0)]
        if arms and len(self._arms):
            points = np.vstack([points, self.random.choice(self._arms, arms * len(side))])
            quantity, side = np.tile(quantity, arms + 1), np.tile(side, arms + 1)
        reach = measure(points)[np.arange(len(side)), quantity] * side
        stencil = Stencil(self.best[None], range(len(self.best)), central=False)
        centre, slopes = (each[0][..., quantity] for each in stencil.slopes(measure(stencil.points)))
        # How far a parabola would put the cutoff.
        radius = np.sqrt(2 * self.cutoff * np.einsum("iq,ij,jq->q", slopes, self._covariance, slopes))
        travelled = abs(reach - centre * side)
        walks = Walks(
            quantity,
            side,
            points,
            centre * side,
            reach,
            np.maximum(0.7 * radius - travelled / 2, 0.1 * travelled),
        )
        for found in walks.follow(self.objective, measure, self.costs.min(), self.cutoff):
            self._add(found.points, found.costs)

    def profile(self, index: int, count: int = 25) -> tuple[Floats, Floats]:
        """For a plot: one coordinate's positions across its interval and a little beyond, and their rises in cost."""
        inside = self.inside
        low, high = inside[:, index].min(), inside[:, index].max()
        targets = np.clip(low + (high - low) * np.linspace(-0.12, 1.12, count), 0, 1)
        weight = 1e4 * self.cutoff / max(high - low, 1e-9) ** 2
        # Each descent begins at the best point so far near its target.
        starts = self.points[
            (self.costs + weight / 100 * (self.points[:, index] - targets[:, None]) ** 2).argmin(axis=1)
        ]
        with np.errstate(all="ignore"):
            pull = Pull(lambda points: points, np.full(count, index), targets, np.full(count, weight))
            found = descend(self.objective, starts, 15, 0.01, pull)
            # A neighbour may have found a lower arm of the region.
            for shift in (1, -1) * self.is_wide:
                other = descend(self.objective, np.roll(found.points, shift, axis=0), 12, 0.01, pull)
                is_lower = (other.costs < found.costs) & (abs(other.points[:, index] - targets) < (high - low) / 100)
                found.points[is_lower], found.costs[is_lower] = other.points[is_lower], other.costs[is_lower]
        order = np.argsort(found.points[:, index])
        return found.points[order, index], (found.costs[order] - self.costs.min()) / self.cutoff

    def ends(self, measure: Measure) -> tuple[Floats, Floats]:
        """Each quantity's lowest and highest value, shape (2, quantities); and the points that have them."""
        inside = self.inside
        measured = measure(inside)
        rows = np.array([np.nan_to_num(sign * measured, nan=-np.inf).argmax(axis=0) for sign in (-1, 1)])
        return np.take_along_axis(measured, rows, axis=0), inside[rows]

"""The likelihood-ratio confidence region: the points with nll <= the least nll + a cutoff.

The cutoff has one degree of freedom, so a single quantity's range over the region is its 95% profile-likelihood
interval. That is found from inside, by points that were run, and follows a curved ridge as a Wald interval cannot.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import stdtrit

from epirun.analysis.fit.finite_differences import Stencil
from epirun.analysis.fit.levenberg_marquardt import Measure, Optima, Penalty, levenberg_marquardt
from epirun.analysis.fit.objective import Objective
from epirun.analysis.fit.profile_likelihood import ProfileBranches
from epirun.results import Floats


def likelihood_ratio_cutoff(objective: Objective) -> float:
    """The rise in nll at the ends of a 95% interval: half the chi-squared quantile, if all variances are known.

    Otherwise it is n / 2 * log(1 + t^2 / (n - p)), with Student's t on n - p degrees of freedom. That is exact
    for a linear Gaussian model with n observations and p parameters.
    """
    if all(term.has_known_variance for term in objective.terms):
        return 1.959964**2 / 2
    freedom = max(objective.observations - len(objective.mean_indices), 1)
    return float(objective.observations / 2 * np.log1p(stdtrit(freedom, 0.975) ** 2 / freedom))


def positions(points: Floats) -> Floats:
    """The `Measure` whose quantities are the parameters themselves, in the unit cube."""
    return points


class ConfidenceRegion:
    """The region as far as it is known: `points` and `nll` hold all that were tried, including some outside it."""

    def __init__(self, objective: Objective, optima: Optima, random: np.random.Generator):
        self.objective, self.random, self.cutoff = objective, random, likelihood_ratio_cutoff(objective)
        self.points, self.nll = optima.points, optima.nll
        self._modes = self.points[:0]
        _, information = objective.derivatives(self.best[None])
        # Adding the precision of a uniform prior on [0, 1], 12, keeps an unidentified parameter's variance finite.
        self._covariance = np.linalg.inv(np.nan_to_num(information[0]) + 12 * np.eye(len(self.best)))

    @property
    def best(self) -> Floats:
        """The most likely point so far."""
        return self.points[self.nll.argmin()]

    @property
    def inside(self) -> Floats:
        """The known points of the region, shape (points, parameters)."""
        return self.points[self._is_inside(self.nll)]

    @property
    def is_wide(self) -> bool:
        """Whether it spans over half of a parameter's range. It may then have parts that no profile reaches."""
        return bool(np.ptp(self.inside[:, self.objective.indices("model")], axis=0).max() > 0.5)

    def _is_inside(self, nll: Floats) -> np.ndarray:
        return nll <= self.nll.min() + self.cutoff

    def _add(self, points: Floats, nll: Floats) -> None:
        self.points, self.nll = np.vstack([self.points, points]), np.append(self.nll, nll)

    def search_without_derivatives(self, measure: Measure, rounds: int, count: int = 128) -> None:
        """A derivative-free search for each quantity's extremes, which also suits outputs in whole days.

        It begins with draws from the normal approximation. Then the most extreme points are moved by a multiple of
        the difference between two others: the mutation of Storn and Price (1997), "Differential evolution".
        """
        random = self.random
        draws = random.multivariate_normal(self.best, self._covariance, count, method="eigh", check_valid="ignore")
        self._add(draws := np.clip(draws, 0, 1), self.objective(draws))
        inside = self.inside
        measured = measure(inside)
        for _ in range(rounds if measured.size else 0):
            signed = measured[:, random.integers(measured.shape[1], size=count)] * random.choice([-1, 1], count)
            # The jitter breaks ties.
            extreme = np.nan_to_num(signed + 1e-9 * random.random(signed.shape), nan=-np.inf).argmax(axis=0)
            one, other = inside[random.integers(len(inside), size=(2, count))]
            trials = inside[extreme] + (one - other) * np.exp(random.uniform(-3.5, 0, (count, 1)))
            trials = np.clip(trials + 1e-6 * random.normal(size=trials.shape), 0, 1)
            self._add(trials, nll := self.objective(trials))
            if len(kept := trials[self._is_inside(nll)]):
                inside, measured = np.vstack([inside, kept]), np.vstack([measured, measure(kept)])

    def find_modes(self, count: int) -> None:
        """Minimise from all over the cube, to find up to `count` points in other parts of the region."""
        starts = self.random.random((4 * count, len(self.best)))
        starts[::2] = (starts[::2] + self.best) / 2
        found = levenberg_marquardt(self.objective, starts[np.argsort(self.objective(starts))[: 2 * count]], 8, 0.05)
        found = levenberg_marquardt(self.objective, found.best(count), 15, 0.05)
        self._add(found.points, found.nll)
        self._modes = found.points[self._is_inside(found.nll)]

    def trace_profiles(self, measure: Measure, quantities: Sequence[int], modes: int = 0) -> None:
        """Profile each quantity down and up from its extremes so far, and from some of `find_modes`' points."""
        if not quantities:
            return
        quantity, end = np.repeat(quantities, 2), np.tile([0, 1], len(quantities))
        points, side = self.extremes(measure)[1][end, quantity], 2.0 * end - 1
        if modes and len(self._modes):
            points = np.vstack([points, self.random.choice(self._modes, modes * len(side))])
            quantity, side = np.tile(quantity, modes + 1), np.tile(side, modes + 1)
        reach = measure(points)[np.arange(len(side)), quantity] * side
        stencil = Stencil(self.best[None], range(len(self.best)), central=False)
        at_best, jacobian = (part[0][..., quantity] for part in stencil.differentiate(measure(stencil.points)))
        # Half the width of the Wald interval, by the delta method, sets the first step.
        radius = np.sqrt(2 * self.cutoff * np.einsum("iq,ij,jq->q", jacobian, self._covariance, jacobian))
        travelled = abs(reach - at_best * side)
        step = np.maximum(0.7 * radius - travelled / 2, 0.1 * travelled)
        branches = ProfileBranches(quantity, side, points, at_best * side, reach, step)
        for found in branches.trace(self.objective, measure, self.nll.min(), self.cutoff):
            self._add(found.points, found.nll)

    def profile_curve(self, index: int, count: int = 25) -> tuple[Floats, Floats]:
        """One parameter's profile, a little beyond its interval: its values, and (nll - least nll) / cutoff."""
        low, high = self.extremes(positions)[0][:, index]
        targets = np.clip(low + (high - low) * np.linspace(-0.12, 1.12, count), 0, 1)
        weight = 1e4 * self.cutoff / max(high - low, 1e-9) ** 2
        # Each minimisation begins at the best point so far near its target.
        starts = self.points[(self.nll + weight / 100 * (self.points[:, index] - targets[:, None]) ** 2).argmin(axis=1)]
        with np.errstate(all="ignore"):
            penalty = Penalty(positions, np.full(count, index), targets, np.full(count, weight))
            found = levenberg_marquardt(self.objective, starts, 15, 0.01, penalty)
            # A neighbour may have found a better mode.
            for shift in (1, -1) if self.is_wide else ():
                other = levenberg_marquardt(self.objective, np.roll(found.points, shift, axis=0), 12, 0.01, penalty)
                is_lower = (other.nll < found.nll) & (abs(other.points[:, index] - targets) < (high - low) / 100)
                found.points[is_lower], found.nll[is_lower] = other.points[is_lower], other.nll[is_lower]
        order = np.argsort(found.points[:, index])
        values = self.objective.parameters[index].value(found.points[order, index])
        return values, (found.nll[order] - self.nll.min()) / self.cutoff

    def extremes(self, measure: Measure) -> tuple[Floats, Floats]:
        """Each quantity's confidence interval, shape (2, quantities), and the points at those ends."""
        inside = self.inside
        measured = measure(inside)
        rows = np.array([np.nan_to_num(sign * measured, nan=-np.inf).argmax(axis=0) for sign in (-1, 1)])
        return np.take_along_axis(measured, rows, axis=0), inside[rows]

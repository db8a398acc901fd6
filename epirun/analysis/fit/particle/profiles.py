"""Monte Carlo adjusted profiles (MCAP): from noisy maximisations, with intervals that allow for that noise.

After Ionides et al. (2017), "Monte Carlo profile confidence intervals for dynamic systems": the profile's points are
smoothed, and the limit is raised by half of the Monte Carlo variance of the smoothed fall from its top. For a parabola
that is their adjustment, and it still holds where the top lies at a bound.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epirun.analysis.fit.calibration import NARROW
from epirun.analysis.fit.particle.bank import FilterBank
from epirun.analysis.fit.particle.iterated import Cooling, iterated_filtering
from epirun.results import Floats

# Half of the 95% quantile of chi-squared with one degree of freedom.
CUTOFF = 1.9207
# Where the first points lie, in standard deviations from the best fit.
_FIRST = np.array([-3.2, -2.5, -1.9, -1.3, -0.65, 0, 0.65, 1.3, 1.9, 2.5, 3.2])
# Points are added on a side until the profile has fallen by the first. Those above the second are smoothed.
_FALLEN, _NEAR = 3, 5
# A side needs so many points above that, and one whose fall is this near to the limit.
_FEWEST_NEAR, _NEAR_LIMIT = 5, 0.6
# A fall below this may be noise alone.
_AS_GOOD = 0.3
_MOST_ROUNDS, _FILTERS_A_POINT = 5, 4
_COOLING = Cooling(np.geomspace(1, 0.25, 12), np.full(12, 5e-4))
# A local cubic is fitted to at least so many points. A parabola would make a skewed interval too narrow.
_FEWEST_SMOOTHED = 7


@dataclass(frozen=True)
class NoisyProfile:
    """The best `points` found with the parameter of one `axis` held, in its order, and their log likelihoods."""

    axis: int
    points: Floats
    log_likelihoods: Floats

    @property
    def positions(self) -> Floats:
        """Where the parameter was held."""
        return self.points[:, self.axis]

    @cached_property
    def _near(self) -> slice:
        """The points from the first that is near the top through the last."""
        near = np.flatnonzero(self.log_likelihoods >= self.log_likelihoods.max() - _NEAR)
        return slice(near[0], near[-1] + 1)

    @cached_property
    def _curve(self) -> tuple[Floats, Floats, Floats]:
        """A fine grid among the near points, the matrix that smooths their values onto it, and the curve's noise.

        That is the Monte Carlo variance of the curve's fall from its top. The points in a window are as many as
        predict best by leave-one-out cross-validation, since a skewed profile with little noise needs few.
        """
        x, y = self.positions[self._near], self.log_likelihoods[self._near] - self.log_likelihoods.max()
        grid = np.linspace(x[0], x[-1], 201)
        if len(x) < _FEWEST_SMOOTHED:
            return grid, np.column_stack([np.interp(grid, x, unit) for unit in np.eye(len(x))]), np.zeros(len(grid))
        residual_makers = {
            size: np.eye(len(x)) - _local_cubics(x, x, size) for size in range(_FEWEST_SMOOTHED, len(x) + 1)
        }
        size = min(
            residual_makers,
            key=lambda own: abs(residual_makers[own] @ y / (np.diag(residual_makers[own]) + 1e-9))[1:-1].sum(),
        )
        smoother, variance = (
            _local_cubics(x, grid, size),
            np.sum((residual_makers[size] @ y) ** 2) / np.sum(residual_makers[size] ** 2),
        )
        return grid, smoother, variance * np.sum((smoother - smoother[(smoother @ y).argmax()]) ** 2, axis=1)

    @cached_property
    def smoothed(self) -> tuple[Floats, Floats, float]:
        """Positions, the profile's fall there less the allowance for noise, and the log likelihood at its top."""
        grid, smoother, variance = self._curve
        curve = smoother @ self.log_likelihoods[self._near]
        before, after = slice(self._near.start), slice(self._near.stop, None)
        heights = np.concatenate([self.log_likelihoods[before], curve + variance / 2, self.log_likelihoods[after]])
        return np.concatenate([self.positions[before], grid, self.positions[after]]), curve.max() - heights, curve.max()

    @property
    def interval(self) -> Floats:
        """The positions of its ends. One that the profile never reached is the bound."""
        positions, falls, _ = self.smoothed
        inside = np.flatnonzero(falls <= CUTOFF)

        def end(index: int, outer: int, bound: float) -> float:
            if not 0 <= outer < len(falls):
                return bound
            return float(np.interp(CUTOFF, falls[[index, outer]], positions[[index, outer]]))

        return np.array([end(inside[0], inside[0] - 1, 0), end(inside[-1], inside[-1] + 1, 1)])

    @property
    def top(self) -> Floats:
        """The point at which the smoothed profile is highest, with the other parameters smoothed alike."""
        grid, smoother, _ = self._curve
        best = (smoother @ self.log_likelihoods[self._near]).argmax()
        point = np.clip(smoother[best] @ self.points[self._near], 0, 1)
        point[self.axis] = grid[best]
        return point

    @property
    def pressed_bound(self) -> float | None:
        """The bound that ends a narrow interval, if the top cannot be told from it."""
        positions, falls, _ = self.smoothed
        ends = [(positions[end], falls[end]) for end in (0, -1) if positions[end] in (0, 1)]
        return next((bound for bound, fall in ends if fall < _AS_GOOD and np.ptp(self.interval) < NARROW), None)

    def wanted(self) -> Floats:
        """Where more points are needed: beyond a side that has not fallen, or where it meets the limit."""
        x, falls = self.positions, self.log_likelihoods.max() - self.log_likelihoods
        best, more = int(falls.argmin()), []
        for side, bound in ((slice(best, None, -1), 0), (slice(best, None), 1)):
            own, reach = x[side], max(abs(x[side][-1] - x[best]), np.ptp(x) / 4)
            if falls[side][-1] < _FALLEN and own[-1] != bound:
                more += list(own[-1] + (2 * bound - 1) * reach * np.array([0.35, 0.9, 1.8]))
            elif (last := np.flatnonzero(falls[side] <= CUTOFF)[-1]) + 1 < len(own):
                is_sparse = np.count_nonzero(falls[side] < _NEAR) < _FEWEST_NEAR and falls[side][-1] >= _NEAR
                if is_sparse or abs(falls[side] - CUTOFF).min() > _NEAR_LIMIT:
                    more += list(np.linspace(own[last], own[last + 1], 4)[1:-1])
        return np.setdiff1d(np.clip(more, 0, 1), x)


def _local_cubics(x: Floats, targets: Floats, size: int) -> Floats:
    """The matrix that takes values at x to a smooth curve at the targets: local regression with tricube weights."""
    offsets = x - targets[:, None]
    reach = 1.2 * np.sort(abs(offsets), axis=1)[:, [size - 1]]
    roots = np.clip(1 - (abs(offsets) / reach) ** 3, 0, 1) ** 1.5
    design = roots[..., None] * (offsets / reach)[..., None] ** np.arange(4)
    return np.linalg.pinv(design)[:, 0] * roots


def trace_profiles(
    bank: FilterBank,
    axes: Sequence[int],
    best: Floats,
    covariance: Floats,
    progress: Callable[[float], None],
) -> list[NoisyProfile]:
    """The profile of each of those parameters, about a best point with a rough covariance."""
    covariance = covariance + 1e-10 * np.eye(len(best))
    sds = np.sqrt(np.diag(covariance))
    profiles = {axis: NoisyProfile(axis, np.empty((0, len(best))), np.empty(0)) for axis in axes}
    wanted = {axis: np.unique(np.clip(best[axis] + sds[axis] * _FIRST, 0, 1)) for axis in axes}
    for turn in range(_MOST_ROUNDS):
        held = np.concatenate([np.full(len(own), axis) for axis, own in wanted.items()]).astype(np.intp)
        if not len(held):
            break
        starts = np.vstack([_starts(profiles[axis], own, best, covariance) for axis, own in wanted.items()])
        ridges = covariance[held] / sds[held, None]
        is_free = np.arange(len(best)) != held[:, None]
        given = (covariance - ridges[:, :, None] * ridges[:, None]) * is_free[:, :, None] * is_free[:, None]

        def share(done: float, turn: int = turn) -> None:
            progress(1 - 0.3**turn * (1 - 0.7 * done))

        points = iterated_filtering(bank, starts, given / 2, _COOLING, share).points if is_free.any() else starts
        found = bank.evaluated(points, _FILTERS_A_POINT)
        for axis, profile in profiles.items():
            joined = np.vstack([profile.points, points[held == axis]])
            order = np.argsort(joined[:, axis])
            profiles[axis] = NoisyProfile(
                axis, joined[order], np.append(profile.log_likelihoods, found[held == axis])[order]
            )
        wanted = {axis: profile.wanted() for axis, profile in profiles.items()}
    return list(profiles.values())


def _starts(profile: NoisyProfile, positions: Floats, best: Floats, covariance: Floats) -> Floats:
    """Points with the parameter at those positions: between those that are known, or else along the best's ridge."""
    axis = profile.axis
    if len(profile.points):
        starts = np.column_stack([np.interp(positions, profile.positions, own) for own in profile.points.T])
    else:
        starts = np.clip(best + np.outer(positions - best[axis], covariance[axis] / covariance[axis, axis]), 0, 1)
    starts[:, axis] = positions
    return starts

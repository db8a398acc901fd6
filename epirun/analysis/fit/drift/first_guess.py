"""A point near the posterior's mode, from which Gauss-Newton steps can find it."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from epirun.analysis.fit.calibration import NothingSolvedError
from epirun.analysis.fit.drift.gauss_newton import LikelihoodMisfit, Misfit, descend
from epirun.analysis.fit.drift.latent import GaussianPrior, LatentSpace
from epirun.results import Floats

# The first guess takes in this many more days at a time, and moves the knots of so many such stages.
_STAGE_DAYS, _FEWEST_STAGES, _STAGES_MOVED, _CANDIDATES = 14, 8, 5, 128


@dataclass(frozen=True)
class _SquaredMisfit:
    """Weighted least squares on the scale of the link, which unlike a likelihood is nearly quadratic from afar."""

    space: LatentSpace
    targets: Floats
    weights: Floats

    def __call__(self, means: list[Floats]) -> Floats:
        return (self.targets - self.space.linked(means)) ** 2 @ self.weights / 2

    def working(self, means: list[Floats]) -> tuple[Floats, Floats]:
        return self.weights, self.weights * (self.targets - self.space.linked(means)[0])


def first_guess(space: LatentSpace, random: np.random.Generator, progress: Callable[[float], None]) -> Floats:
    """A point near the mode, found by taking in the data a few weeks at a time. Raises NothingSolvedError.

    From a level path, an epidemic would die out or run through everyone, and later reports would give no gradient.
    """
    problem, observed = space.problem, [term.observed[None] for term in space.terms]
    # A count of 0 would have no weight about a mean of 0.
    typical = [np.maximum(own, min(own[own > 0], default=1) / 2) for own in observed]
    typical = [np.minimum(own, term.trials - 0.5) for own, term in zip(typical, space.terms, strict=True)]
    weights = LikelihoodMisfit(space, space.first_hyperparameters).working(typical)[0]
    days = np.concatenate([reports.last for reports in problem.fitted_reports])
    stride = max(min(_STAGE_DAYS, np.ptp(days) / _FEWEST_STAGES), min(walk.every for walk in space.walks), 1)
    ends = np.arange(days.min() + stride, days.max() + stride, stride)

    # Early data say little of the constants, which should meanwhile stay near the values that they were given.
    prior = space.prior({walk.step_sd.name: walk.sd or 2 * walk.step_sd.start for walk in space.walks})
    is_constant = np.arange(space.size) < len(space.constants)
    prior = replace(prior, means=np.where(is_constant, space.start, prior.means))
    point, targets = None, space.linked(observed)[0]
    for stage, end in enumerate(ends if len(ends) else days[:1], 1):
        misfit = _SquaredMisfit(space, targets, weights * (days <= end))
        point = _best_start(space, misfit, prior, random) if point is None else point
        is_recent = (space.acts_from >= end - _STAGES_MOVED * stride) | (stage == 1)
        moved = np.flatnonzero(is_constant | (is_recent & (space.acts_from <= end)))
        point = descend(space, misfit, _ending_at(prior, space, end), point, moved, 20 if stage == 1 else 3, 2)[0].point
        for block in space.blocks:
            point[block][space.acts_from[block] > end] = point[block][space.acts_from[block] <= end][-1]
        progress(stage / max(len(ends), 1))
    assert point is not None
    return point


def _ending_at(prior: GaussianPrior, space: LatentSpace, day: float) -> GaussianPrior:
    """The prior without the steps to knots that cannot act by a day, which would hold back the last that can."""
    return replace(prior, scales=np.where(space.acts_from > day, np.inf, prior.scales))


def _best_start(space: LatentSpace, misfit: Misfit, prior: GaussianPrior, random: np.random.Generator) -> Floats:
    """The best of the starting values and of others around them, with level paths."""
    spreads = np.append(0, random.uniform(0.1, 1, _CANDIDATES - 1))[:, None]
    offsets = spreads * random.normal(size=(_CANDIDATES, space.size))
    offsets[:, [axis for axis, parameter in enumerate(space.constants) if parameter.role == "weekday"]] = 0
    for block in space.blocks:
        offsets[:, block] = offsets[:, [block.start]]
    points = np.clip(space.start + offsets, space.low, space.high)
    values = misfit(space.means(points)) + prior(points)
    if not np.isfinite(values).any():
        raise NothingSolvedError
    return points[np.nanargmin(values)]

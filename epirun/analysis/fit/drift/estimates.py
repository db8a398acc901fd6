"""The estimates of a fit in which parameters drift, with their credible intervals and flags."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from epirun.analysis.fit.calibration import (
    AT_BOUND,
    NOT_CONVERGED,
    NOT_IDENTIFIED,
    WIDE,
    DerivedQuantities,
    Estimate,
    Estimates,
    raised,
)
from epirun.analysis.fit.drift.confounding import confounded
from epirun.analysis.fit.drift.laplace import draw, find_mode
from epirun.analysis.fit.drift.latent import LatentSpace
from epirun.analysis.fit.objective import ParameterValues
from epirun.analysis.fit.parameters import Parameter
from epirun.analysis.fit.posterior import LAPLACE, Diagnostics, Posterior, median_and_interval
from epirun.analysis.fit.problem import FitProblem
from epirun.analysis.fit.random_walk import RandomWalk
from epirun.results import Floats, Mask

# The draws have not converged if more of them than this had to be replaced.
MOST_FAILED = 0.2
# The data add little to a prior if the interval is this share of the prior's, in normal scores.
_AS_WIDE_AS_PRIOR = 0.75
# They add little to the bounds of a path if its interval covers this share of them.
_AS_WIDE_AS_BOUNDS = 0.9
# An estimate is at its bound within this share of its range.
_AT_BOUND = 2e-3


@dataclass(frozen=True)
class DriftEstimates(Estimates):
    """`centre` is the point estimate of the constants, knots and hyperparameters, and `posterior` has their draws.

    Among the `parameters`, one that drifts has its value on the last day of the data. `confounded` names the paths
    that cannot be told apart, and `failed_share` of the draws had to be replaced.
    """

    centre: dict[str, Floats]
    posterior: Posterior
    nll: float
    hyperparameters: int
    confounded: list[str]
    failed_share: float

    @property
    def best(self) -> dict[str, Floats]:
        """The centre of the posterior, as a batch of one."""
        return self.centre

    @property
    def aic(self) -> float:
        """Akaike's criterion, with the effective number of parameters."""
        return 2 * (self.nll + self.freedom + self.hyperparameters)

    @property
    def plausible(self) -> ParameterValues:
        """The draws."""
        return self.posterior.draws

    def band(self, curves: Floats) -> Floats:
        """Their central 95% interval."""
        return np.nanquantile(curves, [0.025, 0.975], axis=0)


def fit_drift(problem: FitProblem, count: int, seed: int, progress: Callable[[float], None]) -> DriftEstimates:
    """Fit, and make `count` draws. No derived quantities are measured yet. Raises NothingSolvedError."""
    space = LatentSpace(problem)
    with np.errstate(all="ignore"):
        mode = find_mode(space, seed, lambda share: progress(0.3 * share))
        drawn = draw(mode, count, seed, lambda share: progress(0.3 + 0.7 * share))
        nll = sum(float(own.negative_log()[0]) for own in problem.likelihood.by_series(drawn.centre))
        quadratic, mimicked = mode.quadratic, confounded(mode)
    is_converged = mode.is_converged and drawn.failed_share <= MOST_FAILED
    parameters = {}
    for parameter in problem.parameters:
        if walk := next((walk for walk in problem.walks if walk.parameter is parameter), None):
            found = _latest(walk, drawn.centre, drawn.values, walk.name in mimicked)
        else:
            found = _constant(parameter, float(drawn.centre[parameter.name][0]), drawn.values[parameter.name])
        parameters[parameter.name] = found.flagged({NOT_CONVERGED: not is_converged})
    hyperparameters = [parameter.name for parameter in space.noise]
    for prior in filter(None, (walk.step_prior for walk in problem.walks)):
        hyperparameters += [prior.departure_sd.name, prior.large_sd.name, prior.large_share]
    parameters |= {name: Estimate(*median_and_interval(drawn.values[name])) for name in hyperparameters}
    posterior = Posterior(LAPLACE, drawn.values, Diagnostics(is_converged=is_converged))
    freedom = float(quadratic.solve(quadratic.information).trace())
    parts = drawn.centre, posterior, nll, len(hyperparameters), mimicked, drawn.failed_share
    return DriftEstimates(parameters, {}, [], freedom, *parts)


def continued(walks: Sequence[RandomWalk], draws: Mapping[str, Floats], seed: int) -> dict[str, Floats]:
    """The draws with the knots after the data. A walk has its own random stream, so all variants share its future."""
    values = dict(draws)
    for index, walk in enumerate(walks):
        values |= walk.continued(draws, np.random.default_rng([seed, 4, index]))
    return values


def holding(walks: Sequence[RandomWalk], values: Mapping[str, Floats]) -> dict[str, Floats]:
    """The values with the knots after the data, at which each path stays as it ended."""
    return {**values, **{knot: values[walk.knots[-1]] for walk in walks for knot in walk.future_knots}}


def measured(
    found: DriftEstimates, walks: Sequence[RandomWalk], derived: DerivedQuantities, seed: int
) -> DriftEstimates:
    """With the walks' future draws, and the estimates of the derived quantities. The centre holds its last values."""
    draws = continued(walks, found.posterior.draws, seed)
    held = holding(walks, found.centre)
    estimates = {}
    for name, value, own in zip(derived.names, derived.measure(held)[0], derived.measure(draws).T, strict=True):
        estimate = _with_interval(float(value), own)
        is_wide = estimate.lower >= 0 and estimate.upper > WIDE * estimate.lower and name not in derived.days
        is_open = is_wide and not (name in derived.people and estimate.upper < 1)
        flags = {NOT_IDENTIFIED: is_open, NOT_CONVERGED: not found.posterior.overall.is_converged}
        estimates[name] = estimate.flagged(flags)
    return replace(found, derived=estimates, posterior=replace(found.posterior, draws=draws))


def path(walk: RandomWalk, centre: ParameterValues, draws: ParameterValues, days: Floats) -> Floats:
    """The estimate of a path on some days, and the ends of its 95% intervals: shape (3, days)."""
    (values,) = walk.daily(centre, days)
    lower, upper = np.quantile(walk.daily(draws, days), [0.025, 0.975], axis=0)
    return np.array([values, np.minimum(lower, values), np.maximum(upper, values)])


def is_mostly_open(walk: RandomWalk, lower: Floats, upper: Floats) -> bool:
    """Whether a path with these daily intervals is undetermined on most days of the data."""
    return bool(_open_days(walk, lower, upper)[: walk.end].mean() > 0.5)


def _open_days(walk: RandomWalk, lower: Floats, upper: Floats) -> Mask:
    return (upper > WIDE * lower) | (upper - lower >= _AS_WIDE_AS_BOUNDS * (walk.parameter.high - walk.parameter.low))


def _with_interval(value: float, draws: Floats) -> Estimate:
    _, lower, upper = median_and_interval(draws)
    return Estimate(value, float(np.fmin(lower, value)), float(np.fmax(upper, value)))


def _constant(parameter: Parameter, value: float, draws: Floats) -> Estimate:
    found, position = _with_interval(value, draws), parameter.position(value)
    scores = parameter.normal_score(found.upper) - parameter.normal_score(found.lower)
    is_at_bound = min(position, 1 - position) < _AT_BOUND
    is_open = scores > _AS_WIDE_AS_PRIOR * 2 * 1.96 or (found.lower >= 0 and found.upper > WIDE * found.lower)
    return found.flagged({AT_BOUND: is_at_bound, NOT_IDENTIFIED: is_open and not is_at_bound})


def _latest(walk: RandomWalk, centre: ParameterValues, draws: ParameterValues, is_confounded: bool) -> Estimate:
    """A path's value on the last day of the data, with its own flags and those of the whole path."""
    values, lower, upper = path(walk, centre, draws, np.arange(walk.end, dtype=float))
    knots = walk.transformed(np.concatenate([centre[knot] for knot in walk.knots]))
    is_at_bound = bool((abs(knots[:, None] - walk.bounds) < _AT_BOUND).any())
    is_open = is_confounded or is_mostly_open(walk, lower, upper) or _open_days(walk, lower, upper)[-1]
    return Estimate(values[-1], lower[-1], upper[-1], raised({AT_BOUND: is_at_bound, NOT_IDENTIFIED: bool(is_open)}))

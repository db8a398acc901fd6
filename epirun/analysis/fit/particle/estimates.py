"""Maximum-likelihood estimates of a stochastic model, with their intervals, its hidden states and its metrics."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from epirun.analysis.fit.calibration import Estimate, Estimates, parameter_estimate
from epirun.analysis.fit.objective import ParameterValues
from epirun.analysis.fit.particle.bank import FilterBank, log_mean
from epirun.analysis.fit.particle.hidden_states import HiddenStates, hidden_states
from epirun.analysis.fit.particle.iterated import Cooling, iterated_filtering
from epirun.analysis.fit.particle.paths import Paths
from epirun.analysis.fit.particle.problem import ParticleProblem
from epirun.analysis.fit.particle.profiles import NoisyProfile, trace_profiles
from epirun.analysis.fit.posterior import median_and_interval
from epirun.analysis.fit.search import global_search
from epirun.analysis.footprint import runs_a_batch
from epirun.analysis.runs import Runner
from epirun.model.form import Model
from epirun.results import Floats, Mapper
from epirun.solvers.request import RUN_NUMBER

Progress = Callable[[float], None]

PARTICLE_STARTS = 8
# The sd of the first swarms, as a share of each parameter's range.
_FIRST_SD = 0.1
_FROM_AFAR = Cooling(np.ones(24), np.geomspace(0.1, 0.003, 24))
_FROM_NEAR = Cooling(np.geomspace(1, 0.3, 24), np.geomspace(0.003, 3e-4, 24))
_FINALISTS, _FILTERS_A_FINALIST = 3, 8
# A profile that rises this far above the search's best has found a better maximum.
_BETTER = 1.0
# The log likelihood is that of enough filters for this standard error, within these numbers.
_STANDARD_ERROR, _FEWEST_FILTERS, _MOST_FILTERS = 0.02, 10, 150


@dataclass(frozen=True)
class LogLikelihood:
    """The log of the mean of so many filters' estimates, its standard error, and the sd of one filter's log."""

    value: float
    standard_error: float
    filters: int
    spread: float


@dataclass(frozen=True)
class ParticleEstimates(Estimates):
    """The estimates at the best `point`, about which the search found a rough `covariance`.

    The `paths` are those at that point, so the metrics' intervals allow for chance but not for the parameters' error.
    """

    point: Floats
    covariance: Floats
    log_likelihood: LogLikelihood
    profiles: list[NoisyProfile]
    states: HiddenStates
    paths: Paths

    @property
    def best(self) -> dict[str, Floats]:
        """The point estimate as a batch of one."""
        return self.paths.problem.likelihood.values(self.point[None])

    @property
    def aic(self) -> float:
        """Akaike's information criterion, with twice the Monte Carlo error of the log likelihood."""
        return 2 * (len(self.point) - self.log_likelihood.value)

    @property
    def plausible(self) -> ParameterValues:
        """Those of the paths."""
        return self.paths.values

    def band(self, curves: Floats) -> Floats:
        """The central 95% of the paths."""
        return np.quantile(curves, [0.025, 0.975], axis=0)


def fit_particles(
    problem: ParticleProblem, starts: int, seed: int, mapper: Mapper, progress: Progress
) -> ParticleEstimates:
    """Search for the maximum and profile it, if anything is estimated, and filter there. It has no metrics yet."""
    random, objective = np.random.default_rng(seed), problem.likelihood
    bank = FilterBank(problem, random, mapper)
    point, covariance, profiles, is_converged = objective.start, np.empty((0, 0)), list[NoisyProfile](), True
    with np.errstate(all="ignore"):
        if len(point):
            point, covariance = _search(bank, starts, _part(progress, 0, 0.3))
        states = hidden_states(problem, point, random)
        # A maximum that no particle can reach has no profile.
        if objective.indices("model", "noise") and not any(collapse.is_total for collapse in states.collapses):
            point, covariance, profiles, is_converged = _profiled(bank, point, covariance, _part(progress, 0.3, 0.95))
            states = hidden_states(problem, point, random)
        log_likelihood, paths = _at_point(bank, point)
    intervals = {profile.axis: profile.interval for profile in profiles}
    parameters = {
        parameter.name: parameter_estimate(
            parameter, point[axis], intervals.get(axis, np.array([0.0, 1.0])), is_converged
        )
        for axis, parameter in enumerate(objective.parameters)
        if parameter.role != "weekday"
    }
    freedom = len(objective.indices("model"))
    return ParticleEstimates(parameters, {}, [], freedom, point, covariance, log_likelihood, profiles, states, paths)


def _part(progress: Progress, first: float, last: float) -> Progress:
    return lambda share: progress(first + (last - first) * share)


def _search(bank: FilterBank, starts: int, progress: Progress) -> tuple[Floats, Floats]:
    """Climb from the scenario's values, the best fit of the equations and random points, and refine the best."""
    objective, random = bank.problem.likelihood, bank.random
    points = np.vstack([objective.start, random.random((starts - 1, len(objective.start)))])
    if bank.problem.inputs:
        # Its last digits depend on the processor, and would send the whole search another way.
        points[1] = global_search(objective, "multistart", random.spawn(1)[0], 8).points[0].round(2)
    covariances = np.tile(_FIRST_SD**2 * np.eye(points.shape[1]), (starts, 1, 1))
    rough = iterated_filtering(bank, points, covariances, _FROM_AFAR, _part(progress, 0, 0.7))
    leading = np.argsort(-bank.evaluated(rough.points, 2))[:_FINALISTS]
    return _refined(bank, rough.points[leading], rough.covariances[leading], _part(progress, 0.7, 1))


def _refined(bank: FilterBank, points: Floats, covariances: Floats, progress: Progress) -> tuple[Floats, Floats]:
    fine = iterated_filtering(bank, points, covariances / 2, _FROM_NEAR, progress)
    found = bank.evaluated(fine.points, _FILTERS_A_FINALIST)
    return fine.points[found.argmax()], fine.covariances[found > found.max() - _BETTER].mean(axis=0)


def _profiled(
    bank: FilterBank, point: Floats, covariance: Floats, progress: Progress
) -> tuple[Floats, Floats, list[NoisyProfile], bool]:
    """The best point, its covariance and the profiles, and whether those no longer lead to a better maximum."""
    axes = bank.problem.likelihood.indices("model", "noise")
    for is_last in (False, True):
        profiles = trace_profiles(bank, axes, point, covariance, progress)
        tops = [profile.top for profile in profiles]
        combined = point.copy()
        combined[axes] = [top[axis] for axis, top in zip(axes, tops, strict=True)]
        candidates = np.vstack([point, combined, *tops])
        for profile in (profile for profile in profiles if profile.pressed_bound is not None):
            candidates[:, profile.axis] = profile.pressed_bound
        found = bank.evaluated(candidates, _FILTERS_A_FINALIST)
        point, is_converged = candidates[found.argmax()], bool(found.max() - found[0] < _BETTER)
        if is_converged or is_last:
            break
        point, covariance = _refined(bank, np.tile(point, (2, 1)), np.tile(covariance, (2, 1, 1)), progress)
    return point, covariance, profiles, is_converged


def _at_point(bank: FilterBank, point: Floats) -> tuple[LogLikelihood, Paths]:
    """From filters that had no part in choosing the point or their own number, either of which would bias them."""
    problem, random = bank.problem, bank.random
    pilot = bank.filtered(np.tile(point, (_FEWEST_FILTERS, 1)), problem.particles)[0]
    filters = int(np.clip(pilot.var(ddof=1) / _STANDARD_ERROR**2, _FEWEST_FILTERS, _MOST_FILTERS))
    each = min(math.ceil(4 * problem.runs / filters), problem.particles)
    found, lineages = bank.filtered(np.tile(point, (filters, 1)), problem.particles, each)
    # A filter's paths count by its likelihood.
    weights = np.repeat(np.exp(found - found.max()), each)
    chosen = np.searchsorted(
        np.cumsum(weights), (np.arange(problem.runs) + random.random()) / problem.runs * weights.sum()
    )
    kept = lineages.reshape(len(weights), -1)[random.permutation(np.minimum(chosen, len(weights) - 1))]
    paths = Paths(problem, problem.likelihood.values(np.tile(point, (problem.runs, 1))), kept)
    value, error = log_mean(found)
    return LogLikelihood(float(value), float(error), filters, float(found.std(ddof=1))), paths


def with_metrics(found: ParticleEstimates, model: Model) -> ParticleEstimates:
    """The estimates with the median and the central 95% of each of a model's metrics."""
    measured = path_metrics(found.paths, model)
    return replace(found, derived={name: Estimate(*median_and_interval(own)) for name, own in measured.items()})


def path_metrics(paths: Paths, model: Model) -> dict[str, Floats]:
    """The metrics of each path, which the model carries on to its last day. Those that need a baseline are left out."""
    names = [name for name, metric in model.metrics.items() if not metric.is_compared]
    runner = Runner(model, (), names, [*paths.problem.inputs, RUN_NUMBER], paths.going_on(model))
    size, values = runs_a_batch(runner.solver), paths.numbered
    blocks = [
        runner.run({name: own[first : first + size] for name, own in values.items()}).metrics
        for first in range(0, paths.count, size)
    ]
    return {name: np.concatenate([block[name] for block in blocks]) for name in names}

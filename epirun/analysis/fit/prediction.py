"""The reports that a fitted model expects, with the uncertainty of both its parameters and its noise."""

from dataclasses import replace

import numpy as np

from epirun.analysis.fit.estimates import Outcomes, calibrate
from epirun.analysis.fit.posterior import HIGHEST_R_HAT, sample_posterior
from epirun.analysis.fit.problem import FitProblem
from epirun.observation.series import Warn
from epirun.results import Floats


def predictive_paths(problem: FitProblem, method: str, seed: int, draws: int, warn: Warn) -> dict[str, Floats]:
    """By series, daily counts of shape (draws, days), for all days of the problem's runs."""
    likelihood, days = problem.likelihood, np.arange(problem.solver.days)
    nothing = Outcomes([], lambda values: np.empty((len(values[problem.names[0]]), 0)))
    region = calibrate(likelihood, likelihood, nothing, method, seed).region
    posterior = sample_posterior(region, draws, seed, lambda _share: None)
    if posterior.r_hat.max() > HIGHEST_R_HAT:
        warn("The posterior behind the method model has not converged, so its intervals are rough.")
    values, random = likelihood.values(posterior.points), np.random.default_rng([seed, 3])
    daily = [replace(each.shown, first=days, last=days, offset=0) for each in problem.observations]
    means = problem.expected(values, daily)
    paths = {}
    for each, noise, rows in zip(problem.observations, likelihood.noises, means, strict=True):
        span = np.median(each.counts.last - each.counts.first + 1) if each.counts else 1
        paths[each.name] = noise.at(np.nan_to_num(rows), values).sample_days(float(span), random)
    return paths

"""Draws from the posterior by ensemble MCMC, with diagnostics, credible intervals and the posterior predictive.

The sampler is Foreman-Mackey et al. (2013), "emcee: The MCMC Hammer", with the differential-evolution move of
ter Braak (2006) and the stretch move of Goodman and Weare (2010). Its walkers are solved in batches. R-hat is the
bulk R-hat of Vehtari et al. (2021), "Rank-normalization, folding, and localization", without the folded one.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from epirun.analysis.fit.calibration import NOT_CONVERGED, DerivedQuantities, calibrate
from epirun.analysis.fit.confidence_region import ConfidenceRegion
from epirun.analysis.fit.problem import FitProblem
from epirun.results import Floats

# Chains have converged if R-hat is no higher than this, and the effective sample size (ESS) no lower.
HIGHEST_R_HAT, _LEAST_ESS = 1.05, 200
_FIRST_STEPS, _MOST_STEPS = 500, 8000


class Marginal(NamedTuple):
    """A row of posterior.csv: a quantity's median and equal-tailed 95% credible interval, with diagnostics."""

    median: float
    lower: float
    upper: float
    r_hat: float
    ess: float
    flag: str


@dataclass(frozen=True)
class Posterior:
    """Draws in the unit cube, shape (draws, parameters), and each parameter's R-hat and effective sample size."""

    points: Floats
    r_hat: Floats
    ess: Floats

    def marginal(self, draws: Floats, index: int) -> Marginal:
        """From the draws of the parameter at `index`, without any NaN.

        An index beyond the parameters is a derived quantity, which has converged as far as the worst of them.
        """
        own = slice(index, index + 1) if index < len(self.r_hat) else slice(None)
        r_hat, ess = self.r_hat[own].max(), self.ess[own].min()
        known = draws if np.isnan(draws).all() else draws[~np.isnan(draws)]
        median, lower, upper = np.quantile(known, [0.5, 0.025, 0.975])
        is_converged = r_hat <= HIGHEST_R_HAT and ess >= min(_LEAST_ESS, len(draws))
        return Marginal(median, lower, upper, r_hat, ess.round(), "" if is_converged else NOT_CONVERGED)


def sample_posterior(
    region: ConfidenceRegion, draws: int, seed: int, progress: Callable[[float], None] = lambda _share: None
) -> Posterior:
    """Start the walkers in the confidence region, and discard the first half of each chain as burn-in.

    The chains run until they have converged with an effective sample size of `draws`, or reach a limit.
    """
    import emcee

    likelihood, random = region.objective, np.random.default_rng([seed, 1])
    size = len(likelihood.parameters)

    def log_density(points: Floats) -> Floats:
        density = np.full(len(points), -np.inf)
        if (inside := ((points > 0) & (points < 1)).all(axis=1)).any():
            prior = sum(p.log_prior(column) for p, column in zip(likelihood.parameters, points[inside].T, strict=True))
            density[inside] = np.nan_to_num(prior - likelihood(points[inside]), nan=-np.inf, neginf=-np.inf)
        return density

    walkers = max(96, 8 * size)
    candidates = region.inside[random.integers(len(region.inside), size=8 * walkers)]
    candidates = np.clip(candidates, 1e-4, 1 - 1e-4) + 1e-5 * random.uniform(-1, 1, candidates.shape)
    moves = [(emcee.moves.DEMove(), 0.6), (emcee.moves.DEMove(gamma0=0.15), 0.2), (emcee.moves.StretchMove(), 0.2)]
    sampler = emcee.EnsembleSampler(walkers, size, log_density, moves=moves, vectorize=True)
    # emcee's wrapper would print every walker and a traceback on Ctrl-C.
    sampler.log_prob_fn = log_density
    with np.errstate(all="ignore"):
        first = candidates[np.argsort(np.isinf(log_density(candidates)), kind="stable")[:walkers]]
        state = emcee.State(first, random_state=np.random.RandomState(random.integers(2**32)).get_state())
        while True:
            steps = min(max(sampler.iteration // 2, _FIRST_STEPS), _MOST_STEPS - sampler.iteration)
            state = sampler.run_mcmc(state, steps, skip_initial_state_check=True)
            chains = _rank_normalised(sampler.get_chain(discard=sampler.iteration // 2))
            ess = len(chains) * walkers / emcee.autocorr.integrated_time(chains, tol=0)
            r_hat = _split_r_hat(chains)
            progress(max(sampler.iteration / _MOST_STEPS, min(np.nan_to_num(ess.min()) / draws, 1)))
            if sampler.iteration >= _MOST_STEPS or (ess.min() >= draws and r_hat.max() < HIGHEST_R_HAT):
                break
    kept = sampler.get_chain(discard=sampler.iteration // 2, flat=True)
    return Posterior(kept[random.choice(len(kept), draws, replace=draws > len(kept))], r_hat, np.nan_to_num(ess))


def posterior_predictive(
    problem: FitProblem, method: str, seed: int, draws: int
) -> tuple[dict[str, Floats], Posterior]:
    """Fit, and draw daily reports with the uncertainty of both the parameters and the noise.

    Returns them by series, of shape (draws, days) for all days of the problem's runs; and the posterior.
    """
    likelihood, days = problem.likelihood, np.arange(problem.solver.days)
    nothing = DerivedQuantities([], lambda values: np.empty((len(values[problem.names[0]]), 0)))
    posterior = sample_posterior(calibrate(likelihood, likelihood, nothing, method, seed).region, draws, seed)
    values, random = likelihood.values(posterior.points), np.random.default_rng([seed, 3])
    daily = [
        replace(observation.shown, first=days, last=days, offset=0, weights=1.0) for observation in problem.observations
    ]
    paths, expected = {}, problem.expected(values, daily)
    for observation, term, means in zip(problem.observations, likelihood.terms, expected, strict=True):
        span = float(np.median(observation.counts.spans)) if observation.counts else 1
        paths[observation.name] = term.at(np.nan_to_num(means), values).sample_days(span, random)
    return paths, posterior


def _rank_normalised(chains: Floats) -> Floats:
    """Chains of shape (steps, walkers, parameters), with each value replaced by the normal quantile of its rank."""
    flat = chains.reshape(-1, chains.shape[-1])
    return ndtri((flat.argsort(axis=0).argsort(axis=0) + 0.5) / len(flat)).reshape(chains.shape)


def _split_r_hat(chains: Floats) -> Floats:
    """R-hat = sqrt((n - 1) / n + variance of the means / mean of the variances), over half chains of length n."""
    half = len(chains) // 2
    parts = np.concatenate([chains[:half], chains[half : 2 * half]], axis=1)
    within, between = parts.var(axis=0, ddof=1).mean(axis=0), parts.mean(axis=0).var(axis=0, ddof=1)
    return np.sqrt((half - 1) / half + between / within)

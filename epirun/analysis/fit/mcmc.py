"""Draws from the posterior by MCMC, with several independent ensembles of walkers.

The sampler is Foreman-Mackey et al. (2013), "emcee: The MCMC Hammer", with the differential-evolution move of
ter Braak (2006) and the stretch move of Goodman and Weare (2010). The walkers of one ensemble move by each other's
positions, so R-hat compares whole ensembles. It is that of Vehtari et al. (2021), "Rank-normalization, folding, and
localization".
"""

from collections.abc import Callable
from typing import Any

import emcee
import numpy as np
from scipy.special import ndtri

from epirun.analysis.fit.confidence_region import ConfidenceRegion
from epirun.analysis.fit.posterior import MCMC, Diagnostics, Posterior
from epirun.results import Floats, Mask, row_count

ENSEMBLES = 4
# Chains have converged if R-hat is no higher than this, and the effective sample size (ESS) no lower.
_HIGHEST_R_HAT, _LEAST_ESS = 1.05, 200
_FIRST_STEPS, _MOST_STEPS = 500, 8000


class _WithinEnsembles(emcee.moves.RedBlueMove):  # type: ignore[misc]
    """A move in which each walker sees only its own ensemble, while the runs of all go to the solver in one batch.

    The ensembles are equal blocks of the walkers, each of an even size.
    """

    def __init__(self, move: Any):
        super().__init__(randomize_split=False)
        self.move = move

    def setup(self, coords: Floats) -> None:
        self.move.setup(coords)

    def get_proposal(self, sample: Floats, complement: list[Floats], random: Any) -> tuple[Floats, Floats]:
        halves = zip(np.split(sample, ENSEMBLES), np.split(complement[0], ENSEMBLES), strict=True)
        points, factors = zip(*(self.move.get_proposal(own, [others], random) for own, others in halves), strict=True)
        return np.vstack(points), np.concatenate(factors)


def sample_posterior(
    region: ConfidenceRegion, draws: int, seed: int, progress: Callable[[float], None] = lambda _share: None
) -> Posterior:
    """Start each ensemble in its own part of the confidence region, and discard the first half of each chain.

    The chains run until they have converged with an effective sample size of `draws`, or reach a limit.
    """
    likelihood, random = region.objective, np.random.default_rng([seed, 1])
    size = len(likelihood.parameters)

    def log_density(points: Floats) -> Floats:
        density = np.full(len(points), -np.inf)
        if (inside := ((points > 0) & (points < 1)).all(axis=1)).any():
            prior = likelihood.log_prior(points[inside])
            density[inside] = np.nan_to_num(prior - likelihood(points[inside]), nan=-np.inf, neginf=-np.inf)
        return density

    walkers = ENSEMBLES * max(24, 2 * (size + size // 2))
    moves = [(emcee.moves.DEMove(), 0.6), (emcee.moves.DEMove(gamma0=0.15), 0.2), (emcee.moves.StretchMove(), 0.2)]
    moves = [(_WithinEnsembles(move), share) for move, share in moves]
    sampler = emcee.EnsembleSampler(walkers, size, log_density, moves=moves, vectorize=True)
    # emcee's wrapper would print every walker and a traceback on Ctrl-C.
    sampler.log_prob_fn = log_density
    with np.errstate(all="ignore"):
        first = _starts(region.inside, walkers, log_density, random)
        state = emcee.State(first, random_state=np.random.RandomState(random.integers(2**32)).get_state())
        while True:
            steps = min(max(sampler.iteration // 2, _FIRST_STEPS), _MOST_STEPS - sampler.iteration)
            state = sampler.run_mcmc(state, steps, skip_initial_state_check=True)
            chains = sampler.get_chain(discard=sampler.iteration // 2)
            r_hat, ess = r_hats(chains), effective_sample_sizes(chains)
            progress(max(sampler.iteration / _MOST_STEPS, min(ess.min() / draws, 1)))
            if sampler.iteration >= _MOST_STEPS or (ess.min() >= draws and r_hat.max() < _HIGHEST_R_HAT):
                break
    kept = chains.reshape(-1, size)
    values = likelihood.values(kept[random.choice(len(kept), draws, replace=draws > len(kept))])
    return diagnosed(MCMC, values, r_hat, ess)


def has_converged(r_hat: Floats, ess: Floats, draws: int) -> Mask:
    """For each parameter, whether its chains agree and are worth enough, for so many draws."""
    return (r_hat <= _HIGHEST_R_HAT) & (ess >= min(_LEAST_ESS, draws))


def diagnosed(method: str, draws: dict[str, Floats], r_hat: Floats, ess: Floats) -> Posterior:
    """The posterior of these draws, with the verdict on the chains that they came from."""
    is_converged = has_converged(r_hat, ess, row_count(draws))
    diagnostics = dict(zip(draws, map(Diagnostics, r_hat, ess, is_converged), strict=True))
    return Posterior(method, draws, Diagnostics(r_hat.max(), ess.min(), bool(is_converged.all())), diagnostics)


def _starts(
    inside: Floats, walkers: int, log_density: Callable[[Floats], Floats], random: np.random.Generator
) -> Floats:
    """Points of the region in their order along its longest axis, so that ensembles which do not mix stay apart."""
    candidates = inside[random.integers(len(inside), size=8 * walkers)]
    candidates = np.clip(candidates, 1e-4, 1 - 1e-4) + 1e-5 * random.uniform(-1, 1, candidates.shape)
    points = candidates[np.argsort(np.isinf(log_density(candidates)), kind="stable")[:walkers]]
    longest = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)[2][0]
    return points[np.argsort(points @ longest)]


def r_hats(chains: Floats) -> Floats:
    """For chains of shape (steps, walkers, parameters): the higher of the ensembles' bulk and folded R-hat."""
    folded = abs(chains - np.median(chains, axis=(0, 1)))
    return np.maximum(_split_r_hat(_rank_normalised(chains)), _split_r_hat(_rank_normalised(folded)))


def effective_sample_sizes(chains: Floats) -> Floats:
    """The lower of two estimates: from the autocorrelation time, and from how far the walkers' means lie apart.

    The first alone would miss a walker that is stuck in a mode of its own.
    """
    ranked = _rank_normalised(chains)
    steps, walkers, _ = ranked.shape
    by_time = steps * walkers / emcee.autocorr.integrated_time(ranked, tol=0)
    return np.nan_to_num(np.minimum(by_time, walkers / ranked.mean(axis=0).var(axis=0, ddof=1)))


def _rank_normalised(chains: Floats) -> Floats:
    """The chains with each value replaced by the normal quantile of its rank."""
    flat = chains.reshape(-1, chains.shape[-1])
    return ndtri((flat.argsort(axis=0).argsort(axis=0) + 0.5) / len(flat)).reshape(chains.shape)


def _split_r_hat(chains: Floats) -> Floats:
    """R-hat = sqrt((n - 1) / n + variance of the means / mean of the variances), over the halves of each ensemble."""
    half = len(chains) // 2
    parts = chains[: 2 * half].reshape(2, half, ENSEMBLES, -1, chains.shape[-1])
    count = half * parts.shape[3]
    within = parts.var(axis=(1, 3), ddof=1).mean(axis=(0, 1))
    return np.sqrt((count - 1) / count + parts.mean(axis=(1, 3)).var(axis=(0, 1), ddof=1) / within)

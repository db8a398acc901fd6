"""Draws from the posterior, by emcee's ensemble of walkers, all of which are solved in one batch."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from epirun.analysis.fit.region import Region
from epirun.results import Floats

# Chains that differ by more than this have not mixed.
HIGHEST_R_HAT = 1.05
LEAST_EFFECTIVE = 200
_FIRST_STEPS, _MOST_STEPS = 500, 8000


@dataclass(frozen=True)
class Posterior:
    # Shape (draws, coordinates).
    points: Floats
    # For each coordinate.
    r_hat: Floats
    effective_size: Floats


def sample_posterior(region: Region, draws: int, seed: int, progress: Callable[[float], None]) -> Posterior:
    """The chains run until their second halves are worth `draws` independent ones, or a limit is reached."""
    import emcee

    likelihood, random = region.objective, np.random.default_rng([seed, 1])
    size = len(likelihood.coordinates)

    def log_density(points: Floats) -> Floats:
        density = np.full(len(points), -np.inf)
        if (inside := ((points > 0) & (points < 1)).all(axis=1)).any():
            priors = sum(
                each.log_prior(column) for each, column in zip(likelihood.coordinates, points[inside].T, strict=True)
            )
            density[inside] = np.nan_to_num(priors - likelihood(points[inside]), nan=-np.inf, neginf=-np.inf)
        return density

    walkers, inside = max(96, 8 * size), region.inside
    candidates = inside[random.integers(len(inside), size=8 * walkers)]
    candidates = np.clip(candidates, 1e-4, 1 - 1e-4) + 1e-5 * random.uniform(-1, 1, candidates.shape)
    moves = [
        (emcee.moves.DEMove(), 0.6),
        (emcee.moves.DEMove(gamma0=0.15), 0.2),
        (emcee.moves.StretchMove(), 0.2),
    ]
    sampler = emcee.EnsembleSampler(walkers, size, log_density, moves=moves, vectorize=True)
    with np.errstate(all="ignore"):
        first = candidates[np.argsort(np.isinf(log_density(candidates)), kind="stable")[:walkers]]
        state = emcee.State(first, random_state=np.random.RandomState(random.integers(2**32)).get_state())
        while True:
            steps = min(max(sampler.iteration // 2, _FIRST_STEPS), _MOST_STEPS - sampler.iteration)
            state = sampler.run_mcmc(state, steps, skip_initial_state_check=True)
            chains = _normal_scores(sampler.get_chain(discard=sampler.iteration // 2))
            effective = len(chains) * walkers / emcee.autocorr.integrated_time(chains, tol=0)
            r_hat = _split_r_hat(chains)
            progress(max(sampler.iteration / _MOST_STEPS, min(np.nan_to_num(effective.min()) / draws, 1)))
            if sampler.iteration >= _MOST_STEPS or (effective.min() >= draws and r_hat.max() < HIGHEST_R_HAT):
                break
    kept = sampler.get_chain(discard=sampler.iteration // 2, flat=True)
    return Posterior(kept[random.choice(len(kept), draws, replace=draws > len(kept))], r_hat, np.nan_to_num(effective))


def _normal_scores(chains: Floats) -> Floats:
    """As in Vehtari et al. (2021), "Rank-normalization, folding, and localization", so that tails do no harm."""
    flat = chains.reshape(-1, chains.shape[-1])
    return ndtri((flat.argsort(axis=0).argsort(axis=0) + 0.5) / len(flat)).reshape(chains.shape)


def _split_r_hat(chains: Floats) -> Floats:
    half = len(chains) // 2
    parts = np.concatenate([chains[:half], chains[half : 2 * half]], axis=1)
    within, between = parts.var(axis=0, ddof=1).mean(axis=0), parts.mean(axis=0).var(axis=0, ddof=1)
    return np.sqrt((half - 1) / half + between / within)

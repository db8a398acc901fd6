"""Particle MCMC: draws of parameters and hidden paths together, by particle marginal Metropolis-Hastings (PMMH).

See Andrieu, Doucet and Holenstein (2010), "Particle Markov chain Monte Carlo methods". A filter's estimate stands in
for the likelihood, and since it is unbiased the chains have the true posterior, however few the particles. They mix
best for the work where its log has an sd near 1: Doucet et al. (2015), "Efficient implementation of Markov chain Monte
Carlo when using an unbiased likelihood estimator".
"""

from collections.abc import Callable

import numpy as np
from scipy import stats
from scipy.special import expit, logit

from epirun.analysis.fit.mcmc import diagnosed, effective_sample_sizes, has_converged, r_hats
from epirun.analysis.fit.particle.bank import FilterBank
from epirun.analysis.fit.particle.estimates import ParticleEstimates
from epirun.analysis.fit.particle.iterated import reflected
from epirun.analysis.fit.particle.paths import Paths
from epirun.analysis.fit.posterior import PMCMC, Posterior
from epirun.results import Floats, Mapper

_CHAINS, _FEWEST_PARTICLES, _VARIANCE = 32, 100, 0.8
# The proposals are fitted to the chains after each of so many rounds of warm-up, and then held.
_STEPS_A_ROUND, _WARM_UP_ROUNDS, _MOST_ROUNDS = 25, 5, 60
# Once they have simulated so many days of a particle for each draw, chains settle for this share of their draws' worth.
_DAYS_A_DRAW, _LEAST_WORTH = 1e5, 0.25
# Half of the proposals are independent, from a Student's t a little wider than the chains. The rest are a random walk.
_FREEDOM, _WIDER = 5, 1.2


class _Chains:
    """Metropolis-Hastings chains on the logits of the positions, each with the lineage of a path."""

    def __init__(self, bank: FilterBank, points: Floats, particles: int):
        self._bank, self._particles = bank, particles
        self.logits = logit(points.clip(1e-4, 1 - 1e-4))
        self._densities, self.lineages = self._estimate(self.logits)
        self.adapt(self.logits)

    def adapt(self, logits: Floats) -> None:
        """Fit the proposals to a sample."""
        covariance = np.atleast_2d(np.cov(logits.T)) + 1e-8 * np.eye(logits.shape[1])
        self._independent = stats.multivariate_t(
            logits.mean(axis=0), _WIDER * covariance, _FREEDOM, allow_singular=True
        )
        self._walk = np.linalg.cholesky(covariance) * 2 / np.sqrt(logits.shape[1])

    def _estimate(self, logits: Floats) -> tuple[Floats, Floats]:
        points = expit(logits).clip(1e-15, 1 - 1e-15)
        log_likelihoods, lineages = self._bank.filtered(points, self._particles, paths=1)
        prior = self._bank.problem.likelihood.log_prior(points)
        jacobian = -(np.logaddexp(0, logits) + np.logaddexp(0, -logits)).sum(axis=1)
        return np.nan_to_num(log_likelihoods + prior + jacobian, nan=-np.inf), lineages[:, 0]

    def step(self) -> None:
        """Make one proposal in each chain."""
        random, shape = self._bank.random, self.logits.shape
        is_independent = random.random(_CHAINS) < 0.5
        drawn = self._independent.rvs(_CHAINS, random).reshape(shape)
        proposed = np.where(is_independent[:, None], drawn, self.logits + random.normal(size=shape) @ self._walk.T)
        densities, lineages = self._estimate(proposed)
        correction = (self._independent.logpdf(self.logits) - self._independent.logpdf(proposed)) * is_independent
        is_accepted = np.log(random.random(_CHAINS)) < densities - self._densities + correction
        self._densities = np.where(is_accepted, densities, self._densities)
        self.logits = np.where(is_accepted[:, None], proposed, self.logits)
        self.lineages = np.where(is_accepted[:, None], lineages, self.lineages)


def sample_paths(
    found: ParticleEstimates, draws: int, seed: int, mapper: Mapper, progress: Callable[[float], None]
) -> tuple[Posterior, Paths]:
    """Start about the best fit, and run until the chains are worth so many draws, or reach a limit."""
    problem, random = found.paths.problem, np.random.default_rng([seed, 1])
    particles = min(
        max(round(problem.particles * found.log_likelihood.spread**2 / _VARIANCE), _FEWEST_PARTICLES), problem.particles
    )
    starts = reflected(random.multivariate_normal(found.point, found.covariance, _CHAINS))
    logits, lineages = [], []
    with np.errstate(all="ignore"):
        chains = _Chains(FilterBank(problem, random, mapper), starts, particles)
        for turn in range(1, _WARM_UP_ROUNDS + _MOST_ROUNDS + 1):
            for _ in range(_STEPS_A_ROUND):
                chains.step()
                logits.append(chains.logits)
                lineages.append(chains.lineages)
            if turn <= _WARM_UP_ROUNDS:
                chains.adapt(np.vstack(logits[len(logits) // 2 :]))
                progress(0.1 * turn / _WARM_UP_ROUNDS)
                continue
            kept = np.array(logits[_WARM_UP_ROUNDS * _STEPS_A_ROUND :])
            r_hat, ess = r_hats(kept), effective_sample_sizes(kept)
            is_costly = len(logits) * _CHAINS * particles * problem.stops[-1] > _DAYS_A_DRAW * draws
            progress(0.1 + 0.9 * max(min(ess.min() / draws, 1), (turn - _WARM_UP_ROUNDS) / _MOST_ROUNDS))
            if has_converged(r_hat, ess, draws).all() and ess.min() >= draws * (_LEAST_WORTH if is_costly else 1):
                break
    chosen = random.choice(len(kept) * _CHAINS, draws, replace=draws > len(kept) * _CHAINS)
    values = problem.likelihood.values(expit(np.vstack(list(kept))[chosen]))
    return diagnosed(PMCMC, values, r_hat, ess), Paths(problem, values, np.vstack(lineages[-len(kept) :])[chosen])

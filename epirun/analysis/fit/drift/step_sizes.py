"""MCMC over the sizes of the steps and of the noise, with the paths integrated out by the Laplace approximation.

The chain updates which steps are large by Gibbs sampling, and each hyperparameter by a Metropolis step.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import logit

from epirun.analysis.fit.drift.gauss_newton import Linearisation
from epirun.analysis.fit.drift.latent import Hyperparameters, LatentSpace
from epirun.analysis.fit.drift.marginal import LinearisedModel
from epirun.analysis.fit.parameters import NORMAL_RANGE
from epirun.analysis.fit.random_walk import RandomWalk
from epirun.analysis.fit.step_prior import StepPrior
from epirun.results import Floats, Indices, Mask

_BURN_IN, _SWEEPS = 80, 320
_ACCEPTED = 0.44


@dataclass(frozen=True)
class LinearDraws:
    """Offsets from the linearisation's point: their posterior `mean`, and their draws with each one's `values`.

    Those are the hyperparameters, and what else a path needs to go on.
    """

    mean: Floats
    offsets: Floats
    values: dict[str, Floats]


@dataclass(frozen=True)
class _Estimated:
    """A walk whose steps are estimated, with the axes of its level's `steps` and of its departures' `innovations`."""

    walk: RandomWalk
    prior: StepPrior
    steps: Indices
    innovations: Indices


def sample_linearised(
    space: LatentSpace,
    linear: Linearisation,
    first: Hyperparameters,
    count: int,
    random: np.random.Generator,
    progress: Callable[[float], None],
) -> LinearDraws:
    """Run the chain from the `first` values of the noise, and share out `count` draws evenly among its sweeps."""
    chain, terms, means, values = _Chain(space, linear, first, random), [], [], []
    counts = np.diff(np.linspace(0, count, _SWEEPS + 1).round().astype(int))
    for sweep in range(-_BURN_IN, _SWEEPS):
        chain.update_large_steps()
        chain.update_hyperparameters(adapts=sweep < 0)
        if sweep >= 0:
            terms.append(chain.conditional.sample(counts[sweep], random))
            means.append(chain.conditional.mean)
            values.append(chain.values | chain.shares)
        progress((sweep + _BURN_IN) / (_SWEEPS + _BURN_IN))
    # Draws in a row share their hyperparameters, and a stochastic run may take only the first few.
    order = random.permutation(count)
    drawn, by_name = (
        np.vstack(terms)[order],
        {n: np.repeat([own[n] for own in values], counts)[order] for n in values[0]},
    )
    for own in chain.estimated:
        by_name |= own.prior.state(own.walk.knot_days, drawn[:, own.innovations])
    return LinearDraws(chain.model.offsets(np.mean(means, axis=0)), chain.model.offsets(drawn), by_name)


class _Chain:
    def __init__(self, space: LatentSpace, linear: Linearisation, first: Hyperparameters, random: np.random.Generator):
        self.random, self.estimated, others = random, list[_Estimated](), np.empty((space.size, 0))
        for walk, block in zip(space.walks, space.blocks, strict=True):
            if prior := walk.step_prior:
                innovations = space.size + others.shape[1] + np.arange(len(walk.knots))
                self.estimated.append(_Estimated(walk, prior, np.arange(block.start + 1, block.stop), innovations))
                others = np.pad(others, ((0, 0), (0, len(walk.knots))))
                others[block, -len(walk.knots) :] = prior.departures(walk.knot_days)
        self.model = LinearisedModel(space, linear, others)
        self._fixed_scales = np.append(space.prior(first).scales, np.ones(others.shape[1]))
        sds = [sd for own in self.estimated for sd in (own.prior.departure_sd, own.prior.large_sd)]
        self.parameters = [*space.noise, *sds]
        self.values = {parameter.name: first.get(parameter.name, parameter.start) for parameter in self.parameters}
        # From departures that are too small, the chain would first take every change for a lasting one.
        self.values |= {own.prior.departure_sd.name: first[own.walk.step_sd.name] for own in self.estimated}
        self.scores = np.array([parameter.normal_score(self.values[parameter.name]) for parameter in self.parameters])
        self.widths, self.shares = np.full(len(self.scores), 0.2), dict[str, float]()
        self.is_large = np.zeros(len(self._fixed_scales), bool)
        self.conditional = self.model.given(self.values, self._scales(self.values, self.is_large))

    def _scales(self, values: Hyperparameters, is_large: Mask) -> Floats:
        scales = self._fixed_scales.copy()
        for own in self.estimated:
            sds = np.where(is_large[own.steps], values[own.prior.large_sd.name], own.prior.tiny_sd)
            scales[own.steps], scales[own.innovations] = own.walk.step_scales(sds), values[own.prior.departure_sd.name]
        return scales

    def update_hyperparameters(self, adapts: bool) -> None:
        """A Metropolis step for each. While it `adapts`, the steps' widths move towards the best acceptance rate."""
        for index, parameter in enumerate(self.parameters):
            old = self.scores[index]
            new = old + self.widths[index] * self.random.normal()
            values = self.values | {parameter.name: float(parameter.at_normal_score(new))}
            proposed = self.model.given(values, self._scales(values, self.is_large))
            rise = proposed.negative_log_evidence - self.conditional.negative_log_evidence + (new**2 - old**2) / 2
            if is_taken := abs(new) < NORMAL_RANGE and rise < self.random.exponential():
                self.scores[index], self.values, self.conditional = new, values, proposed
            if adapts:
                self.widths[index] *= np.exp(0.4 * (is_taken - _ACCEPTED))

    def update_large_steps(self) -> None:
        """Draw each walk's share of large steps, and then in turn whether each step is large, given all others."""
        prior_odds = np.full(len(self.is_large), -np.inf)
        for own in self.estimated:
            # A break counts as a large step, or else naming the past ones would rule out any to come.
            counts = np.bincount(~(self.is_large[own.steps] | own.walk.is_jump), minlength=2)
            axes, share = own.steps[~own.walk.is_jump], self.random.beta(*(counts + own.prior.large_share_prior))
            self.shares[own.prior.large_share], prior_odds[axes] = share, logit(share)
        if self.estimated:
            self._scan(prior_odds)
            self.conditional = self.model.given(self.values, self._scales(self.values, self.is_large))

    def _scan(self, prior_odds: Floats) -> None:
        """Whether a step changes is worked out for all at once, and again after each that does."""
        small, large = (self._scales(self.values, np.full(len(prior_odds), own)) ** 2 for own in (False, True))
        variances, mean, covariance = self.conditional.scales**2, self.conditional.mean, self.conditional.covariance()
        thresholds, first = logit(self.random.random(len(prior_odds))), 0
        while True:
            # What the data and the other terms say of each, without its own prior.
            precision, pull = np.maximum(1 / covariance.diagonal() - 1 / variances, 0), mean / covariance.diagonal()
            log_odds = prior_odds + _log_evidence(large, precision, pull) - _log_evidence(small, precision, pull)
            if not len(changing := np.flatnonzero(((log_odds > thresholds) != self.is_large)[first:])):
                return
            step = first + int(changing[0])
            self.is_large[step], first = not self.is_large[step], step + 1
            variance = (large if self.is_large[step] else small)[step]
            # The Sherman-Morrison formula.
            change, column = 1 / variance - 1 / variances[step], covariance[step]
            gain = column * change / (1 + change * column[step])
            mean, covariance, variances[step] = mean - gain * mean[step], covariance - np.outer(gain, column), variance


def _log_evidence(variances: Floats, precision: Floats, pull: Floats) -> Floats:
    """The log of the integral of exp(pull x - precision x^2 / 2) over a normal x with a mean of 0."""
    return (pull**2 * variances / (1 + precision * variances) - np.log1p(precision * variances)) / 2

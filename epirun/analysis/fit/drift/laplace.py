"""The posterior of a fit in which parameters drift: its mode, and draws from the Laplace approximation about that.

The hyperparameters are found from their marginal posterior, in which the paths are integrated out, as in Rue, Martino
and Chopin (2009), "Approximate Bayesian inference for latent Gaussian models by using integrated nested Laplace
approximations". A Gaussian draw would drift off the data, since the model is not linear, so each is then corrected as
in Bardsley et al. (2014), "Randomize-then-optimize: a method for sampling from posterior distributions in nonlinear
inverse problems".
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import minimize

from epirun.analysis.fit.drift.first_guess import first_guess
from epirun.analysis.fit.drift.gauss_newton import LikelihoodMisfit, Linearisation, Quadratic, descend
from epirun.analysis.fit.drift.latent import LatentSpace
from epirun.analysis.fit.drift.marginal import LinearisedModel
from epirun.analysis.fit.drift.step_sizes import sample_linearised
from epirun.analysis.fit.parameters import NORMAL_RANGE
from epirun.results import Floats, Mask

_MOST_ROUNDS, _WHOLE_MOVES, _TOLERANCE = 30, 4, 0.05
# In one round a hyperparameter's normal score moves no further than this, since the linearisation moves with it.
_TRUSTED = 1.0
# A draw is corrected until it is this near to its target, in squared standard deviations over all unknowns.
_NEAR_ENOUGH, _MOST_CORRECTIONS, _REMEMBERED = 0.25, 30, 4


@dataclass(frozen=True)
class Mode:
    """The posterior's mode where all of a walk's steps have one sd, with the normal `scores` of the hyperparameters."""

    space: LatentSpace
    linear: Linearisation
    scores: Floats
    is_converged: bool

    @cached_property
    def quadratic(self) -> Quadratic:
        """The Gaussian approximation there."""
        values = self.space.hyperparameters_at(self.scores)
        return Quadratic(self.linear, LikelihoodMisfit(self.space, values), self.space.prior(values))


@dataclass(frozen=True)
class Draws:
    """By name, the values of the constants, knots and hyperparameters: at the posterior's centre, and in each draw.

    `failed_share` of the draws could not be corrected, and were replaced by copies of the others.
    """

    centre: dict[str, Floats]
    values: dict[str, Floats]
    failed_share: float


def find_mode(space: LatentSpace, seed: int, progress: Callable[[float], None]) -> Mode:
    """Alternate between the unknowns and the hyperparameters. Raises NothingSolvedError."""
    point = first_guess(space, np.random.default_rng(seed), lambda share: progress(0.6 * share))
    scores = np.array([parameter.normal_score(parameter.start) for parameter in space.hyperparameters])
    for done in range(1, _MOST_ROUNDS + 1):
        values = space.hyperparameters_at(scores)
        misfit, prior = LikelihoodMisfit(space, values), space.prior(values)
        linear, is_settled = descend(space, misfit, prior, point, np.arange(space.size), 5, _TOLERANCE)
        better, gain = _better_scores(LinearisedModel(space, linear), scores)
        progress(1 - 0.4 * 0.75**done)
        if (is_converged := is_settled and gain < _TOLERANCE) or done == _MOST_ROUNDS:
            break
        # Whole moves can swing to and fro without end, since the noise sets the weights of the linearisation.
        point, scores = linear.point, better if done < _WHOLE_MOVES else (scores + better) / 2
    return Mode(space, linear, scores, is_converged)


def _better_scores(model: LinearisedModel, scores: Floats) -> tuple[Floats, float]:
    """The best hyperparameters near these, and how much higher their log marginal posterior is."""

    def negative_log(tried: Floats) -> float:
        values = model.space.hyperparameters_at(tried)
        return model.given(values, model.space.prior(values).scales).negative_log_evidence + float(tried @ tried) / 2

    if not len(scores):
        return scores, 0.0
    before = negative_log(scores)
    bounds = np.clip(scores[:, None] + [-_TRUSTED, _TRUSTED], -NORMAL_RANGE, NORMAL_RANGE)
    options = {"eps": 1e-5, "ftol": 1e-4, "maxiter": 25}
    found = minimize(lambda own: negative_log(own) - before, scores, method="L-BFGS-B", bounds=bounds, options=options)
    return found.x, -found.fun


def draw(mode: Mode, count: int, seed: int, progress: Callable[[float], None]) -> Draws:
    """Draws from the posterior, and its centre: the point at which the model gives the draws' mean links."""
    space, quadratic, random = mode.space, mode.quadratic, np.random.default_rng([seed, 1])
    first = space.hyperparameters_at(mode.scores)
    drawn = sample_linearised(space, mode.linear, first, count, random, lambda share: progress(share / 2))
    wanted = np.vstack([drawn.mean, drawn.offsets])
    offsets, is_sound = _corrected(space, quadratic, wanted, lambda share: progress((1 + share) / 2))
    centre = space.values(quadratic.points(offsets[:1] * is_sound[0]))
    centre |= {name: np.median(own, keepdims=True) for name, own in drawn.values.items()}
    # If next to none is sound, the nearest that each came is all there is.
    kept = np.resize(np.flatnonzero(is_sound[1:] | (is_sound[1:].mean() < 0.05)), count)
    values = space.values(quadratic.points(offsets[1:][kept]))
    values |= {name: own[kept] for name, own in drawn.values.items()}
    return Draws(centre, values, 1 - float(is_sound[1:].mean()))


def _corrected(
    space: LatentSpace, quadratic: Quadratic, wanted: Floats, progress: Callable[[float], None]
) -> tuple[Floats, Mask]:
    """The offsets at which the model gives what its linearisation does at the `wanted` ones, and which were found.

    It is a fixed-point iteration, accelerated as in Anderson (1965), "Iterative procedures for nonlinear integral
    equations". An iterate that is worse than the best so far is halved towards that.
    """
    root = np.tril(quadratic.factor)
    best, least = np.zeros_like(wanted), np.full(len(wanted), np.inf)
    going, offsets = np.arange(len(wanted)), wanted
    images, residuals = (np.empty((len(wanted), 0, wanted.shape[1])) for _ in range(2))
    for _ in range(_MOST_CORRECTIONS):
        image = quadratic.corrected(wanted[going], offsets, space.linked(space.means(quadratic.points(offsets))))
        residual = (image - offsets) @ root
        distance = np.nan_to_num((residual**2).sum(axis=1), nan=np.inf, posinf=np.inf)
        is_better = distance < least[going]
        best[going[is_better]], least[going[is_better]] = offsets[is_better], distance[is_better]
        images, residuals = (
            np.concatenate([old[:, 1 - _REMEMBERED :], np.nan_to_num(new, posinf=0, neginf=0)[:, None]], axis=1)
            for old, new in ((images, image), (residuals, np.where(np.isfinite(distance)[:, None], residual, 1e6)))
        )
        mixed = np.einsum("dk,dkp->dp", _least_mixture(residuals), images)
        offsets = np.where((distance < 4 * least[going])[:, None], mixed, (offsets + best[going]) / 2)
        is_open = least[going] > _NEAR_ENOUGH
        going, offsets, images, residuals = going[is_open], offsets[is_open], images[is_open], residuals[is_open]
        progress(1 - len(going) / len(wanted))
        if not len(going):
            break
    return best, least < 4 * _NEAR_ENOUGH


def _least_mixture(residuals: Floats) -> Floats:
    """For residuals of shape (draws, iterates, unknowns): the weights, with a sum of 1, whose mixture is shortest."""
    gram = residuals @ residuals.transpose(0, 2, 1)
    gram += np.eye(gram.shape[1]) * (1e-8 * gram + 1e-12)
    weights = np.linalg.solve(gram, np.ones((*gram.shape[:2], 1)))[..., 0]
    return weights / weights.sum(axis=1, keepdims=True)

"""The linearised model, in which the unknowns can be integrated out for any sizes of the steps and of the noise.

It works in terms whose priors are independent: the constants, each walk's first knot and its steps, and any others
that add to the knots.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_solve, cholesky, solve_triangular

from epirun.analysis.fit.drift.gauss_newton import Linearisation, working_values
from epirun.analysis.fit.drift.latent import Hyperparameters, LatentSpace
from epirun.results import Floats

# The precision with which an unknown that presses against its bound is held there.
_PINNED = 1e6


@dataclass(frozen=True)
class Conditional:
    """The Gaussian posterior of the terms, given the noise and their prior sds, which are the `scales`.

    `factor` is the Cholesky factor of its precision. `negative_log_evidence` is that of the data with the terms
    integrated out, but for a constant.
    """

    scales: Floats
    mean: Floats
    factor: Floats
    negative_log_evidence: float

    def covariance(self) -> Floats:
        """The inverse of the precision."""
        return cho_solve((self.factor, True), np.eye(len(self.mean)), check_finite=False)

    def sample(self, count: int, random: np.random.Generator) -> Floats:
        """Draws of shape (count, terms)."""
        normals = random.normal(size=(len(self.mean), count))
        return self.mean + solve_triangular(self.factor, normals, lower=True, trans="T", check_finite=False).T


class LinearisedModel:
    """The Laplace approximation about a linearisation. A column of `others` is what a further term adds."""

    def __init__(self, space: LatentSpace, linear: Linearisation, others: Floats | None = None):
        self.space, self.linear = space, linear
        prior, others = (
            space.prior(space.first_hyperparameters),
            np.empty((space.size, 0)) if others is None else others,
        )
        self._terms = np.append(prior.differences @ linear.point - prior.means, np.zeros(others.shape[1]))
        sums = np.hstack([np.linalg.inv(prior.differences), others])
        self._sums, pinned = sums[linear.moved], np.delete(sums, linear.moved, axis=0)
        self._pins = _PINNED * pinned.T @ pinned
        stops = np.cumsum([len(term.observed) for term in space.terms])[:-1]
        self._jacobians = np.split(self._sums.T @ linear.jacobian, stops, axis=1)
        # By series and its noise. A chain proposes one change at a time, so the last two of each are all that it needs.
        self._parts: list[dict[tuple[float, ...], tuple[float, Floats, Floats]]] = [{} for _ in space.terms]

    def offsets(self, terms: Floats) -> Floats:
        """The offsets from the linearisation's point, along its moved axes, that these terms give."""
        return (terms - self._terms) @ self._sums.T

    def given(self, noise: Hyperparameters, scales: Floats) -> Conditional:
        """The posterior of the terms."""
        values, gradients, informations = zip(*(self._part(i, noise) for i in range(len(self._parts))), strict=True)
        precision = self._pins + np.diag(scales**-2.0)
        for information in informations:
            precision += information
        factor = cholesky(precision.T, lower=True, overwrite_a=True, check_finite=False)
        whitened = solve_triangular(factor, sum(gradients) + self._terms / scales**2, lower=True, check_finite=False)
        mean = self._terms - solve_triangular(factor, whitened, lower=True, trans="T", check_finite=False)
        at_mode = sum(values) + (np.sum((self._terms / scales) ** 2) - whitened @ whitened) / 2
        return Conditional(scales, mean, factor, float(at_mode + np.log(scales * factor.diagonal()).sum()))

    def _part(self, index: int, noise: Hyperparameters) -> tuple[float, Floats, Floats]:
        """One series' negative log likelihood, its gradient, and its Fisher information."""
        term, jacobian, known = self.space.terms[index], self._jacobians[index], self._parts[index]
        key = tuple(noise[nuisance.name] for nuisance in term.nuisances)
        if (part := known.pop(key, None)) is None:
            values = {nuisance.name: np.array([value]) for nuisance, value in zip(term.nuisances, key, strict=True)}
            weights, scores = working_values(likelihood := term.at(self.linear.means[index], values))
            rooted = jacobian * np.sqrt(weights)
            part = float(likelihood.negative_log()[0]), -jacobian @ scores, rooted @ rooted.T
        known[key] = part
        if len(known) > 2:
            del known[next(iter(known))]
        return part

"""The function that a search minimises: a negative log likelihood over the unit cube, and its derivatives."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from epirun.analysis.fit.finite_differences import Stencil
from epirun.analysis.fit.parameters import Parameter
from epirun.observation.likelihoods import Likelihood
from epirun.results import Floats

# By parameter name, one value for each point.
ParameterValues = Mapping[str, Floats]

# The finite-difference step in the position of a likelihood's own parameter.
_NUISANCE_STEP = 2e-3


@dataclass(frozen=True, eq=False)
class LikelihoodTerm:
    """One series' term in the log likelihood. `fixed` has those of the likelihood's own parameters that are given."""

    series: str
    likelihood: type[Likelihood]
    observed: Floats
    weights: Floats | float = 1.0
    trials: Floats | float = np.inf
    fixed: Mapping[str, float] = field(default_factory=dict)

    @cached_property
    def nuisances(self) -> list[Parameter]:
        """The likelihood's own parameters that are estimated, named SERIES.name."""
        size, parameters = float(np.sqrt(np.mean(self.observed**2))) or 1.0, []
        for name, low, high, start, is_relative in self.likelihood.nuisances:
            unit = size if is_relative else 1
            if name not in self.fixed:
                parameters.append(
                    Parameter(f"{self.series}.{name}", low * unit, high * unit, start * unit, role="noise")
                )
        return parameters

    @property
    def has_known_variance(self) -> bool:
        """Whether the means alone fix the variance, so that none of it is estimated from the data."""
        return not (self.nuisances or self.likelihood.profiled_parameters)

    def at(self, means: Floats, values: ParameterValues) -> Likelihood:
        """The likelihood about these means, with its nuisance parameters taken from `values`."""
        names = (nuisance.name for nuisance in self.likelihood.nuisances)
        nuisances = (self.fixed[n] if n in self.fixed else values[f"{self.series}.{n}"][..., None] for n in names)
        return self.likelihood(self.observed, means, *nuisances, weights=self.weights, trials=self.trials)


@dataclass(frozen=True)
class Objective:
    """The negative log likelihood of independent series, at points of shape (points, parameters)."""

    parameters: Sequence[Parameter]
    terms: Sequence[LikelihoodTerm]
    # Each term's means, of shape (points, observations). A failed run is NaN.
    predict: Callable[[ParameterValues], Sequence[Floats]]

    @property
    def start(self) -> Floats:
        """The point of the parameters' starting values."""
        return np.array([parameter.position(parameter.start) for parameter in self.parameters])

    @property
    def observations(self) -> int:
        """The number of observed values in all series."""
        return sum(len(term.observed) for term in self.terms)

    def indices(self, *roles: str) -> list[int]:
        """The axes of the parameters that have one of these roles."""
        return [index for index, parameter in enumerate(self.parameters) if parameter.role in roles]

    @property
    def mean_indices(self) -> list[int]:
        """The axes of the parameters that shape the means, each of which takes up a degree of freedom."""
        return self.indices("model", "weekday")

    def values(self, points: Floats) -> dict[str, Floats]:
        """The points on the parameters' own scales, by name."""
        return {p.name: p.value(positions) for p, positions in zip(self.parameters, points.T, strict=True)}

    def log_prior(self, points: Floats) -> Floats:
        """The log prior density of each point, but for a constant."""
        pairs = zip(self.parameters, points.T, strict=True)
        return sum((parameter.log_prior(positions) for parameter, positions in pairs), np.zeros(len(points)))

    def by_series(self, values: ParameterValues) -> list[Likelihood]:
        """Solve the model, and give each series' likelihood about its means."""
        return [term.at(means, values) for term, means in zip(self.terms, self.predict(values), strict=True)]

    def __call__(self, points: Floats) -> Floats:
        """Each point's negative log likelihood, which is infinite where the model cannot be solved."""
        nll = sum(likelihood.negative_log() for likelihood in self.by_series(self.values(points)))
        return np.where(np.isfinite(nll), nll, np.inf)

    def derivatives(self, points: Floats, central: bool = False) -> tuple[Floats, Floats]:
        """Each point's gradient, and the Fisher information as its Hessian (Fisher scoring, or Gauss-Newton).

            gradient = -J' V^-1 e,    information = J' V^-1 J

        J is the Jacobian of the means, and V and e are the likelihood's variances and errors. A likelihood's own
        parameters need no runs. They are differenced directly, and taken to be orthogonal to all the others.
        """
        stencil, values = Stencil(points, self.mean_indices, central), self.values(points)
        gradient, hessian = np.zeros(points.shape), np.zeros((*points.shape, points.shape[1]))
        for term, rows in zip(self.terms, self.predict(self.values(stencil.points)), strict=True):
            means, jacobian = stencil.differentiate(rows)
            likelihood = term.at(means, values)
            weighted = jacobian / (likelihood.variance() / term.weights)[:, None]
            gradient -= (weighted @ likelihood.errors()[:, :, None])[..., 0]
            hessian += weighted @ jacobian.transpose(0, 2, 1)
            for nuisance in term.nuisances:
                index = self.parameters.index(nuisance)
                # Not `nuisance.value`, which stops at the upper bound.
                positions = points[:, index] + np.array([[-_NUISANCE_STEP], [0], [_NUISANCE_STEP]])
                tried = nuisance.low * (nuisance.high / nuisance.low) ** positions
                below, at, above = (term.at(means, values | {nuisance.name: row}).negative_log() for row in tried)
                gradient[:, index] = slope = (above - below) / (2 * _NUISANCE_STEP)
                # Where the curvature is flat or negative, a Newton step is held to an eighth of the range.
                hessian[:, index, index] = np.maximum((above - 2 * at + below) / _NUISANCE_STEP**2, 8 * abs(slope))
        return gradient, hessian

"""A stochastic model set against its data. Its curves are those of the hidden paths."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epirun.analysis.fit.fitted import Fit
from epirun.analysis.fit.misfit import Residuals
from epirun.analysis.fit.objective import LikelihoodTerm
from epirun.analysis.fit.particle.estimates import ParticleEstimates, path_metrics, with_metrics
from epirun.analysis.fit.particle.paths import Paths
from epirun.analysis.fit.particle.problem import ParticleProblem
from epirun.model.form import Model
from epirun.observation.likelihoods import CountLikelihood, Likelihood, NegativeBinomial, Normal
from epirun.observation.reports import Reports
from epirun.results import Floats


@dataclass(frozen=True)
class ParticleFit(Fit):
    """`sampled` has the path that goes with each of the posterior's draws."""

    problem: ParticleProblem
    calibration: ParticleEstimates
    sampled: Paths | None = None

    @property
    def hidden_paths(self) -> Paths:
        """Those from which a projection goes on: the posterior's, or else those at the best fit."""
        return self.sampled or self.calibration.paths

    @property
    def draw_count(self) -> int:
        """Where nothing is estimated, the paths are all there is to draw."""
        return super().draw_count if len(self.calibration.point) else self.hidden_paths.count

    def _at_best(self, reports: Sequence[Reports]) -> list[Floats]:
        return [means.mean(axis=0, keepdims=True) for means in self._plausible(reports)]

    def _plausible(self, reports: Sequence[Reports]) -> list[Floats]:
        return self.calibration.paths.expected(reports)

    def _drawn(self, reports: Sequence[Reports]) -> list[Floats]:
        return self.hidden_paths.expected(reports)

    def _point_metrics(self, model: Model) -> dict[str, float]:
        return {name: own.value for name, own in with_metrics(self.calibration, model).derived.items()}

    def _drawn_metrics(self) -> dict[str, Floats]:
        return path_metrics(self.hidden_paths, self.problem.model)

    @cached_property
    def residuals(self) -> list[Residuals]:
        """Those of each report from its prediction by the earlier ones. The paths have seen it, and hug the data."""
        parts = self.problem.fitted_reports, self.problem.likelihood.terms, self.calibration.states.predictions
        return [
            _PredictionResiduals(reports, _with_moments(term, *predicted[:, None]), self.calibration.freedom)
            for reports, term, predicted in zip(*parts, strict=True)
        ]


class _PredictionResiduals(Residuals):
    @cached_property
    def values(self) -> Floats:
        """Deviance residuals for counts, since one report where almost none was expected would swamp Pearson's."""
        if not isinstance(self.likelihood, NegativeBinomial):
            return self.likelihood.residuals()[0]
        return (np.sign(self.likelihood.errors()) * np.sqrt(np.maximum(self.likelihood.deviance(), 0)))[0]


def _with_moments(term: LikelihoodTerm, means: Floats, variances: Floats) -> Likelihood:
    """A distribution of the term's reports with these means and variances, which for counts is one of counts."""
    if issubclass(term.likelihood, CountLikelihood) and not term.likelihood.needs_trials:
        return NegativeBinomial(
            term.observed, means, np.clip(means**2 / np.maximum(variances - means, 1e-300), 1e-6, 1e6)
        )
    return Normal(term.observed, means, np.sqrt(variances))

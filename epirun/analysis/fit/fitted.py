"""A calibrated model set against its data: fitted values, bands, residuals and their diagnostics."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epirun.analysis.fit.calibration import Calibration, Estimate
from epirun.analysis.fit.objective import ParameterValues
from epirun.analysis.fit.periods import Periods
from epirun.analysis.fit.posterior import Marginal, Posterior
from epirun.analysis.fit.problem import FitProblem
from epirun.results import Floats

_MOST_IN_A_BAND = 1000


@dataclass(frozen=True)
class Residuals:
    """One series' Pearson residuals at the best fit. Those of a running total are its increments'.

    `estimated` is the number of the model's parameters that were fitted.
    """

    values: Floats
    estimated: int

    @property
    def variance_ratio(self) -> float:
        """Pearson's chi-squared over its degrees of freedom, which is near 1 if the likelihood's variance is right."""
        return float(self.values @ self.values) / max(len(self.values) - self.estimated, 1)

    @property
    def is_overdispersed(self) -> bool:
        """Whether the variance ratio is clearly above 1."""
        return self.variance_ratio > 1.5 + 4 / np.sqrt(len(self.values))

    @property
    def is_autocorrelated(self) -> bool:
        """Whether neighbours share their sign far more often than by chance, as in a runs test."""
        signs, count = np.sign(self.values), len(self.values)
        # Noise-free data are all on one side by rounding alone.
        is_testable = count > 10 and self.variance_ratio > 1e-3
        return is_testable and np.mean(signs[1:] * signs[:-1]) > max(0.5, 3.5 / np.sqrt(count))


@dataclass(frozen=True)
class Fit:
    """All that is known of one fitted problem. Its lists have an entry for each of the problem's observations."""

    problem: FitProblem
    calibration: Calibration
    posterior: Posterior | None
    seed: int

    @property
    def estimates(self) -> dict[str, Estimate]:
        """The estimates of the model's own parameters, without the nuisance parameters."""
        return {name: self.calibration.parameters[name] for name in self.problem.names}

    @cached_property
    def draws(self) -> dict[str, Floats]:
        """The posterior draws of each parameter, on its own scale. Empty without a posterior."""
        return self.problem.likelihood.values(self.posterior.points) if self.posterior else {}

    @cached_property
    def marginals(self) -> dict[str, Marginal]:
        """The marginal posterior, if any, of each parameter but the weekday factors, and then of each metric."""
        if self.posterior is None:
            return {}
        metrics, hidden = self.problem.metrics, self.problem.likelihood.indices("weekday")
        columns = self.draws | dict(zip(metrics.names, metrics.measure(self.draws).T, strict=True))
        return {name: self.posterior.marginal(columns[name], i) for i, name in enumerate(columns) if i not in hidden}

    def _shown(self, values: ParameterValues) -> list[Floats]:
        """The means of each series in the form in which it is compared, shape (points, reports)."""
        observations = self.problem.observations
        expected = self.problem.expected(values, [observation.shown for observation in observations])
        return [observation.anchored(means) for observation, means in zip(observations, expected, strict=True)]

    @cached_property
    def curves(self) -> list[Floats]:
        """The fitted value of each report."""
        return [means[0] for means in self._shown(self.calibration.best)]

    @property
    def rmse(self) -> float:
        """The root mean squared error over the reports of all series."""
        observed = np.concatenate([observation.shown.values for observation in self.problem.observations])
        return float(np.sqrt(np.mean((observed - np.concatenate(self.curves)) ** 2)))

    @cached_property
    def bands(self) -> list[dict[str, Floats]]:
        """The pointwise 95% confidence band, `lower` and `upper`: the envelope at known points of the region.

        With a posterior there is also a 95% posterior predictive interval for new reports, `predictive_lower`
        and `predictive_upper`.
        """
        bands = [_envelope(np.vstack(rows)) for rows in zip(self.curves, self._shown(self._in_region), strict=True)]
        if self.draws:
            parts = self.problem.observations, self._replicates(), self._shown(self.draws)
            for band, observation, (sampled, means), shown in zip(bands, *parts, strict=True):
                band |= _predictive_interval(shown + observation.accumulated(sampled - means))
        return bands

    def over_periods(self, periods: Sequence[Periods]) -> list[dict[str, Floats]]:
        """Each series' new counts or levels in its periods: `observed`, `fitted` and the columns of `bands`.

        Every curve and draw is summed before the bands are taken, since a sum of daily bounds is far too wide.
        """
        likelihood = self.problem.likelihood
        parts = (
            periods,
            likelihood.terms,
            likelihood.predict(self.calibration.best),
            likelihood.predict(self._in_region),
        )
        tables = [
            {"observed": own.values(term.observed), "fitted": own.values(best[0])}
            | _envelope(own.values(np.vstack([best, curves])))
            for own, term, best, curves in zip(*parts, strict=True)
        ]
        if self.draws:
            for table, own, (sampled, _) in zip(tables, periods, self._replicates(), strict=True):
                table |= _predictive_interval(own.values(sampled))
        return tables

    @property
    def _in_region(self) -> ParameterValues:
        """The parameters at known points of the confidence region, evenly thinned."""
        inside = self.calibration.region.inside
        chosen = np.unique(np.linspace(0, len(inside) - 1, _MOST_IN_A_BAND).astype(int))
        return self.problem.likelihood.values(inside[chosen])

    def _replicates(self) -> list[tuple[Floats, Floats]]:
        """Each series' posterior predictive reports and their means. Every call has its own, equal, random stream."""
        random = np.random.default_rng([self.seed, 2])
        return [(noise.sample(random), noise.means) for noise in self.problem.likelihood.by_series(self.draws)]

    @cached_property
    def residuals(self) -> list[Residuals]:
        """The residuals under the likelihood of the intervals."""
        likelihood = self.problem.likelihood
        # The point estimate lacks any nuisance parameter that only this likelihood has.
        values = likelihood.values(self.calibration.region.best[None]) | self.calibration.best
        return [Residuals(noise.residuals()[0], len(self.estimates)) for noise in likelihood.by_series(values)]


def _envelope(curves: Floats) -> dict[str, Floats]:
    return {"lower": np.nanmin(curves, axis=0), "upper": np.nanmax(curves, axis=0)}


def _predictive_interval(draws: Floats) -> dict[str, Floats]:
    lower, upper = np.quantile(draws, [0.025, 0.975], axis=0)
    return {"predictive_lower": lower, "predictive_upper": upper}

"""A calibrated model set against its data: fitted values, bands, paths and residuals."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from epirun.analysis.fit.calibration import NOT_IDENTIFIED, Estimate, Estimates
from epirun.analysis.fit.drift.estimates import DriftEstimates, holding, is_mostly_open, path
from epirun.analysis.fit.misfit import MISFIT, Residuals
from epirun.analysis.fit.periods import Periods
from epirun.analysis.fit.posterior import Marginal, Posterior
from epirun.analysis.fit.problem import FitProblem
from epirun.analysis.metrics import peaks_at_the_end
from epirun.analysis.runs import Runner
from epirun.model.form import Model
from epirun.observation.reports import Reports
from epirun.results import Floats


@dataclass(frozen=True)
class Fit:
    """All that is known of one fitted problem. Its lists have an entry for each of the problem's observations."""

    problem: FitProblem
    calibration: Estimates
    posterior: Posterior | None
    seed: int

    @cached_property
    def estimates(self) -> dict[str, Estimate]:
        """The estimates of the model's own parameters. That of one that drifts is for the last day of the data."""
        return self._with_misfit({p.name: self.calibration.parameters[p.name] for p in self.problem.parameters})

    @property
    def parameters(self) -> dict[str, Estimate]:
        """Those, and the estimates of the noise and of the sizes of steps."""
        return self.calibration.parameters | self.estimates

    @cached_property
    def metrics(self) -> dict[str, Estimate]:
        """The estimates of the model's metrics."""
        derived = self.calibration.derived.items()
        return self._with_misfit({n: own.flagged({NOT_IDENTIFIED: self._is_any_day(n, own)}) for n, own in derived})

    def _is_any_day(self, name: str, found: Estimate) -> bool:
        """Whether a peak could be on any day of its window. A ratio of the interval's ends says nothing of a day."""
        model, metric = self.problem.model, self.problem.model.metrics[name]
        if metric.kind != "peak_day" or NOT_IDENTIFIED in found.flags:
            return False
        first, last = max(model.constant(metric.first), 0), min(model.constant(metric.end), model.days) - 1
        return bool(found.lower <= first < last <= found.upper)

    @cached_property
    def cut_short(self) -> list[str]:
        """The metrics that are a peak, or its day, only because the run ends there."""
        model = self.problem.model
        peaks = [name for name in self.metrics if model.metrics[name].kind in ("peak", "peak_day")]
        twins = {name: replace(model.metrics[name], kind="peak_day") for name in peaks}
        days = {model.metrics[name]: self.metrics[name].value for name in peaks}
        if lacking := {name: twin for name, twin in twins.items() if twin not in days}:
            found = self._point_metrics(replace(model, metrics=lacking))
            days |= {twin: found[name] for name, twin in lacking.items()}
        return [name for name, twin in twins.items() if peaks_at_the_end(model, twin, days[twin])]

    def _point_metrics(self, model: Model) -> dict[str, float]:
        """The point estimates of another model's metrics, which is the fitted one in all else."""
        best = holding(self.problem.walks, self.calibration.best)
        inputs = [*self.problem.inputs, *(knot for walk in self.problem.walks for knot in walk.future_knots)]
        runs = Runner(model, (), model.metrics, inputs, self.problem.settings).run({n: best[n] for n in inputs})
        return {name: float(own[0]) for name, own in runs.metrics.items()}

    def _with_misfit(self, estimates: Mapping[str, Estimate]) -> dict[str, Estimate]:
        is_misfit = any(residuals.is_misfit for residuals in self.residuals)
        return {name: found.flagged({MISFIT: is_misfit}) for name, found in estimates.items()}

    @property
    def draws(self) -> dict[str, Floats]:
        """The posterior draws of each parameter and knot, on its own scale. Empty without a posterior."""
        return self.posterior.draws if self.posterior else {}

    @property
    def draw_count(self) -> int:
        """How many draws there are for a projection."""
        return self.posterior.count if self.posterior else 0

    @property
    def confounded(self) -> list[str]:
        """The paths that the data cannot tell apart."""
        return self.calibration.confounded if isinstance(self.calibration, DriftEstimates) else []

    @cached_property
    def paths(self) -> dict[str, Floats]:
        """By parameter that drifts, its value on each day of the run and the ends of its interval: shape (3, days)."""
        days = np.arange(self.problem.model.days, dtype=float)
        return {walk.name: path(walk, self.calibration.best, self.draws, days) for walk in self.problem.walks}

    @property
    def open_paths(self) -> list[str]:
        """The paths that are undetermined on most days. Of another, the last value alone may be so."""
        return [walk.name for walk in self.problem.walks if is_mostly_open(walk, *self.paths[walk.name][1:])]

    @cached_property
    def marginals(self) -> dict[str, Marginal]:
        """The marginal posterior, if any, of each constant but the weekday factors, and then of each metric."""
        if self.posterior is None:
            return {}
        columns = {name: self.draws[name] for name in self.calibration.parameters if name in self.draws}
        # A fit of running totals has a dispersion only in its posterior.
        columns |= {p.name: self.draws[p.name] for p in self.problem.likelihood.parameters if p.role == "noise"}
        if self.metrics:
            columns |= self._drawn_metrics()
        return {name: self.posterior.marginal(name, draws) for name, draws in columns.items()}

    def _drawn_metrics(self) -> dict[str, Floats]:
        return dict(zip(self.metrics, self.problem.metrics.measure(self.draws).T, strict=True))

    def _at_best(self, reports: Sequence[Reports]) -> list[Floats]:
        """Each series' means at its entry of `reports`, shape (1, reports). The next two have a row for each point."""
        return self.problem.expected(self.calibration.best, reports)

    def _plausible(self, reports: Sequence[Reports]) -> list[Floats]:
        return self.problem.expected(self.calibration.plausible, reports)

    def _drawn(self, reports: Sequence[Reports]) -> list[Floats]:
        return self.problem.expected(self.draws, reports)

    def _shown(self, means_at: Callable[[Sequence[Reports]], list[Floats]]) -> list[Floats]:
        """The means of each series in the form in which it is compared, shape (points, reports)."""
        observations = self.problem.observations
        expected = means_at([observation.shown for observation in observations])
        return [observation.anchored(means) for observation, means in zip(observations, expected, strict=True)]

    @cached_property
    def curves(self) -> list[Floats]:
        """The fitted value of each report."""
        return [means[0] for means in self._shown(self._at_best)]

    @cached_property
    def _errors(self) -> list[Floats]:
        """Each report less its fitted value."""
        pairs = zip(self.problem.observations, self.curves, strict=True)
        return [observation.shown.values - curve for observation, curve in pairs]

    @property
    def rmse(self) -> float:
        """The root mean squared error over the reports of all series."""
        return _root_mean_square(np.concatenate(self._errors))

    @property
    def series_rmse(self) -> list[float]:
        """That of each series, in its own units."""
        return [_root_mean_square(errors) for errors in self._errors]

    @cached_property
    def bands(self) -> list[dict[str, Floats]]:
        """The pointwise 95% band of the fitted values, `lower` and `upper`.

        With a posterior there is also a 95% posterior predictive interval for new reports, `predictive_lower`
        and `predictive_upper`.
        """
        plausible = self._shown(self._plausible)
        bands = [self._band(best, curves) for best, curves in zip(self.curves, plausible, strict=True)]
        if self.draws:
            drawn = plausible if self.calibration.plausible is self.draws else self._shown(self._drawn)
            parts = self.problem.observations, self._replicates, drawn
            for band, observation, (sampled, means), shown in zip(bands, *parts, strict=True):
                band |= _predictive_interval(shown + observation.accumulated(sampled - means))
        return bands

    def over_periods(self, periods: Sequence[Periods]) -> list[dict[str, Floats]]:
        """Each series' new counts or levels in its periods: `observed`, `fitted` and the columns of `bands`.

        Every curve and draw is summed before the bands are taken, since a sum of daily bounds is far too wide.
        """
        likelihood = self.problem.likelihood
        bests, plausible = (own(self.problem.fitted_reports) for own in (self._at_best, self._plausible))
        tables = [
            {"observed": own.values(term.observed), "fitted": own.values(best[0])}
            | self._band(own.values(best[0]), own.values(curves))
            for own, term, best, curves in zip(periods, likelihood.terms, bests, plausible, strict=True)
        ]
        if self.draws:
            for table, own, (sampled, _) in zip(tables, periods, self._replicates, strict=True):
                table |= _predictive_interval(own.values(sampled))
        return tables

    def _band(self, best: Floats, curves: Floats) -> dict[str, Floats]:
        lower, upper = self.calibration.band(curves)
        return {"lower": np.fmin(lower, best), "upper": np.fmax(upper, best)}

    @cached_property
    def _replicates(self) -> list[tuple[Floats, Floats]]:
        """Each series' posterior predictive reports, and their means."""
        random = np.random.default_rng([self.seed, 2])
        pairs = zip(self.problem.likelihood.terms, self._drawn(self.problem.fitted_reports), strict=True)
        return [(term.at(means, self.draws).sample(random), means) for term, means in pairs]

    @cached_property
    def residuals(self) -> list[Residuals]:
        """The residuals under the likelihood of the intervals."""
        likelihoods = self.problem.likelihood.by_series(self.calibration.best_with_noise)
        estimated = self.calibration.freedom / (len(likelihoods) if self.problem.walks else 1)
        return [Residuals(*pair, estimated) for pair in zip(self.problem.fitted_reports, likelihoods, strict=True)]


def _root_mean_square(errors: Floats) -> float:
    return float(np.sqrt(np.mean(errors**2)))


def _predictive_interval(draws: Floats) -> dict[str, Floats]:
    lower, upper = np.quantile(draws, [0.025, 0.975], axis=0)
    return {"predictive_lower": lower, "predictive_upper": upper}

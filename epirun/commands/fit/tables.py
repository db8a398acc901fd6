"""A calibration as the tables of `epirun fit`."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epirun.analysis.fit.estimates import NOT_CONVERGED, Calibration, Estimate
from epirun.analysis.fit.posterior import HIGHEST_R_HAT, LEAST_EFFECTIVE, Posterior
from epirun.analysis.fit.problem import FitProblem
from epirun.results import Floats, Table, labelled, stack, table_from_rows

_MOST_IN_A_BAND = 1000


def estimate_rows(estimates: Mapping[str, Estimate]) -> Table:
    return table_from_rows(
        {"parameter": name, "value": each.value, "lower": each.lower, "upper": each.upper, "flag": each.flag}
        for name, each in estimates.items()
        if ".weekday." not in name
    )


@dataclass(frozen=True)
class Fit:
    problem: FitProblem
    found: Calibration
    posterior: Posterior | None
    seed: int

    @property
    def best(self) -> dict[str, Floats]:
        return {name: np.array([value]) for name, value in self.found.values.items()}

    @cached_property
    def draws(self) -> dict[str, Floats]:
        return self.problem.likelihood.values(self.posterior.points) if self.posterior else {}

    def _shown(self, values: Mapping[str, Floats]) -> list[Floats]:
        """Each series' means as it is compared."""
        observations = self.problem.observations
        means = self.problem.expected(values, [each.shown for each in observations])
        for each, rows in zip(observations, means, strict=True):
            if (
                each.compare == "cumulative"
                and not each.is_fitted_cumulatively
                and each.counts
                and each.counts.first[0] > each.shown.last[0]
            ):
                # The first total is not modelled, only the counts after it.
                rows += each.shown.values[0] - rows[:, :1]
        return means

    @cached_property
    def fitted(self) -> Table:
        """`lower` and `upper` are the band of the curve, and the predictive ones that of new observations."""
        problem, inside = self.problem, self.found.region.inside
        chosen = inside[np.unique(np.linspace(0, len(inside) - 1, _MOST_IN_A_BAND).astype(int))]
        bands, parts = self._shown(problem.likelihood.values(chosen)), []
        for each, best, band, noisy in zip(
            problem.observations, self._shown(self.best), bands, self._predictive(), strict=True
        ):
            days, band = each.shown.last, np.vstack([best, band])
            table: Table = {"day": days} | ({"date": problem.model.dates(days)} if problem.model.start else {})
            table |= {
                "observed": each.shown.values,
                "fitted": best[0],
                "lower": np.nanmin(band, 0),
                "upper": np.nanmax(band, 0),
            }
            if noisy is not None:
                table["predictive_lower"], table["predictive_upper"] = np.quantile(noisy, [0.025, 0.975], axis=0)
            parts.append(labelled(table, series=each.name))
        return stack(parts)

    def _predictive(self) -> list[Floats | None]:
        likelihood, random = self.problem.likelihood, np.random.default_rng([self.seed, 2])
        if not self.draws:
            return [None] * len(likelihood.noises)
        samples: list[Floats | None] = []
        parts = (
            self.problem.observations,
            likelihood.noises,
            likelihood.predict(self.draws),
            self._shown(self.draws),
        )
        for each, noise, means, shown in zip(*parts, strict=True):
            errors = noise.at(means, self.draws).sample(random) - means
            if each.compare == "cumulative" and each.counts is not None:
                running = np.pad(np.cumsum(errors, axis=1), ((0, 0), (1, 0)))
                errors = running[:, np.searchsorted(each.counts.last, each.shown.last, side="right")]
            samples.append(shown + errors)
        return samples

    @cached_property
    def residuals(self) -> list[tuple[np.ndarray, Floats]]:
        """For each series: days, and the errors in standard deviations. A running total gives its increments'."""
        likelihood, region = self.problem.likelihood, self.found.region
        values = likelihood.values(region.best[None]) | self.best
        found = []
        for each, noise, means in zip(
            self.problem.observations, likelihood.noises, likelihood.predict(values), strict=True
        ):
            errors = noise.at(means, values).residuals()
            found.append((each.noise_of(for_intervals=True)[1].last, errors[0]))
        return found

    @property
    def summary(self) -> dict[str, float | str]:
        objective = self.problem.objective
        count = len(objective.coordinates) + sum(noise.likelihood.profiled_parameters for noise in objective.noises)
        errors = self.fitted["observed"] - self.fitted["fitted"]
        row: dict[str, float | str] = {
            "rmse": float(np.sqrt(np.mean(errors**2))),
            "aic": 2 * (self.found.cost + count),
        }
        row |= {name: each.value for name, each in self.found.outcomes.items()}
        for name, each in self.found.outcomes.items():
            row |= {f"{name}_lower": each.lower, f"{name}_upper": each.upper, f"{name}_flag": each.flag}
        return row

    @cached_property
    def posterior_rows(self) -> Table:
        """The parameters and then the metrics, which are as converged as the least of the parameters."""
        if self.posterior is None:
            return {}
        outcomes, r_hat, effective = (
            self.problem.outcomes,
            self.posterior.r_hat,
            self.posterior.effective_size,
        )
        columns = self.draws | dict(zip(outcomes.names, outcomes.measure(self.draws).T, strict=True))
        rows = []
        for index, (name, values) in enumerate(columns.items()):
            own = slice(index, index + 1) if index < len(r_hat) else slice(None)
            known = values[~np.isnan(values)] if not np.isnan(values).all() else values
            row = dict(zip(("median", "lower", "upper"), np.quantile(known, [0.5, 0.025, 0.975]), strict=True))
            is_mixed = r_hat[own].max() <= HIGHEST_R_HAT and effective[own].min() >= min(LEAST_EFFECTIVE, len(values))
            diagnostics = {
                "r_hat": r_hat[own].max(),
                "ess": effective[own].min().round(),
                "flag": NOT_CONVERGED * (not is_mixed),
            }
            rows += [{"parameter": name, **row, **diagnostics}] * (".weekday." not in name)
        return table_from_rows(rows)

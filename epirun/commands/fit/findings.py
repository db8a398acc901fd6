"""What a fit shows, and what it cannot, in plain sentences."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import numpy as np

from epirun.analysis.fit.calibration import AT_BOUND, NOT_CONVERGED, NOT_IDENTIFIED, Estimate, NothingSolvedError
from epirun.analysis.fit.fitted import Fit
from epirun.errors import RunError
from epirun.observation.weekdays import WEEKDAYS
from epirun.results import Outcome
from epirun.scenario.saving import resolved
from epirun.scenario.variant import Variant
from epirun.writers.wording import listing, number_text, rounded_text


@contextmanager
def explained_failure() -> Iterator[None]:
    """Turn a calibration's NothingSolvedError into the error that the user reads."""
    try:
        yield
    except NothingSolvedError:
        raise RunError("No value that was tried could be solved. Check the bounds, and the starting values.") from None


def findings(fit: Fit) -> Iterator[str]:
    """The headline sentences. What is left open comes first, and there the metrics, since decisions rest on them."""
    parameters, metrics = fit.estimates, fit.calibration.derived
    if fit.problem.model.definition.metrics is None:
        # The usual metrics end with every compartment's final count, which the tables still have.
        metrics = {name: metric for name, metric in metrics.items() if not name.startswith("final_")}
    for estimates in (metrics, parameters):
        if ranges := [
            f"{name} (anything from {_interval_text(estimates[name])} fits)"
            for name in _flagged(estimates, NOT_IDENTIFIED)
        ]:
            yield f"The data do not determine {listing(ranges, 12)}."
    for estimates, lead in ((parameters, "The data give"), (metrics, "The fit implies")):
        if sound := [
            f"{name} {rounded_text(estimate.value)} ({_interval_text(estimate)})"
            for name, estimate in estimates.items()
            if not estimate.flags and not np.isnan(estimate.value)
        ]:
            yield f"{lead} {listing(sound)}, with 95% intervals."
    yield f"The fit has an RMSE of {number_text(fit.rmse)}."
    for observation in fit.problem.observations:
        if observation.weekday_names:
            effects = observation.weekday_effects(fit.calibration.best)[0]
            low, high = (f"{effects[day]:.0%} on {WEEKDAYS[day]}s" for day in (effects.argmin(), effects.argmax()))
            yield f"The reports of '{observation.name}' range from {low} to {high}, against the week's mean."


def _interval_text(estimate: Estimate) -> str:
    return f"{rounded_text(estimate.lower)} to {rounded_text(estimate.upper)}"


def _flagged(estimates: Mapping[str, Estimate], flag: str) -> list[str]:
    return [name for name, estimate in estimates.items() if flag in estimate.flags]


def fit_warnings(variant: Variant, fit: Fit) -> Iterator[str]:
    """Reasons to distrust the fit: poor identifiability, no convergence, or residuals that the noise cannot explain."""
    found = fit.calibration
    if names := _flagged(found.parameters | found.derived, NOT_IDENTIFIED):
        yield f"The data do not determine {listing(names, 12)}. Quote the intervals, not the best values."
    if names := _flagged(found.parameters, AT_BOUND):
        yield f"The best fit has {listing(names, 12)} at a bound, which thus shapes the result. Check it."
    if _flagged(found.parameters, NOT_CONVERGED):
        yield "The search has not converged. Try another `seed`, more `starts`, or narrower bounds."
    if found.widened:
        yield (
            f"Least squares on the running total puts {listing(found.widened)} outside what the new "
            "counts allow, and the intervals are widened to hold it. `noise: negative-binomial` fits the counts."
        )
    for name, metric in found.derived.items():
        if np.isnan(metric.value):
            yield f"The metric '{name}' is empty at the best fit."
    if names := [name for name, marginal in fit.marginals.items() if marginal.flag]:
        yield f"The posterior has not converged for {listing(names)}. Give narrower priors, or estimate fewer values."
    for term, residuals in zip(fit.problem.objective.terms, fit.residuals, strict=True):
        if term.likelihood.has_known_variance() and residuals.is_overdispersed:
            yield (
                f"'{term.series}' has {rounded_text(residuals.variance_ratio)} times the variance that "
                f"{term.likelihood.name.capitalize()} noise allows, so the intervals are too narrow. "
                "Use `noise: negative-binomial`."
            )
        if residuals.is_autocorrelated:
            yield (
                f"'{term.series}' stays above or below the model for long stretches, so the model misses something "
                "and the intervals are too narrow. See the residuals."
            )
    if variant.spec.stochastic:
        yield "The fit is of the model's equations. `stochastic` applies when fitted.yaml is simulated."


def note_rivals(outcome: Outcome, variants: Mapping[str, Variant], fits: Mapping[str, Fit]) -> None:
    """Add a warning and a first finding if variants with the same model, `fit` and data were fitted apart."""
    alike: dict[str, list[str]] = {}
    for name, variant in variants.items():
        keys = resolved(variant)
        observed = [observation.shown.values.tolist() for observation in fits[name].problem.observations]
        alike.setdefault(repr((keys["model"], keys["fit"], observed)), []).append(name)
    if rivals := listing(name for names in alike.values() if len(names) > 1 for name in names):
        outcome.warnings.append(
            f"{rivals} are each fitted to the same data, so they are rival explanations, and their "
            "differences are not effects. For a what-if that keeps the fitted values, give the variant `fit: null`."
        )
        outcome.findings.insert(0, f"{rivals} are rival fits to the same data, not what-ifs of one epidemic.")

"""What a fit shows, and what it cannot, in plain sentences."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import numpy as np

from epirun.analysis.fit.calibration import AT_BOUND, NOT_CONVERGED, NOT_IDENTIFIED, Estimate, NothingSolvedError
from epirun.analysis.fit.fitted import Fit
from epirun.commands.fit.labels import estimate_quantities
from epirun.errors import RunError
from epirun.observation.weekdays import WEEKDAYS
from epirun.results import Outcome
from epirun.scenario.saving import resolved
from epirun.scenario.variant import Variant
from epirun.writers.omissions import first_of
from epirun.writers.wording import estimate_text, listing, number_text, range_text, rounded_text

_MOST_QUOTED = 12


@contextmanager
def explained_failure() -> Iterator[None]:
    """Turn a calibration's NothingSolvedError into the error that the user reads."""
    try:
        yield
    except NothingSolvedError:
        raise RunError("No value that was tried could be solved. Check the bounds, and the starting values.") from None


def findings(fit: Fit) -> Iterator[str]:
    """The headline sentences. What is left open comes first, and there the metrics, since decisions rest on them."""
    parameters, metrics, quantities = fit.estimates, quoted_metrics(fit), estimate_quantities([fit])
    for estimates in (metrics, parameters):
        if ranges := [
            f"{quantities[name].label} (anything from {range_text(quantities[name], found.lower, found.upper)} fits)"
            for name, found in estimates.items()
            if NOT_IDENTIFIED in found.flags
        ]:
            yield f"The data do not determine {listing(ranges, _MOST_QUOTED)}."
    for estimates, lead in ((parameters, "The data give"), (metrics, "The fit implies")):
        if sound := [
            f"{quantities[name].label}, {estimate_text(quantities[name], found.value, found.lower, found.upper)}"
            for name, found in estimates.items()
            if not found.flags and not np.isnan(found.value)
        ]:
            quoted, omission = first_of(sound, _MOST_QUOTED, "estimates", "are given here")
            intervals = "95% intervals" if len(sound) > 1 else "a 95% interval"
            yield f"{lead}, with {intervals}: {'; '.join(quoted)}. {omission}".rstrip()
    if NOT_CONVERGED in next(iter(parameters.values())).flags:
        yield "The search has not converged, so no best value is quoted."
    elif held := [name for name in _flagged(parameters, AT_BOUND) if NOT_IDENTIFIED not in parameters[name].flags]:
        labels = listing((quantities[name].label for name in held), _MOST_QUOTED)
        yield f"The best fit lies at a bound that the scenario sets for {labels}."
    is_cumulative = [observation.compare == "cumulative" for observation in fit.problem.observations]
    measured = " of the running totals" if all(is_cumulative) else ""
    yield f"The root mean squared error (RMSE){measured} is {number_text(fit.rmse)}."
    for observation in fit.problem.observations:
        if observation.weekday_names:
            effects = observation.weekday_effects(fit.calibration.best)[0]
            low, high = (f"{effects[day]:.0%} on {WEEKDAYS[day]}s" for day in (effects.argmin(), effects.argmax()))
            yield f"Counts in the series '{observation.name}' range from {low} to {high}, against the week's mean."


def quoted_metrics(fit: Fit) -> dict[str, Estimate]:
    """The metrics for sentences. The default ones end with each compartment's final count, which only tables have."""
    definition = fit.problem.model.definition
    finals = [f"final_{name}" for name in definition.compartments] if definition.metrics is None else []
    return {name: metric for name, metric in fit.calibration.derived.items() if name not in finals}


def _flagged(estimates: Mapping[str, Estimate], flag: str) -> list[str]:
    return [name for name, estimate in estimates.items() if flag in estimate.flags]


def fit_warnings(variant: Variant, fit: Fit) -> Iterator[str]:
    """Reasons to distrust the fit: poor identifiability, no convergence, or residuals that the noise cannot explain."""
    found = fit.calibration
    if names := _flagged(found.parameters | found.derived, NOT_IDENTIFIED):
        quantities = estimate_quantities([fit])
        labels = listing((quantities[name].label for name in names), _MOST_QUOTED)
        yield f"The data do not determine {labels}. Quote the intervals, not the best values."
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
    best = {name: estimate.value for name, estimate in fit.estimates.items()}
    for observation in fit.problem.observations:
        if not observation.delay:
            continue
        mean, sd = (float(np.ravel(fit.problem.model.constant(moment, best))[0]) for moment in observation.delay)
        if observation.needs_burn_in(mean, sd):
            yield (
                f"'{observation.name}' begins with reports of events from before the model's first day, which the fit "
                f"can only match with wrong early values. Let the model start {mean + 3 * sd:.0f} days or more before "
                "the data."
            )
    if variant.spec.stochastic:
        yield "The fit is of the model's equations. `stochastic` applies when fitted.yaml is simulated."


def note_rivals(outcome: Outcome, variants: Mapping[str, Variant], fits: Mapping[str, Fit]) -> None:
    """Add a warning and a first finding if variants with the same model, `fit` and data were fitted apart."""
    alike: dict[str, list[str]] = {}
    for name, variant in variants.items():
        keys = resolved(variant)
        observed = [observation.shown.values.tolist() for observation in fits[name].problem.observations]
        alike.setdefault(repr((variant.location, keys["model"], keys["fit"], observed)), []).append(name)
    local = dict.fromkeys(variants[name].local_name for names in alike.values() if len(names) > 1 for name in names)
    if rivals := listing(local):
        outcome.warnings.append(
            f"{rivals} are each fitted to the same data, so they are rival explanations, and their "
            "differences are not effects. For a what-if that keeps the fitted values, give the variant `fit: null`."
        )
        outcome.findings.insert(0, f"{rivals} are rival fits to the same data, not what-ifs of one epidemic.")

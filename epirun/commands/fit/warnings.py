"""Reasons to distrust a fit, each with its remedy."""

from collections.abc import Iterator

import numpy as np

from epirun.analysis.fit.calibration import AT_BOUND, NOT_CONVERGED, NOT_IDENTIFIED
from epirun.analysis.fit.drift.estimates import MOST_FAILED, DriftEstimates
from epirun.analysis.fit.fitted import Fit
from epirun.analysis.fit.particle.fitted import ParticleFit
from epirun.analysis.fit.posterior import LAPLACE
from epirun.commands.fit.collapses import filter_warnings
from epirun.commands.fit.findings import MOST_QUOTED, flagged, quoted_metrics
from epirun.commands.fit.labels import estimate_quantities, path_quantity
from epirun.scenario.variant import Variant
from epirun.writers.wording import listing, rounded_text


def fit_warnings(variant: Variant, fit: Fit) -> Iterator[str]:
    """Poor identifiability, no convergence, and residuals that the noise cannot explain."""
    yield from _of_estimates(fit)
    yield from warnings_for_draws(fit)
    if variant.spec.stochastic and not isinstance(fit, ParticleFit):
        yield (
            "The fit is of the model's equations, and `stochastic` applies when fitted.yaml is simulated. To fit the "
            "stochastic model itself, add `likelihood: particle` under `fit`."
        )


def _of_estimates(fit: Fit) -> Iterator[str]:
    found, quantities = fit.calibration, estimate_quantities([fit])
    # Beside a path, the first infections are seldom determined, and a warning each time would hide the others.
    judged = {name: own for name, own in fit.parameters.items() if name in fit.paths or not fit.paths}
    if names := [name for name in flagged(judged | quoted_metrics(fit), NOT_IDENTIFIED) if name not in fit.confounded]:
        labels = ((path_quantity(fit, name) if name in fit.open_paths else quantities[name]).label for name in names)
        yield f"The data do not determine {listing(labels, MOST_QUOTED)}. Quote the intervals, not the best values."
    if found.widened:
        yield (
            f"Least squares on the running total puts {listing(found.widened)} outside what the new "
            "counts allow, and the intervals are widened to hold it. `noise: negative-binomial` fits the counts."
        )
    for name, metric in fit.metrics.items():
        if np.isnan(metric.value):
            yield f"The metric '{name}' is empty at the best fit."


def warnings_for_draws(fit: Fit) -> Iterator[str]:
    """Those of the warnings that bear on whatever is made of the fit's draws, such as a projection."""
    found = fit.calibration
    if isinstance(fit, ParticleFit):
        yield from filter_warnings(fit)
    if fit.confounded:
        yield (
            f"{listing(fit.confounded, MOST_QUOTED)} cannot be told apart, since each could explain what the other "
            "does. Let only one of them drift, or observe a series that depends on only one."
        )
    if names := flagged(fit.estimates, AT_BOUND):
        yield f"The best fit has {listing(names, MOST_QUOTED)} at a bound, which thus shapes the result. Check it."
    if isinstance(found, DriftEstimates) and found.failed_share > MOST_FAILED:
        yield (
            f"The draws have not converged: {found.failed_share:.0%} of them could not be brought back to the data, so "
            "the intervals are rough. Widen a bound that a path comes near, give narrower priors, or estimate less."
        )
    elif flagged(fit.estimates, NOT_CONVERGED):
        remedy = "other starting values" if fit.problem.walks else "more `starts`"
        yield f"The search has not converged. Try another `seed`, {remedy}, or narrower bounds."
    if fit.posterior and fit.posterior.method != LAPLACE and not fit.posterior.overall.is_converged:
        names = [name for name, own in fit.posterior.diagnostics.items() if not own.is_converged]
        remedy = "Use more `particles`, give" if isinstance(fit, ParticleFit) else "Give"
        remedy += " narrower priors, or estimate fewer values."
        yield f"The posterior has not converged for {listing(names)}. {remedy}"
    yield from _of_residuals(fit)
    yield from _of_delays(fit)


def _of_residuals(fit: Fit) -> Iterator[str]:
    for term, residuals in zip(fit.problem.objective.terms, fit.residuals, strict=True):
        if term.has_known_variance and residuals.is_overdispersed:
            noise = "its `dispersion`" if term.fixed else f"{term.likelihood.name.capitalize()} noise"
            remedy = "Let `dispersion` be estimated." if term.fixed else "Use `noise: negative-binomial`."
            if term.likelihood.needs_trials:
                remedy = "Fit the share itself as a level, with `noise: log-normal`."
            yield (
                f"'{term.series}' has {rounded_text(residuals.variance_ratio)} times the variance that {noise} "
                f"allows, so the intervals are too narrow. {remedy}"
            )
        if term.likelihood.needs_trials and (residuals.likelihood.means > 1.001 * term.trials).any():
            yield f"The fitted share of positives in '{term.series}' goes above 1. Observe an output that cannot."
        if residuals.is_misfit:
            change = "estimate the levels of a schedule" if isinstance(fit, ParticleFit) else "give it a `random_walk`"
            remedy = "" if fit.problem.walks else f" If a parameter changes in time, {change}."
            yield (
                f"'{term.series}' stays above or below the model for long stretches, so the model misses something "
                f"and the intervals are too narrow. See the residuals.{remedy}"
            )


def _of_delays(fit: Fit) -> Iterator[str]:
    best = {name: fit.estimates[name].value for name in fit.problem.names}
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

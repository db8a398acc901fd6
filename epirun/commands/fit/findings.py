"""What a fit shows, and what it cannot, in plain sentences."""

from collections.abc import Iterator, Mapping

import numpy as np

from epirun.analysis.fit.calibration import AT_BOUND, NOT_CONVERGED, NOT_IDENTIFIED, Estimate
from epirun.analysis.fit.fitted import Fit
from epirun.analysis.fit.misfit import MISFIT, Residuals
from epirun.analysis.fit.particle.fitted import ParticleFit
from epirun.analysis.fit.problem import Observation
from epirun.commands.fit.collapses import collapse_sentence
from epirun.commands.fit.labels import estimate_quantities, path_quantity
from epirun.observation.weekdays import WEEKDAYS
from epirun.results import Outcome
from epirun.scenario.saving import resolved
from epirun.scenario.variant import Variant
from epirun.writers.omissions import first_of
from epirun.writers.wording import cut_short_words, estimate_text, listing, number_text, range_text, rounded_text

MOST_QUOTED = 12
# A credible interval never quite reaches a bound.
_AS_GOOD_AS_ONE = 0.005
LAPLACE_SENTENCE = "The intervals are credible intervals, from a Laplace approximation of the posterior."


def findings(fit: Fit) -> Iterator[str]:
    """The headline sentences. A misfit comes first, then what is left open, and there the metrics before the rest."""
    yield from doubts(fit)
    yield from _memory_sentence(fit)
    metrics, walks = quoted_metrics(fit), [walk.name for walk in fit.problem.walks]
    constants = {name: found for name, found in fit.estimates.items() if name not in walks}
    if walks:
        # The paths are what such a fit is for, and its metrics depend on how they go on.
        yield from _path_sentences(fit)
        for estimates, lead in ((constants, "The data give"), (metrics, "The fit implies")):
            yield from _sound(fit, estimates, lead)
            yield from _undetermined(fit, estimates)
        yield LAPLACE_SENTENCE
    elif isinstance(fit, ParticleFit):
        yield from _particle_sentences(fit, metrics)
    else:
        for estimates in (metrics, constants):
            yield from _undetermined(fit, estimates)
        for estimates, lead in ((constants, "The data give"), (metrics, "The fit implies")):
            yield from _sound(fit, estimates, lead)
    if flagged(fit.estimates, NOT_CONVERGED):
        yield "The search has not converged, so no best value is quoted."
    elif held := [name for name in flagged(fit.estimates, AT_BOUND) if NOT_IDENTIFIED not in fit.estimates[name].flags]:
        labels = listing((path_quantity(fit, name).label for name in held), MOST_QUOTED)
        yield f"The best fit {'reaches' if walks else 'lies at'} a bound that the scenario sets for {labels}."
    yield from _error_sentences(fit)


def _memory_sentence(fit: Fit) -> Iterator[str]:
    """Whether an estimated fractional order is told apart from 1, which is the ordinary model."""
    order = fit.problem.model.order
    found = fit.estimates.get(order.data) if order.op == "input" else None
    if found is None or NOT_CONVERGED in found.flags or np.isnan(found.upper):
        return
    highest = next(own.high for own in fit.problem.parameters if own.name == order.data)
    quantity = estimate_quantities([fit])[order.data]
    interval = f"The order's 95% interval, {range_text(quantity, found.lower, found.upper)},"
    if found.upper >= 1 - _AS_GOOD_AS_ONE:
        yield f"The data do not support a fractional order. {interval} reaches 1, which is the ordinary model."
    elif highest < 1 - _AS_GOOD_AS_ONE:
        yield "To learn whether the data support a fractional order, let it range up to 1, which is the ordinary model."
    elif MISFIT in found.flags:
        yield f"{interval} is below 1. As the model does not fit, that is no evidence of memory."
    else:
        yield (
            f"The data favour a fractional order in this model. {interval} is below 1. Anything else that slows "
            "growth and that the model lacks, such as a falling contact rate, would have the same effect."
        )


def _particle_sentences(fit: ParticleFit, metrics: Mapping[str, Estimate]) -> Iterator[str]:
    yield from _undetermined(fit, fit.estimates)
    yield from _sound(fit, fit.estimates, "The data give")
    found, point = (
        fit.calibration.log_likelihood,
        "the best fit" if len(fit.calibration.point) else "the scenario's values",
    )
    yield (
        f"The log likelihood at {point} is {found.value:,.2f}, with a Monte Carlo standard error of "
        f"{rounded_text(found.standard_error, 2)}, from {found.filters} filters of {fit.problem.particles:,} particles."
    )
    yield from _sound(fit, metrics, f"At {point}, the outbreaks that match the data have")
    yield from _undetermined(fit, metrics)
    if metrics and fit.estimates:
        yield (
            "The metrics' intervals allow for chance, but not for the error of the estimates. Those of a "
            "`posterior` allow for both."
        )


def doubts(fit: Fit) -> Iterator[str]:
    """What a reader must know before any number: a filter's collapse, a misfit, or that paths are confounded."""
    if isinstance(fit, ParticleFit) and (collapses := fit.calibration.states.collapses):
        yield f"{collapse_sentence(fit.problem, collapses)} The log likelihood and what rests on it are unreliable."
    pairs = zip(fit.problem.observations, fit.residuals, strict=True)
    if misses := [_misfit_text(*pair) for pair in pairs if pair[1].is_misfit]:
        quoted, omission = first_of(misses, 3, "series that it misses", "are named here")
        yield (
            f"The model does not fit the data, so its estimates may be wrong and their intervals are too narrow: "
            f"{'; '.join(quoted)}. {omission}"
        ).rstrip()
    if names := fit.confounded:
        labels = listing((path_quantity(fit, name).label for name in names), MOST_QUOTED)
        yield f"The data cannot tell {labels} apart, so how the change is shared between them rests on their priors."


def _misfit_text(observation: Observation, residuals: Residuals) -> str:
    parts = []
    if run := residuals.long_run:
        days = f"{observation.label(run.first)} to {observation.label(run.last)}"
        length = f"{run.periods:,} {'reports' if run.interval == 'day' else run.interval + 's'}"
        parts.append(f"lies {'above' if run.is_above else 'below'} it for {length} in a row ({days})")
    elif residuals.is_autocorrelated:
        parts.append("stays above or below it for long stretches")
    if residuals.misses_total or (observation.counts and abs(residuals.total_error) >= 0.1):
        side = "high" if residuals.total_error > 0 else "low"
        parts.append(f"has a fitted total that is {abs(residuals.total_error):.0%} too {side}")
    return f"'{observation.name}' {', and '.join(parts)}"


def _undetermined(fit: Fit, estimates: Mapping[str, Estimate]) -> Iterator[str]:
    quantities = estimate_quantities([fit])
    if ranges := [
        f"{quantities[name].label} (anything from {range_text(quantities[name], found.lower, found.upper)} fits)"
        for name, found in estimates.items()
        if NOT_IDENTIFIED in found.flags
    ]:
        yield f"The data do not determine {listing(ranges, MOST_QUOTED)}."


def _sound(fit: Fit, estimates: Mapping[str, Estimate], lead: str) -> Iterator[str]:
    quantities = estimate_quantities([fit])
    if sound := [
        f"{quantities[name].label}, {estimate_text(quantities[name], found.value, found.lower, found.upper)}"
        + (f", which is {cut_short_words(quantities[name])}" if name in fit.cut_short else "")
        for name, found in estimates.items()
        if not found.flags and not np.isnan(found.value)
    ]:
        quoted, omission = first_of(sound, MOST_QUOTED, "estimates", "are given here")
        intervals = "95% intervals" if len(sound) > 1 else "a 95% interval"
        yield f"{lead}, with {intervals}: {'; '.join(quoted)}. {omission}".rstrip()


def _path_sentences(fit: Fit) -> Iterator[str]:
    """Where each path stood at the end of the data, and how far it ranged."""
    label = fit.problem.observations[0].label
    for walk in fit.problem.walks[:MOST_QUOTED]:
        found, quantity = fit.estimates[walk.name], path_quantity(fit, walk.name)
        if {MISFIT, NOT_CONVERGED} & {*found.flags} or walk.name in fit.confounded:
            continue
        if walk.name in fit.open_paths:
            yield f"The data do not determine the path of {quantity.label}."
            continue
        if NOT_IDENTIFIED in found.flags:
            yield (
                f"The data do not determine {quantity.label} on {label(walk.end - 1)}, when they end "
                f"(anything from {range_text(quantity, found.lower, found.upper)} fits)."
            )
            continue
        values = fit.paths[walk.name][0, : walk.end]
        latest = estimate_text(quantity, found.value, found.lower, found.upper).replace("(", "(95% interval ", 1)
        yield (
            f"{quantity.title} was {latest} on {label(walk.end - 1)}, when the data end. "
            f"Its best fit ranged from {range_text(quantity, values.min(), values.max())}."
        )


def _error_sentences(fit: Fit) -> Iterator[str]:
    """Each series' error in its own units, and its weekday effect."""
    observations = fit.problem.observations
    for observation, rmse, residuals in zip(observations[:MOST_QUOTED], fit.series_rmse, fit.residuals, strict=False):
        measured = " of the running totals" if observation.compare == "cumulative" else ""
        text = f"root mean squared error (RMSE){measured} is {number_text(rmse)}"
        if np.isfinite(residuals.median_error):
            period = "week" if residuals.periods.interval == "week" else "report"
            text += f", and the median {period} is off by {rounded_text(100 * residuals.median_error, 2)}%"
            text += " from what the earlier reports predict" if isinstance(fit, ParticleFit) else ""
        yield f"For '{observation.name}', the {text}." if len(observations) > 1 else f"The {text}."
    for observation in observations[:MOST_QUOTED]:
        if observation.weekday_names:
            effects = observation.weekday_effects(fit.calibration.best)[0]
            low, high = (f"{effects[day]:.0%} on {WEEKDAYS[day]}s" for day in (effects.argmin(), effects.argmax()))
            yield f"Counts in the series '{observation.name}' range from {low} to {high}, against the week's mean."


def quoted_metrics(fit: Fit) -> dict[str, Estimate]:
    """The metrics for sentences. The default ones end with each compartment's final count, which only tables have."""
    return {name: metric for name, metric in fit.metrics.items() if not fit.problem.model.is_default_final(name)}


def flagged(estimates: Mapping[str, Estimate], flag: str) -> list[str]:
    """The names of the estimates that have a flag."""
    return [name for name, estimate in estimates.items() if flag in estimate.flags]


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

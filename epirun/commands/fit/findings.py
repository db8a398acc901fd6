"""What a fit shows, and what it cannot, in plain sentences."""

from collections.abc import Mapping

import numpy as np

from epirun.analysis.fit.estimates import AT_BOUND, NOT_CONVERGED, NOT_IDENTIFIED, Estimate
from epirun.analysis.fit.observation import WEEKDAYS
from epirun.commands.fit.tables import Fit
from epirun.writers.wording import listing, number_text, rounded_text

_MOST_NAMED = 6


def findings(fit: Fit) -> list[str]:
    own = {name: fit.found.parameters[name] for name in fit.problem.names}
    # The usual metrics end with every compartment's final count, which the tables still have.
    is_usual = fit.problem.model.definition.metrics is None
    outcomes = {n: each for n, each in fit.found.outcomes.items() if not (is_usual and n.startswith("final_"))}
    sentences = []
    for estimates, lead in ((own, "The data give"), (outcomes, "The fit implies")):
        sound = [
            f"{name} {rounded_text(each.value)} ({rounded_text(each.lower)} to {rounded_text(each.upper)})"
            for name, each in estimates.items()
            if not each.flags and not np.isnan(each.value)
        ]
        if sound:
            sentences.append(f"{lead} {listing(sound, _MOST_NAMED)}, with 95% intervals.")
    # What is left open comes first, and the outcomes before the parameters, since decisions rest on them.
    sentences = _unidentified(outcomes) + _unidentified(own) + sentences
    sentences.append(f"The fit has an RMSE of {number_text(float(fit.summary['rmse']))}.")
    for each in fit.problem.observations:
        if each.weekday is not None:
            effects = each.weekday_effects(fit.best)[0]
            low, high = (f"{effects[day]:.0%} on {WEEKDAYS[day]}s" for day in (effects.argmin(), effects.argmax()))
            sentences.append(f"The reports of '{each.name}' range from {low} to {high}, against the week's mean.")
    return sentences


def _unidentified(estimates: Mapping[str, Estimate]) -> list[str]:
    ranges = [
        f"{name} (anything from {rounded_text(each.lower)} to {rounded_text(each.upper)} fits)"
        for name, each in estimates.items()
        if NOT_IDENTIFIED in each.flags
    ]
    return [f"The data do not determine {listing(ranges, 12)}."] * bool(ranges)


def fit_warnings(fit: Fit) -> list[str]:
    found, warnings = fit.found, []
    everything = found.parameters | found.outcomes
    if open_names := [name for name, each in everything.items() if NOT_IDENTIFIED in each.flags]:
        warnings.append(
            f"The data do not determine {listing(open_names, 12)}. Quote the intervals, not the best values."
        )
    if bounded := [name for name, each in found.parameters.items() if AT_BOUND in each.flags]:
        warnings.append(f"The best fit has {listing(bounded, 12)} at a bound, which thus shapes the result. Check it.")
    if any(NOT_CONVERGED in each.flags for each in found.parameters.values()):
        warnings.append("The search has not converged. Try another `seed`, more `starts`, or narrower bounds.")
    if found.at_odds:
        warnings.append(
            f"Least squares on the running total puts {listing(found.at_odds, _MOST_NAMED)} outside what the new "
            "counts allow, and the intervals are widened to hold it. `noise: negative-binomial` fits the counts."
        )
    warnings += [
        f"The metric '{name}' is empty at the best fit."
        for name, each in found.outcomes.items()
        if np.isnan(each.value)
    ]
    if fit.posterior and (flagged := fit.posterior_rows["flag"] != "").any():
        names = listing(fit.posterior_rows["parameter"][flagged], _MOST_NAMED)
        warnings.append(f"The posterior has not converged for {names}. Give narrower priors, or estimate fewer values.")
    return warnings + _misfit(fit)


def _misfit(fit: Fit) -> list[str]:
    warnings = []
    for each, (_, errors) in zip(fit.problem.observations, fit.residuals, strict=True):
        spread = float(errors @ errors) / max(len(errors) - len(fit.problem.names), 1)
        if each.noise.has_known_variance() and spread > 1.5 + 4 / np.sqrt(len(errors)):
            warnings.append(
                f"'{each.name}' has {rounded_text(spread)} times the variance that {each.noise.name.capitalize()} "
                "noise allows, so the intervals are too narrow. Use `noise: negative-binomial`."
            )
        signs = np.sign(errors)
        # Noise-free data are all on one side by rounding alone.
        if (
            len(errors) > 10
            and spread > 1e-3
            and np.mean(signs[1:] * signs[:-1]) > max(0.5, 3.5 / np.sqrt(len(errors)))
        ):
            warnings.append(
                f"'{each.name}' stays above or below the model for long stretches, so the model misses something "
                "and the intervals are too narrow. See the residuals."
            )
    return warnings

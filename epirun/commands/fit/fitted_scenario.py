"""A scenario with fitted values in place of the search's starting ones."""

from collections.abc import Collection, Mapping
from typing import Any

from epirun.analysis.fit.fitted import Fit
from epirun.scenario.labels import without_labels
from epirun.scenario.load import Scenario
from epirun.scenario.saving import factored, number_as_typed, resolved, yaml_text
from epirun.scenario.variant import Variant, setting_keys


def leading_fits(scenario: Scenario, fitted: Collection[str]) -> dict[str, str]:
    """By location, the variant whose values the unfitted ones inherit: the baseline if fitted, or else the first."""
    candidates = [*scenario.baselines.values(), *scenario.all_variants]
    return {variant.location: variant.name for variant in reversed(candidates) if variant.name in fitted}


def fitted_text(scenario: Scenario, fits: Mapping[str, Fit]) -> str:
    """The text of fitted.yaml, from the fits by variant name."""
    head = "# The scenario with its best-fitting values. estimates.csv has their intervals and flags.\n"
    if any(fit.problem.walks for fit in fits.values()):
        head += "# A path keeps its last value after the data. Its draws go on drifting, unless it has `after: hold`.\n"
    if any(fit.draws for fit in fits.values()):
        head += "# To carry the uncertainty into `epirun simulate`, add `draws: draws.csv`.\n"
    return head + yaml_text(_fitted_keys(scenario, {name: typed_values(fit) for name, fit in fits.items()}))


def typed_values(fit: Fit) -> dict[str, Any]:
    """By name, each estimate as a scenario gives it: a number, or a path as a linear schedule."""
    model, best = fit.problem.model, fit.calibration.best
    values: dict[str, Any] = {name: number_as_typed(best[name][0]) for name in fit.problem.names}
    for walk in fit.problem.walks:
        days = [str(model.dates(int(day))) if model.start and not day % 1 else f"{day:.10g}" for day in walk.knot_days]
        values[walk.name] = {
            "linear": {day: number_as_typed(best[knot][0]) for day, knot in zip(days, walk.knots, strict=True)}
        }
    return values


def _stated_draws(variant: Variant, fitted: Collection[str]) -> dict[str, Any] | None:
    """The distributions of what was not fitted. The draws of an earlier fit no longer hold."""
    draws = resolved(variant)["draws"]
    if not isinstance(draws, dict):
        return None
    sample = {name: entry for name, entry in draws.get("sample", {}).items() if name not in fitted}
    return {key: draws[key] for key in ("count", "seed") if key in draws} | {"sample": sample} if sample else None


def _fitted_keys(scenario: Scenario, values: Mapping[str, Mapping[str, Any]]) -> dict[str, Any]:
    """The keys of fitted.yaml, from the estimates of each fitted variant.

    Those of the leading fit stand at the top, so that a variant added later has them too.
    """
    leads = leading_fits(scenario, values)
    chosen = [variant for variant in scenario.variants if variant.location in leads]
    lead, names, variants = leads[chosen[0].location], [variant.name for variant in chosen], []
    for variant in chosen:
        inherited = {
            n: v
            for n, v in values[leads[variant.location]].items()
            if n not in variant.own_names and variant.can_vary(n)
        }
        own = values.get(variant.name, inherited)
        changes = setting_keys(own)
        if variant.spec.draws:
            changes["draws"] = _stated_draws(variant, own)
        if variant.spec.baseline and scenario.baselines.get(variant.location) not in scenario.positions:
            changes["baseline"] = None
        set_names = variant.set_names | {name for name in own if own[name] != values[lead].get(name)}
        variants.append(variant.changed(changes, set_names))
    plain = [resolved(variant, effective_only=True) for variant in variants]
    keys = dict(plain[0]) if names == ["base"] else factored(variants, effective_only=True)
    leading, own_labels = plain[names.index(lead)], variants[names.index(lead)].own_labels
    for section in ("parameters", "initial"):
        common = (name for name in leading.get(section, {}) if all(name in other.get(section, {}) for other in plain))
        entries = {name: without_labels(leading[section][name], own_labels(name)) for name in common}
        if shared := {name: entry for name, entry in entries.items() if entry}:
            keys[section] = shared | keys.get(section, {})
    if all("population" in other for other in plain):
        keys.setdefault("population", leading["population"])
    last = {"variants": keys.pop("variants")} if "variants" in keys else {}
    return scenario.head(f"{scenario.name}-fitted") | keys | last

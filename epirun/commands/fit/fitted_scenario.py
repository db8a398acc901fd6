"""A scenario with fitted values in place of the search's starting ones."""

from collections.abc import Collection, Mapping
from typing import Any

from epirun.scenario.load import Scenario, factored
from epirun.scenario.saving import number_as_typed
from epirun.scenario.spec import FORMAT
from epirun.scenario.variant import setting_keys


def leading_fit(scenario: Scenario, fitted: Collection[str]) -> str:
    """The variant whose values the unfitted ones inherit: the baseline if it was fitted, or else the first."""
    baseline = scenario.baseline
    return baseline.name if baseline and baseline.name in fitted else next(iter(fitted))


def fitted_keys(scenario: Scenario, values: Mapping[str, Mapping[str, float]]) -> dict[str, Any]:
    """`values` are by variant. The leading fit's stand at the top, so that a variant added later has them too."""
    lead, names, variants = leading_fit(scenario, values), [each.name for each in scenario.variants], []
    for variant in scenario.variants:
        inherited = {n: v for n, v in values[lead].items() if n not in variant.own_names and variant.can_vary(n)}
        own = values.get(variant.name, inherited)
        dropped = ["draws"] * bool(variant.spec.draws) + ["baseline"] * (variant.spec.baseline not in (None, *names))
        typed = {name: number_as_typed(value) for name, value in own.items()}
        variants.append(variant.changed(setting_keys(typed) | dict.fromkeys(dropped)))
        variants[-1].set_names = variant.set_names | {name for name in own if own[name] != values[lead].get(name)}
    keys = variants[0].resolved(effective_only=True) if names == ["base"] else factored(variants, effective_only=True)
    leading = variants[names.index(lead)].resolved(effective_only=True)
    for section in ("parameters", "initial"):
        everyones = [variant.resolved(effective_only=True).get(section, {}) for variant in variants]
        if shared := {
            n: value for n, value in leading.get(section, {}).items() if all(n in each for each in everyones)
        }:
            keys[section] = shared | keys.get(section, {})
    if "population" in leading and all("population" in variant.document for variant in variants):
        keys.setdefault("population", leading["population"])
    last = {"variants": keys.pop("variants")} if "variants" in keys else {}
    return {"format": FORMAT, "name": f"{scenario.name}-fitted", **keys, **last}

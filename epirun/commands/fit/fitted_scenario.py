"""A scenario with fitted values in place of the search's starting ones."""

from collections.abc import Collection, Mapping
from typing import Any

from epirun.scenario.labels import without_labels
from epirun.scenario.load import Scenario
from epirun.scenario.saving import factored, number_as_typed, resolved
from epirun.scenario.spec import FORMAT
from epirun.scenario.variant import setting_keys


def leading_fit(scenario: Scenario, fitted: Collection[str]) -> str:
    """The variant whose values the unfitted ones inherit: the baseline if it was fitted, or else the first."""
    baseline = scenario.baseline
    return baseline.name if baseline and baseline.name in fitted else next(iter(fitted))


def fitted_keys(scenario: Scenario, values: Mapping[str, Mapping[str, float]]) -> dict[str, Any]:
    """The keys of fitted.yaml, from the estimates of each fitted variant.

    Those of the leading fit stand at the top, so that a variant added later has them too.
    """
    lead, names = leading_fit(scenario, values), [variant.name for variant in scenario.variants]
    variants = []
    for variant in scenario.variants:
        inherited = {n: v for n, v in values[lead].items() if n not in variant.own_names and variant.can_vary(n)}
        own = values.get(variant.name, inherited)
        changes = setting_keys({name: number_as_typed(value) for name, value in own.items()})
        if variant.spec.draws:
            changes["draws"] = None
        if variant.spec.baseline not in (None, *names):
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
    return {"format": FORMAT, "name": f"{scenario.name}-fitted", **keys, **last}

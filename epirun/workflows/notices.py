"""What the user is told of all the variants' warnings and failures."""

import re
from collections.abc import Iterable, Mapping

from epirun.results import Outcome, Table
from epirun.scenario.load import Scenario
from epirun.scenario.variant import Variant
from epirun.writers.grouping import grouped_by_kind, warnings_table


def failure_sentences(scenario: Scenario, left_out: Mapping[str, str]) -> list[str]:
    """Which variants are left out and why. Those of many are grouped by kind."""
    if not scenario.for_each or len(left_out) < 2:
        return [line for name, reason in left_out.items() for line in f"'{name}' is left out. {reason}".splitlines()]
    reasons = {name: left_out.get(name, "").splitlines() for name in _names(scenario, left_out)}
    return [f"{len(left_out):,} of {len(reasons):,} variants are left out.", *grouped_by_kind(reasons, True)]


def lone_location(whole: Scenario, survivors: Iterable[Variant]) -> str:
    """The survivors' location, if it is the only one that is left of several. Otherwise empty."""
    left = {variant.location for variant in survivors}
    were_several = bool(whole.left_out) or len({variant.location for variant in whole.variants}) > 1
    return left.pop() if were_several and len(left) == 1 else ""


def with_location(text: str, location: str) -> str:
    """The text headed by the location, unless there is none or the text names it."""
    # A location may be a code, which a date or a number could hold.
    is_named = re.search(rf"(?<![\w.,-]){re.escape(location)}(?![\w-]|[.,]\d)", text)
    return f"{location}: {text}".removesuffix(": ") if location and not is_named else text


def name_lone_location(outcome: Outcome, whole: Scenario, chosen: Scenario) -> None:
    """Commands name a variant only among others, so the results of a lone survivor would pass for those of all."""
    location = lone_location(whole, (variant for variant in chosen.variants if variant.name not in outcome.left_out))
    outcome.findings = [with_location(text, location) for text in outcome.findings]
    outcome.key_numbers = [own._replace(detail=with_location(own.detail, location)) for own in outcome.key_numbers]


def variant_warnings(scenario: Scenario) -> list[str]:
    """The warnings of all variants, each kind given once, with the variants that it concerns."""
    return grouped_by_kind({v.name: v.log.warnings for v in scenario.variants}, bool(scenario.for_each))


def own_warnings(scenario: Scenario, left_out: Mapping[str, str]) -> Table:
    """Each variant's warnings and failure in full, if grouping them by kind may have left any out."""
    distinct = {warning for variant in scenario.variants for warning in variant.log.warnings}
    if len(distinct) <= len(variant_warnings(scenario)) and not (scenario.for_each and left_out):
        return {}
    failures = {name: [f"Left out. {reason}"] for name, reason in left_out.items()}
    warnings = {variant.name: variant.log.warnings for variant in scenario.variants}
    return warnings_table(
        {name: [*warnings.get(name, ()), *failures.get(name, ())] for name in _names(scenario, left_out)}
    )


def _names(scenario: Scenario, left_out: Mapping[str, str]) -> list[str]:
    return list(dict.fromkeys([*(variant.name for variant in scenario.variants), *left_out]))

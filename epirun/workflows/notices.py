"""What the user is told of all the variants' warnings and failures."""

from collections.abc import Mapping

from epirun.results import Table
from epirun.scenario.load import Scenario
from epirun.writers.grouping import grouped_by_kind, warnings_table


def failure_sentences(scenario: Scenario, left_out: Mapping[str, str]) -> list[str]:
    """Which variants are left out and why. Those of many are grouped by kind."""
    if not scenario.for_each or len(left_out) < 2:
        return [line for name, reason in left_out.items() for line in f"'{name}' is left out. {reason}".splitlines()]
    reasons = {name: left_out.get(name, "").splitlines() for name in _names(scenario, left_out)}
    return [f"{len(left_out):,} of {len(reasons):,} variants are left out.", *grouped_by_kind(reasons, True)]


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

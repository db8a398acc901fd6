"""Validate a scenario and describe its model, without running it."""

from typing import Unpack

from epirun.analysis.thresholds.numbers import thresholds
from epirun.commands.check.description import described, distinct_models
from epirun.commands.check.findings import key_numbers, threshold_sentences, threshold_warnings
from epirun.commands.check.inputs import check_variant
from epirun.results import Outcome, Result, table_from_rows
from epirun.scenario.load import Scenario
from epirun.scenario.model.building import model_of
from epirun.workflows.limits import check_fits, simulation_warnings
from epirun.workflows.runner import Keywords, Options, Source, run, solver_settings
from epirun.writers.wording import listing, merged_sentences


def check(scenario: Source, **keywords: Unpack[Keywords]) -> Result:
    """Validate. The table `summary` has each variant's R0, herd-immunity threshold and doubling time."""
    return run("check", compute, scenario, keywords)


def compute(scenario: Scenario, options: Options) -> Outcome:
    """Check every variant as the other commands would, and give each model's equations, inputs and thresholds."""
    check_fits(scenario)
    scenario.map(lambda variant: check_variant(variant, scenario, solver_settings(variant, options.engine)))
    if (swept := scenario.having("sweep")).variants:
        from epirun.commands.sweep.inputs import read_designs

        read_designs(swept)
    models = {variant.name: model_of(variant) for variant in scenario.having("model").variants}
    found = {name: thresholds(model) for name, model in models.items()}
    summary = table_from_rows({"variant": name, **numbers.summary_row} for name, numbers in found.items())
    outcome = Outcome({"summary": summary} if summary else {}, warnings=simulation_warnings(scenario))
    outcome.findings = merged_sentences({name: threshold_sentences(numbers) for name, numbers in found.items()})
    if names := dict.fromkeys(
        name for v in scenario.having("fit").variants if v.spec.fit for name in v.spec.fit.estimate
    ):
        outcome.findings.append(f"Those figures are for the values of {listing(names)} from which the fit starts.")
    count = len(scenario.variants)
    outcome.findings.append(f"{scenario.name} is valid, with {count} {'variant' if count == 1 else 'variants'}.")
    for variant in scenario.having("model").variants:
        for warning in threshold_warnings(models[variant.name]):
            variant.warn(warning)
    # Before a fit, the parameters are only where its search starts.
    if not scenario.having("fit").variants:
        outcome.key_numbers = key_numbers(list(found.values()))
    distinct = distinct_models(models)
    outcome.details = described(models, distinct)
    if options.plots:
        from epirun.commands.check.plots import CAPTIONS, figures

        outcome.captions = CAPTIONS
        outcome.figures, outcome.undrawn = figures(scenario.name, distinct)
    return outcome

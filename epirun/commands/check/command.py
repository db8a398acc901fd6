"""Validate a scenario and describe its model, without running it."""

from functools import partial
from typing import Unpack

from epirun.analysis.thresholds.numbers import thresholds
from epirun.commands.check.description import assumptions, check_first_rates, equations
from epirun.commands.check.findings import threshold_sentences, threshold_warnings
from epirun.model.form import Model
from epirun.results import Outcome, Result, table_from_rows
from epirun.scenario.draws import read_draws
from epirun.scenario.load import Scenario
from epirun.scenario.model.building import model_of
from epirun.scenario.variant import Variant
from epirun.workflows.limits import check_fits, simulation_warnings
from epirun.workflows.runner import Keywords, Options, Source, run, solver_settings
from epirun.writers.names import file_names
from epirun.writers.wording import listing, merged_sentences

MOST_DESCRIBED = 8


def check(scenario: Source, **keywords: Unpack[Keywords]) -> Result:
    """Validate. The table `summary` has each variant's R0, herd-immunity threshold and doubling time."""
    return run("check", compute, scenario, keywords)


def compute(scenario: Scenario, options: Options) -> Outcome:
    check_fits(scenario)
    scenario.map(lambda variant: _check_variant(scenario, variant, options))
    if (swept := scenario.having("sweep")).variants:
        from epirun.commands.sweep.inputs import read_designs

        read_designs(swept)
    models = {variant.name: model_of(variant) for variant in scenario.having("model").variants}
    found = {name: thresholds(model) for name, model in models.items()}
    summary = table_from_rows({"variant": name, **each.columns} for name, each in found.items())
    outcome = Outcome({"summary": summary} if summary else {})
    outcome.findings = merged_sentences({name: threshold_sentences(each) for name, each in found.items()})
    for variant in scenario.having("model").variants:
        for warning in threshold_warnings(models[variant.name]):
            variant.warn(warning)
    outcome.warnings += simulation_warnings(scenario)
    count = len(scenario.variants)
    outcome.findings.append(f"{scenario.name} is valid, with {count} variant{'s' * (count != 1)}.")
    shapes = distinct_models(models)
    for names, model in shapes.items():
        outcome.details += [
            f"Equations{f' of {names}' * (len(shapes) > 1)}, in people a day:",
            *(f"  {line}" for line in equations(model)),
            "",
        ]
    first: dict[str, str] = {}
    for name, model in list(models.items())[:MOST_DESCRIBED]:
        rows = assumptions(model)
        changed = {key: rows.get(key, "none") for key in first | rows if rows.get(key) != first.get(key)}
        heading = f"{name} differs in:" if first else f"Inputs of {name}:"
        outcome.details += [heading, *(f"  {key}: {text}" for key, text in changed.items()), ""] * bool(changed)
        first = first or rows
    if options.plots:
        from epirun.commands.check.plots import flow_diagram

        for names, file in file_names(shapes).items():
            model, is_only = shapes[names], len(shapes) == 1
            infections = {flow.name for flow in model.flows if flow.infection}
            outcome.figures["diagram" if is_only else f"diagram_{file}"] = partial(
                flow_diagram,
                scenario.name + f": {names}" * (not is_only),
                model.definition.compartments,
                model.definition.flows,
                infections,
            )
    return outcome


def distinct_models(models: dict[str, Model]) -> dict[str, Model]:
    """One for each set of equations, under the names of the variants that have it."""
    owners: dict[tuple[str, ...], list[str]] = {}
    for name, model in models.items():
        owners.setdefault(tuple(equations(model)), []).append(name)
    return {listing(names, 3): models[names[0]] for names in list(owners.values())[:MOST_DESCRIBED]}


def _check_variant(scenario: Scenario, variant: Variant, options: Options) -> None:
    """Whatever any command would refuse before it began its work."""
    spec, settings = variant.spec, solver_settings(variant, options)
    if spec.model or not (spec.data or spec.score):
        check_first_rates(model_of(variant))
        read_draws(variant, scenario.all_variants)
    if spec.data or spec.rt or spec.fit or spec.compare or spec.forecast or spec.backtest or spec.score:
        from epirun.commands.check.sections import check_analyses

        check_analyses(variant, scenario, settings)

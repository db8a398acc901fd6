"""Run each variant of a scenario, and give its daily table, metrics and plots."""

from collections.abc import Callable, Mapping
from typing import Any, Unpack

from epirun.analysis.simulation import Simulation, simulate_model
from epirun.analysis.waves import wave_table
from epirun.results import Outcome, Result, Table, labelled, stack, table_from_rows
from epirun.scenario.load import Scenario
from epirun.scenario.variant import Variant
from epirun.workflows.runner import Keywords, Options, Source, run, solver_settings
from epirun.writers.names import file_names

# Beyond this, plots would take minutes and nobody would open them all.
MOST_VARIANT_PLOTS = 50


def simulate(scenario: Source, **keywords: Unpack[Keywords]) -> Result:
    """Run each variant. The tables are `daily`, `summary` and the others of `epirun simulate`."""
    return run("simulate", compute, scenario, keywords)


def compute(scenario: Scenario, options: Options) -> Outcome:
    scenario.each(Variant.model)

    def run_variant(variant: Variant) -> Simulation:
        options.progress("Simulating", scenario.variants.index(variant), len(scenario.variants))
        simulation = simulate_model(variant.model(), solver_settings(variant, options))
        for warning in simulation.warnings:
            variant.warn(warning)
        return simulation

    runs = dict(zip((variant.name for variant in scenario.variants), scenario.each(run_variant), strict=True))
    summary = table_from_rows({"variant": name, **each.metrics} for name, each in runs.items())
    tables = {"daily": _stacked({name: each.daily for name, each in runs.items()}), "summary": summary}
    tables["waves"] = _stacked({name: wave_table(each.model, each.daily) for name, each in runs.items()})
    for key in ("daily_by_group", "events"):
        if parts := {name: table for name, each in runs.items() if (table := getattr(each, key))}:
            tables[key] = _stacked(parts)
    outcome = Outcome(
        tables, summary=summary, record={"engine": {name: each.engine for name, each in runs.items()}}
    )
    for name, file in file_names(runs).items():
        outcome.tables[f"variants/{file}"] = labelled(runs[name].daily, variant=name)
    outcome.figures = _figures(scenario.name, runs) if options.plots else {}
    if options.plots and len(runs) > MOST_VARIANT_PLOTS:
        outcome.warnings.append(f"Only the first {MOST_VARIANT_PLOTS} variants get a plot of their own.")
    return outcome


def _stacked(tables: Mapping[str, Table]) -> Table:
    table = stack(labelled(each, variant=name) for name, each in tables.items())
    return {name: table[name] for name in ("variant", "day", "date") if name in table} | table


def _figures(title: str, runs: Mapping[str, Simulation]) -> dict[str, Callable[[], Any]]:
    from epirun.writers.plots.simulation import Curves, figures

    variants = {}
    for name, each in runs.items():
        definition = each.model.definition
        variants[name] = Curves(
            each.daily,
            definition.compartments,
            list(definition.outputs),
            each.spans,
            each.daily_by_group,
            definition.strata.labels,
        )
    return figures(title, variants, MOST_VARIANT_PLOTS)

"""Run each variant of a scenario, and give its daily table, metrics and plots."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, Unpack

import numpy as np

from epirun.analysis.simulation import Simulation, simulate_model
from epirun.results import Outcome, Result, Table, labelled, stack, table_from_rows
from epirun.scenario.load import Scenario
from epirun.scenario.variant import Variant
from epirun.workflows.runner import Keywords, Options, Source, run, solver_settings
from epirun.writers.names import file_names

# Beyond these, plots would take minutes and nobody would open them all.
MOST_VARIANT_PLOTS = 50
MOST_GROUP_PANELS = 9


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
    for key in ("daily_by_group", "events"):
        if parts := {name: table for name, each in runs.items() if (table := getattr(each, key))}:
            tables[key] = _stacked(parts)
    outcome = Outcome(
        tables, summary=summary, record={"engine": {name: each.engine for name, each in runs.items()}}
    )
    for name, file in file_names(runs).items():
        outcome.tables[f"variants/{file}"] = labelled(runs[name].daily, variant=name)
    outcome.figures = _figures(scenario.name, runs)
    if options.plots and len(runs) > MOST_VARIANT_PLOTS:
        outcome.warnings.append(f"Only the first {MOST_VARIANT_PLOTS} variants get a plot of their own.")
    return outcome


def _stacked(tables: Mapping[str, Table]) -> Table:
    table = stack(labelled(each, variant=name) for name, each in tables.items())
    return {name: table[name] for name in ("variant", "day", "date") if name in table} | table


def _figures(title: str, runs: Mapping[str, Simulation]) -> dict[str, Callable[[], Any]]:
    def draw(function: str, *arguments: Any, variant: str | None = None) -> Any:
        from epirun.writers.plots import simulation as plots

        curves = {
            name: plots.Curves(each.daily, each.model.definition.compartments, each.spans, {})
            for name, each in runs.items()
        }
        if function == "groups_figure":
            return plots.groups_figure(title, *arguments, _by_label(runs, *arguments))
        if variant is not None:
            return plots.variant_figure(title, variant, curves[variant], *arguments)
        return getattr(plots, function)(title, *arguments, curves)

    outputs = list(dict.fromkeys(name for each in runs.values() for name in each.model.definition.outputs))
    names = file_names(
        [
            "rt",
            "compartments",
            *(f"output {name}" if name in ("rt", "compartments") else name for name in outputs),
        ]
    )
    files = list(names.values())
    figures: dict[str, Callable[[], Any]] = {}
    for name in outputs:
        figures[names.get(f"output {name}") or names[name]] = partial(draw, "output_figure", name)
    if any("Rt" in each.daily for each in runs.values()):
        figures["rt"] = partial(draw, "reproduction_figure")
    figures["compartments"] = partial(draw, "compartments_figure")
    dimensions = dict.fromkeys(name for each in runs.values() for name in each.model.strata.labels)
    for dimension in dimensions if outputs else ():
        file = file_names([*files, key := f"{outputs[0]}_by_{dimension}"])[key]
        figures[file] = partial(draw, "groups_figure", outputs[0], dimension)
    files_of = file_names(runs)
    for name, each in list(runs.items())[:MOST_VARIANT_PLOTS]:
        own = list(each.model.definition.outputs)[:4]
        figures[f"variants/{files_of[name]}"] = partial(draw, "variant_figure", own, variant=name)
    return figures


def _by_label(runs: Mapping[str, Simulation], column: str, dimension: str) -> dict[str, Table]:
    """For each variant that has them: the time, and the column summed within each label of the dimension."""
    tables = {}
    for name, each in runs.items():
        strata = each.model.strata
        if dimension in strata.labels and column in each.daily_by_group and len(tables) < MOST_GROUP_PANELS:
            rows = np.moveaxis(
                each.daily_by_group[column].reshape(-1, *strata.shape), strata.axis(dimension) + 1, 0
            )
            sums = rows.reshape(*rows.shape[:2], -1).sum(axis=2)
            tables[name] = {"": each.daily.get("date", each.daily["day"])} | dict(
                zip(strata.labels[dimension], sums, strict=True)
            )
    return tables

"""Run each variant of a scenario, and give its daily table, metrics and plots."""

from functools import cache
from typing import Unpack

from epirun.analysis.baseline import BaselineRunner, compared_metrics
from epirun.analysis.ensemble import run_values, simulate_ensemble, with_averted
from epirun.analysis.footprint import affordable_jobs
from epirun.analysis.simulation import Simulation, group_columns, simulate_model
from epirun.commands.simulate.findings import findings
from epirun.commands.simulate.inputs import read_inputs
from epirun.commands.simulate.summary import glossary, key_numbers
from epirun.commands.simulate.tables import simulation_tables
from epirun.commands.simulate.warnings import warn_of_baseline, warn_of_simulation
from epirun.results import Floats, Outcome, Result, row_count
from epirun.scenario.load import Scenario
from epirun.scenario.model.building import model_of
from epirun.scenario.variant import Variant
from epirun.workflows.baselines import baseline_for
from epirun.workflows.runner import Keywords, Options, Source, run, solver_settings
from epirun.workflows.uncertainty import blaming_draws
from epirun.workflows.workers import workers


def simulate(scenario: Source, **keywords: Unpack[Keywords]) -> Result:
    """Run each variant. The tables are `daily`, `summary` and the others of `epirun simulate`."""
    return run("simulate", compute, scenario, keywords)


def compute(scenario: Scenario, options: Options) -> Outcome:
    """Simulate the chosen variants, and compare them with the baseline if there is one."""
    solved = _simulate_variants(scenario.with_baseline(), options)
    simulations = {variant.name: solved[variant] for variant in scenario.variants}
    for variant in scenario.variants:
        if baseline := scenario.baselines.get(variant.location):
            warn_of_baseline(variant, baseline, solved)
            simulations[variant.name] = with_averted(solved[variant], solved[baseline])
    baselines = {v.name: own.name for v in scenario.variants if (own := scenario.baselines.get(v.location))}
    tables = simulation_tables(simulations)
    outcome = Outcome(tables, summary=tables["summary"], glossary=glossary(simulations))
    outcome.key_numbers = key_numbers(simulations)
    outcome.findings = findings(simulations, baselines)
    outcome.key_findings = len(outcome.findings)
    outcome.record = {
        "engine": {name: simulation.engine for name, simulation in simulations.items()},
        "seeds": {variant.name: section.seed for variant in scenario.variants if (section := variant.spec.stochastic)},
    }
    if options.plots:
        from epirun.commands.simulate.plots import add_figures
        from epirun.commands.simulate.plots.variant_set import VariantSet

        # One location's baseline is no yardstick for another's curves.
        used = {v.name: solved[v] for v in solved if v is scenario.baselines.get(v.location)}
        compared = used if len({variant.location for variant in solved}) == 1 else {}
        add_figures(outcome, VariantSet(scenario.name, simulations, compared))
    return outcome


def _simulate_variants(scenario: Scenario, options: Options) -> dict[Variant, Simulation]:
    """An ensemble for each variant that is stochastic or has parameter draws, and a single run for each other."""
    draws = read_inputs(scenario)

    @cache
    def results_of(baseline: Variant, *metrics: str) -> dict[str, Floats]:
        settings = solver_settings(baseline, options.engine)
        values = run_values(draws[baseline], settings)
        runner = BaselineRunner(model_of(baseline, draws[baseline]), metrics, list(values), settings)
        return runner(values, row_count(values) or 1)

    def simulate_variant(variant: Variant) -> Simulation:
        def progress(share: float) -> None:
            options.progress("Simulating", scenario.positions[variant] + share, len(draws))

        progress(0)
        model, settings = model_of(variant, draws[variant]), solver_settings(variant, options.engine)
        needed = compared_metrics(model)
        compared = results_of(baseline_for(variant, scenario, needed), *needed) if needed else {}
        if settings.stochastic or draws[variant]:
            jobs = affordable_jobs(options.jobs, model.days * model.strata.size * len(group_columns(model)))
            with workers(jobs) as mapper, blaming_draws(variant, draws[variant]):
                simulation = simulate_ensemble(model, settings, draws[variant], mapper, progress, compared)
        else:
            simulation = simulate_model(model, settings, compared)
        warn_of_simulation(variant, simulation, variant is scenario.baselines.get(variant.location))
        return simulation

    return dict(zip(scenario.variants, scenario.map(simulate_variant), strict=True))

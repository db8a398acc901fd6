"""Run each variant of a scenario, and give its daily table, metrics and plots."""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, Unpack

from epirun.analysis.ensemble import band_table, simulate_ensemble
from epirun.analysis.footprint import affordable_jobs
from epirun.analysis.simulation import Simulation, group_columns, ratio_columns, simulate_model
from epirun.analysis.waves import wave_table
from epirun.commands.check.findings import threshold_warnings
from epirun.commands.simulate.findings import findings, with_averted
from epirun.model.form import strain_column
from epirun.model.roles import roles_of
from epirun.results import Outcome, Result, Table, by_variant, labelled, row_count, table_from_rows
from epirun.scenario.draws import read_draws
from epirun.scenario.load import Scenario
from epirun.scenario.variant import Variant
from epirun.workflows.limits import check_simulation
from epirun.workflows.runner import Keywords, Options, Source, run, solver_settings
from epirun.workflows.workers import workers
from epirun.writers.names import file_names

# Beyond this, plots would take minutes and nobody would open them all.
MOST_VARIANT_PLOTS = 50


def simulate(scenario: Source, **keywords: Unpack[Keywords]) -> Result:
    """Run each variant. The tables are `daily`, `summary` and the others of `epirun simulate`."""
    return run("simulate", compute, scenario, keywords)


def compute(scenario: Scenario, options: Options) -> Outcome:
    runs = _run_variants(scenario, options)
    summary = table_from_rows({"variant": name, **each.metrics} for name, each in runs.items())
    parts: dict[str, Callable[[Simulation], Table]] = {
        "daily": lambda each: each.daily,
        "waves": lambda each: wave_table(each.model, each.daily),
        "daily_by_group": lambda each: each.daily_by_group,
        "events": lambda each: each.events,
        "bands": lambda each: each.bands and band_table(each.model, each.bands),
        "runs": lambda each: each.runs,
    }
    outcome = Outcome({"summary": summary}, summary=summary)
    for key, part in parts.items():
        if table := by_variant({name: part(each) for name, each in runs.items()}):
            first = ("variant", "day", "date") if key.startswith("daily") else ()
            outcome.tables[key] = {name: table[name] for name in first if name in table} | table
    for name, file in file_names(runs).items():
        outcome.tables[f"variants/{file}"] = labelled(runs[name].daily, variant=name)
    outcome.findings = findings(runs, scenario.baseline.name if scenario.baseline else None)
    outcome.key_findings = len(outcome.findings)
    outcome.record = {
        "engine": {name: each.engine for name, each in runs.items()},
        "seeds": {each.name: each.spec.stochastic.seed for each in scenario.variants if each.spec.stochastic},
    }
    outcome.figures = _figures(scenario.name, runs) if options.plots else {}
    if options.plots and len(runs) > MOST_VARIANT_PLOTS:
        outcome.warnings.append(f"Only the first {MOST_VARIANT_PLOTS} variants get a plot of their own.")
    return outcome


def _run_variants(scenario: Scenario, options: Options) -> dict[str, Simulation]:
    everything = scenario.with_baseline()
    draws_of = cache(lambda variant: read_draws(variant, scenario.all_variants))
    check_simulation(everything, lambda variant: row_count(draws_of(variant)))
    everything.each(Variant.model)
    draws = dict(zip(everything.variants, everything.each(draws_of), strict=True))

    def run_variant(variant: Variant) -> Simulation:
        def progress(share: float) -> None:
            options.progress("Simulating", everything.variants.index(variant) + share, len(draws))

        progress(0)
        settings = solver_settings(variant, options)
        if settings.stochastic and options.engine != "auto":
            variant.warn("--engine has no effect on stochastic runs.")
        if settings.stochastic or draws[variant]:
            model = variant.model()
            jobs = affordable_jobs(options.jobs, model.days * model.strata.size * len(group_columns(model)))
            with workers(jobs) as mapper:
                found = simulate_ensemble(variant.model(draws[variant]), settings, draws[variant], mapper, progress)
        else:
            found = simulate_model(variant.model(), settings)
        # Without a parameter of that name, the column `Rt` rests on the disease-free state.
        doubts = [] if "Rt" in found.model.columns else threshold_warnings(variant.model(), with_drift=False)
        for warning in (*found.warnings, *doubts):
            variant.warn(warning)
        return found

    runs = dict(zip(everything.variants, everything.each(run_variant), strict=True))
    if scenario.baseline is None:
        return {variant.name: runs[variant] for variant in scenario.variants}
    baseline = runs[scenario.baseline]
    for variant in scenario.variants:
        if (runs[variant].model.days, runs[variant].model.start) != (
            baseline.model.days,
            baseline.model.start,
        ):
            variant.warn("It covers other days than the baseline, so what it averts compares unlike totals.")
    if scenario.baseline.spec.baseline and not baseline.totals.keys() & {"cases", "deaths"}:
        scenario.variants[0].warn("The baseline counts neither `cases` nor `deaths`, so nothing is averted.")
    return {variant.name: with_averted(runs[variant], baseline) for variant in scenario.variants}


def _figures(title: str, runs: Mapping[str, Simulation]) -> dict[str, Callable[[], Any]]:
    from epirun.commands.simulate.plots import Curves, figures

    variants = {}
    for name, each in runs.items():
        definition, roles = each.model.definition, roles_of(each.model)
        variants[name] = Curves(
            each.daily,
            definition.compartments,
            list(definition.outputs),
            each.spans,
            each.daily_by_group,
            definition.strata.labels,
            {column: [(rows[0], rows[-1]), (rows[2], rows[-3])] for column, rows in each.bands.items()},
            "Lines are means. Bands hold 50% and 95% of the runs." if each.bands else "",
            ratio_columns(each.model),
            {strain: strain_column(strain) for strain in (roles.strains if roles else ())},
        )
    return figures(title, variants, MOST_VARIANT_PLOTS)

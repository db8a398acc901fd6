"""Find the best choice for each variant, and say how sure and how robust it is."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Unpack

from epirun.analysis.fit.fitted import Fit
from epirun.commands.optimise.courses import Courses, is_fitted
from epirun.commands.optimise.decision import INFEASIBLE, INTERRUPTED, Decision, decide
from epirun.commands.optimise.findings import failure, findings, key_numbers
from epirun.commands.optimise.inputs import check_inputs, chosen_names, deciding
from epirun.commands.optimise.optimal_scenario import optimal_files
from epirun.commands.optimise.placeholders import placeholder_warnings
from epirun.commands.optimise.tables import summary, tables
from epirun.commands.optimise.warnings import decision_warnings
from epirun.commands.project.fits import sampled_fits
from epirun.commands.project.inputs import leads
from epirun.commands.project.warnings import fit_warnings
from epirun.errors import InputError
from epirun.results import Outcome, Result
from epirun.scenario.document import Text
from epirun.scenario.load import Scenario
from epirun.scenario.variant import Variant
from epirun.workflows.limits import check_fits
from epirun.workflows.runner import Keywords, Options, Source, run, solver_settings
from epirun.workflows.workers import workers


def optimise(scenario: Source, *, scheduler: str | None = None, **keywords: Unpack[Keywords]) -> Result:
    """Choose what `optimise` lists. If no choice meets its conditions, a RunError's `result` has the nearest."""
    return run("optimise", compute, scenario, keywords, scheduler=scheduler)


optimize = optimise


def compute(scenario: Scenario, options: Options, known: Mapping[str, Fit] | None = None) -> Outcome:
    """Search in each of the chosen variants that has something to choose. `known` has fits that are made already."""
    if not (chosen := deciding(scenario)).variants:
        remedy = "Add one, as in `optimise: {choose: {cut: {min: 0, max: 0.9}}, minimise: total_deaths}`."
        raise InputError("No `optimise` section says what to choose.", scenario.variants[0].place(), remedy)
    check_fits(chosen)
    chosen.map(lambda variant: check_inputs(variant, scenario, solver_settings(variant, options.engine)))
    names = {variant: chosen_names(variant, scenario) for variant in chosen.variants}
    if not any(names.values()):
        message = "Nothing is left to choose, since the choices are set or have no effect in the variants that are run."
        raise InputError(message, chosen.variants[0].place("optimise", "choose"), "Run a variant in which they act.")
    needed = chosen.with_baseline().variants
    lead_of = {variant: leads(scenario)[variant] for variant in needed if is_fitted(variant, scenario)}
    fits, failed = sampled_fits(replace(scenario, variants=list(dict.fromkeys(lead_of.values()))), options, known or {})
    left_out = {v.name: failed[lead_of[v].name] for v in chosen.variants if v in lead_of and lead_of[v] not in fits}
    chosen, courses = chosen.keeping(lambda v: v.name not in left_out), Courses(scenario, fits, options.engine)
    of_data = {lead: list(lead.log.warnings) for lead in fits}

    decisions = _decided(chosen, names, courses, options)
    for variant, decision in decisions.items():
        if fit := courses.fit_of(variant):
            for warning in (*of_data[lead_of[variant]], *fit_warnings(variant, fit)):
                variant.warn(warning)
        is_baseline = variant is scenario.baselines.get(variant.location)
        for warning in (*placeholder_warnings(decision, courses), *decision_warnings(decision, is_baseline)):
            variant.warn(warning)
    by_name = {variant.name: decision for variant, decision in decisions.items()}
    outcome = Outcome(tables(by_name), findings=findings(by_name, courses), key_numbers=key_numbers(by_name))
    outcome.summary, outcome.glossary = summary(by_name)
    outcome.key_findings, outcome.left_out = len(outcome.findings), left_out
    outcome.files["optimal.yaml"], draws = optimal_files(scenario, decisions, courses)
    outcome.tables |= {"draws": draws} if draws else {}
    outcome.failure = "\n".join(failure(own, len(by_name) > 1) for own in by_name.values() if own.status == INFEASIBLE)
    outcome.is_interrupted = any(decision.status == INTERRUPTED for decision in by_name.values())
    outcome.record = {
        "engine": {name: " and ".join(sorted(decision.rows.engines)) for name, decision in by_name.items()},
        "seeds": {variant.name: variant.spec.optimise.seed for variant in decisions if variant.spec.optimise},
    }
    if options.plots:
        from epirun.commands.optimise.plots import add_figures

        add_figures(outcome, scenario, by_name)
    return outcome


def _decided(
    scenario: Scenario, names: Mapping[Variant, list[Text]], courses: Courses, options: Options
) -> dict[Variant, Decision]:
    """Each variant's decision, up to the one that Ctrl-C stops."""
    decisions: dict[Variant, Decision] = {}
    with workers(options.jobs, options.scheduler) as mapper:

        def add(variant: Variant) -> None:
            def progress(share: float) -> None:
                options.progress("Searching", scenario.positions[variant] + share, len(scenario.variants))

            if all(decision.status != INTERRUPTED for decision in decisions.values()):
                progress(0)
                decisions[variant] = decide(variant, names[variant], courses, mapper, progress)

        scenario.map(add)
    return decisions

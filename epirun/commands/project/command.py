"""Fit once, and carry each draw on from the end of the data under each variant."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Unpack

from epirun.analysis.fit.fitted import Fit
from epirun.analysis.fit.problem import FitProblem
from epirun.commands.fit.fitting import has_all_draws, optimised, sample_each
from epirun.commands.fit.inputs import read_with_engine
from epirun.commands.project.findings import findings, key_numbers
from epirun.commands.project.inputs import checked_days, lasting, leads, run_days
from epirun.commands.project.projected import ProjectedVariant, averted, project_variant
from epirun.commands.project.tables import statistics_of, summary, tables
from epirun.commands.project.warnings import projection_warnings
from epirun.results import Outcome, Result
from epirun.scenario.load import Scenario
from epirun.scenario.variant import Variant
from epirun.workflows.each_variant import AlreadyRead, for_each_variant
from epirun.workflows.limits import check_fits
from epirun.workflows.runner import Keywords, Options, Source, run, solver_settings


def project(scenario: Source, **keywords: Unpack[Keywords]) -> Result:
    """Fit, and project each variant. The tables are `projection`, `weekly` and `summary`."""
    return run("project", compute, scenario, keywords)


def compute(scenario: Scenario, options: Options, known: Mapping[str, Fit] | None = None) -> Outcome:
    """Project the chosen variants, and compare them with the baseline. `known` has fits that are made already."""
    needed, lead_of = scenario.with_baseline(), leads(scenario)
    check_fits(needed)
    days = dict(zip(needed.variants, needed.map(lambda own: checked_days(own, lead_of[own])), strict=True))
    fitted = list(dict.fromkeys(lead_of[variant] for variant in needed.variants))
    fits, failed = _fits(replace(needed, variants=fitted), options, known or {})
    needed = replace(needed, variants=[variant for variant in needed.variants if lead_of[variant] in fits])
    of_data = {lead: list(lead.log.warnings) for lead in fits}

    def projected(variant: Variant) -> ProjectedVariant:
        def progress(share: float) -> None:
            options.progress("Projecting", needed.positions[variant] + share, len(needed.variants))

        lead = lead_of[variant]
        return project_variant(
            variant, lead, fits[lead], days[variant], solver_settings(variant, options.engine), progress
        )

    every = dict(zip(needed.variants, needed.map(projected), strict=True))
    chosen = [variant for variant in scenario.variants if variant in every]
    projections, differences, compared = {}, {}, {}
    for variant in chosen:
        own, baseline, lead = every[variant], scenario.baselines.get(variant.location), lead_of[variant]
        theirs = every.get(baseline) if baseline else None
        projections[variant.name], differences[variant.name] = own, averted(own, theirs)
        if baseline and differences[variant.name]:
            compared[variant.name] = baseline
        # What was wrong with the data is wrong for all that share their fit.
        for warning in (*of_data[lead], *projection_warnings(variant, fits[lead], own, theirs)):
            variant.warn(warning)
    statistics = {name: statistics_of(own, differences[name]) for name, own in projections.items()}

    outcome = Outcome(tables(projections, statistics))
    outcome.summary, outcome.glossary = summary(statistics)
    own_fits = {variant.name: fits[lead_of[variant]] for variant in chosen}
    outcome.findings = findings(projections, statistics, {name: own.name for name, own in compared.items()}, own_fits)
    outcome.key_findings = len(outcome.findings)
    if len({projection.lead for projection in projections.values()}) == 1:
        first = lead_of[chosen[0]] if lead_of[chosen[0]] in chosen else chosen[0]
        outcome.key_numbers = key_numbers(every[first], first.name if len(chosen) > 1 else "")
        if len(chosen) > 1 and not scenario.baselines:
            outcome.warnings.append("There is no baseline, so nothing is counted as averted. Name one with `baseline`.")
    outcome.left_out = {v.name: failed[lead_of[v].name] for v in scenario.variants if v not in every}
    outcome.record = {
        "engine": {name: projection.engine for name, projection in projections.items()},
        "seeds": {name: fit.seed for name, fit in own_fits.items()},
    }
    if options.plots:
        from epirun.commands.project.plots import CAPTIONS, figures

        against = {name: (own.local_name, every[own]) for name, own in compared.items() if own.name != name}
        outcome.captions = CAPTIONS
        outcome.figures, outcome.undrawn = figures(scenario.name, projections, against)
    return outcome


def _fits(scenario: Scenario, options: Options, known: Mapping[str, Fit]) -> tuple[dict[Variant, Fit], dict[str, str]]:
    """Each variant's fit with its draws, and by name why the others failed."""
    fits = {variant: known[variant.name] for variant in scenario.variants if variant.name in known}
    failed: dict[str, str] = {}
    if (new := replace(scenario, variants=[variant for variant in scenario.variants if variant not in fits])).variants:
        problems = new.map(partial(_read, engine=options.engine, everyone=scenario.all_variants))
        read = AlreadyRead(dict(zip(new.variants, problems, strict=True)), partial(_read, engine=options.engine))
        found, failed = for_each_variant(new, options, "Fitting", read, partial(optimised, has_metrics=False))
        fits |= found
    sampled = {variant: fit for variant, fit in fits.items() if has_all_draws(variant, fit)}
    failed |= sample_each(replace(scenario, variants=[v for v in fits if v not in sampled]), options, fits, sampled)
    return sampled, failed


def _read(variant: Variant, engine: str, everyone: Sequence[Variant] = ()) -> FitProblem:
    return read_with_engine(lasting(variant, run_days(variant, variant)), engine, everyone)

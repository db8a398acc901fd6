"""Fit once, and carry each draw on from the end of the data under each variant."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from typing import Unpack

import numpy as np

from epirun.analysis.baseline import as_values, compared_metrics
from epirun.analysis.fit.fitted import Fit
from epirun.analysis.fit.projection import Course
from epirun.analysis.fit.projection import project as project_draws
from epirun.commands.project.courses import going_on
from epirun.commands.project.findings import findings, key_numbers
from epirun.commands.project.fits import sampled_fits
from epirun.commands.project.inputs import checked_days, leads, weeks_of
from epirun.commands.project.projected import ProjectedVariant, averted, project_variant, projected_course
from epirun.commands.project.tables import statistics_of, summary, tables
from epirun.commands.project.warnings import projection_warnings
from epirun.results import Outcome, Result
from epirun.scenario.load import Scenario
from epirun.scenario.variant import Variant
from epirun.workflows.baselines import baseline_for
from epirun.workflows.limits import check_fits
from epirun.workflows.runner import Keywords, Options, Source, run, solver_settings
from epirun.workflows.uncertainty import stated_draws


def project(scenario: Source, **keywords: Unpack[Keywords]) -> Result:
    """Fit, and project each variant. The tables are `projection`, `weekly` and the others of `epirun project`."""
    return run("project", compute, scenario, keywords)


def compute(scenario: Scenario, options: Options, known: Mapping[str, Fit] | None = None) -> Outcome:
    """Project the chosen variants, and compare them with the baseline. `known` has fits that are made already."""
    needed, lead_of = scenario.with_baseline(), leads(scenario)
    check_fits(needed)
    days = dict(zip(needed.variants, needed.map(lambda own: checked_days(own, lead_of[own])), strict=True))
    fitted = list(dict.fromkeys(lead_of[variant] for variant in needed.variants))
    fits, failed = sampled_fits(replace(needed, variants=fitted), options, known or {})
    needed = replace(needed, variants=[variant for variant in needed.variants if lead_of[variant] in fits])
    of_data = {lead: list(lead.log.warnings) for lead in fits}

    @cache
    def course_for(variant: Variant) -> Course:
        fit, settings = fits[lead := lead_of[variant]], solver_settings(variant, options.engine)
        stated = stated_draws(variant, scenario.all_variants, fit.draw_count, fit.draws)
        return projected_course(variant, going_on(variant, lead, fit, days[variant], settings, stated), fit)

    def projected(variant: Variant) -> ProjectedVariant:
        def progress(share: float) -> None:
            options.progress("Projecting", needed.positions[variant] + share, len(needed.variants))

        lead, course, settings = lead_of[variant], course_for(variant), solver_settings(variant, options.engine)
        if metrics := compared_metrics(course.model):
            baseline = baseline_for(variant, scenario, metrics)
            theirs = dict.fromkeys(metrics, np.full(fits[lead].draw_count, np.nan))
            if (lead_of[baseline], weeks_of(baseline)) == (lead, weeks_of(variant)):
                theirs = project_draws(course_for(baseline), (), metrics, settings).metrics
            course = replace(course, values={**course.values, **as_values(theirs, course.solved_by(settings))})
        return project_variant(variant, lead, fits[lead], course, settings, progress)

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

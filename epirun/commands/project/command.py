"""Fit once, and carry each draw on from the end of the data under each variant."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Unpack

from epirun.analysis.fit.fitted import Fit
from epirun.analysis.fit.problem import FitProblem
from epirun.commands.fit.fitting import optimised, sample_each
from epirun.commands.fit.inputs import read_with_engine
from epirun.commands.fit.warnings import warnings_for_draws
from epirun.commands.project.findings import findings, key_numbers
from epirun.commands.project.inputs import check_continuation, lasting, leads, run_days
from epirun.commands.project.outlook import Outlook, averted, outlook_of
from epirun.commands.project.tables import entries_of, summary, tables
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
    needed.map(lambda variant: check_continuation(variant, lead_of[variant]))
    fits, failed = _fits(
        replace(needed, variants=list(dict.fromkeys(map(lead_of.__getitem__, needed.variants)))), options, known or {}
    )
    needed = replace(needed, variants=[variant for variant in needed.variants if lead_of[variant] in fits])

    def projected(variant: Variant) -> Outlook:
        def progress(share: float) -> None:
            options.progress("Projecting", needed.positions[variant] + share, len(needed.variants))

        lead = lead_of[variant]
        for warning in _warnings(variant, fits[lead]):
            variant.warn(warning)
        return outlook_of(variant, lead, fits[lead], solver_settings(variant, options.engine), progress)

    every = dict(zip(needed.variants, needed.map(projected), strict=True))
    chosen = [variant for variant in scenario.variants if variant in every]
    for variant in chosen:
        # What was wrong with the data is wrong for all that share their fit.
        for warning in lead_of[variant].log.warnings:
            variant.warn(warning)
    outlooks, baselines = (
        {v.name: every[v] for v in chosen},
        {v.name: scenario.baselines.get(v.location) for v in chosen},
    )
    differences = {name: averted(own, every.get(baselines[name])) for name, own in outlooks.items()}  # type: ignore[arg-type]
    entries = {name: entries_of(own, differences[name]) for name, own in outlooks.items()}
    compared = {name: baseline for name, baseline in baselines.items() if baseline and differences[name]}

    outcome = Outcome(tables(outlooks, entries))
    outcome.summary, outcome.glossary = summary(entries)
    own_fits = {variant.name: fits[lead_of[variant]] for variant in chosen}
    outcome.findings = findings(outlooks, entries, {name: own.name for name, own in compared.items()}, own_fits)
    outcome.key_findings = len(outcome.findings)
    if len({outlook.lead for outlook in outlooks.values()}) == 1:
        first = lead_of[chosen[0]] if lead_of[chosen[0]] in chosen else chosen[0]
        outcome.key_numbers = key_numbers(every[first], first.name if len(chosen) > 1 else "")
        if len(chosen) > 1 and not scenario.baselines:
            outcome.warnings.append("There is no baseline, so nothing is counted as averted. Name one with `baseline`.")
    outcome.left_out = {v.name: failed[lead_of[v].name] for v in scenario.variants if v not in every}
    outcome.record = {
        "engine": {name: outlook.engine for name, outlook in outlooks.items()},
        "seeds": {name: fit.seed for name, fit in own_fits.items()},
    }
    if options.plots:
        from epirun.commands.project.plots import CAPTIONS, figures

        against = {name: (own.local_name, every[own]) for name, own in compared.items() if own.name != name}
        outcome.captions = CAPTIONS
        outcome.figures, outcome.undrawn = figures(scenario.name, outlooks, against)
    return outcome


def _fits(scenario: Scenario, options: Options, known: Mapping[str, Fit]) -> tuple[dict[Variant, Fit], dict[str, str]]:
    """Each variant's fit with its draws, and by name why the others failed."""
    fits = {variant: known[variant.name] for variant in scenario.variants if variant.name in known}
    failed: dict[str, str] = {}
    if (new := replace(scenario, variants=[variant for variant in scenario.variants if variant not in fits])).variants:
        problems = dict(
            zip(
                new.variants,
                new.map(partial(_read, engine=options.engine, everyone=scenario.all_variants)),
                strict=True,
            )
        )
        read = AlreadyRead(problems, partial(_read, engine=options.engine))
        found, failed = for_each_variant(new, options, "Fitting", read, partial(optimised, has_metrics=False))
        fits |= found
    sampled = {variant: fit for variant, fit in fits.items() if fit.posterior}
    failed |= sample_each(replace(scenario, variants=[v for v in fits if v not in sampled]), options, fits, sampled)
    return sampled, failed


def _read(variant: Variant, engine: str, everyone: list[Variant] | None = None) -> FitProblem:
    return read_with_engine(lasting(variant, run_days(variant, variant)), engine, everyone or ())


def _warnings(variant: Variant, fit: Fit) -> list[str]:
    warnings = list(warnings_for_draws(fit))
    if not fit.problem.walks:
        warnings.append(
            "No parameter drifts, so the intervals are far too narrow for a forecast. Give the rate of transmission "
            "`random_walk: {every: 7}` under `estimate`."
        )
    if variant.spec.stochastic:
        warnings.append("The projection is of the model's equations, so `stochastic` has no effect.")
    if variant.spec.draws:
        warnings.append("A projection makes its own draws, so `draws` has no effect.")
    return warnings

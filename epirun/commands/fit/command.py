"""Calibrate each variant to its data, and say what the data leave open."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Unpack

from epirun.analysis.fit.fitted import Fit
from epirun.analysis.fit.problem import FitProblem
from epirun.commands.fit.findings import findings, note_rivals
from epirun.commands.fit.fitted_scenario import fitted_text
from epirun.commands.fit.fitting import fit_each, like
from epirun.commands.fit.inputs import read_with_engine
from epirun.commands.fit.key_numbers import key_numbers
from epirun.commands.fit.labels import glossary
from epirun.commands.fit.tables import summary, tables
from epirun.commands.fit.warnings import fit_warnings
from epirun.results import Outcome, Result
from epirun.scenario.load import Scenario
from epirun.scenario.variant import Variant
from epirun.workflows.limits import check_fits
from epirun.workflows.runner import Keywords, Options, Source, run
from epirun.writers.wording import merged_sentences


def fit(scenario: Source, **keywords: Unpack[Keywords]) -> Result:
    """Calibrate each variant. The tables are `estimates`, `fit`, `summary` and the others of `epirun fit`."""
    return run("fit", compute, scenario, keywords)


def compute(scenario: Scenario, options: Options) -> Outcome:
    """Fit the variants that have a `fit`. One with `fit: null` is a what-if, which takes the fitted values."""
    return fit_scenario(scenario, options, has_metrics=True)[0]


def fit_scenario(whole: Scenario, options: Options, has_metrics: bool) -> tuple[Outcome, dict[str, Fit]]:
    """That outcome, and by variant name the fits themselves, from which a report's projection goes on."""
    scenario = whole.having("fit") if whole.having("fit").variants else whole
    check_fits(scenario)
    read = partial(read_with_engine, engine=options.engine, everyone=scenario.all_variants)
    problems = dict(zip(scenario.variants, scenario.map(read), strict=True))
    twins = _twins(problems)
    originals = replace(scenario, variants=[variant for variant in scenario.variants if variant not in twins])
    found, left_out, is_interrupted = fit_each(originals, options, problems, has_metrics)
    distinct, fits = {variant.name: variant for variant in found}, dict[str, Fit]()
    for variant, problem in problems.items():
        if (original := twins.get(variant, variant)) not in found:
            left_out[variant.name] = left_out[original.name]
            continue
        fits[variant.name] = found[variant] if original is variant else like(found[original], variant, problem)
        for warning in fit_warnings(variant, fits[variant.name]):
            variant.warn(warning)

    outcome = Outcome(tables(fits), files={"fitted.yaml": fitted_text(whole, fits)}, summary=summary(fits, distinct))
    outcome.findings = merged_sentences({name: findings(found) for name, found in fits.items()})
    outcome.glossary, outcome.key_numbers = glossary(fits), key_numbers(fits)
    outcome.left_out, outcome.is_interrupted = left_out, is_interrupted
    # No location stands for the others, so a report leaves them to its table.
    has_locations = len({variant.location for variant in distinct.values()}) > 1
    outcome.key_findings = 1 if len(distinct) == 1 else 0 if has_locations else 3
    note_rivals(outcome, distinct, fits)
    outcome.record = {
        "engine": {name: found.problem.engine_name for name, found in fits.items()},
        "seeds": {name: found.seed for name, found in fits.items()},
    }
    if options.plots:
        from epirun.commands.fit.plots import CAPTIONS, figures

        outcome.captions = CAPTIONS
        outcome.figures, outcome.undrawn = figures(scenario.name, distinct, fits)
    return outcome, fits


def _twins(problems: Mapping[Variant, FitProblem]) -> dict[Variant, Variant]:
    """Variants that differ only after the data end share one fit. This gives the first of its family for each other."""
    firsts: dict[str, list[Variant]] = {}
    twins = {}
    for variant, problem in problems.items():
        alike = (other for other in firsts.setdefault(variant.location, []) if other.spec.fit == variant.spec.fit)
        if twin := next((other for other in alike if problems[other].is_like(problem)), None):
            twins[variant] = twin
        else:
            firsts[variant.location].append(variant)
    return twins

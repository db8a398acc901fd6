"""Calibrate each variant to its data, and say what the data leave open."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Unpack

from epirun.analysis.fit.calibration import calibrate, with_derived
from epirun.analysis.fit.fitted import Fit
from epirun.analysis.fit.posterior import sample_posterior
from epirun.analysis.fit.problem import FitProblem
from epirun.analysis.fit.search import STARTS
from epirun.commands.fit.findings import explained_failure, findings, fit_warnings, note_rivals
from epirun.commands.fit.fitted_scenario import fitted_keys
from epirun.commands.fit.inputs import fit_section, read_problem
from epirun.commands.fit.key_numbers import key_numbers
from epirun.commands.fit.labels import glossary
from epirun.commands.fit.tables import summary, tables
from epirun.results import Outcome, Result
from epirun.scenario.load import Scenario
from epirun.scenario.saving import yaml_text
from epirun.scenario.variant import Variant
from epirun.workflows.each_variant import AlreadyRead, for_each_variant
from epirun.workflows.limits import check_fits
from epirun.workflows.runner import Keywords, Options, Source, run, solver_settings
from epirun.writers.wording import merged_sentences


def fit(scenario: Source, **keywords: Unpack[Keywords]) -> Result:
    """Calibrate each variant. The tables are `estimates`, `fit`, `summary` and the others of `epirun fit`."""
    return run("fit", compute, scenario, keywords)


def compute(whole: Scenario, options: Options) -> Outcome:
    """Fit the variants that have a `fit`. One with `fit: null` is a what-if, which takes the fitted values."""
    scenario = whole.having("fit") if whole.having("fit").variants else whole
    check_fits(scenario)
    read = partial(_read, engine=options.engine)
    problems = dict(zip(scenario.variants, scenario.map(partial(read, everyone=scenario.all_variants)), strict=True))
    twins = _twins(problems)
    originals = replace(scenario, variants=[variant for variant in scenario.variants if variant not in twins])
    found, left_out = for_each_variant(originals, options, "Fitting", AlreadyRead(problems, read), _fit_variant)
    distinct, fits = {variant.name: variant for variant in found}, dict[str, Fit]()
    for variant, problem in problems.items():
        if (original := twins.get(variant, variant)) not in found:
            left_out[variant.name] = left_out[original.name]
            continue
        fits[variant.name] = found[variant] if original is variant else _like(found[original], variant, problem)
        for warning in fit_warnings(variant, fits[variant.name]):
            variant.warn(warning)

    outcome = Outcome(tables(fits), files={"fitted.yaml": _fitted_text(whole, fits)}, summary=summary(fits, distinct))
    outcome.findings = merged_sentences({name: findings(found) for name, found in fits.items()})
    outcome.glossary, outcome.key_numbers = glossary(fits), key_numbers(fits)
    outcome.left_out = left_out
    outcome.key_findings = 1 if len(distinct) == 1 else 3
    note_rivals(outcome, distinct, fits)
    outcome.record = {
        "engine": {name: found.problem.solver.engine_name for name, found in fits.items()},
        "seeds": {name: found.seed for name, found in fits.items()},
    }
    if options.plots:
        from epirun.commands.fit.plots import CAPTIONS, figures

        outcome.captions = CAPTIONS
        outcome.figures, outcome.undrawn = figures(scenario.name, distinct, fits)
    return outcome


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


def _read(variant: Variant, engine: str, everyone: Sequence[Variant] = ()) -> FitProblem:
    return read_problem(variant, everyone, solver_settings(variant, engine))


@explained_failure()
def _fit_variant(variant: Variant, problem: FitProblem, progress: Callable[[float], None]) -> Fit:
    section = fit_section(variant)
    seed, starts, share = section.seed, section.starts or STARTS, 0.5 if section.posterior else 1

    def fitting(done: float) -> None:
        progress(share * done)

    found = calibrate(problem.objective, problem.likelihood, problem.metrics, section.method, seed, starts, fitting)
    if section.posterior is None:
        return Fit(problem, found, None, seed)
    posterior = sample_posterior(found.region, section.posterior.draws, seed, lambda done: progress((1 + done) / 2))
    return Fit(problem, found, posterior, seed)


@explained_failure()
def _like(twin: Fit, variant: Variant, problem: FitProblem) -> Fit:
    """A variant takes its twin's estimates and posterior, and needs only the intervals of its own metrics."""
    starts = fit_section(variant).starts or STARTS
    return Fit(problem, with_derived(twin.calibration, problem.metrics, starts), twin.posterior, twin.seed)


def _fitted_text(scenario: Scenario, fits: Mapping[str, Fit]) -> str:
    values = {name: {key: own.value for key, own in found.estimates.items()} for name, found in fits.items()}
    head = "# The scenario with its best-fitting values. estimates.csv has their intervals and flags.\n"
    if any(found.draws for found in fits.values()):
        head += "# To carry the uncertainty into `epirun simulate`, add `draws: draws.csv`.\n"
    return head + yaml_text(fitted_keys(scenario, values))

"""Calibrate each variant to its data, and say what the data leave open."""

from collections.abc import Callable, Mapping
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
    problems = scenario.map(lambda v: read_problem(v, scenario.all_variants, solver_settings(v, options)))
    fits: dict[str, Fit] = {}
    # Variants that differ only after the data end share one fit. This holds the first of each such family.
    distinct: dict[str, Variant] = {}

    def progress(what: str, share: float) -> None:
        options.progress(what, len(fits) + share, len(problems))

    for variant, problem in zip(scenario.variants, problems, strict=True):
        alike = (fits[name] for name, other in distinct.items() if other.spec.fit == variant.spec.fit)
        twin = next((earlier for earlier in alike if earlier.problem.is_like(problem)), None)
        if twin is None:
            distinct[variant.name] = variant
        fits[variant.name] = _fit_variant(variant, problem, progress, twin)
        for warning in fit_warnings(variant, fits[variant.name]):
            variant.warn(warning)

    outcome = Outcome(tables(fits), files={"fitted.yaml": _fitted_text(whole, fits)}, summary=summary(fits, distinct))
    outcome.findings = merged_sentences({name: findings(found) for name, found in fits.items()})
    outcome.glossary, outcome.key_numbers = glossary(fits), key_numbers(fits)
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


@explained_failure()
def _fit_variant(
    variant: Variant, problem: FitProblem, progress: Callable[[str, float], None], twin: Fit | None
) -> Fit:
    """A variant with a `twin` takes its estimates and posterior, and needs only the intervals of its own metrics."""
    section = fit_section(variant)
    seed, starts = section.seed, section.starts or STARTS
    progress("Fitting", 0)
    if twin:
        return Fit(problem, with_derived(twin.calibration, problem.metrics, starts), twin.posterior, seed)
    fitting, sampling = partial(progress, "Fitting"), partial(progress, "Sampling")
    found = calibrate(problem.objective, problem.likelihood, problem.metrics, section.method, seed, starts, fitting)
    posterior = sample_posterior(found.region, section.posterior.draws, seed, sampling) if section.posterior else None
    return Fit(problem, found, posterior, seed)


def _fitted_text(scenario: Scenario, fits: Mapping[str, Fit]) -> str:
    values = {name: {key: own.value for key, own in found.estimates.items()} for name, found in fits.items()}
    head = "# The scenario with its best-fitting values. estimates.csv has their intervals and flags.\n"
    if any(found.draws for found in fits.values()):
        head += "# To carry the uncertainty into `epirun simulate`, add `draws: draws.csv`.\n"
    return head + yaml_text(fitted_keys(scenario, values))

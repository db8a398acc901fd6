"""Calibrate each variant to its data, and say what the data leave open."""

from collections.abc import Callable, Mapping
from typing import Any, Unpack

import numpy as np

from epirun.analysis.fit.estimates import calibrate, with_outcomes
from epirun.analysis.fit.posterior import sample_posterior
from epirun.analysis.fit.problem import FitProblem
from epirun.analysis.fit.search import STARTS
from epirun.commands.fit.findings import findings, fit_warnings
from epirun.commands.fit.fitted_scenario import fitted_keys
from epirun.commands.fit.inputs import fit_section, read_problem
from epirun.commands.fit.tables import Fit, estimate_rows
from epirun.results import Outcome, Result, Table, by_variant, table_from_rows
from epirun.scenario.load import Scenario
from epirun.scenario.saving import yaml_text
from epirun.scenario.variant import Variant
from epirun.workflows.limits import check_fits
from epirun.workflows.runner import Keywords, Options, Source, run, solver_settings
from epirun.writers.wording import listing, merged_sentences


def fit(scenario: Source, **keywords: Unpack[Keywords]) -> Result:
    """Calibrate each variant. The tables are `estimates`, `fit`, `summary` and the others of `epirun fit`."""
    return run("fit", compute, scenario, keywords)


def compute(whole: Scenario, options: Options) -> Outcome:
    # A variant with `fit: null` is a what-if, which takes the fitted values.
    scenario = whole.having("fit") if whole.having("fit").variants else whole
    check_fits(scenario)
    problems = scenario.each(lambda v: read_problem(v, scenario.all_variants, solver_settings(v, options)))
    fits: dict[str, Fit] = {}
    # What-ifs that begin after the data end have the same fit. This holds the first of each such family.
    twins: dict[str, Variant] = {}
    for index, (variant, problem) in enumerate(zip(scenario.variants, problems, strict=True)):

        def progress(what: str, share: float, done: int = index) -> None:
            options.progress(what, done + share, len(problems))

        twin = next(
            (n for n, v in twins.items() if v.spec.fit == variant.spec.fit and fits[n].problem.is_like(problem)),
            None,
        )
        fits[variant.name] = _fit_variant(variant, problem, progress, fits.get(twin or ""))
        twins |= {} if twin else {variant.name: variant}
        for warning in fit_warnings(fits[variant.name]):
            variant.warn(warning)
        if variant.spec.stochastic:
            variant.warn("The fit is of the model's equations. `stochastic` applies when fitted.yaml is simulated.")

    parts: dict[str, Callable[[Fit], Table]] = {
        "estimates": lambda each: estimate_rows(each.found.parameters),
        "fit": lambda each: each.fitted,
        "summary": lambda each: table_from_rows([each.summary]),
        "posterior": lambda each: each.posterior_rows,
        "draws": lambda each: each.draws and {"draw": np.arange(len(each.posterior.points)), **each.draws},  # type: ignore[union-attr]
    }
    tables = {key: table for key, part in parts.items() if (table := by_variant({n: part(f) for n, f in fits.items()}))}
    everything = {
        name: estimate_rows((each.found.parameters if name in twins else {}) | each.found.outcomes)
        for name, each in fits.items()
    }
    outcome = Outcome(tables, files={"fitted.yaml": _fitted_text(whole, fits)}, summary=by_variant(everything))
    outcome.findings = merged_sentences({name: findings(each) for name, each in fits.items()})
    outcome.key_findings = 1 if len(twins) == 1 else 3
    if rivals := _rivals(twins, fits):
        outcome.warnings.append(
            f"{listing(rivals)} are each fitted to the same data, so they are rival explanations, and their "
            "differences are not effects. For a what-if that keeps the fitted values, give the variant `fit: null`."
        )
        outcome.findings.insert(0, f"{listing(rivals)} are rival fits to the same data, not what-ifs of one epidemic.")
    outcome.record = {
        "engine": {name: "kernel" if each.problem.solver.uses_kernel else "scipy" for name, each in fits.items()},
        "seeds": {name: each.seed for name, each in fits.items()},
    }
    outcome.figures = _figures(scenario.name, {name: fits[name] for name in twins}) if options.plots else {}
    return outcome


def _fit_variant(
    variant: Variant, problem: FitProblem, progress: Callable[[str, float], None], twin: Fit | None
) -> Fit:
    section = fit_section(variant)
    progress("Fitting", 0)
    if twin:
        found = with_outcomes(twin.found, problem.outcomes, section.starts or STARTS)
        return Fit(problem, found, twin.posterior, section.seed)
    found = calibrate(
        problem.objective,
        problem.likelihood,
        problem.outcomes,
        section.method,
        section.seed,
        section.starts or STARTS,
        lambda share: progress("Fitting", share),
    )
    posterior = None
    if section.posterior:
        posterior = sample_posterior(
            found.region, section.posterior.draws, section.seed, lambda share: progress("Sampling", share)
        )
    return Fit(problem, found, posterior, section.seed)


def _rivals(variants: Mapping[str, Variant], fits: Mapping[str, Fit]) -> list[str]:
    """Those that share their model, their `fit` and their data with another, and yet were fitted apart."""
    alike: dict[str, list[str]] = {}
    for name, variant in variants.items():
        keys, observed = variant.resolved(), fits[name].fitted["observed"].tolist()
        alike.setdefault(repr((keys["model"], keys["fit"], observed)), []).append(name)
    return [name for names in alike.values() if len(names) > 1 for name in names]


def _fitted_text(scenario: Scenario, fits: Mapping[str, Fit]) -> str:
    values = {name: {key: each.found.values[key] for key in each.problem.names} for name, each in fits.items()}
    head = "# The scenario with its best-fitting values. estimates.csv has their intervals and flags.\n"
    if any(each.draws for each in fits.values()):
        head += "# To carry the uncertainty into `epirun simulate`, add `draws: draws.csv`.\n"
    return head + yaml_text(fitted_keys(scenario, values))


def _figures(title: str, fits: Mapping[str, Fit]) -> dict[str, Callable[[], Any]]:
    from epirun.commands.fit.plots import FitView, Profile, figures

    views = {}
    for name, each in fits.items():
        problem, region = each.problem, each.found.region
        profiles = {}
        for index, coordinate in enumerate(problem.coordinates):
            positions, rises = region.profile(index)
            best = each.found.values[coordinate.name]
            profiles[coordinate.name] = Profile(coordinate.value(positions), rises, coordinate.is_logarithmic, best)
        dated = problem.model.dates if problem.model.start else np.asarray
        residuals = {
            o.name: (dated(days), errors)
            for o, (days, errors) in zip(problem.observations, each.residuals, strict=True)
        }
        kinds = {observation.name: observation.compare for observation in problem.observations}
        draws = {key: each.draws[key] for key in problem.names} if each.draws else {}
        views[name] = FitView(each.fitted, kinds, residuals, profiles, draws)
    return figures(title, views)

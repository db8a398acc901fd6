"""The fits, with their draws, from which variants go on."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

from epirun.analysis.fit.fitted import Fit
from epirun.analysis.fit.problem import FitProblem
from epirun.commands.fit.fitting import has_all_draws, optimised, sample_each, threads_for
from epirun.commands.fit.inputs import read_with_engine
from epirun.commands.project.inputs import lasting, run_days
from epirun.scenario.faults import after_failures
from epirun.scenario.load import Scenario
from epirun.scenario.variant import Variant
from epirun.workflows.each_variant import AlreadyRead, for_each_variant
from epirun.workflows.runner import Options


def sampled_fits(
    scenario: Scenario, options: Options, known: Mapping[str, Fit]
) -> tuple[dict[Variant, Fit], dict[str, str]]:
    """Each variant's fit with its draws, and by name why the others failed."""
    fits = {variant: known[variant.name] for variant in scenario.variants if variant.name in known}
    failed: dict[str, str] = {}
    if (new := replace(scenario, variants=[variant for variant in scenario.variants if variant not in fits])).variants:
        problems = new.map(partial(_read, engine=options.engine, everyone=scenario.all_variants))
        read = AlreadyRead(dict(zip(new.variants, problems, strict=True)), partial(_read, engine=options.engine))
        search = partial(optimised, has_metrics=False, jobs=threads_for(new, options))
        # In a report, those that are not known may be just the ones whose fit has failed.
        found, failed = for_each_variant(new, options, "Fitting", read, search, has_other_results=bool(fits))
        fits |= found
    sampled = {variant: fit for variant, fit in fits.items() if has_all_draws(variant, fit)}
    with after_failures(failed):
        failed |= sample_each(replace(scenario, variants=[v for v in fits if v not in sampled]), options, fits, sampled)
    return sampled, failed


def _read(variant: Variant, engine: str, everyone: Sequence[Variant] = ()) -> FitProblem:
    return read_with_engine(lasting(variant, run_days(variant, variant)), engine, everyone)

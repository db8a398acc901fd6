"""Fitting variants, for every command that needs a fit: first all optima, and then the posteriors."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from epirun.analysis.fit.calibration import Calibration, DerivedQuantities, NothingSolvedError, calibrate, with_derived
from epirun.analysis.fit.drift.estimates import DriftEstimates, fit_drift, measured
from epirun.analysis.fit.fitted import Fit
from epirun.analysis.fit.particle.estimates import PARTICLE_STARTS, fit_particles, with_metrics
from epirun.analysis.fit.particle.fitted import ParticleFit
from epirun.analysis.fit.particle.problem import ParticleProblem
from epirun.analysis.fit.problem import FitProblem
from epirun.analysis.fit.search import STARTS
from epirun.commands.fit.collapses import refuse_total_collapse
from epirun.commands.fit.inputs import USUAL_DRAWS, draw_count, fit_section, read_with_engine
from epirun.errors import RunError
from epirun.scenario.faults import after_failures
from epirun.scenario.load import Scenario
from epirun.scenario.variant import Variant
from epirun.workflows.each_variant import AlreadyRead, Carried, for_each_variant
from epirun.workflows.runner import Options
from epirun.workflows.workers import workers

Progress = Callable[[float], None]
_NO_METRICS = DerivedQuantities([], lambda values: np.empty((len(next(iter(values.values()))), 0)))


class Fitted(NamedTuple):
    """The fits by variant, by name why the others failed, and whether Ctrl-C stopped the posteriors."""

    fits: dict[Variant, Fit]
    left_out: dict[str, str]
    is_interrupted: bool = False


def fit_each(scenario: Scenario, options: Options, problems: Mapping[Variant, FitProblem], has_metrics: bool) -> Fitted:
    """Fit the variants, and sample the posteriors that they ask for. Ctrl-C during those keeps what is done."""
    read = AlreadyRead(problems, partial(read_with_engine, engine=options.engine))
    fits, left_out = for_each_variant(
        scenario,
        options,
        "Fitting",
        read,
        partial(optimised, has_metrics=has_metrics, jobs=threads_for(scenario, options)),
    )
    waiting = [
        variant for variant, fit in fits.items() if fit_section(variant).posterior and not has_all_draws(variant, fit)
    ]
    sampled: dict[Variant, Fit] = {}
    try:
        with after_failures(left_out):
            left_out |= sample_each(replace(scenario, variants=waiting), options, fits, sampled)
    except KeyboardInterrupt:
        for variant in (variant for variant in waiting if variant not in sampled):
            drawn = f"only {USUAL_DRAWS:,} draws" if fits[variant].posterior else "no draws"
            variant.warn(
                f"The posterior was interrupted, so there are {drawn}. The best fit and its intervals are kept."
            )
        return Fitted(fits | sampled, left_out, is_interrupted=True)
    return Fitted({variant: fit for variant, fit in (fits | sampled).items() if variant.name not in left_out}, left_out)


def sample_each(
    scenario: Scenario, options: Options, fits: Mapping[Variant, Fit], sampled: dict[Variant, Fit]
) -> dict[str, str]:
    """Put the variants' fits into `sampled`, each with a posterior. Returns by name why any failed."""
    if not scenario.variants:
        return {}
    read = Carried({variant.name: fits[variant] for variant in scenario.variants})
    sample = partial(with_posterior, jobs=threads_for(scenario, options))
    return for_each_variant(scenario, options, "Sampling the posterior", read, sample, finished=sampled)[1]


def threads_for(scenario: Scenario, options: Options) -> int:
    """How many threads a particle filter may use. With many variants, the cores go to those instead."""
    return max(options.jobs // max(len(scenario.variants) - 1, 1), 1)


@contextmanager
def explained_failure() -> Iterator[None]:
    """Turn a calibration's NothingSolvedError into the error that the user reads."""
    try:
        yield
    except NothingSolvedError:
        raise RunError("No value that was tried could be solved. Check the bounds, and the starting values.") from None


@explained_failure()
def optimised(variant: Variant, problem: FitProblem, progress: Progress, has_metrics: bool, jobs: int = 1) -> Fit:
    """The best fit with its intervals. Where parameters drift, those come from draws, of up to the usual number."""
    section, metrics = fit_section(variant), problem.metrics if has_metrics else _NO_METRICS
    if isinstance(problem, ParticleProblem):
        with workers(jobs) as mapper:
            filtered = fit_particles(problem, section.starts or PARTICLE_STARTS, section.seed, mapper, progress)
        refuse_total_collapse(problem, filtered)
        return ParticleFit(
            problem, with_metrics(filtered, problem.model) if has_metrics else filtered, None, section.seed
        )
    if problem.walks:
        return _drifting(problem, metrics, min(draw_count(variant), USUAL_DRAWS), section.seed, progress)
    search = section.method, section.seed, section.starts or STARTS
    found = calibrate(problem.objective, problem.likelihood, metrics, *search, progress)
    return Fit(problem, found, None, section.seed)


def _drifting(problem: FitProblem, metrics: DerivedQuantities, count: int, seed: int, progress: Progress) -> Fit:
    found = measured(fit_drift(problem, count, seed, progress), problem.walks, metrics, seed)
    return Fit(problem, found, found.posterior, seed)


def has_all_draws(variant: Variant, fit: Fit) -> bool:
    """Whether the fit has as many draws as the variant asks for."""
    return fit.draw_count >= draw_count(variant) or not fit.problem.likelihood.parameters


def with_posterior(variant: Variant, fit: Fit, progress: Progress, jobs: int = 1) -> Fit:
    """The fit with all its draws."""
    if has_all_draws(variant, fit):
        return fit
    if isinstance(fit, ParticleFit):
        # emcee is slow to import.
        from epirun.analysis.fit.particle.pmcmc import sample_paths

        with workers(jobs) as mapper:
            posterior, paths = sample_paths(fit.calibration, draw_count(variant), fit.seed, mapper, progress)
        return replace(fit, posterior=posterior, sampled=paths)
    if not isinstance(fit.calibration, Calibration):
        metrics = fit.problem.metrics if fit.metrics else _NO_METRICS
        return _drifting(fit.problem, metrics, draw_count(variant), fit.seed, progress)
    # emcee is slow to import.
    from epirun.analysis.fit.mcmc import sample_posterior

    return replace(fit, posterior=sample_posterior(fit.calibration.region, draw_count(variant), fit.seed, progress))


@explained_failure()
def like(twin: Fit, variant: Variant, problem: FitProblem) -> Fit:
    """A variant takes its twin's estimates and posterior, and needs only the intervals of its own metrics."""
    if isinstance(twin, ParticleFit):
        assert isinstance(problem, ParticleProblem)
        estimates = with_metrics(twin.calibration, problem.model) if twin.metrics else twin.calibration
        return replace(twin, problem=problem, calibration=estimates)
    found, metrics = twin.calibration, problem.metrics if twin.metrics else _NO_METRICS
    if isinstance(found, DriftEstimates):
        found = measured(found, problem.walks, metrics, twin.seed)
        return Fit(problem, found, found.posterior, twin.seed)
    assert isinstance(found, Calibration)
    return Fit(problem, with_derived(found, metrics, fit_section(variant).starts or STARTS), twin.posterior, twin.seed)

"""A variant's `fit` section as a problem to solve."""

import math
from collections.abc import Callable, Sequence

from epirun.analysis.fit.parameters import Parameter
from epirun.analysis.fit.problem import FitProblem
from epirun.analysis.fit.search import CANDIDATES_A_START, STARTS
from epirun.commands.fit.observed import read_observation
from epirun.errors import InputError, Problem, collected
from epirun.model.form import Model
from epirun.scenario.document import Text
from epirun.scenario.effects import check_varied
from epirun.scenario.load import Scenario
from epirun.scenario.model.building import check_changeable, model_of
from epirun.scenario.sections.fit import EstimateSection, FitSection
from epirun.scenario.variant import Variant
from epirun.solvers.request import Settings
from epirun.workflows.distributions import read_distribution
from epirun.workflows.limits import FIT_BATCH, check_amount
from epirun.workflows.recent_counts import RecentCounts, recent_counts


def check_inputs(variant: Variant, scenario: Scenario, settings: Settings) -> None:
    """Raise an InputError for a fault in the `fit` section, without searching."""
    read_problem(variant, scenario.all_variants, settings)


def fit_section(variant: Variant) -> FitSection:
    """The variant's `fit` section, or an InputError if it has none."""
    remedy = "Add one, as in `fit: {observe: {SERIES: {output: cases}}, estimate: {Rt: {min: 0.5, max: 5}}}`."
    return variant.required(variant.spec.fit, "fit", remedy)


def read_problem(
    variant: Variant,
    everyone: Sequence[Variant],
    settings: Settings,
    load: Callable[[str], RecentCounts] | None = None,
    days: int | None = None,
) -> FitProblem:
    """The variant's estimation problem, checked so that a search can begin.

    An estimated name may have no effect in this variant if it has one in another of `everyone`, which is empty
    once that has been checked. For a forecast, `load` gives the series in place of the scenario's own, and the runs
    last `days` days.
    """
    section = fit_section(variant)
    model_of(variant)
    if everyone:
        check_varied({name: name.place for name in section.estimate}, "Estimating", everyone)
    names = [name for name in section.estimate if variant.can_vary(name)]
    for name in section.estimate:
        if name not in names:
            variant.warn(f"'{name}' has no effect in this variant, and is not estimated.")
    if not names:
        remedy = "Give this variant its own `fit`."
        raise InputError("Nothing that is estimated has an effect.", section.place("estimate"), remedy)
    model, problems = model_of(variant, names), list[Problem]()
    parameters, observations = [], []
    for name in names:
        with collected(problems):
            check_changeable(variant, model, name)
            parameters.append(_parameter(variant, model, name, section.estimate[name]))
    for key, entry in section.observe.items():
        with collected(problems):
            counts = load(key) if load else recent_counts(variant, key, key.place, variant.warn, "warn")
            observations.append(read_observation(variant, model, counts, entry))
    if problems:
        raise InputError(problems)
    days = days or max(observation.days for observation in observations)
    _check_size(variant, len(parameters), len(observations), days)
    problem = FitProblem(model, observations, parameters, settings, days)
    _check(variant, problem)
    return problem


def _parameter(variant: Variant, model: Model, name: Text, bounds: EstimateSection) -> Parameter:
    prior, start, place = read_distribution(variant, name, bounds), model.inputs[name], name.place
    if prior.low == prior.high:
        raise InputError(f"The bounds of '{name}' are equal.", place, "Widen them, or do not estimate it.")
    if math.isnan(start):
        remedy = "Estimate the plain parameters that it is made of, as in {steps: {0: early, 30: late}}."
        raise InputError(f"'{name}' changes in time or by group, so it is not one number.", place, remedy)
    if not prior.low <= start <= prior.high:
        message = f"'{name}' starts at {start:.10g}, outside its bounds {bounds.min} to {bounds.max}."
        raise InputError(message, place, "The search starts from its own value. Change that, or the bounds.")
    return Parameter(str(name), prior.low, prior.high, start, prior if bounds.distribution else None)


def _check_size(variant: Variant, estimates: int, series: int, days: int) -> None:
    """Refuse too large a batch: that of the candidate starts, of all starts' Jacobians, or of the posterior's draws."""
    section = fit_section(variant)
    starts = section.starts or STARTS
    runs = max(starts * max(2 * CANDIDATES_A_START, estimates + 1), section.posterior.draws if section.posterior else 0)
    check_amount(FIT_BATCH, runs * days * series, f"{runs:,} runs of {days:,} days", variant, "fit")


def _check(variant: Variant, problem: FitProblem) -> None:
    """Refuse too few observations, a start that cannot be solved, and parameters that the data cannot inform."""
    count = min(problem.objective.observations, problem.likelihood.observations)
    unknowns = len(problem.objective.mean_indices)
    if count <= unknowns:
        message = f"There are too few points: {count} observations, for {unknowns} estimates."
        raise InputError(message, variant.place("fit", "observe"), "Use more data, or estimate less.")
    if (batch := problem.solver.run(problem.start)).status.any():
        raise problem.solver.failure(batch, 0, problem.start)
    observed = " or ".join(dict.fromkeys(entry.output for entry in fit_section(variant).observe.values()))
    if idle := {name: variant.place("fit", "estimate", name) for name in problem.idle_names()}:
        remedy = "Do not estimate it, or observe something that it changes."
        raise InputError(
            Problem(f"'{name}' cannot affect {observed} on the days of the data.", place, remedy)
            for name, place in idle.items()
        )

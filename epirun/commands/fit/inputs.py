"""A variant's `fit` section as a problem to solve."""

import math
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from epirun.analysis.fit.parameters import Parameter
from epirun.analysis.fit.problem import FitProblem
from epirun.analysis.fit.search import CANDIDATES_A_START, STARTS
from epirun.commands.fit.observed import read_observation
from epirun.commands.fit.particle_inputs import read_particle_problem
from epirun.commands.fit.walks import check_knots, read_walk, start_of_path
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
from epirun.workflows.recent_counts import RecentCounts, Suspicion, recent_counts
from epirun.workflows.runner import solver_settings

USUAL_DRAWS = 1000


def check_inputs(variant: Variant, scenario: Scenario, settings: Settings) -> None:
    """Raise an InputError for a fault in the `fit` section, without searching."""
    read_problem(variant, scenario.all_variants, settings)


def fit_section(variant: Variant) -> FitSection:
    """The variant's `fit` section, or an InputError if it has none."""
    remedy = "Add one, as in `fit: {observe: {SERIES: {output: cases}}, estimate: {Rt: {min: 0.5, max: 5}}}`."
    return variant.required(variant.spec.fit, "fit", remedy)


def draw_count(variant: Variant) -> int:
    """How many draws to make, where they are asked for or needed."""
    posterior = fit_section(variant).posterior
    return posterior.draws if posterior else USUAL_DRAWS


def read_with_engine(variant: Variant, engine: str, everyone: Sequence[Variant] = ()) -> FitProblem:
    """`read_problem`, for a model that is solved by this engine."""
    return read_problem(variant, everyone, solver_settings(variant, engine))


def read_problem(
    variant: Variant,
    everyone: Sequence[Variant],
    settings: Settings,
    load: Callable[[Text], RecentCounts] | None = None,
) -> FitProblem:
    """The variant's estimation problem, checked so that a search can begin.

    An estimated name may have no effect in this variant if it has one in another of `everyone`, which is empty
    once that has been checked. For a forecast, `load` gives the series in place of the scenario's own.
    """
    section, load = fit_section(variant), load or series_loader(variant)
    model_of(variant)
    if everyone:
        check_varied({name: name.place for name in section.estimate}, "Estimating", everyone)
    names = [name for name in section.estimate if variant.can_vary(name)]
    for name in section.estimate:
        if name not in names:
            variant.warn(f"'{name}' has no effect in this variant, and is not estimated.")
    if section.estimate and not names:
        remedy = "Give this variant its own `fit`."
        raise InputError("Nothing that is estimated has an effect.", section.place("estimate"), remedy)
    constants, problems = [name for name in names if not section.estimate[name].random_walk], list[Problem]()
    parameters, observations, walks = [], [], []
    for name in names:
        with collected(problems):
            parameters.append(_parameter(variant, model_of(variant, constants), name, section.estimate[name]))
            if walk := section.estimate[name].random_walk:
                walks.append(read_walk(variant, parameters[-1], walk, _data_end(variant, load)))
    check_knots(variant, walks)
    model = model_of(variant, [*constants, *(knot for walk in walks for knot in (*walk.knots, *walk.future_knots))])
    for key, entry in section.observe.items():
        with collected(problems):
            observations.append(read_observation(variant, model, load, key, entry))
    if problems:
        raise InputError(problems)
    _check_size(variant, len(parameters), len(observations), max(observation.days for observation in observations))
    if section.is_filtered:
        problem: FitProblem = read_particle_problem(variant, model, observations, parameters, settings)
    else:
        problem = FitProblem(model, observations, parameters, settings, walks)
    _check(variant, problem)
    return problem


def series_loader(variant: Variant) -> Callable[[Text], RecentCounts]:
    """What gives each series by name. A path would take an incomplete end for a fall, so there that end is cut."""
    suspicion: Suspicion = "cut" if fit_section(variant).drifts else "warn"
    # Tests that are still to come are no fault of a share.
    shares = {name for key, entry in fit_section(variant).observe.items() if entry.of for name in (key, entry.of)}
    return cache(
        lambda name: recent_counts(variant, name, name.place, variant.warn, "ignore" if name in shares else suspicion)
    )


def _data_end(variant: Variant, load: Callable[[Text], RecentCounts]) -> int:
    """The day after the last that any series covers, kept within the run."""
    known = [load(key).series.known() for key in fit_section(variant).observe]
    end = max((int(series.days[-1]) - variant.day_zero(series) + 1 for series in known if len(series.days)), default=1)
    return min(max(end, 1), model_of(variant).days)


def _parameter(variant: Variant, model: Model, name: Text, bounds: EstimateSection) -> Parameter:
    if not bounds.random_walk:
        check_changeable(variant, model, name)
    prior, place = read_distribution(variant, name, bounds), name.place
    start = start_of_path(variant, name) if bounds.random_walk else model.inputs[name]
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
    runs = max(
        starts * max(2 * CANDIDATES_A_START, estimates + 1),
        draw_count(variant) if section.posterior or section.drifts else 0,
    )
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
    _check_shares(variant, problem)
    if problem.walks:
        for key in sorted(fit_section(variant).model_fields_set & {"method", "starts"}):
            variant.warn(f"`{key}` has no effect where a parameter drifts, since that fit has a search of its own.")
    observed = " or ".join(dict.fromkeys(entry.output for entry in fit_section(variant).observe.values()))
    if idle := {name: variant.place("fit", "estimate", name) for name in problem.idle_names()}:
        remedy = "Do not estimate it, or observe something that it changes."
        raise InputError(
            Problem(f"'{name}' cannot affect {observed} on the days of the data.", place, remedy)
            for name, place in idle.items()
        )


def _check_shares(variant: Variant, problem: FitProblem) -> None:
    """Refuse binomial noise about an output that is mostly above 1 at the starting values."""
    entries = fit_section(variant).observe.values()
    if not any(entry.of for entry in entries):
        return
    start = problem.likelihood.values(problem.likelihood.start[None])
    for entry, term, means in zip(entries, problem.likelihood.terms, problem.likelihood.predict(start), strict=True):
        if (share := float(np.median(means / term.trials))) > 1:
            message = f"Binomial noise takes '{entry.output}' for a probability, but it is about {share:,.3g}."
            remedy = (
                "Name an output that is a share, such as `positivity: {level: I / N}`, or scale it with `reporting`."
            )
            raise InputError(message, entry.output.place, remedy)

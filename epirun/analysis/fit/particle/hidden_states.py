"""One large filter, watched at every step: the filtering distribution, one-step predictions and any collapse."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from epirun.analysis.ensemble import QUANTILES
from epirun.analysis.extinction import prevalence_column
from epirun.analysis.fit.particle.collapse import Collapse, collapse_at, commonest_failure
from epirun.analysis.fit.particle.filtering import Swarm
from epirun.analysis.fit.particle.problem import ParticleProblem
from epirun.analysis.footprint import runs_a_batch
from epirun.results import Floats

_FEWEST_PARTICLES = 10_000


class Failures(NamedTuple):
    """The share of the particles whose runs failed on the way to a report, and the commonest reason."""

    share: float
    cause: str


@dataclass(frozen=True)
class HiddenStates:
    """`quantiles` has each compartment and output by name, shape (QUANTILES, days), given the reports up to then.

    For each series, `predictions` has the mean and the variance of each report given the earlier ones. `effective` is
    the share of the particles that carry the weight at each stop: their effective sample size over their number.
    """

    quantiles: dict[str, Floats]
    predictions: list[Floats]
    effective: Floats
    collapses: list[Collapse]
    failures: list[Failures]


def hidden_states(problem: ParticleProblem, point: Floats, random: np.random.Generator) -> HiddenStates:
    """Filter at one point."""
    model, prevalence = problem.model, prevalence_column(problem.model)
    named = {name: model.columns[name] for name in (*model.compartments, *model.definition.outputs)}
    simulator = problem.simulator_of([*problem.weighed, *named.values(), *([prevalence] if prevalence else [])])
    particles = max(problem.particles, min(_FEWEST_PARTICLES, runs_a_batch(simulator)))
    values = {name: own[:, None] for name, own in problem.likelihood.values(point[None]).items()}
    quantiles: dict[str, list[Floats]] = {name: [] for name in named}
    predictions = [np.zeros((2, len(schedule.terms))) for schedule in problem.schedules]
    effective, collapses, failures = list[float](), list[Collapse](), list[Failures]()
    for step in Swarm(problem, (1, particles), values, random, simulator).steps():
        for name, column in named.items():
            rows = step.batch.columns[column][step.parents][:, int(column.kind == "level" and bool(effective)) :]
            quantiles[name].append(np.quantile(rows, QUANTILES, axis=0, method="inverted_cdf"))
        is_sound = step.batch.status == 0
        if not is_sound.all():
            failures.append(Failures(1 - is_sound.mean(), commonest_failure(problem, step)))
        for series, (report, likelihood) in step.reports.items():
            means, variances = (
                np.broadcast_to(own, likelihood.means.shape).ravel()[is_sound]
                for own in (likelihood.means, likelihood.variance())
            )
            predictions[series][:, report] = (means.mean(), means.var() + variances.mean()) if len(means) else np.nan
        effective.append(1 / np.sum(step.weights**2) / particles)
        extinct = np.mean(step.batch.columns[prevalence][:, -1] == 0) if prevalence else 0.0
        if collapse := collapse_at(problem, step, effective[-1] * problem.particles, float(extinct)):
            collapses.append(collapse)
    joined = {name: np.concatenate(own, axis=1) for name, own in quantiles.items()}
    return HiddenStates(joined, predictions, np.array(effective), collapses, failures)

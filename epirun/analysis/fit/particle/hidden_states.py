"""One large filter, watched at every step: the hidden states, its predictions, and where it collapsed."""

from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from epirun.analysis.ensemble import QUANTILES
from epirun.analysis.extinction import prevalence_column
from epirun.analysis.fit.particle.filtering import Step, Swarm
from epirun.analysis.fit.particle.problem import ParticleProblem
from epirun.analysis.footprint import runs_a_batch
from epirun.observation.likelihoods import CountLikelihood, Likelihood, LogNormal
from epirun.results import Floats

_FEWEST_PARTICLES = 10_000
# A filter of the usual size has collapsed if fewer particles than this carry its weight.
_FEWEST_EFFECTIVE = 2.0
# A report is out of reach if its best particle falls short of a perfect one by this much log likelihood: 5 sd.
_OUT_OF_REACH = 12.5


class Cause(Enum):
    """Why a filter collapsed. The first three leave no particle that could have given the report."""

    FAILED_RUNS = auto()
    DIED_OUT = auto()
    NONE_EXPECTED = auto()
    OUT_OF_REACH = auto()
    FEW_LEFT = auto()


class Collapse(NamedTuple):
    """A report, by the index of its series and its own, that few or none of the particles could explain."""

    series: int
    report: int
    cause: Cause
    # The least and the most that the particles expected, and the share of them in which nobody was infected.
    lowest: float
    highest: float
    extinct: float
    # For failed runs, the commonest reason.
    failure: str = ""

    @property
    def is_total(self) -> bool:
        """Whether the estimate of the likelihood is 0."""
        return self.cause not in (Cause.OUT_OF_REACH, Cause.FEW_LEFT)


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
            failures.append(Failures(1 - is_sound.mean(), _commonest_failure(problem, step)))
        for series, (report, likelihood) in step.reports.items():
            means, variances = (
                np.broadcast_to(own, likelihood.means.shape).ravel()[is_sound]
                for own in (likelihood.means, likelihood.variance())
            )
            predictions[series][:, report] = (means.mean(), means.var() + variances.mean()) if len(means) else np.nan
        effective.append(1 / np.sum(step.weights**2) / particles)
        extinct = np.mean(step.batch.columns[prevalence][:, -1] == 0) if prevalence else 0.0
        if collapse := _collapse(problem, step, effective[-1] * problem.particles, float(extinct)):
            collapses.append(collapse)
    joined = {name: np.concatenate(own, axis=1) for name, own in quantiles.items()}
    return HiddenStates(joined, predictions, np.array(effective), collapses, failures)


def _collapse(problem: ParticleProblem, step: Step, effective: float, extinct: float) -> Collapse | None:
    """That of the report whose best particle does worst, if the step is one."""
    is_sound, series = step.batch.status == 0, next(iter(step.reports))
    if not is_sound.any():
        return Collapse(
            series, step.reports[series][0], Cause.FAILED_RUNS, 0, 0, extinct, _commonest_failure(problem, step)
        )
    shortfalls = {series: _shortfalls(own)[is_sound] for series, (_, own) in step.reports.items()}
    is_impossible = {
        series: isinstance(own, CountLikelihood | LogNormal)
        and own.observed[0] > 0
        and own.means.ravel()[is_sound].max() <= 0
        for series, (_, own) in step.reports.items()
    }
    series = max(shortfalls, key=lambda own: (is_impossible[own], shortfalls[own].min(), np.median(shortfalls[own])))
    report, likelihood = step.reports[series]
    if is_impossible[series]:
        cause = Cause.DIED_OUT if extinct == 1 else Cause.NONE_EXPECTED
    elif shortfalls[series].min() > _OUT_OF_REACH:
        cause = Cause.OUT_OF_REACH
    elif effective < _FEWEST_EFFECTIVE:
        cause = Cause.FEW_LEFT
    else:
        return None
    means = likelihood.means.ravel()[is_sound]
    return Collapse(series, report, cause, float(means.min()), float(means.max()), extinct)


def _commonest_failure(problem: ParticleProblem, step: Step) -> str:
    causes, counts = np.unique(
        problem.simulator.causes(step.batch, np.flatnonzero(step.batch.status)), return_counts=True
    )
    return str(causes[counts.argmax()])


def _shortfalls(likelihood: Likelihood) -> Floats:
    """How far each particle's log likelihood lies below that of one whose mean is the report itself."""
    perfect = replace(likelihood, means=likelihood.observed.reshape(1, 1, 1))
    return (likelihood.negative_log() - perfect.negative_log()).ravel()

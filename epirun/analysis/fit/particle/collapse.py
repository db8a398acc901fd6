"""Whether a filter has collapsed at a report (a filtering failure, or particle degeneracy), and why."""

from dataclasses import replace
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from epirun.analysis.fit.particle.filtering import Step
from epirun.analysis.fit.particle.problem import ParticleProblem
from epirun.observation.likelihoods import CountLikelihood, Likelihood, LogNormal
from epirun.results import Floats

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


def collapse_at(problem: ParticleProblem, step: Step, effective: float, extinct: float) -> Collapse | None:
    """That of the step's worst report, if any. `effective` is the effective sample size of a usual filter."""
    is_sound, series = step.batch.status == 0, next(iter(step.reports))
    if not is_sound.any():
        return Collapse(
            series, step.reports[series][0], Cause.FAILED_RUNS, 0, 0, extinct, commonest_failure(problem, step)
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


def commonest_failure(problem: ParticleProblem, step: Step) -> str:
    """A few words on why most of the runs that failed in a step did so."""
    causes, counts = np.unique(
        problem.simulator.causes(step.batch, np.flatnonzero(step.batch.status)), return_counts=True
    )
    return str(causes[counts.argmax()])


def _shortfalls(likelihood: Likelihood) -> Floats:
    """How far each particle's log likelihood lies below that of one whose mean is the report itself."""
    perfect = replace(likelihood, means=likelihood.observed.reshape(1, 1, 1))
    return (likelihood.negative_log() - perfect.negative_log()).ravel()

"""Where and why a particle filter collapsed, and what to do about it."""

from collections.abc import Iterator, Sequence

import numpy as np

from epirun.analysis.fit.particle.collapse import Cause, Collapse
from epirun.analysis.fit.particle.estimates import ParticleEstimates
from epirun.analysis.fit.particle.fitted import ParticleFit
from epirun.analysis.fit.particle.problem import ParticleProblem
from epirun.errors import RunError
from epirun.quantity import Quantity
from epirun.writers.wording import listing, number_text, range_text, rounded_text

# Where one filter's log likelihood has a larger sd, searches and chains are led astray by lucky ones.
_NOISIEST = 1.5
_REMEDIES = {
    Cause.FAILED_RUNS: "Correct that rate or value, or narrow the bounds of the estimates.",
    Cause.DIED_OUT: (
        "Check that report. If it is right, the model needs a way to give it: infections from outside, as a flow with "
        "a `total`, a `delay` in reporting, or longer or more transmission. If it was only unlikely, use more "
        "`particles`."
    ),
    Cause.NONE_EXPECTED: (
        "Check that report and the model's `start`. Start it earlier or with more people infected, or use more "
        "`particles`."
    ),
    Cause.OUT_OF_REACH: (
        "Check that report. If it is right, the model or its values do not suit it, or the `noise` is too narrow."
    ),
    Cause.FEW_LEFT: "Use more `particles`, or a `noise` that allows for more.",
}


def collapse_sentence(problem: ParticleProblem, collapses: Sequence[Collapse]) -> str:
    """The date and the cause of the first, and the dates of the others."""
    first, *others = collapses
    schedule = problem.schedules[first.series]
    report = f"'{schedule.observation.name}' is {number_text(schedule.reports.values[first.report])}"
    expected = range_text(Quantity(""), first.lowest, first.highest)
    expected = rounded_text(first.lowest) if first.lowest == first.highest else expected
    cause = {
        Cause.FAILED_RUNS: f"every particle's run fails ({first.failure})",
        Cause.DIED_OUT: f"{report}, but the outbreak has died out in every particle",
        Cause.NONE_EXPECTED: f"{report}, but no particle has anything to report",
        Cause.OUT_OF_REACH: f"{report}, far from what any particle expects ({expected})",
        Cause.FEW_LEFT: f"{report}, which hardly any of the {problem.particles:,} particles can explain",
    }[first.cause]
    if not first.is_total and first.extinct > 0.5:
        cause += ", and the outbreak has died out in most of them"
    later = f" It does so again on {listing((_date(problem, own) for own in others), 4)}." if others else ""
    return f"The particle filter collapses on {_date(problem, first)}: {cause}.{later}"


def _date(problem: ParticleProblem, collapse: Collapse) -> str:
    schedule = problem.schedules[collapse.series]
    return schedule.observation.label(int(schedule.reports.last[collapse.report]))


def refuse_total_collapse(problem: ParticleProblem, found: ParticleEstimates) -> None:
    """Raise a RunError if no particle could have given some report, so that the estimate of the likelihood is 0."""
    collapses = found.states.collapses
    if (index := next((index for index, own in enumerate(collapses) if own.is_total), None)) is None:
        return
    values = listing(f"{name} = {rounded_text(own[0])}" for name, own in found.best.items() if name in problem.names)
    sentences = [
        collapse_sentence(problem, [collapses[index]]),
        f"That is at the best values that were found: {values}." if values else "",
        f"Before that: {collapse_sentence(problem, collapses[:index])}" if index else "",
        _REMEDIES[collapses[0].cause],
    ]
    raise RunError(" ".join(filter(None, sentences)))


def filter_warnings(fit: ParticleFit) -> Iterator[str]:
    """Runs that fail, and a collapse or else too few particles."""
    found, particles = fit.calibration, fit.problem.particles
    if failures := found.states.failures:
        share, cause = max(failures)
        yield (
            f"Up to {rounded_text(100 * share, 2)}% of the particles' runs fail from one report to the next ({cause}). "
            "They count as impossible, which lowers the likelihood and shapes the results. Bound that rate, as in "
            "max(0, ...)."
        )
    if collapses := found.states.collapses:
        yield f"{collapse_sentence(fit.problem, collapses)} {_REMEDIES[collapses[0].cause]}"
    elif (spread := found.log_likelihood.spread) > _NOISIEST:
        needed = rounded_text(particles * np.ceil(spread**2), 1)
        yield (
            f"The log likelihoods of filters of {particles:,} particles have an sd of {rounded_text(spread, 2)}, so "
            f"the results are rough, and their standard error may be too small. Try {needed} `particles` or more."
        )

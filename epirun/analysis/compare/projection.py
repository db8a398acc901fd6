"""One curve fitted to one series, and the final size that it projects."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from epirun.analysis.compare.curves import Curve
from epirun.analysis.fit.estimates import AT_BOUND, NOT_IDENTIFIED, Estimate, Outcomes, calibrate
from epirun.analysis.fit.objective import Objective, Term
from epirun.analysis.fit.observation import Reports
from epirun.observation.likelihoods import Gaussian, NegativeBinomial
from epirun.results import Floats

NOT_TURNED, BELOW_REPORTED = "not-turned", "below-reported"
_STARTS = 8
# An epidemic has turned once its highest week lies this many days back.
_DAYS_SINCE_PEAK = 7


@dataclass(frozen=True)
class Course:
    """Cumulative cases from the first day that counts, which is day 0."""

    days: np.ndarray
    totals: Floats
    # The new cases since that day's total.
    counts: Reports

    @property
    def length(self) -> int:
        return int(self.days[-1]) + 1

    def exceeds(self, size: float) -> bool:
        """Whether more cases than this are reported already, beyond rounding."""
        return bool(self.totals[-1] - size > min(0.5, 1e-3 * self.totals[-1]))

    @property
    def has_turned(self) -> bool:
        counts = self.counts
        daily = np.repeat(counts.values / (counts.last - counts.first + 1), counts.last - counts.first + 1)
        weeks = np.convolve(daily, np.ones(7), "valid")
        return len(daily) >= 7 and weeks[-_DAYS_SINCE_PEAK:].max() < weeks[:-_DAYS_SINCE_PEAK].max(initial=0)


@dataclass(frozen=True)
class Projection:
    curve: Curve
    best: Mapping[str, Floats]
    estimates: Mapping[str, Estimate]
    final: Estimate
    rmse: float
    aic: float

    @property
    def is_determined(self) -> bool:
        """Whether the data settle the curve's final size. That may still be too low."""
        return not set(self.final.flags) - {BELOW_REPORTED}

    def totals(self, length: int) -> Floats:
        return self.curve.totals(self.best, length)[0]


def project(course: Course, curve: Curve, seed: int = 1) -> Projection:
    """The fit is by least squares on the totals, as in the paper. The interval rests on the new cases.

    It is that of the cases so far plus those still to come, widened if need be to hold the projection.
    """

    def totals(values: Mapping[str, Floats]) -> list[Floats]:
        return [curve.totals(values, course.length)[:, course.days]]

    def counts(values: Mapping[str, Floats]) -> list[Floats]:
        rows = curve.totals(values, course.length)
        return [rows[:, course.counts.last] - rows[:, course.counts.first - 1]]

    objective = Objective(curve.coordinates, [Term("totals", Gaussian, course.totals)], totals)
    noise = Term("counts", NegativeBinomial, np.maximum(course.counts.values, 0))
    likelihood = Objective(curve.coordinates + noise.nuisances, [noise], counts)

    def measure(values: Mapping[str, Floats]) -> Floats:
        to_come = curve.final(values) - curve.totals(values, course.length)[:, -1]
        return np.column_stack([*(curve.parameters(values)[name] for name in derived), course.totals[-1] + to_come])

    searched = {each.name: np.array([each.start]) for each in curve.coordinates}
    derived = [name for name in curve.parameters(searched) if name not in searched]
    found = calibrate(objective, likelihood, Outcomes([*derived, "reach"], measure), seed=seed, starts=_STARTS)
    best = {name: np.array([value]) for name, value in found.values.items()}
    value, reach = float(curve.final(best)[0]), found.outcomes["reach"]
    flags = [NOT_TURNED] * bool(not course.has_turned or course.totals[-1] < value / 2)
    flags += [AT_BOUND] * (AT_BOUND in found.parameters[curve.coordinates[0].name].flags)
    flags += [flag for flag in reach.flags if flag != NOT_IDENTIFIED or reach.upper > 3 * reach.lower]
    flags += [BELOW_REPORTED] * course.exceeds(value)
    final = Estimate(value, min(value, reach.lower), max(value, reach.upper), tuple(flags))
    estimates = {name: (found.parameters | found.outcomes)[name] for name in curve.parameters(best)}
    rmse = float(np.sqrt(np.mean((totals(best)[0] - course.totals) ** 2)))
    return Projection(curve, best, estimates, final, rmse, 2 * (found.cost + len(curve.coordinates) + 1))

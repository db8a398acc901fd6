"""One curve fitted to one series, and the final size that it projects."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from epirun.analysis.compare.curves import Curve
from epirun.analysis.fit.estimates import AT_BOUND, NOT_IDENTIFIED, Calibration, Estimate, Outcomes, calibrate
from epirun.analysis.fit.noise import Noise
from epirun.analysis.fit.objective import Objective
from epirun.analysis.fit.observation import Reports
from epirun.analysis.fit.space import Coordinate
from epirun.results import Floats

NOT_TURNED = "not-turned"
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

    @property
    def has_turned(self) -> bool:
        counts = self.counts
        daily = np.repeat(counts.values / (counts.last - counts.first + 1), counts.last - counts.first + 1)
        weeks = np.convolve(daily, np.ones(7), "valid")
        return len(daily) >= 7 and weeks[-_DAYS_SINCE_PEAK:].max() < weeks[:-_DAYS_SINCE_PEAK].max(initial=0)


@dataclass(frozen=True)
class Projection:
    curve: Curve
    found: Calibration
    final: Estimate
    rmse: float
    aic: float

    def totals(self, length: int) -> Floats:
        return self.curve.totals(
            {name: np.array([value]) for name, value in self.found.values.items()}, length
        )[0]


def project(course: Course, curve: Curve, seed: int = 1) -> Projection:
    """The fit is by least squares on the totals, as in the paper. The interval rests on the new cases."""

    def totals(values: Mapping[str, Floats]) -> list[Floats]:
        return [curve.totals(values, course.length)[:, course.days]]

    def counts(values: Mapping[str, Floats]) -> list[Floats]:
        rows = curve.totals(values, course.length)
        return [rows[:, course.counts.last] - rows[:, course.counts.first - 1]]

    size = Coordinate("dispersion", 0.05, 1e6, 10, is_nuisance=True)
    objective = Objective(curve.coordinates, [Noise("least-squares", course.totals)], totals)
    noise = Noise("negative-binomial", np.maximum(course.counts.values, 0), size.name)
    likelihood = Objective([*curve.coordinates, size], [noise], counts)
    outcomes = Outcomes(["final"], lambda values: curve.final(values)[:, None])
    found = calibrate(objective, likelihood, outcomes, seed=seed, starts=_STARTS)
    final, pool = found.outcomes["final"], found.parameters[curve.coordinates[0].name]
    flags = [NOT_TURNED] * (not course.has_turned or course.totals[-1] < final.value / 2)
    flags += [AT_BOUND] * (AT_BOUND in pool.flags and final.value > 2 * course.totals[-1])
    flags += [flag for flag in final.flags if flag != NOT_IDENTIFIED or final.upper > 3 * final.lower]
    errors = totals({name: np.array([value]) for name, value in found.values.items()})[0] - course.totals
    aic = 2 * (found.cost + len(curve.coordinates) + 1)
    return Projection(
        curve, found, replace(final, flags=tuple(flags)), float(np.sqrt(np.mean(errors**2))), aic
    )

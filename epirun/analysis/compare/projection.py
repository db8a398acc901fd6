"""One curve fitted to one series of cumulative cases, and the final size that it projects."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from epirun.analysis.compare.curves import GrowthCurve
from epirun.analysis.fit.calibration import (
    AT_BOUND,
    NOT_IDENTIFIED,
    Calibration,
    DerivedQuantities,
    Estimate,
    calibrate,
    raised,
)
from epirun.analysis.fit.objective import LikelihoodTerm, Objective, ParameterValues
from epirun.observation.likelihoods import Gaussian, NegativeBinomial
from epirun.observation.reports import Reports
from epirun.observation.series import Days
from epirun.results import Floats

NOT_TURNED, BELOW_REPORTED = "not-turned", "below-reported"
_STARTS = 8
# An epidemic has turned once its highest week lies this many days back.
_DAYS_SINCE_PEAK = 7


@dataclass(frozen=True)
class CumulativeCases:
    """The running totals that are fitted, on days counted from the first of them."""

    days: Days
    totals: Floats
    # The incidence after day 0.
    counts: Reports

    @property
    def length(self) -> int:
        """The number of days from the first total through the last."""
        return int(self.days[-1]) + 1

    def exceeds(self, size: float) -> bool:
        """Whether more cases than this are reported already, beyond rounding."""
        return bool(self.totals[-1] - size > min(0.5, 1e-3 * self.totals[-1]))

    @property
    def has_turned(self) -> bool:
        """Whether the seven-day incidence is past its peak."""
        daily = np.repeat(self.counts.values / self.counts.spans, self.counts.spans)
        weeks = np.convolve(daily, np.ones(7), "valid")
        return len(daily) >= 7 and weeks[-_DAYS_SINCE_PEAK:].max() < weeks[:-_DAYS_SINCE_PEAK].max(initial=0)


@dataclass(frozen=True)
class Projection:
    """A fitted curve, with its final size and the root mean squared error of its totals."""

    curve: GrowthCurve
    calibration: Calibration
    final_size: Estimate
    rmse: float

    @property
    def estimates(self) -> dict[str, Estimate]:
        """The curve's parameters as the paper names them."""
        found = self.calibration.parameters | self.calibration.derived
        return {name: found[name] for name in self.curve.reported(self.calibration.best)}

    @property
    def is_determined(self) -> bool:
        """Whether the data settle the curve's final size. That may still be too low."""
        return not set(self.final_size.flags) - {BELOW_REPORTED}

    @property
    def is_too_low(self) -> bool:
        """Whether the final size is below the cases already reported."""
        return BELOW_REPORTED in self.final_size.flags

    def totals(self, length: int) -> Floats:
        """The fitted cumulative cases on the first `length` days."""
        return self.curve.totals(self.calibration.best, length)[0]


# By variant, and then by method.
Projections = Mapping[str, Mapping[str, Projection]]


def project(cases: CumulativeCases, curve: GrowthCurve) -> Projection:
    """Fit the totals by least squares, as in the paper. The intervals rest on a negative binomial for the incidence.

    The final size's interval is that of reported plus projected further cases, widened to hold the estimate.
    """

    def totals(values: ParameterValues) -> list[Floats]:
        return [curve.totals(values, cases.length)[:, cases.days]]

    def incidence(values: ParameterValues) -> list[Floats]:
        rows = curve.totals(values, cases.length)
        return [rows[:, cases.counts.last] - rows[:, cases.counts.first - 1]]

    def measure(values: ParameterValues) -> Floats:
        to_come = curve.final_size(values) - curve.totals(values, cases.length)[:, -1]
        return np.column_stack([*(curve.reported(values)[name] for name in derived), cases.totals[-1] + to_come])

    objective = Objective(curve.parameters, [LikelihoodTerm("totals", Gaussian, cases.totals)], totals)
    counts = LikelihoodTerm("counts", NegativeBinomial, np.maximum(cases.counts.values, 0))
    likelihood = Objective(curve.parameters + counts.nuisances, [counts], incidence)
    searched = objective.values(objective.start[None])
    derived = [name for name in curve.reported(searched) if name not in searched]
    found = calibrate(objective, likelihood, DerivedQuantities([*derived, "eventual"], measure), starts=_STARTS)

    size, eventual = float(curve.final_size(found.best)[0]), found.derived["eventual"]
    flags = {
        NOT_TURNED: not cases.has_turned or cases.totals[-1] < size / 2,
        AT_BOUND: AT_BOUND in found.parameters[curve.parameters[0].name].flags,
        **{flag: flag != NOT_IDENTIFIED or eventual.upper > 3 * eventual.lower for flag in eventual.flags},
        BELOW_REPORTED: cases.exceeds(size),
    }
    final_size = Estimate(size, min(size, eventual.lower), max(size, eventual.upper), raised(flags))
    return Projection(curve, found, final_size, float(np.sqrt(np.mean((totals(found.best)[0] - cases.totals) ** 2))))


def final_sizes(cases: CumulativeCases, methods: Mapping[str, Projection]) -> dict[str, Estimate]:
    """Each method's final size and, if there are several, their `average`, whose interval holds all of theirs."""
    sizes = {method: projection.final_size for method, projection in methods.items()}
    if len(parts := list(sizes.values())) > 1:
        mean = float(np.mean([size.value for size in parts]))
        flags = {flag: True for size in parts for flag in size.flags if flag != BELOW_REPORTED}
        lower, upper = min(size.lower for size in parts), max(size.upper for size in parts)
        sizes["average"] = Estimate(mean, lower, upper, raised(flags | {BELOW_REPORTED: cases.exceeds(mean)}))
    return sizes

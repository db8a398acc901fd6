"""One series, and the way from a model's daily rows to what that series reports."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammainc

from epirun.analysis.fit.objective import Term
from epirun.analysis.fit.space import Coordinate
from epirun.expressions.tree import ONE, Node
from epirun.model.form import Column
from epirun.observation.likelihoods import Likelihood, NegativeBinomial
from epirun.results import Floats

WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
Rows = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class Reports:
    """Values for the days `first` through `last`, counted from the start of the run."""

    first: Rows
    last: Rows
    values: Floats
    # What a running total had reached before the run began.
    offset: float = 0

    def expected(self, totals: Floats) -> Floats:
        """From running totals at t = 0, 1, 2 ... of shape (points, times)."""
        return totals[:, self.last + 1] - totals[:, self.first] + self.offset


@dataclass(frozen=True, eq=False)
class Observation:
    name: str
    column: Column
    compare: Literal["new", "cumulative", "level"]
    noise: type[Likelihood]
    # As `compare` has them, and as new counts, which a level has none of.
    shown: Reports
    counts: Reports | None
    reporting: Node = ONE
    # The mean and sd of the days from an event to its report.
    delay: tuple[Node, Node] | None = None
    # The weekday of day 0, from 0 for Monday, where the reports have a weekday effect.
    weekday: int | None = None

    @property
    def days(self) -> int:
        """How many days a run needs."""
        return int(self.shown.last.max()) + 1

    def noise_of(self, for_intervals: bool) -> tuple[Term, Reports]:
        """A running total's errors are far from independent, so its intervals rest on its increments."""
        kind = NegativeBinomial if for_intervals and self.is_fitted_cumulatively else self.noise
        reports = self.counts if kind.takes_counts and self.counts else self.shown
        return Term(self.name, kind, reports.values), reports

    @property
    def is_fitted_cumulatively(self) -> bool:
        return self.compare == "cumulative" and not self.noise.takes_counts

    def nuisances(self, noise: Term) -> list[Coordinate]:
        days = WEEKDAYS[1:] if self.weekday is not None else ()
        return noise.nuisances + [
            Coordinate(f"{self.name}.weekday.{day}", 1e-3, 1e3, 1, role="weekday") for day in days
        ]

    def weekday_effects(self, values: Mapping[str, Floats]) -> Floats:
        """Shape (points, 7), from Monday, with a mean of 1."""
        others = [values[f"{self.name}.weekday.{day}"] for day in WEEKDAYS[1:]]
        effects = np.column_stack([np.ones(len(others[0])), *others])
        return effects / effects.mean(axis=1, keepdims=True)

    def curve(
        self, rows: Floats, reporting: Floats | None, delay: Floats | None, values: Mapping[str, Floats]
    ) -> Floats:
        """What would be reported at t = 0, 1, 2 ...: a level, or a running total.

        `reporting` has a value for each t, and `delay` a mean and an sd for each point.
        """
        if self.compare == "level":
            return rows if reporting is None else rows * reporting
        daily = rows if self.column.kind == "count" else np.diff(rows, axis=1)
        daily = daily if reporting is None else daily * reporting[:, :-1]
        daily = daily if delay is None else _delayed(daily, *delay)
        if self.weekday is not None:
            daily = daily * self.weekday_effects(values)[:, (self.weekday + np.arange(daily.shape[1])) % 7]
        totals = np.zeros((len(rows), daily.shape[1] + 1))
        np.cumsum(daily, axis=1, out=totals[:, 1:])
        return totals

    def expected(self, curve: Floats, reports: Reports, rows: Floats, reporting: Floats | None) -> Floats:
        if self.compare == "level":
            return curve[:, reports.last]
        if self.column.kind == "level" and reports is self.shown and self.is_reported_total:
            # A compartment holds those who were in it at the start, too.
            return (
                reports.expected(curve) - reports.offset + rows[:, :1] * (1 if reporting is None else reporting[:, :1])
            )
        return reports.expected(curve)

    @property
    def is_reported_total(self) -> bool:
        return self.compare == "cumulative" and not self.shown.first.any()


def _delayed(daily: Floats, mean: Floats, sd: Floats) -> Floats:
    """Each day's events, spread over the later days by a gamma delay. They are taken to be even over their day."""
    days = daily.shape[1]
    pairs, index = np.unique(np.column_stack([mean, sd]), axis=0, return_inverse=True)
    shape, scale = (pairs[:, :1] / pairs[:, 1:]) ** 2, pairs[:, 1:] ** 2 / pairs[:, :1]
    reach = int(min(days, np.nan_to_num(pairs[:, 0] + 12 * pairs[:, 1], nan=0, posinf=days).max() + 2))
    lags = np.maximum(np.arange(-1, reach + 1), 0)
    # The second difference of the integral of the distribution function.
    integral = lags * gammainc(shape, lags / scale) - shape * scale * gammainc(shape + 1, lags / scale)
    weights = np.where(pairs.min(axis=1, keepdims=True) > 0, np.diff(integral, 2), np.nan)[index.ravel()]
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(daily, ((0, 0), (reach - 1, 0))), reach, axis=1)
    return np.einsum("pdl,pl->pd", windows, weights[:, ::-1])

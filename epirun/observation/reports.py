"""The observation model of one series: from a model's daily output to the reports that it predicts.

The steps, in order: reporting share, reporting delay, weekday effect, and summing over each report's days.
Arrays have one row for each point, which is one set of parameter values.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from epirun.observation.delays import delayed
from epirun.observation.likelihoods import Likelihood, NegativeBinomial
from epirun.observation.series import Days
from epirun.observation.weekdays import WEEKDAYS, normalised, weekdays_from
from epirun.results import Floats, Mask


@dataclass(frozen=True, eq=False)
class Reports:
    """Observed values, each of which covers the days `first` through `last`, counted from the start of the run."""

    first: Days
    last: Days
    values: Floats
    # What a running total had reached before the run began.
    offset: float = 0
    # Each value's weight in the likelihood, which is below 1 where it is nowcast.
    weights: Floats | float = 1.0
    # For positives among those tested: how many were.
    trials: Floats | float = np.inf

    @property
    def spans(self) -> Days:
        """How many days each report covers."""
        return self.last - self.first + 1

    @property
    def is_nowcast(self) -> Mask:
        """Which values rest so far on a nowcast that they count for notably less."""
        return np.broadcast_to(np.less(self.weights, 0.9), self.values.shape)

    def sums(self, daily: Floats) -> Floats:
        """Daily values summed over each report's days: from shape (points, days) to (points, reports)."""
        totals = np.zeros((len(daily), daily.shape[1] + 1))
        np.cumsum(daily, axis=1, out=totals[:, 1:])
        return totals[:, self.last + 1] - totals[:, self.first]


@dataclass(frozen=True, eq=False)
class ObservationModel:
    """A series of reports, and how they arise from one output of a model.

    `shown` are the reports in the form that `compare` names, and `counts` the same as incidence, or None for a
    level such as prevalence. The output is daily incidence if `is_incidence`, and else a level at t = 0, 1, 2 ...
    With a weekday effect, `weekday_origin` is the date of day 0, in days from 1970-01-01.
    """

    name: str
    compare: Literal["new", "cumulative", "level"]
    likelihood: type[Likelihood]
    shown: Reports
    counts: Reports | None
    is_incidence: bool
    weekday_origin: int | None

    @property
    def days(self) -> int:
        """How many days a run needs to cover the last report."""
        return int(self.shown.last.max()) + 1

    @property
    def is_fitted_cumulatively(self) -> bool:
        """Whether the best fit is that of running totals, and not of their increments."""
        return self.compare == "cumulative" and self.likelihood.fits_totals

    def fitted_by(self, for_intervals: bool) -> tuple[type[Likelihood], Reports]:
        """The likelihood and the reports that it sees, for the point estimate or for the intervals.

        A running total's errors are far from independent, so its intervals rest on its increments. See King et al.
        (2015), "Avoidable errors in the modelling of outbreaks of emerging pathogens, with special reference to Ebola".
        """
        likelihood = NegativeBinomial if for_intervals and self.is_fitted_cumulatively else self.likelihood
        return likelihood, self.shown if likelihood.fits_totals else self.counts or self.shown

    @property
    def weekday_names(self) -> list[str]:
        """The parameters of the weekday effect, if there is one: each day's factor against Monday's."""
        return [] if self.weekday_origin is None else [f"{self.name}.weekday.{day}" for day in WEEKDAYS[1:]]

    def weekday_effects(self, values: Mapping[str, Floats]) -> Floats:
        """The factors at these parameter values, shape (points, 7), from Monday and with a mean of 1."""
        others = [values[name] for name in self.weekday_names]
        return normalised(np.column_stack([np.ones(len(others[0])), *others]))

    def expected(
        self, reports: Reports, output: Floats, share: Floats | None, delay: list[Floats], values: Mapping[str, Floats]
    ) -> Floats:
        """The means of `reports`, shape (points, reports).

        `share` is the reporting share at t = 0, 1, 2 ..., and `delay` holds each point's mean and sd in days, if any.
        """
        if self.likelihood.needs_trials:
            return reports.trials * self._mean_share(reports, output, share, delay)
        if self.compare == "level":
            return (output if share is None else output * share)[:, reports.last]
        daily = output if self.is_incidence else np.diff(output, axis=1)
        if share is not None:
            daily = daily * share[:, :-1]
        if delay:
            daily = delayed(daily, *delay)
        if self.weekday_origin is not None:
            daily = daily * self.weekday_effects(values)[:, weekdays_from(self.weekday_origin, daily.shape[1])]
        means = reports.sums(daily) + reports.offset
        if not self.is_incidence and reports is self.shown and self.compare == "cumulative" and not reports.first.any():
            # A compartment, such as the dead, has its own initial count in place of the offset.
            return means - reports.offset + output[:, :1] * (1 if share is None else share[:, :1])
        return means

    def _mean_share(self, reports: Reports, output: Floats, share: Floats | None, delay: list[Floats]) -> Floats:
        """The output as a probability: its mean over each report's days and, with a delay, over the days before."""
        daily = output if share is None else output * share[:, : output.shape[1]]
        if delay:
            daily = delayed(daily, *delay) / np.maximum(delayed(np.ones_like(daily), *delay), 1e-300)
        return reports.sums(daily) / reports.spans

    def needs_burn_in(self, mean: float, sd: float) -> bool:
        """Whether the first reports hold events from before day 0, given the mean and sd of the reporting delay.

        Steady incidence from day 0 would be reported in a slow rise. The first reports must hold ten counts or more,
        and over twice what that rise gives them, relative to the reports that follow.
        """
        if self.counts is None or self.likelihood.needs_trials:
            return False
        counts, ones = self.counts, np.ones((1, self.days))
        (steady,) = counts.sums(delayed(ones, np.array([mean]), np.array([sd])))
        is_early = steady < 0.5 * counts.spans
        is_later = ~is_early & (counts.first <= mean + 2 * sd + 7)
        early, later = counts.values[is_early].sum(), counts.values[is_later].sum()
        return bool(early >= 10 and early * steady[is_later].sum() > 2 * later * steady[is_early].sum())

    def anchored(self, means: Floats) -> Floats:
        """The means of `shown`, moved to begin at the first total where only the counts after it are fitted."""
        is_by_counts = self.compare == "cumulative" and not self.likelihood.fits_totals
        if is_by_counts and self.counts and self.counts.first[0] > self.shown.last[0]:
            return means + (self.shown.values[0] - means[:, :1])
        return means

    def accumulated(self, errors: Floats) -> Floats:
        """The errors of `shown`, from those of the reports behind the intervals: a running total sums its counts'."""
        if self.compare != "cumulative" or self.counts is None:
            return errors
        running = np.pad(np.cumsum(errors, axis=1), ((0, 0), (1, 0)))
        return running[:, np.searchsorted(self.counts.last, self.shown.last, side="right")]

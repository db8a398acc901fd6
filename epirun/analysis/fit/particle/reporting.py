"""The observation model one report at a time, for particles that keep only their last days.

It gives what `ObservationModel.expected` would of a whole run. Arrays end in the axes (filters, particles), and a
parameter has a length of 1 along an axis on which it does not vary.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from epirun.analysis.fit.objective import LikelihoodTerm, ParameterValues
from epirun.analysis.fit.problem import Observation
from epirun.expressions.evaluate import Evaluator
from epirun.expressions.tree import ONE
from epirun.model.form import Column, Model, input_named
from epirun.observation.delays import delay_length, discretised_gamma
from epirun.observation.reports import Reports
from epirun.observation.weekdays import weekdays_from
from epirun.results import Floats, Indices

# Where each particle has a delay of its own, its mean and sd are rounded to this share, so that few are worked out.
_DELAY_GRID = 0.01


@dataclass(frozen=True, eq=False)
class ReportSchedule:
    """One series' fitted `reports`, with its term in the likelihood."""

    observation: Observation
    reports: Reports
    term: LikelihoodTerm

    @property
    def reads_levels(self) -> bool:
        """Whether a day's value is known at its start, and not only at its end as a count is."""
        own = self.observation
        return not own.is_incidence and (own.compare == "level" or own.likelihood.needs_trials)

    @cached_property
    def due(self) -> dict[int, int]:
        """By the day at whose start it can be weighed, the index of a report."""
        return {int(last) + (not self.reads_levels): index for index, last in enumerate(self.reports.last)}

    @cached_property
    def terms(self) -> list[LikelihoodTerm]:
        """The term of each report on its own."""

        def single(index: int) -> LikelihoodTerm:
            parts = {name: getattr(self.term, name) for name in ("observed", "weights", "trials")}
            return replace(self.term, **{name: own[[index]] for name, own in parts.items() if np.ndim(own)})

        return [single(index) for index in range(len(self.reports.last))]


class RecentDays:
    """The daily values of one series that reports still to come depend on, for each particle."""

    def __init__(self, schedule: ReportSchedule, model: Model, inputs: Sequence[str], shape: tuple[int, int]):
        self.schedule, self._inputs, self._shape = schedule, inputs, shape
        # The rows are the days from this one on.
        self._first, self._rows = 0, np.empty((0, *shape))
        share, self._changing_share = schedule.observation.reporting, schedule.observation.changing_share
        constants = [share.node if share and not self._changing_share else ONE, *schedule.observation.delay]
        self._constants = Evaluator(constants, map(input_named, inputs), model.bound())
        self._delay: tuple[list[Floats], Floats] | None = None

    def extend(self, columns: Mapping[Column, Floats], first: int) -> None:
        """Add the days of a run that began on day `first`."""
        observation = self.schedule.observation
        daily = columns[observation.output].T
        if not observation.is_incidence and not self.schedule.reads_levels:
            daily = np.diff(daily, axis=0)
        if self._changing_share:
            daily = daily * columns[self._changing_share].T[: len(daily)]
        new = daily[self._first + len(self._rows) - first :].reshape(-1, *self._shape)
        self._rows = np.concatenate([self._rows, new]) if len(self._rows) else new

    def mean(self, index: int, values: ParameterValues) -> Floats:
        """That of one report, in each particle."""
        return self._sum(index, values) * self._at(values)[0]

    def _at(self, values: ParameterValues) -> list[Floats]:
        """The reporting share if it is constant, or else 1, and then the mean and sd of any delay."""
        return self._constants([values[name] for name in self._inputs])

    def _sum(self, index: int, values: ParameterValues) -> Floats:
        observation, reports = self.schedule.observation, self.schedule.reports
        first, last, delay = int(reports.first[index]), int(reports.last[index]), self._delay_weights(values)
        days = np.arange(first, last + 1)
        factors = np.ones((len(days), 1, 1))
        if observation.likelihood.needs_trials:
            arrived = np.cumsum(delay, axis=0)[np.minimum(days, len(delay) - 1)]
            factors = np.asarray(reports.trials)[index] / len(days) / np.maximum(arrived, 1e-300)
        elif observation.weekday_origin is not None:
            shape = values[observation.weekday_names[0]].shape
            effects = observation.weekday_effects({name: values[name].ravel() for name in observation.weekday_names})
            factors = effects.T.reshape(7, *shape)[weekdays_from(observation.weekday_origin + first, len(days))]
        elif not observation.delay:
            return self._rows[first - self._first : last + 1 - self._first].sum(axis=0)
        mean = np.zeros(self._shape)
        for day, factor in zip(days - self._first, factors, strict=True):
            rows = self._rows[max(day + 1 - len(delay), 0) : day + 1][::-1]
            mean += factor * np.einsum("d...,d...->...", rows, delay[: len(rows)])
        return mean

    def keep(self, parents: Indices, day: int) -> None:
        """After the start of a day, give each particle the rows of its parent that are still needed."""
        reports = self.schedule.reports
        needed = reports.first[reports.last + (not self.schedule.reads_levels) > day].min(initial=day + 1) - (
            len(self._delay[1]) - 1 if self._delay else 0
        )
        if self.schedule.observation.delay and not self._delay:
            needed = 0
        dropped = int(np.clip(needed - self._first, 0, len(self._rows)))
        kept = self._rows[dropped:].reshape(-1, len(parents)).take(parents, axis=1)
        self._first, self._rows = self._first + dropped, kept.reshape(-1, *self._shape)

    def _delay_weights(self, values: ParameterValues) -> Floats:
        """The share of a day's events that is reported so many days later."""
        observation = self.schedule.observation
        if not observation.delay:
            return np.ones((1, 1, 1))
        moments = np.broadcast_arrays(*self._at(values)[1:], np.ones((1, 1)))[:2]
        if self._delay is None or not np.array_equal(moments, self._delay[0]):
            pairs = np.where(np.minimum(*moments) > 0, moments, np.nan).reshape(2, -1)
            if moments[0].shape[1] > 1:
                pairs = np.exp(_DELAY_GRID * np.round(np.log(pairs) / _DELAY_GRID))
            distinct, index = np.unique(pairs[0] + 1j * pairs[1], return_inverse=True)
            means, sds = distinct.real[:, None], distinct.imag[:, None]
            weights = discretised_gamma(means, sds, delay_length(means, sds, observation.days))
            self._delay = list(moments), weights.T[:, index].reshape(-1, *moments[0].shape)
        return self._delay[1]

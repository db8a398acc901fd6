"""A parameter whose logarithm, or logit, takes a random walk from knot to knot."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import expit, logit

from epirun.analysis.fit.parameters import Parameter
from epirun.analysis.fit.step_prior import StepPrior, log_normal
from epirun.model.knots import knot_name
from epirun.results import Floats, Mask

# A jump takes this part of a day, and ends as the day of its break begins.
JUMP_DAYS = 0.001
_JUMP_SD = 1.0
# A bound of 0, or of 1 for a share, is taken to be this near to it.
_NEAREST = 1e-8


@dataclass(frozen=True, eq=False)
class RandomWalk:
    """The path of a parameter over a run of `days` days, of which the data cover those before day `end`.

    There is a knot on day 0, each `every` days, on either side of each of the `breaks`, and on day `end`. Later ones
    are `every` days apart again, unless the path `holds` its last value. `sd` is that of a step, if it is given.
    """

    parameter: Parameter
    every: int
    end: int
    days: int
    sd: float | None = None
    breaks: tuple[int, ...] = ()
    holds: bool = False

    @property
    def name(self) -> str:
        """The parameter's name."""
        return self.parameter.name

    @cached_property
    def knot_days(self) -> Floats:
        """The days of the knots that are fitted."""
        breaks = np.array(self.breaks, float)
        return np.unique([*range(0, self.end, self.every), self.end, *breaks, *(breaks - JUMP_DAYS)])

    @cached_property
    def future_days(self) -> Floats:
        """The days of the knots after the data, of which the last is not before the run's end."""
        return np.arange(self.end + self.every, 0 if self.holds else self.days + self.every, self.every, dtype=float)

    @cached_property
    def knots(self) -> list[str]:
        """The model's inputs for the knots that are fitted."""
        return [knot_name(self.name, day) for day in self.knot_days]

    @cached_property
    def future_knots(self) -> list[str]:
        """The model's inputs for the knots after the data."""
        return [knot_name(self.name, day) for day in self.future_days]

    @property
    def is_share(self) -> bool:
        """Whether its bounds lie within 0 and 1, so that it is its logit that walks."""
        return self.parameter.high <= 1

    def transformed(self, values: Floats | float) -> Floats:
        """Values on the scale of the walk."""
        values = np.maximum(values, _NEAREST * self.parameter.high)
        return logit(np.minimum(values, 1 - _NEAREST)) if self.is_share else np.log(values)

    def value(self, transformed: Floats) -> Floats:
        """The inverse of `transformed`, within the bounds."""
        values = (expit if self.is_share else np.exp)(np.clip(transformed, *self.bounds))
        return np.clip(values, self.parameter.low, self.parameter.high)

    @cached_property
    def bounds(self) -> Floats:
        """The lowest and the highest value, on the scale of the walk."""
        return self.transformed(np.array([self.parameter.low, self.parameter.high]))

    @cached_property
    def first_knot_prior(self) -> tuple[float, float]:
        """The mean and sd on the walk's scale that match the middle 68% of a prior, or else span the bounds."""
        prior = self.parameter.prior
        low, high = self.transformed(prior.quantile(np.array([0.1587, 0.8413]))) if prior else self.bounds
        return float(low + high) / 2, float(high - low) / 2

    @cached_property
    def step_sd(self) -> Parameter:
        """The sd of a step, as given. Without that it is a parameter of the search, which treats all steps alike."""
        estimated = log_normal(f"{self.name}.step_sd", 0.1 * math.sqrt(self.every / 7), 1)
        return replace(estimated, start=self.sd) if self.sd else estimated

    @cached_property
    def step_prior(self) -> StepPrior | None:
        """The prior of the steps in the posterior, unless their sd is given."""
        return None if self.sd else StepPrior(self.name, self.every)

    @cached_property
    def is_jump(self) -> Mask:
        """Which of the steps between the fitted knots are those of the breaks."""
        return np.isin(self.knot_days[1:], self.breaks)

    def step_scales(self, sds: Floats | float) -> Floats:
        """The sd of each fitted step, from that over `every` days. A step's variance grows with its days."""
        return np.where(self.is_jump, _JUMP_SD, sds * np.sqrt(np.diff(self.knot_days) / self.every))

    def continued(self, draws: Mapping[str, Floats], random: np.random.Generator) -> dict[str, Floats]:
        """The future knots of each draw, from its last fitted value and the sizes of its steps.

        The bounds reflect the walk. A longer run only adds knots to those of a shorter one.
        """
        last = draws[self.knots[-1]]
        normals = random.normal(size=(len(self.future_knots), 3, len(last)))
        prior, (low, high) = self.step_prior, self.bounds
        changes = prior.changes(draws, normals) if prior else self.step_sd.start * normals[:, 0].cumsum(axis=0)
        reflected = high - abs((self.transformed(last) + changes - low) % (2 * (high - low)) - (high - low))
        return dict(zip(self.future_knots, self.value(reflected), strict=True))

    def daily(self, values: Mapping[str, Floats], days: Floats) -> Floats:
        """Each draw's path on some days, shape (draws, days). It is held after the last knot that `values` has."""
        has_future = bool(self.future_knots) and self.future_knots[0] in values
        known = np.append(self.knot_days, self.future_days) if has_future else self.knot_days
        knots = np.array([values[knot_name(self.name, day)] for day in known])
        position = np.interp(days, known, np.arange(len(known)))
        before = np.minimum(position.astype(int), len(known) - 2)
        share = (position - before)[:, None]
        return ((1 - share) * knots[before] + share * knots[before + 1]).T

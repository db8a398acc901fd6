"""The method `auto`: a trained ensemble (weighted quantile averaging) with recalibrated prediction intervals.

Both come from the members' record: their rolling-origin forecasts of the scenario's own past.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product

import numpy as np

from epirun.analysis.forecast.quantiles import NORMAL_SCORES, interpolation, stretched
from epirun.analysis.forecast.scores import weighted_interval_score
from epirun.hubverse import LEVELS, MEDIAN
from epirun.results import Floats

# The weights before there is any record.
WEEKLY_PRIOR = {"seasonal": 0.7, "momentum": 0.25, "flat": 0.05}
DAILY_PRIOR = {"seasonal": 0.15, "momentum": 0.25, "flat": 0.1, "combined": 0.5}
# How many weeks ago the forecasts of the record were made. Neighbours tell much the same, so older ones are thinned.
AGES = np.r_[1:11, 13:53:3]
# How many nats of evidence a week gives for a score that is lower by its whole mean, against the prior's weight.
LEARNING_RATE, CONCENTRATION = 5.0, 10.0
# In weeks of record: the weight of the prior that the intervals are right as they are.
CALIBRATION_PRIOR = 25.0
_SCORED = [1, 4, 8, MEDIAN, 14, 18, 21]
# In weeks ahead. The record is of the near weeks, and says nothing of the far ones, which are left to `seasonal`.
RECORDED_WEEKS, FAR = 4, 9
_STEPS = 8


@dataclass(frozen=True)
class Record:
    """Past forecasts whose outcome is known, on a log scale. Each array has one entry for each forecast."""

    # With shape (forecasts, members, levels).
    logs: Floats
    observed: Floats
    # In weeks since the forecast was made.
    ages: Floats
    importance: Floats

    @property
    def weights(self) -> Floats:
        """They add up to the weeks that the record is worth, as the forecasts of one date share most of their error."""
        same_date = np.bincount(self.ages.astype(int))[self.ages.astype(int)]
        weeks = np.diff(AGES, prepend=0)[np.searchsorted(AGES, self.ages)]
        return self.importance * weeks * 2 / (same_date + 4)


@dataclass(frozen=True)
class Blend:
    """Each member's weight, and the factor by which each level's distance from the median is multiplied."""

    weights: dict[str, float]
    factors: Floats
    # How many past dates it rests on.
    dates: int

    def of(self, logs: Mapping[str, Floats], leads: Floats) -> Floats:
        """The blend of the members' log quantiles, for weeks that lie `leads` ahead."""
        near = stretched(np.sum([weight * logs[name] for name, weight in self.weights.items()], axis=0), self.factors)
        share = np.interp(leads, [RECORDED_WEEKS + 1, FAR], [1, 0])[..., None]
        return np.sort(share * near + (1 - share) * logs["seasonal"], axis=-1)


def blend(prior: dict[str, float], record: Record | None) -> Blend:
    """The prior, moved as far as the record warrants."""
    weights = np.array(list(prior.values()))
    if record is None or not len(record.observed):
        return Blend(prior, np.ones(len(LEVELS)), 0)
    weights = _member_weights(weights, record)
    factors = _calibration(weights @ record.logs, record)
    return Blend(dict(zip(prior, weights.tolist(), strict=True)), factors, len(np.unique(record.ages)))


def _member_weights(prior: Floats, record: Record) -> Floats:
    """The mean of a Gibbs posterior over a grid of weights, whose loss is the WIS of their average."""
    grid = np.array([own for own in product(range(_STEPS + 1), repeat=len(prior)) if sum(own) == _STEPS]) / _STEPS
    logs, weights = record.logs[..., _SCORED], record.weights
    losses = np.array([weights @ weighted_interval_score(LEVELS[_SCORED], own @ logs, record.observed) for own in grid])
    # The squared Hellinger distance, which unlike a Dirichlet prior leaves the edges open.
    distances = ((np.sqrt(grid) - np.sqrt(prior)) ** 2).sum(axis=1)
    surprise = LEARNING_RATE * weights.sum() * losses / max(losses.min(), 1e-12) + CONCENTRATION * distances
    posterior = np.exp(surprise.min() - surprise)
    return posterior @ grid / posterior.sum()


def _calibration(logs: Floats, record: Record) -> Floats:
    """The factors with which the 50% and the 95% intervals would have held their shares, shrunk towards 1."""
    errors, weights = record.observed - logs[:, MEDIAN], record.weights
    factors, anchors = [], [np.searchsorted(LEVELS, level) for level in (0.75, 0.975)]
    for upper in anchors:
        reach = np.where(errors > 0, logs[:, upper], logs[:, -1 - upper]) - logs[:, MEDIAN]
        needed = np.abs(errors) / np.abs(reach).clip(1e-9)
        factor = np.quantile(needed, 2 * LEVELS[upper] - 1, weights=weights, method="inverted_cdf")
        factors.append(np.log(np.clip(factor, 0.5, 3)) * weights.sum() / (weights.sum() + CALIBRATION_PRIOR))
    return np.exp(interpolation(np.abs(NORMAL_SCORES), NORMAL_SCORES[anchors]) @ factors)

"""How the hazards move from week to week: a Gaussian process on their log odds, over weeks and bands of delay."""

from dataclasses import dataclass

import numpy as np

from epirun.analysis.nowcast.changes import CountChanges
from epirun.analysis.nowcast.gaussian import PRECISIONS, averaged_variances, kalman_gain
from epirun.analysis.nowcast.hazards import prior_counts, usual_odds
from epirun.results import Floats, Indices

# The prior chance that the hazards never change.
STEADY = 0.6
# Otherwise they drift, with one of these sds at a delay of a week. The sd grows with the delay to this power.
DRIFT_SDS, DRIFT_POWER = (0.05, 0.11, 0.22, 0.45, 0.9), 0.25
# An overload slows the reports of a few weeks' dates at all delays. A holiday or an outage moves one week's reports.
# Their sds are one of these pairs of multiples of the drift's.
OVERLOADS_AND_SHOCKS = ((0.7, 0.7), (2.5, 1.0))
# Correlations fall by a factor of e in these many weeks, and across this many bands.
DRIFT_WEEKS, OVERLOAD_WEEKS, REACH = 12.0, 2.0, 6.0
# Very late reports come from audits and clean-ups, which are too rare to learn from. Their further drift has an sd
# that grows as the square of the delay, up to this value at this many days.
LATE_SD, LATE_DAYS = 0.55, 35.0
# A vague prior for each band's own level, so that its sampling error is counted.
BAND_SD = 2.0


@dataclass(frozen=True, eq=False)
class HazardForecast:
    """The hazards of some dates. This week's hazards stand for those of the past."""

    # Of shape (dates, delays).
    hazards: Floats
    # Each date's cumulative hazard, -sum(log(1 - hazards)), over the delays that it has yet to reach.
    cumulative: Floats
    # That of the errors in `cumulative`.
    covariance: Floats
    # This week's hazards, of shape (steps in a week, delays). A date has the row of its age, modulo the week.
    current: Floats


def forecast_hazards(changes: CountChanges, ages: Indices) -> HazardForecast:
    """Forecast the hazards of the dates of these ages."""
    odds, bands = usual_odds(changes), changes.bands
    period, column = len(odds), changes.delays - 1
    ahead = -(-len(column) // period)
    shifts, covariance, information = _shifts(changes, odds, ahead)
    # Nothing supports a factor beyond e^5, and a hazard must stay below 1.
    factors = np.exp(shifts.clip(-5, 5).reshape(ahead + 1, -1) @ bands.T)

    steps_ago = ages[:, None] - changes.delays
    week = (steps_ago // period + ahead).clip(max=ahead)
    shifted = odds[steps_ago % period, column] * factors[week, column]
    hazards = shifted / (1 + shifted)
    # A cumulative hazard's derivative by a log odds is that hazard.
    coming = hazards * (steps_ago < 0)
    cells = np.arange(len(ages))[:, None] * len(shifts) + week * bands.shape[1] + bands.argmax(axis=1)
    gradient = np.bincount(cells.ravel(), coming.ravel(), len(ages) * len(shifts)).reshape(-1, len(shifts))
    # Greenwood's formula, less the part that the bands' levels already hold.
    pooled = coming @ bands
    within = (coming / information) @ coming.T - (pooled / (information @ bands)) @ pooled.T
    current = odds[(np.arange(period)[:, None] - changes.delays) % period, column] * factors[ahead]
    return HazardForecast(
        hazards=hazards,
        cumulative=np.log1p(shifted * (steps_ago < 0)).sum(axis=1),
        covariance=gradient @ covariance @ gradient.T + within,
        current=current / (1 + current),
    )


def _shifts(changes: CountChanges, odds: Floats, ahead: int) -> tuple[Floats, Floats, Floats]:
    """The Laplace posterior of the shifts in the log `odds`, and each delay's Fisher information.

    The mean and covariance are by week and then by band, from `ahead` weeks on back to the week just past.
    """
    count = changes.bands.shape[1]
    parts = _kernels(changes, ahead + len(changes.events))
    past, wanted = slice(ahead * count, None), slice((ahead + 1) * count)
    fitted = parts[:, past, past]
    moving = [[1, LATE_SD, sd, sd * load, sd * shock] for sd in DRIFT_SDS for load, shock in OVERLOADS_AND_SHOCKS]
    grid = np.array([[1, 0, 0, 0, 0], *moving]) ** 2
    prior = np.append(STEADY, np.full(len(grid) - 1, (1 - STEADY) / (len(grid) - 1)))
    rough = np.tensordot(np.median(grid, axis=0), fitted, 1)
    values, precision, information = _working_values(changes, odds, np.zeros(len(rough)))
    for _ in range(2):
        mode = rough @ np.linalg.solve(rough + np.diag(1 / precision), values)
        values, precision, information = _working_values(changes, odds, mode)
    kernel = np.tensordot(averaged_variances(fitted, grid, prior, values, precision), parts, 1)
    gain = kalman_gain(kernel[wanted, past], kernel[past, past], precision)
    return gain @ values, kernel[wanted, wanted] - gain @ kernel[past, wanted], information


def _kernels(changes: CountChanges, weeks: int) -> Floats:
    """The shifts' prior covariances: the bands' levels, then late drift, drift, overloads and shocks at an sd of 1."""
    bands = changes.bands
    days = changes.delays @ bands / bands.sum(axis=0) * 7 / changes.events.shape[1]
    week, band = np.arange(weeks)[:, None, None, None], np.arange(len(days))[:, None]
    # The axes are one shift's week and band, then the other's.
    lag, apart = week - np.arange(weeks)[:, None], (band - band.T)[:, None]
    late, usual = (
        np.exp(-np.abs(apart) / REACH) * np.outer(sds, sds)[:, None]
        for sds in ((days / LATE_DAYS).clip(max=1) ** 2, (days / 7) ** DRIFT_POWER)
    )
    lasting, between_dates = np.exp(-np.abs(lag) / DRIFT_WEEKS), lag + (days[:, None, None] - days) / 7
    parts = (
        BAND_SD**2 * (apart == 0),
        lasting * late,
        lasting * usual,
        np.exp(-np.abs(between_dates) / OVERLOAD_WEEKS) * usual,
        (lag == 0) * usual,
    )
    return np.array(np.broadcast_arrays(*parts)).reshape(len(parts), weeks * len(days), -1)


def _working_values(changes: CountChanges, odds: Floats, shifts: Floats) -> tuple[Floats, Floats, Floats]:
    """The binomial likelihood near `shifts`, as normal values with their precisions, and each delay's information."""
    weeks, bands = len(changes.events), changes.bands
    shifted = odds * np.exp(shifts.clip(-10, 10).reshape(weeks, -1) @ bands.T)[:, None]
    hazards = shifted / (1 + shifted)
    due = changes.at_risk * hazards
    prior_events, prior_others = prior_counts(changes)
    mean = hazards.mean(axis=1)
    prior_due = (prior_events + prior_others) * mean
    score = (changes.events - due).sum(axis=1) / changes.dispersion + (prior_events - prior_due) / weeks
    information = (due / (1 + shifted)).sum(axis=1) / changes.dispersion + prior_due * (1 - mean) / weeks
    slope = (score @ bands).ravel()
    # Newton's step is kept within 2, as it overshoots where a week is far from its expectation.
    curvature = np.maximum((information @ bands).ravel(), np.abs(slope) / 2)
    return shifts + slope / curvature, curvature.clip(*PRECISIONS), information.sum(axis=0)

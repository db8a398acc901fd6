"""The nowcast of a reporting triangle: joint sample paths of what its open dates' counts will be.

A date's eventual count is its present one, less the cases that will be withdrawn, plus those still to be reported.
The hazards of both come from the chain ladder, with weekday effects and drift. The cases to come are negative binomial,
about the unreported share of the date's expected count. See docs/methods/nowcast.md.
"""

from dataclasses import dataclass

import numpy as np

from epirun.analysis.nowcast.changes import WEEKS, case_size, ratio, rises_and_falls
from epirun.analysis.nowcast.drift import HazardForecast, forecast_hazards
from epirun.analysis.nowcast.gaussian import normal_draws
from epirun.analysis.nowcast.trend import RECENT, fit_trend
from epirun.observation.triangle import Triangle
from epirun.results import Floats, Indices

SEED = 0
# The sd of the hazards' errors is itself uncertain, by up to this factor either way. That gives them heavy tails, but
# unlike Student's t it leaves the counts a finite mean.
SD_FACTOR = 2.0
# If a weekday's dates have had this many cases, and none before some delay, none is expected before it.
TELLING_CASES = 10
# No date is expected to exceed the largest count so far by more than this factor. It binds only on wild paths.
MOST_GROWTH = 1e3
# Where falls are under this share of rises they add little to the spread, so the paths share this many draws of them.
RARE_FALLS, FEW_DRAWS = 0.02, 200


@dataclass(frozen=True, eq=False)
class Nowcast:
    """The eventual counts of a triangle's open dates."""

    # Joint sample paths, of shape (draws, open dates).
    draws: Floats
    # The expected share of each open date's eventual count that is known now. Downward corrections can put it above 1.
    reported_share: Floats
    # The share reported by each delay at present, averaged over weekdays. It ends in 1.
    delay_cdf: Floats


def nowcast(triangle: Triangle, draws: int = 1000) -> Nowcast:
    """Sample the counts that the open dates will have at `max_delay`. The same triangle gives the same paths."""
    if not triangle.totals.size or not triangle.max_delay:
        return Nowcast(np.empty((draws, 0)), np.empty(0), np.ones(triangle.max_delay + 1))
    period, count = 7 // triangle.step, triangle.open_dates
    totals = triangle.totals[-(max(WEEKS * period, RECENT) + triangle.max_delay) :].clip(0)
    unit = case_size(totals, triangle.last_age, period)
    rises, falls, gross = rises_and_falls(totals / unit, triangle.last_age, period)
    # The trend needs closed dates too, above all if no open date has a report yet.
    ages = triangle.ages[-max(count + 2 * period, RECENT) :]
    opened = slice(len(ages) - count, None)
    arrivals = forecast_hazards(rises, ages)
    removals = forecast_hazards(falls, ages[opened]) if falls.events.any() else None

    first_delays = _first_delays(gross, triangle.ages[-len(gross) :], period)
    cdfs = _net_shares(arrivals.current, removals.current if removals else np.zeros_like(arrivals.current))
    delay_cdf = (cdfs * (np.arange(triangle.max_delay + 1) >= first_delays[:, None])).mean(axis=0)
    if not count:
        return Nowcast(np.empty((draws, 0)), np.empty(0), delay_cdf)

    arrived = gross[np.arange(-len(ages), 0), ages.clip(max=triangle.max_delay)]
    silent = np.isnan(arrived) | (ages < first_delays[ages % period])
    # The share of a date's cases that will come at each delay.
    coming = np.diff(_escaping(arrivals.hazards)) * (rises.delays > ages[:, None])
    dispersion = ratio(coming @ rises.dispersion, coming.sum(axis=1)).clip(1)
    rng = np.random.default_rng(SEED)
    due = _cases_due(rng, draws, count, np.where(silent, np.nan, arrived), arrivals, dispersion, triangle.step)

    paths = np.tile(np.nan_to_num(triangle.present[-count:]).clip(0), (draws, 1))
    leaving = removals.hazards if removals else np.zeros_like(arrivals.hazards[opened])
    if removals:
        due *= ratio((coming[opened] * _escaping(leaving)[:, 1:]).sum(axis=1), coming[opened].sum(axis=1))
        batches = (leaving * (falls.delays > ages[opened, None])) @ (falls.dispersion - 1)
        own = min(draws, FEW_DRAWS) if falls.events.sum() < RARE_FALLS * rises.events.sum() else draws
        paths *= np.resize(_kept_shares(rng, own, np.ceil(paths[0] / unit).clip(1), removals, batches), paths.shape)
    excess = (dispersion[opened] - 1).clip(1e-3)
    paths += unit * rng.poisson(excess * rng.standard_gamma(due / excess))
    shares = _net_shares(arrivals.hazards[opened], leaving)[np.arange(count), ages[opened]]
    return Nowcast(paths.round() if unit == 1 else paths, shares * ~silent[opened], delay_cdf)


def _first_delays(gross: Floats, ages: Indices, period: int) -> Indices:
    """The shortest delay at which dates get reports, by their age modulo the week. 0 if the cases are too few."""
    first = np.zeros(period, dtype=np.intp)
    for weekday in range(period):
        rows = np.nan_to_num(gross[ages % period == weekday])
        if rows.max(axis=1).sum() >= TELLING_CASES:
            first[weekday] = rows.any(axis=0).argmax()
    return first


def _escaping(hazards: Floats) -> Floats:
    """The chance of no event after each delay from 0. For arrivals, that is the delay's distribution function."""
    passing = np.pad(1 - hazards, ((0, 0), (0, 1)), constant_values=1)
    return np.cumprod(passing[:, ::-1], axis=1, dtype=float)[:, ::-1]


def _net_shares(arrivals: Floats, removals: Floats) -> Floats:
    """The expected count at each delay from 0 over the eventual one, under these rows of hazards."""
    staying = _escaping(removals)
    net = ratio(np.cumsum(np.diff(_escaping(arrivals), prepend=0) * staying, axis=1), staying)
    return net / net[:, -1:]


def _cases_due(
    rng: np.random.Generator,
    draws: int,
    count: int,
    arrived: Floats,
    arrivals: HazardForecast,
    dispersion: Floats,
    step: int,
) -> Floats:
    """Paths of the expected cases to come on the last `count` dates. `arrived` is NaN where it says nothing."""
    silent, counts, dates = np.isnan(arrived), np.nan_to_num(arrived), slice(-count, None)
    shares = np.exp(-arrivals.cumulative) * ~silent
    # Batches move cases between delays, so they add nothing to the variance of a complete count.
    trend = fit_trend(counts, shares, 1 + (dispersion - 1) * (1 - shares), arrivals.covariance, step)
    errors = trend.error_mean[dates] + _heavy_tailed(rng, trend.error_covariance[dates, dates], draws)
    cumulative = _perturbed(arrivals.cumulative[dates], errors, arrivals.covariance.diagonal()[dates])
    log_counts = trend.log_counts(rng, errors, count).clip(max=np.log(MOST_GROWTH * (counts.max() + 1)))
    return np.exp(log_counts) * np.where(silent[dates], 1, -np.expm1(-cumulative))


def _kept_shares(
    rng: np.random.Generator, draws: int, cases: Floats, removals: HazardForecast, batches: Floats
) -> Floats:
    """Paths of the share of each date's `cases` that will not be withdrawn. `batches` is a case's excess variance."""
    covariance = removals.covariance + np.diag(batches / cases)
    cumulative = _perturbed(removals.cumulative, _heavy_tailed(rng, covariance, draws), covariance.diagonal())
    return 1 - rng.binomial(cases.astype(np.int64), -np.expm1(-cumulative)) / cases


def _heavy_tailed(rng: np.random.Generator, covariance: Floats, draws: int) -> Floats:
    return normal_draws(rng, covariance, draws) * SD_FACTOR ** rng.uniform(-1, 1, (draws, 1))


def _perturbed(cumulative: Floats, errors: Floats, variances: Floats) -> Floats:
    """`cumulative + errors`, kept positive: normal errors of these variances give a log-normal of the same moments."""
    spread = np.log1p(ratio(variances, cumulative**2).clip(0))
    return cumulative * np.exp((errors * np.sqrt(ratio(spread, variances)) - spread / 2).clip(max=50))

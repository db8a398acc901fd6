"""The week and height of the season's peak, from paths that join the weekly forecasts by a Gaussian copula."""

from functools import cache

import numpy as np

from epirun.analysis.forecast.quantiles import NORMAL_SCORES
from epirun.analysis.forecast.seasonal.network import LEADS, shipped
from epirun.hubverse import LEVELS
from epirun.results import Floats, Indices

WEEKS_AHEAD = int(LEADS[-1])
_PATHS = 2000


def peak(reported: Floats, quantiles: Floats, weeks: Indices, noise: float) -> tuple[Floats, Floats]:
    """The probability that each week of a season is its highest, and the quantiles of the highest value.

    `reported` has its weeks so far, NaN where unknown, and `quantiles` has a row for each week to come. `weeks`
    counts those from 0 for the first after the data. `noise` is the series' feature of that name.
    """
    scores = _normal_paths(noise)[weeks]
    paths = np.array([np.interp(own, NORMAL_SCORES, week) for own, week in zip(scores, quantiles, strict=True)])
    so_far = np.nan_to_num(reported, nan=-np.inf)[:, None].repeat(_PATHS, axis=1)
    season = np.concatenate([so_far, paths.reshape(-1, _PATHS)])
    heights = season.max(axis=0)
    is_highest = season == heights
    counts = (is_highest / is_highest.sum(axis=0)).sum(axis=1)
    # One more path is shared among the weeks to come, since none of them is impossible.
    counts[len(reported) :] += 1 / max(len(quantiles), 1)
    return counts / counts.sum(), np.quantile(heights, LEVELS)


def _normal_paths(noise: float) -> Floats:
    """Standard normal errors, a row for each week ahead. In a noisy series they are less alike from week to week."""
    (smooth, rough), at = shipped()["correlations"].astype(float), shipped()["correlations noise"]
    share = np.interp(noise, at, [0, 1])
    return np.linalg.cholesky((1 - share) * smooth + share * rough) @ _independent()


@cache
def _independent() -> Floats:
    """Always the same draws, so that the same data give the same peak."""
    half = np.random.default_rng(0).standard_normal((WEEKS_AHEAD, _PATHS // 2))
    return np.concatenate([half, -half], axis=1)

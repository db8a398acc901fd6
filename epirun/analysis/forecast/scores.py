"""The weighted interval score (WIS), interval coverage and bias of quantile forecasts.

WIS is as in Bracher et al. (2021), "Evaluating epidemic forecasts in an interval format", and its log scale as in
Bosse et al. (2023), "Scoring epidemiological forecasts on transformed scales".

`levels` rise from 0 or more and are symmetric about 0.5, which need not be among them. `quantiles` has a row for each
forecast and a column for each level, and `observed` a value for each forecast.
"""

import numpy as np

from epirun.results import Floats


def weighted_interval_score(levels: Floats, quantiles: Floats, observed: Floats) -> Floats:
    """Twice the mean quantile (pinball) loss: 2 mean(max(p (y - q), (p - 1) (y - q))) over levels p. 0 is best."""
    errors = observed[:, None] - quantiles
    return 2 * np.maximum(levels * errors, (levels - 1) * errors).mean(axis=1)


def wis_components(levels: Floats, quantiles: Floats, observed: Floats) -> dict[str, Floats]:
    """The decomposition of WIS: the width of the intervals, and the penalties for lying too high or too low."""
    intervals = (len(levels) + 1) // 2
    # A median is both ends of an interval, and counts once.
    weights = np.where(np.arange(intervals) == len(levels) // 2, 1, 2) / len(levels)
    lower, upper = quantiles[:, :intervals], quantiles[:, ::-1][:, :intervals]
    return {
        "dispersion": (upper - lower) @ (weights * levels[:intervals]),
        "overprediction": (lower - observed[:, None]).clip(0) @ weights,
        "underprediction": (observed[:, None] - upper).clip(0) @ weights,
    }


def interval_coverage(levels: Floats, quantiles: Floats, observed: Floats, nominal: float) -> Floats:
    """1 where the central prediction interval holds the value, ends included. NaN if the levels lack it."""
    found = np.flatnonzero(np.isclose(levels, (1 - nominal) / 2))
    if not len(found):
        return np.full(len(observed), np.nan)
    return ((quantiles[:, found[0]] <= observed) & (observed <= quantiles[:, -1 - found[0]])).astype(float)


def median(quantiles: Floats) -> Floats:
    """Each forecast's median. Where it gives none, scoringutils takes the mean of the two innermost quantiles."""
    count = quantiles.shape[-1]
    return (quantiles[..., (count - 1) // 2] + quantiles[..., count // 2]) / 2


def bias(levels: Floats, quantiles: Floats, observed: Floats) -> Floats:
    """Quantile bias: 1 - 2 p, for the level p next beyond the observed value. -1 if all are too low, 1 if too high."""
    edges = np.concatenate([[0], levels, [1]])
    at_or_below = edges[(quantiles <= observed[:, None]).sum(axis=1)]
    at_or_above = edges[(quantiles < observed[:, None]).sum(axis=1) + 1]
    middle = median(quantiles)
    return np.select([observed < middle, observed > middle], [1 - 2 * at_or_below, 1 - 2 * at_or_above], 0.0)


def scores(levels: Floats, quantiles: Floats, observed: Floats) -> dict[str, Floats]:
    """Every score of each forecast. Those ending in `_log` are of log(1 + count)."""
    logs = levels, np.log1p(quantiles.clip(0)), np.log1p(observed.clip(0))
    return {
        "wis": weighted_interval_score(levels, quantiles, observed),
        "coverage_50": interval_coverage(levels, quantiles, observed, 0.5),
        "coverage_95": interval_coverage(levels, quantiles, observed, 0.95),
        "bias": bias(levels, quantiles, observed),
        **wis_components(levels, quantiles, observed),
        "wis_log": weighted_interval_score(*logs),
        **{f"{name}_log": part for name, part in wis_components(*logs).items()},
    }

"""The nowcast of a reporting triangle."""

from dataclasses import dataclass

import numpy as np

from epirun.observation.triangle import Triangle
from epirun.results import Floats


@dataclass(frozen=True, eq=False)
class Nowcast:
    """The eventual counts of a triangle's open dates."""

    # Joint sample paths, of shape (draws, open dates).
    draws: Floats
    # The expected share of each open date's eventual count that is known now. Downward corrections can put it above 1.
    reported_share: Floats
    # The share reported by each delay at present, averaged over weekdays. It ends in 1.
    delay_cdf: Floats


def _cdf(triangle: Triangle) -> Floats:
    before, after = triangle.totals[:, :-1], triangle.totals[:, 1:]
    seen = ~np.isnan(before + after)
    ratios = (before.sum(axis=0, where=seen) + 1e-9) / (after.sum(axis=0, where=seen) + 1e-9)
    return np.append(np.cumprod(ratios[::-1])[::-1], 1)


def nowcast(triangle: Triangle, draws: int = 1000) -> Nowcast:
    """Sample the counts that the open dates will have at `max_delay`."""
    cdf, first = _cdf(triangle), len(triangle.totals) - triangle.open_dates
    share, known = cdf[triangle.ages[first:]], np.nan_to_num(triangle.present[first:])
    rng = np.random.default_rng(0)
    means = rng.gamma(known.clip(0) + 0.5, size=(draws, len(known))) * (1 / share.clip(0.02) - 1).clip(0)
    return Nowcast(known + rng.poisson(means), share, cdf)


def longest_seen_delay(triangle: Triangle) -> int:
    """The longest delay, in steps, at which a count was seen along with its value a step before. 0 if none."""
    return int(np.flatnonzero(~np.isnan(np.diff(triangle.totals)).all(axis=0)).max(initial=-1)) + 1


def choose_max_delay(triangle: Triangle) -> int:
    """The delay, in steps, from which counts stay within 1% of their eventual values."""
    return int(np.flatnonzero(np.abs(_cdf(triangle) - 1) > 0.01).max(initial=0)) + 1

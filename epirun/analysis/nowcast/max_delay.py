"""How long a triangle's counts take to settle, and how far the data can tell."""

import numpy as np

from epirun.analysis.nowcast.changes import case_size, ratio
from epirun.observation.triangle import Triangle

# A count has settled once the changes to come add up to less than the first share of it, and their sizes, up or down,
# to less than the second.
NET_CHANGE, GROSS_CHANGE = 0.01, 0.05
# A delay is supported if this many cases have been followed to it, or this share of the most at any delay.
LEAST_CASES, LEAST_SHARE = 30, 0.1
# The dates to learn from, beyond those that have yet to reach the last column.
HISTORY_DAYS = 366


def longest_seen_delay(triangle: Triangle) -> int:
    """The longest delay, in steps, at which a date with cases was seen both then and a step before. 0 if none."""
    followed = triangle.totals[:, :-1] + triangle.totals[:, 1:] > 0
    return int(np.flatnonzero(followed.any(axis=0)).max(initial=-1)) + 1


def choose_max_delay(triangle: Triangle) -> int:
    """The delay, in steps, from which counts stay within 1% of their eventual values. At least 1.

    It comes from the chain ladder, which right truncation does not bias, over the delays that the data support.
    """
    totals = triangle.totals[-(HISTORY_DAYS // triangle.step + triangle.max_delay) :].clip(0)
    if not totals.size or not triangle.max_delay:
        return 1
    steps = np.diff(totals)
    before, after, moved = (
        terms.sum(axis=0, where=~np.isnan(steps)) for terms in (totals[:, :-1], totals[:, 1:], np.abs(steps))
    )
    cases = np.maximum(before, after)
    least = LEAST_CASES * case_size(totals, triangle.last_age, 7 // triangle.step)
    supported = cases >= min(least, LEAST_SHARE * cases.max())
    # From the longest supported delay back to the first. Where cases are too few, counts are taken to stand still.
    reported = np.cumprod((1 - supported * ratio(after - before, after))[::-1])
    movement = np.cumsum((supported * ratio(moved, cases))[::-1])
    unsettled = (np.abs(reported - 1) > NET_CHANGE) | (movement > GROSS_CHANGE)
    return int(np.flatnonzero(unsettled[::-1]).max(initial=0)) + 1

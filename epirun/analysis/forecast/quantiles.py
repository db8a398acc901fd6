"""The forecast hubs' conventions: their quantile levels, targets and weeks."""

import numpy as np

LEVELS = np.array([0.01, 0.025, *np.arange(1, 20) / 20, 0.975, 0.99])
MEDIAN = len(LEVELS) // 2
TARGETS = {"cases": "inc case", "deaths": "inc death"}
# Days count from 1970-01-01, a Thursday.
SATURDAY = 2


def week_ends(reference_day: int, weeks: int) -> list[int]:
    """The Saturdays of horizons 1 to `weeks`. The first comes after `reference_day`."""
    first = reference_day + 7 - (reference_day - SATURDAY) % 7
    return list(range(first, first + 7 * weeks, 7))

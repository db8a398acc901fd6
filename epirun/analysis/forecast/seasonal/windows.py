"""Statistics of the weeks up to each week. Time is the last axis, and none of them looks ahead."""

import numpy as np

from epirun.results import Floats, Mask


def lagged(values: np.ndarray, weeks: int, before: float | None = None) -> np.ndarray:
    """The values of so many weeks earlier. Weeks before the first have the value `before`, or else the first's."""
    weeks = min(weeks, values.shape[-1])
    shifted = np.empty_like(values)
    shifted[..., :weeks] = values[..., :1] if before is None else before
    shifted[..., weeks:] = values[..., : values.shape[-1] - weeks]
    return shifted


def moving_sum(values: Floats, weeks: int) -> Floats:
    """The sum of the last weeks."""
    totals = values.cumsum(axis=-1)
    return totals - lagged(totals, weeks, 0)


def moving_max(values: Floats, weeks: int) -> Floats:
    """The highest of the last weeks."""
    # SciPy's filter would add its import to the start of every forecast.
    highest, reach = values, 1
    while reach < weeks:
        highest = np.maximum(highest, lagged(highest, min(reach, weeks - reach)))
        reach *= 2
    return highest


def discounted_sum(values: np.ndarray, memory: float) -> np.ndarray:
    """The sum of all weeks so far, each weighted by `memory` to the power of its age."""
    sums = np.array(values, dtype=np.result_type(values, float))
    # Doubling the reach at each pass takes a few array operations, where a recursion takes one for each week.
    reach = 1
    while reach < sums.shape[-1]:
        sums[..., reach:] += memory**reach * sums[..., :-reach]
        reach *= 2
    return sums


def discounted_mean(values: Floats, used: Mask, memory: float, prior: float) -> Floats:
    """The discounted mean of the values that are used, which begins at `prior` with the weight of one week."""
    return (discounted_sum(np.where(used, values, 0), memory) + prior) / (discounted_sum(used, memory) + 1)

"""Which of a column's days are outliers, far later than all the others."""

import numpy as np

from epirun.observation.series import Days
from epirun.results import Floats, Mask

# A stray date follows a gap of at least so many days, and so many times any other gap.
_SHORTEST_GAP, _GAP_RATIO = 60, 10
_MOST_STRAYS, _FEWEST_OTHERS = 3, 10


def stray_days(days: Days) -> Mask:
    """The few entries that come after a gap far longer than any before it."""
    distinct = np.unique(days)
    gaps = np.diff(distinct)
    for last in range(max(len(gaps) - _MOST_STRAYS, _FEWEST_OTHERS), len(gaps)):
        # The first cases of an outbreak may be far apart.
        if gaps[last] >= max(_SHORTEST_GAP, _GAP_RATIO * gaps[last // 2 : last].max()):
            later = days > distinct[last]
            if later.sum() <= max(_MOST_STRAYS, len(days) // 1000):
                return later
    return np.zeros(len(days), bool)


def last_day(days: Floats) -> int:
    """The last of a column's days, leaving aside those that are unknown or stray."""
    known = days[np.isfinite(days)].astype(np.int64)
    return int(known[~stray_days(known)].max())

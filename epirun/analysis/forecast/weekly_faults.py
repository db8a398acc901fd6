"""Faults in weekly values: an outlier far above its neighbours, and zeros that stand for no report."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from epirun.analysis.forecast.faults import runs
from epirun.results import Floats, Mask

# No epidemic rises by this factor in a week and falls back in the next.
_SPIKE = 4
# In cases, and as a share of the highest week: from this level, a series does not drop to zero by chance.
_SIZEABLE, _SIZEABLE_SHARE = 20, 0.05


def spikes(weeks: Floats) -> Mask:
    """The weeks far above the two on each side, or for the last, the three before. `weeks` are in cases."""
    around = sliding_window_view(np.pad(np.nan_to_num(weeks), 2), 5)[:, [0, 1, 3, 4]].max(axis=1)
    has_neighbours = ~np.isnan(np.append(np.nan, weeks[:-1]) + np.append(weeks[1:], 0))
    if len(weeks) > 3:
        # Nothing follows to show whether it is a spike, so it may grow as it did before.
        earlier, before, last = np.nan_to_num(weeks[-4:-1])
        around[-1] = max(earlier, before, last) * np.clip((last + 1) / (before + 1), 1.25, 3)
    has_neighbours[-1] &= len(weeks) > 3
    # Out of season, a rate from a few patients jumps about, and does no harm.
    matters = weeks > np.nanquantile(weeks, 0.95, method="lower") / 4
    return has_neighbours & matters & (weeks > _SPIKE * around + 8 * np.sqrt(around) + _SIZEABLE)


def silences(weeks: Floats) -> Mask:
    """The runs of zeros that follow sizeable weeks, in a series that has had no zero for two months."""
    silent, is_zero = np.zeros(len(weeks), bool), weeks == 0
    if not is_zero.any():
        return silent
    least = max(_SIZEABLE, _SIZEABLE_SHARE * np.nanmax(weeks))
    for start, stop in runs(is_zero):
        is_sudden = start >= 2 and (weeks[start - 2 : start] >= least).all()
        # A steep fall may well end in zeros.
        is_sudden = is_sudden and 2 * weeks[start - 1] > weeks[start - 2]
        silent[start:stop] = is_sudden and not (is_zero & ~silent)[max(start - 8, 0) : start].any()
    return silent

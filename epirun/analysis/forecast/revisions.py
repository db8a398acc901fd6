"""Backfill correction: how short first reports run, by a robust chain ladder that is pooled over the places."""

import numpy as np

from epirun.results import Floats

# So many last weeks of a snapshot are corrected, from the revisions of so many past snapshots.
AGES, SNAPSHOTS = 4, 20
_MEMORY = 0.9
# In cases: a week of this size has half of the full weight.
_SIZEABLE = 20
# The log revisions are winsorised at this distance from their median, since a rare backlog is no habit.
_OUTLIER = 0.3
# In full weeks: the weights of the priors that nothing is revised, and that a place is like the others.
_NO_REVISION, _LIKE_THE_OTHERS = 0.3, 4
_NEGLIGIBLE = 0.01


def expected_revisions(before: Floats, after: Floats) -> tuple[Floats, Floats]:
    """For each place, the log of what its last weeks will grow by, and the standard deviation of the last week's.

    Both arguments are in cases, NaN if unknown, with shape (places, snapshots, ages). They hold the last weeks of each
    snapshot, and the same weeks as they stood a week later. Snapshots and weeks run from the latest back.
    """
    changes = np.log((after + 1) / (before + 1))
    sizes = np.maximum(before, after)
    weights = np.nan_to_num(sizes / (sizes + _SIZEABLE)) * _MEMORY ** np.arange(before.shape[1])[:, None]
    changes = np.nan_to_num(changes)
    for age in np.flatnonzero(weights.any(axis=(0, 1))):
        median = np.quantile(changes[..., age], 0.5, weights=weights[..., age], method="inverted_cdf")
        changes[..., age] = changes[..., age].clip(median - _OUTLIER, median + _OUTLIER)

    def shrunk(values: Floats) -> Floats:
        pooled = (weights * values).sum(axis=(0, 1)) / (weights.sum(axis=(0, 1)) + _NO_REVISION)
        return pooled + (weights * (values - pooled)).sum(axis=1) / (weights.sum(axis=1) + _LIKE_THE_OTHERS)

    steps = shrunk(changes)
    to_come = steps[:, ::-1].cumsum(axis=1)[:, ::-1]
    variances = shrunk((changes - steps[:, None]) ** 2).sum(axis=1)
    return np.where(np.abs(to_come) < _NEGLIGIBLE, 0, to_come), np.sqrt(variances.clip(0))

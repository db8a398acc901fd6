"""The weekly values of one target in all places, as they were known at one time."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epirun.results import Floats, Indices, Mask


@dataclass(frozen=True, eq=False)
class Panel:
    """`values` has a row for each place and a column for each week, and is NaN where unknown.

    `units` is the size of one case in each place: 1 for counts, and for rates the finest step that they show.
    """

    values: Floats
    # The last day of the last week. Days count from 1970-01-01.
    last_day: int
    units: Floats

    @property
    def end_days(self) -> Indices:
        """The last day of each week."""
        return self.last_day - 7 * np.arange(self.values.shape[1])[::-1]

    @cached_property
    def known(self) -> Mask:
        """Where there is a value."""
        return ~np.isnan(self.values)

    @cached_property
    def last_known(self) -> Indices:
        """The column of each place's last value."""
        return self.values.shape[1] - 1 - self.known[:, ::-1].argmax(axis=1)


def finest_step(values: Floats) -> float:
    """The least difference between two of the values or zero. It scales with them, and is 1 for most counts."""
    distinct = np.unique(np.append(values[values > 0], 0))
    steps = np.diff(distinct)
    # Sums of equal rates differ by rounding.
    steps = steps[steps > 1e-9 * distinct[-1]]
    if not len(steps):
        return 1.0
    if len(steps) > 2 and 2 * len(steps) <= np.count_nonzero(values >= 0):
        return float(steps.min())
    # A few values that do not recur say nothing of how fine a step can be, unless they are small counts.
    is_whole = bool((distinct % 1 == 0).all())
    return float(min(steps.min(), max(0.01 * distinct[-1], is_whole)))

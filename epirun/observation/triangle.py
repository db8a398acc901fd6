"""A reporting triangle: each date's count as it stood after each delay."""

from dataclasses import dataclass

import numpy as np

from epirun.results import Floats, Indices


@dataclass(frozen=True, eq=False)
class Triangle:
    """`totals[i, k]` is the count of date i as it stood k steps after that date. It may fall as k grows.

    A step is a day or a week, for dates and delays alike. The last column is the delay at which a count is taken as
    complete. A cell is NaN if it lies in the future, or if its date had not been published yet, as before the first
    snapshot. So a row is a run of NaN, a run of numbers and a run of NaN, any of which may be empty. On a day with
    no publication, a count stays as it was.
    """

    totals: Floats
    # The date of row 0, in days from 1970-01-01, and the days in a step.
    first_day: int
    step: int
    # The steps from the last date to the present. It is 0 unless the dates end before the reports do.
    last_age: int = 0

    @property
    def ages(self) -> Indices:
        """The steps from each date to the present."""
        return self.last_age + np.arange(len(self.totals))[::-1]

    @property
    def max_delay(self) -> int:
        """The last column, in steps."""
        return self.totals.shape[1] - 1

    @property
    def open_dates(self) -> int:
        """How many of the last dates have yet to reach `max_delay`."""
        return int(np.count_nonzero(self.ages < self.max_delay))

    @property
    def present(self) -> Floats:
        """Each date's count as it stands now, or as it stood at `max_delay`. NaN if it was never published."""
        return self.totals[np.arange(len(self.totals)), np.minimum(self.ages, self.max_delay)]

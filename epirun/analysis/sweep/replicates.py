"""The runs that a sweep makes for each of its rows, and the baseline's that go with them."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from epirun.analysis.baseline import BaselineRunner
from epirun.analysis.decision.goals import Goals
from epirun.results import Floats, row_count


@dataclass(frozen=True)
class Replicates:
    """By input, its `values` in each replicate: the numbers of stochastic runs, and any draws.

    With `has_ranges`, a row also gets the spread of its metrics, and the probability of each constraint in `goals`.
    The `baseline` takes the swept inputs in `shared`, and has `baseline_values` in place of `values`.
    """

    values: Mapping[str, Floats] = field(default_factory=dict)
    has_ranges: bool = False
    goals: Goals = field(default_factory=Goals)
    baseline: BaselineRunner | None = None
    shared: tuple[str, ...] = ()
    baseline_values: Mapping[str, Floats] = field(default_factory=dict)

    @property
    def count(self) -> int:
        """How many runs each row has."""
        return row_count(dict(self.values)) or 1

    def of_rows(self, rows: Mapping[str, Floats], chosen: slice = slice(None)) -> dict[str, Floats]:
        """The inputs of the rows' runs, in which the chosen replicates of a row lie side by side."""
        return _side_by_side(rows, {name: own[chosen] for name, own in self.values.items()})

    def compared(self, rows: Mapping[str, Floats]) -> dict[str, Floats]:
        """The baseline's values for the runs of `of_rows`. It is solved once if no swept input is shared."""
        if self.baseline is None:
            return {}
        count, theirs = row_count(dict(rows)), row_count(dict(self.baseline_values)) or 1
        values = _side_by_side({name: rows[name] for name in self.shared}, self.baseline_values)
        found = {}
        for name, own in self.baseline(values, row_count(values) or 1).items():
            by_row = own.reshape(-1, theirs)
            by_row = by_row if theirs == self.count else by_row.mean(axis=1, keepdims=True)
            found[name] = np.broadcast_to(by_row, (count, self.count)).ravel()
        return found


def _side_by_side(rows: Mapping[str, Floats], replicates: Mapping[str, Floats]) -> dict[str, Floats]:
    if not replicates:
        return dict(rows)
    repeated = {name: np.repeat(own, row_count(dict(replicates))) for name, own in rows.items()}
    return repeated | {name: np.tile(own, row_count(dict(rows)) or 1) for name, own in replicates.items()}

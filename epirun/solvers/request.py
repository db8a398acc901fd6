"""What is asked of a solver, and what it hands back."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from epirun.expressions.tree import Node
from epirun.model.form import Column
from epirun.results import Floats

# More switches than this within one day are chatter.
MOST_EVENTS_A_DAY = 100
# A rate that is 0 in exact arithmetic may come out this far below it.
LOWEST_RATE = -1e-12
# The input that tells stochastic runs apart. No parameter can have this name.
RUN_NUMBER = "run"


@dataclass(frozen=True)
class StochasticSettings:
    runs: int
    seed: int
    # Whether every event is made on its own, however many there are.
    is_exact: bool = False
    # The infections from which a run counts as an outbreak.
    outbreak: int | None = None


@dataclass(frozen=True)
class Settings:
    engine: str = "auto"
    # The relative error allowed in one step. The results are about as close, or closer.
    tolerance: float = 1e-9
    # In days. None leaves it to the solver.
    max_step: float | None = None
    # The kernel gives up on a run that needs more steps a day than this, on average.
    most_steps_a_day: float = 2000
    # Whether SciPy then takes that run. A search may prefer to reject it.
    rescue: bool = True
    # Makes the runs stochastic.
    stochastic: StochasticSettings | None = None


@dataclass(frozen=True)
class Reduction:
    """The peak or the sum of a column's rows `first <= day < end`. Both bounds are constants."""

    kind: Literal["peak", "total"]
    column: Column
    first: Node
    end: Node


@dataclass(frozen=True)
class Request:
    columns: Mapping[Hashable, Column] = field(default_factory=dict)
    reductions: tuple[Reduction, ...] = ()
    events: bool = False
    # To stop before the model's last day.
    days: int | None = None


class Status(IntEnum):
    OK = 0
    UNMET = 1
    NEGATIVE = 2
    NOT_FINITE = 3
    CHATTER = 4
    STALLED = 5
    TOO_BUSY = 6


@dataclass
class Batch:
    """The results of some runs. Those of a failed run are NaN."""

    # Shape (runs, rows), or (runs, groups, rows) if grouped. A count has a row for each day, and a level has
    # one more, for the end of the last day.
    columns: dict[Column, Floats]
    # Shape (2, runs): the value, and for a peak its first day.
    reductions: dict[Reduction, Floats]
    status: NDArray[np.int8]
    # For a failed run: the index of the requirement, flow or jump at fault, and the day.
    culprit: NDArray[np.int32]
    failed_on: NDArray[np.int32]
    on_scipy: NDArray[np.bool_]
    # By run, where asked for: the index of each listed jump, and its time.
    events: dict[int, list[tuple[int, float]]] = field(default_factory=dict)

    @classmethod
    def sound(cls, runs: int, columns: dict[Column, Floats], reductions: dict[Reduction, Floats]) -> "Batch":
        culprit, failed_on = np.zeros((2, runs), np.int32)
        return cls(columns, reductions, np.zeros(runs, np.int8), culprit, failed_on, np.zeros(runs, bool))

    def put(self, runs: NDArray[np.intp], part: "Batch") -> None:
        """Replace the given runs."""
        for column, values in part.columns.items():
            self.columns[column][runs] = values
        for reduction, values in part.reductions.items():
            self.reductions[reduction][:, runs] = values
        self.status[runs], self.culprit[runs] = part.status, part.culprit
        self.failed_on[runs], self.on_scipy[runs] = part.failed_on, part.on_scipy
        self.events |= {int(runs[run]): events for run, events in part.events.items()}


def reduced(kind: str, rows: Floats, first: Floats | float, end: Floats | float) -> Floats:
    """What a `Reduction` gives, from rows of shape (runs, days)."""
    days = np.arange(rows.shape[1])
    inside = (np.reshape(first, (-1, 1)) <= days) & (days < np.reshape(end, (-1, 1)))
    if kind == "total":
        return np.stack([np.where(inside, rows, 0).sum(axis=1), np.full(len(rows), np.nan)])
    candidates = np.where(inside & ~np.isnan(rows), rows, -np.inf)
    peak = candidates.max(axis=1)
    return np.where(peak > -np.inf, np.stack([peak, candidates.argmax(axis=1)]), np.nan)

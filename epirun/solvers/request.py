"""What is asked of a solver, and what it hands back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, Literal, Protocol

import numpy as np
from numpy.typing import ArrayLike

from epirun.expressions.tree import Node
from epirun.model.form import Column
from epirun.results import Floats, Indices

# More switches than this within one day are chatter.
MOST_EVENTS_A_DAY = 100
# A rate that is 0 in exact arithmetic may come out this far below it.
LOWEST_RATE = -1e-12
# The input that tells stochastic runs apart. No parameter can have this name.
RUN_NUMBER = "run"


StochasticMethod = Literal["auto", "exact", "euler"]
# By state and switch, its value in each run: shape (runs,), or (groups, runs).
State = Mapping[Node, Floats]


class Past(Protocol):
    """What stochastic runs have been through until the start of a `day`, such as a particle filter's paths."""

    @property
    def day(self) -> int:
        """The day from which the runs go on."""

    def replay(self, columns: Sequence[Column], runs: Indices) -> tuple[Mapping[Column, Floats], State]:
        """For the runs of these numbers: the columns until that day, shaped as in a `Batch`, and the state then."""


@dataclass(frozen=True)
class StochasticSettings:
    """How many stochastic runs to make, from which seed, and by which method."""

    runs: int
    seed: int
    method: StochasticMethod = "auto"
    # The final size from which a run counts as a major outbreak.
    outbreak: int | None = None
    # For Euler's method.
    steps_a_day: int = 1
    # Where runs go on from, if not from the model's initial state.
    past: Past | None = None


@dataclass(frozen=True)
class Settings:
    """How a model is to be solved. `engine` is the option `--engine`: auto, kernel or scipy."""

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
class Map:
    """A level in every group at the start of a few `days`. Without those, the first day on which it is not 0 there.

    A row for every day would not fit in memory, where the groups are the cells of a grid.
    """

    node: Node
    days: tuple[int, ...] | None = None

    @property
    def rows(self) -> int:
        """How many numbers it has for each group."""
        return 1 if self.days is None else len(self.days)


@dataclass(frozen=True)
class Request:
    """What to keep of each run: daily columns, their peaks and totals, and whether to list triggers' events."""

    columns: Sequence[Column] = ()
    reductions: tuple[Reduction, ...] = ()
    events: bool = False
    # To stop before the model's last day.
    days: int | None = None
    maps: tuple[Map, ...] = ()


class Status(IntEnum):
    """How a run ended.

    UNMET: its inputs miss a requirement of the model. NEGATIVE, NOT_FINITE: a flow's rate was so. CHATTER: a trigger
    switched without end. STALLED: the engine could not get on. TOO_BUSY: a stochastic run needed too many steps.
    EMPTIED: a `total` emptied its source, in a model with memory.
    """

    OK = 0
    UNMET = 1
    NEGATIVE = 2
    NOT_FINITE = 3
    CHATTER = 4
    STALLED = 5
    TOO_BUSY = 6
    EMPTIED = 7


class Batch:
    """The results of some runs, with a `Status` for each. Those of a failed run are NaN.

    A column has shape (runs, rows), or (runs, groups, rows) if grouped. A count has a row for each day, and a level
    has one more, for the end of the last day. A reduction has shape (2, runs): its value, and for a peak its first day.
    A map has shape (runs, rows, groups).
    """

    def __init__(
        self,
        runs: int,
        columns: dict[Column, Floats],
        reductions: dict[Reduction, Floats],
        maps: dict[Map, Floats] | None = None,
    ):
        self.columns, self.reductions, self.maps, self.status = columns, reductions, maps or {}, np.zeros(runs, np.int8)
        # For a failed run: the index of the requirement, flow, jump or barrier at fault, and the day.
        self.culprit, self.failed_on = np.zeros((2, runs), np.int32)
        # By failed run, where the engine keeps them: the time, states and switches at the failure.
        self.last_values: dict[int, dict[Node, Any]] = {}
        # By run, where asked for: the index of each listed jump, and its time.
        self.events: dict[int, list[tuple[int, float]]] = {}
        # The names of the engines that solved the runs.
        self.engines: set[str] = set()

    def set_status(self, runs: Indices | slice, status: ArrayLike, culprit: ArrayLike, day: ArrayLike) -> None:
        """Record how the given runs ended, what was at fault, and on which day."""
        self.status[runs], self.culprit[runs], self.failed_on[runs] = status, culprit, day

    def put(self, runs: Indices, part: "Batch") -> None:
        """Replace the given runs with those of `part`, in order."""
        for column, values in part.columns.items():
            self.columns[column][runs] = values
        for reduction, values in part.reductions.items():
            self.reductions[reduction][:, runs] = values
        for own, values in part.maps.items():
            self.maps[own][runs] = values
        self.set_status(runs, part.status, part.culprit, part.failed_on)
        self.engines |= part.engines
        self.last_values |= {int(runs[run]): values for run, values in part.last_values.items()}
        self.events |= {int(runs[run]): events for run, events in part.events.items()}


def reduced(kind: str, rows: Floats, first: Floats | float, end: Floats | float) -> Floats:
    """The total, or the peak and its first day, of rows of shape (runs, days). The result has shape (2, runs)."""
    days = np.arange(rows.shape[1])
    inside = (np.reshape(first, (-1, 1)) <= days) & (days < np.reshape(end, (-1, 1)))
    if kind == "total":
        return np.stack([np.where(inside, rows, 0).sum(axis=1), np.full(len(rows), np.nan)])
    candidates = np.where(inside & ~np.isnan(rows), rows, -np.inf)
    peak = candidates.max(axis=1)
    return np.where(peak > -np.inf, np.stack([peak, candidates.argmax(axis=1)]), np.nan)

"""The checked model, which every engine runs.

It holds flows, not derivatives, so that the equations, the stochastic runs, the daily counts and the
reproduction number all come from one description. Schedules, interventions and strata are already inside its
expressions, whose leaves are these:

- `input`: a number that a sweep or a fit may change from run to run
- `state`: the people in a compartment, or in one stage of it
- `switch`: a value that changes only between steps, such as whether a trigger is on
- TIME, and START: the time at which the current step began. No step crosses an edge, so whatever is tested
  against START is constant within a step, right up to its end.
"""

import datetime
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from epirun.errors import Problem
from epirun.expressions.evaluate import evaluate
from epirun.expressions.tree import ZERO, Node, contains, make, rebuilt, sum_of, total
from epirun.model.definition import Definition, Strata

TIME = make("time")
START = make("start")
# The leaves whose values change during a run.
CHANGING = ("time", "start", "state", "switch")


def input_named(name: str) -> Node:
    return make("input", data=str(name))


def scale_input(name: str) -> str:
    """The name of the input that multiplies a scaled value."""
    return f"scale.{name}"


def strain_column(compartment: str) -> str:
    """The daily column with `R_eff` of the strain whose infections enter that compartment."""
    return f"R_eff_{compartment}"


def flow_leaf(index: int, grouped: bool) -> Node:
    """The people who took the flow of that index in `Model.flows`."""
    return make("flow", data=index, grouped=grouped)


def is_constant(node: Node) -> bool:
    return not contains(node, *CHANGING)


@dataclass(frozen=True)
class Flow:
    """People moving between two states. A written flow may become several, which share its name."""

    name: str
    source: Node | None
    target: Node | None
    # People a day, in each group.
    people: Node
    # As written: a person a day if `per_person`, and otherwise the people a day on offer.
    rate: Node
    per_person: bool
    infection: bool = False
    # False for the passage from one stage to the next, which no output counts.
    counted: bool = True
    # For movement between groups: a `couple` node whose matrix holds, in [to, from], the share of leavers.
    routing: Node | None = None

    @property
    def arrivals(self) -> Node:
        return self.people if self.routing is None else rebuilt(self.routing, [self.people])


def inflow(flows: Iterable[Flow], state: Node) -> Node:
    """The people a day who enter a state."""
    return sum_of(flow.arrivals for flow in flows if flow.target is state)


def outflow(flows: Iterable[Flow], state: Node) -> Node:
    """The people a day who leave a state."""
    return sum_of(flow.people for flow in flows if flow.source is state)


def flow_people(flows: Iterable[Flow], grouped: bool) -> dict[Node, Node]:
    """For each `flow_leaf`, the people a day in the equations."""
    return {flow_leaf(index, grouped): flow.people for index, flow in enumerate(flows)}


@dataclass(frozen=True)
class Jump:
    """Whenever `guard` is 0 or less, the states and switches take new values, all at once."""

    name: str
    guard: Node
    updates: tuple[tuple[Node, Node], ...]
    # What events.csv calls it, if it is listed there.
    event: Literal["on", "off"] | None = None
    # The parts of the guard that can change sign within a step.
    comparisons: tuple[Node, ...] = ()


@dataclass(frozen=True)
class Column:
    """A level is read at the start of each day, and a count is integrated over it."""

    kind: Literal["level", "count"]
    node: Node
    # For a count in which terms cancel: the size of those terms, against which its error is judged.
    magnitude: Node = ZERO
    # For a count of flows: the same in terms of `flow_leaf`, since a stochastic run counts events.
    tally: Node | None = None


@dataclass(frozen=True)
class Requirement:
    """What a run's inputs must satisfy. `{value}` in the message shows `shown` where they do not."""

    holds: Node
    problem: Problem
    # A few words for a sweep's `status`.
    cause: str
    shown: Node = ZERO


@dataclass(frozen=True)
class Metric:
    """One number from the rows `first <= day < end` of a daily column."""

    kind: Literal["peak", "peak_day", "total", "at", "first_below", "first_above", "wave"]
    # A key of `Model.columns`, or a reproduction number from the next-generation matrix; for a wave, its quantity.
    column: str
    first: Node
    end: Node
    # The day for `at`, or the name of the metric that gives it; a threshold; or the number of a wave.
    argument: Node | str = ZERO


@dataclass(frozen=True, eq=False)
class Model:
    definition: Definition
    # Each input's own value.
    inputs: Mapping[str, float]
    # For each name that is replaced or scaled, its value at t = 0 before interventions, over all groups.
    varied: Mapping[str, Node]
    # Each compartment's states: one, or its stages in order.
    compartments: Mapping[str, tuple[Node, ...]]
    # Every state and switch, with its value at t = 0.
    initial: Mapping[Node, Node]
    population: Node
    # The compartments that the scenario gives under `disease_free`, with their people.
    disease_free: Mapping[str, Node]
    flows: tuple[Flow, ...]
    # The times at which a rate may jump or bend.
    edges: tuple[Node, ...]
    # The first instant and the end of each intervention that goes by the calendar.
    windows: Mapping[str, tuple[Node, Node]]
    jumps: tuple[Jump, ...]
    # Switches that are set anew before every step.
    latches: Mapping[Node, Node]
    # A step ends where one of these falls to 0.
    barriers: tuple[Node, ...]
    # The `min` and `max` that epirun adds, which bend at an edge or only bound a limited total.
    clamps: frozenset[Node]
    # Every parameter's value in force.
    parameters: Mapping[str, Node]
    # Compartments, outputs, parameters and what the metrics need, as totals over the groups.
    columns: Mapping[str, Column]
    # With strata, the same for each group.
    group_columns: Mapping[str, Column]
    metrics: Mapping[str, Metric]
    requirements: tuple[Requirement, ...]
    warnings: tuple[str, ...]

    @property
    def days(self) -> int:
        return self.definition.days

    @property
    def start(self) -> datetime.date | None:
        return self.definition.start

    @property
    def strata(self) -> Strata:
        return self.definition.strata

    @property
    def states(self) -> list[Node]:
        return [state for stages in self.compartments.values() for state in stages]

    def dates(self, days: ArrayLike) -> NDArray[np.datetime64]:
        return np.datetime64(self.start, "D") + np.asarray(days).astype("timedelta64[D]")

    def bound(self, values: Mapping[str, Any] | None = None) -> dict[Node, Any]:
        """The input leaves with their own values, or those given."""
        return {input_named(name): value for name, value in {**self.inputs, **(values or {})}.items()}

    def in_all_groups(self, node: Node) -> float:
        """The sum over the groups of an expression of inputs alone."""
        return float(np.ravel(self.constant(total(node, self.strata.size)))[0])

    def constant(self, node: Node, values: Mapping[str, Any] | None = None) -> Any:
        """The value of an expression of inputs alone."""
        return evaluate([node], self.bound(values))[0]

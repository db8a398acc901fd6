"""The checked compartmental model, which every engine runs.

It holds flows, not derivatives, so that the ordinary differential equations (ODEs), the stochastic runs, the daily
incidence and the reproduction number all come from one description. The ODE of a state x is

    dx/dt = inflow(flows, x) - outflow(flows, x)

With a fractional `order`, a Caputo derivative stands in for d/dt.

Time is in days. Schedules, interventions and strata are already inside the expressions, whose leaves are these:

- `input`: a number that a sweep or a fit may change from run to run
- `state`: the people in a compartment, or in one stage of it
- `switch`: a discrete variable, which changes only between steps, such as whether a trigger is on
- TIME, and START: the time at which the current step began. No step crosses an edge (a breakpoint, at which a rate
  may jump or bend), so whatever is tested against START is constant within a step, right up to its end.
"""

import datetime
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from epirun.errors import Place
from epirun.expressions.evaluate import evaluate
from epirun.expressions.tree import ZERO, Node, contains, make, rebuilt, sum_of, total
from epirun.model.definition import Definition
from epirun.model.strata import Strata

TIME = make("time")
START = make("start")
# The leaves whose values change during a run.
CHANGING = ("time", "start", "state", "switch")
# A sentence, or the text before a value, the expression of that value, and the text after it.
Message = str | tuple[str, Node, str]


def input_named(name: str) -> Node:
    """The leaf that stands for the input of that name."""
    return make("input", data=str(name))


def scale_input(name: str) -> str:
    """The name of the input that multiplies a scaled value."""
    return f"scale.{name}"


def strain_column(compartment: str) -> str:
    """The daily column with `R_eff` of the strain whose infections enter that compartment."""
    return f"R_eff_{compartment}"


def flow_leaf(index: int, grouped: bool) -> Node:
    """The leaf that stands for the people who take the flow of that index in `Model.flows`."""
    return make("flow", data=index, grouped=grouped)


def empty_latch(state: Node) -> Node:
    """The switch that is 1 while a state from which a `total` is taken is empty."""
    return make("switch", data=f"empty {state.data}", grouped=state.grouped)


def draining_rate(state: Node) -> Node:
    """The switch with the people a day whom such a state can spare though it counts as empty. It is usually 0."""
    return make("switch", data=f"draining {state.data}", grouped=state.grouped)


def is_constant(node: Node) -> bool:
    """Whether an expression keeps one value throughout a run. It may still depend on inputs."""
    return not contains(node, *CHANGING)


@dataclass(frozen=True)
class Flow:
    """People moving between two states. A written flow may become several, which share its name."""

    name: str
    source: Node | None
    target: Node | None
    # People a day, in each group.
    people: Node
    # If `per_person`, the per-capita rate a day, which for an infection is the force of infection. Otherwise the
    # people a day on offer, of whom `people` is as many as the source can supply.
    rate: Node
    per_person: bool
    infection: bool = False
    # False for the passage from one stage to the next, which no output counts.
    counted: bool = True
    # For movement between groups: a `couple` node whose matrix holds, in [to, from], the share of leavers. For
    # diffusion: a `neighbour` node, which names the cell that the arrivals come from.
    routing: Node | None = None

    @property
    def is_diffusion(self) -> bool:
        """Whether it leads to the next cell in one direction."""
        return self.routing is not None and self.routing.op == "neighbour"

    @property
    def arrivals(self) -> Node:
        """The people a day who reach the target in each group. It differs from `people` only for movement."""
        return self.people if self.routing is None else rebuilt(self.routing, [self.people])


def inflow(flows: Iterable[Flow], state: Node) -> Node:
    """The people a day who enter a state."""
    return sum_of(flow.arrivals for flow in flows if flow.target is state)


def outflow(flows: Iterable[Flow], state: Node) -> Node:
    """The people a day who leave a state."""
    return sum_of(flow.people for flow in flows if flow.source is state)


def moves_in(flows: Iterable[Flow]) -> list[tuple[Node, Node]]:
    """The (source, target) of each flow that has both, as the edges of a graph of states."""
    return [(flow.source, flow.target) for flow in flows if flow.source and flow.target]


def flow_people(flows: Iterable[Flow], grouped: bool) -> dict[Node, Node]:
    """For each `flow_leaf`, the people a day in the equations."""
    return {flow_leaf(index, grouped): flow.people for index, flow in enumerate(flows)}


@dataclass(frozen=True)
class Jump:
    """A discrete event: whenever `guard` is 0 or less, the states and switches take new values, all at once."""

    name: str
    guard: Node
    updates: tuple[tuple[Node, Node], ...]
    # What events.csv calls it, if it is listed there.
    event: Literal["on", "off"] | None = None
    # The parts of the guard that can change sign within a step.
    comparisons: tuple[Node, ...] = ()


@dataclass(frozen=True)
class Column:
    """A daily output.

    A `level`, such as prevalence, is read at the start of each day. A `count`, such as incidence, is integrated over
    the day.
    """

    kind: Literal["level", "count"]
    node: Node
    # For a count in which terms cancel: the size of those terms, against which its error is judged.
    magnitude: Node = ZERO
    # For a count of flows: the same in terms of `flow_leaf`, since a stochastic run counts events.
    tally: Node | None = None
    # For a count of days, and not of people. The calendar has no memory, whatever the model's order.
    is_time: bool = False


@dataclass(frozen=True)
class Requirement:
    """A condition that a run's inputs must satisfy, and the parts of the `Problem` to report where they do not."""

    # 1 where the condition is met, and 0 elsewhere.
    holds: Node
    # A few words for a sweep's `status`.
    cause: str
    message: Message
    place: Place | None
    remedy: str
    # Whether it judges the population or the initial counts.
    of_population: bool


@dataclass(frozen=True)
class Metric:
    """One number from the rows `first <= day < end` of a daily column, or a `formula` of other such numbers."""

    kind: Literal["peak", "peak_day", "total", "at", "first_below", "first_above", "wave", "formula"]
    # A key of `Model.columns`, or a reproduction number from the next-generation matrix; for a wave, its quantity.
    column: str
    first: Node
    end: Node
    # The day for `at`, or the name of the metric that gives it; a threshold; the number of a wave; or the formula.
    argument: Node | str = ZERO
    # Where `column` is a hidden one for some groups: the column of which it is a part.
    part_of: str = ""
    # For a term of a formula: the metric whose `at` it takes.
    owner: str = ""
    # For a total, the yearly rate at which its days are discounted to the day `present`.
    discount: Node = ZERO
    present: int = 0

    @classmethod
    def of_formula(cls, formula: Node) -> "Metric":
        """The metric that is an expression of inputs and of the leaves in `metric_formulas`."""
        return cls("formula", "", ZERO, ZERO, formula)

    @property
    def measured(self) -> str:
        """Its daily column, by the name that the user knows."""
        return self.part_of or self.column

    @property
    def formula(self) -> Node | None:
        """Its formula, if it has one."""
        return self.argument if self.kind == "formula" and isinstance(self.argument, Node) else None

    @property
    def is_compared(self) -> bool:
        """Whether it needs the baseline's results."""
        return bool(self.formula and contains(self.formula, "baseline"))


@dataclass(frozen=True, eq=False)
class Model:
    """A model ready to run, as `build_model` makes it. It is compared and hashed by identity."""

    definition: Definition
    # The value that the scenario gives each input.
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
    # The order of its derivatives, which is ONE for an ordinary model.
    order: Node
    # The breakpoints: times at which a rate may jump or bend, and a step must therefore end.
    edges: tuple[Node, ...]
    # The first instant and the end of each intervention that goes by the calendar.
    windows: Mapping[str, tuple[Node, Node]]
    jumps: tuple[Jump, ...]
    # Switches that are set to these expressions before every step, such as whether a compartment is empty.
    latches: Mapping[Node, Node]
    # Event functions: a step ends where one of these falls to 0, as when a `total` empties its source.
    barriers: tuple[Node, ...]
    # With space, the sources of `total` flows that have a `draining_rate`.
    drained: tuple[Node, ...]
    # The `min` and `max` that epirun adds, whose kinks a solver need not search for: they lie on an edge, or only
    # keep a `total` within what its source can supply.
    clamps: frozenset[Node]
    # Every parameter's value in force.
    parameters: Mapping[str, Node]
    # Compartments, outputs, parameters and what the metrics need, as totals over the groups.
    columns: Mapping[str, Column]
    # With strata, the same for each group.
    group_columns: Mapping[str, Column]
    metrics: Mapping[str, Metric]
    # Metrics that formulas may use, and that no table shows.
    terms: Mapping[str, Metric]
    requirements: tuple[Requirement, ...]
    warnings: tuple[str, ...]

    @property
    def days(self) -> int:
        """The length of the run, which lasts from t = 0 to t = days."""
        return self.definition.days

    @property
    def start(self) -> datetime.date | None:
        """The date of day 0, if the scenario has one."""
        return self.definition.start

    @property
    def strata(self) -> Strata:
        """The groups of the population. An unstratified model has one."""
        return self.definition.strata

    @property
    def has_memory(self) -> bool:
        """Whether its order is below 1, at the scenario's own values."""
        return bool(self.constant(self.order) < 1)

    @property
    def fading_counts(self) -> list[str]:
        """The outputs whose daily counts can be below 0, since their running totals fade with memory."""
        return [name for name, own in self.definition.outputs.items() if own.kind == "count"] if self.has_memory else []

    @property
    def states(self) -> list[Node]:
        """The state vector of the ODEs: every stage of every compartment, in order."""
        return [state for stages in self.compartments.values() for state in stages]

    @cached_property
    def all_metrics(self) -> dict[str, Metric]:
        """The metrics and the terms."""
        return {**self.terms, **self.metrics}

    def dates(self, days: ArrayLike) -> NDArray[np.datetime64]:
        """The dates of the given days of the run, for a model that has a `start`."""
        return np.datetime64(self.start, "D") + np.asarray(days).astype("timedelta64[D]")

    def times(self, days: NDArray[Any]) -> NDArray[Any]:
        """Those dates, or the days themselves if it has no `start`."""
        return self.dates(days) if self.start else days

    def is_default_final(self, metric: str) -> bool:
        """Whether a metric is a compartment's final size that the scenario did not ask for by name."""
        is_default = self.definition.metrics is None and metric in self.metrics
        return is_default and self.metrics[metric].column in self.compartments

    def bound(self, values: Mapping[str, Any] | None = None) -> dict[Node, Any]:
        """The value of each input leaf: that in `values`, by name, or else the scenario's."""
        return self._own_values | {input_named(name): value for name, value in (values or {}).items()}

    @cached_property
    def _own_values(self) -> dict[Node, Any]:
        return {input_named(name): value for name, value in self.inputs.items()}

    def in_all_groups(self, node: Node) -> float:
        """The sum over the groups of an expression of inputs alone."""
        return float(np.ravel(self.constant(total(node, self.strata.size)))[0])

    def constant(self, node: Node, values: Mapping[str, Any] | None = None) -> Any:
        """The value of an expression of inputs alone."""
        return evaluate([node], self.bound(values) if values else self._own_values)[0]

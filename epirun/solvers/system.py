"""The system of ODEs that a request needs, with its events, in the form that the engines read."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from epirun.expressions.evaluate import evaluate
from epirun.expressions.structure import depending_on, signed_part
from epirun.expressions.tree import (
    ACROSS_GROUPS,
    ONE,
    ZERO,
    Node,
    at_most,
    call,
    contains,
    least,
    rebuilt,
    sum_of,
    walk,
)
from epirun.model.form import CHANGING, Column, Jump, Model, inflow, outflow
from epirun.solvers.crossings import Crossing, find_crossings
from epirun.solvers.request import LOWEST_RATE, Map, Reduction, Request

# With space, a cell's error is judged against its own people, plus this share of those in the fullest cell.
_SHARE_OF_FULLEST = 1e-3
_MOST_CELLS_WITH_EVENTS = 1000


@dataclass(frozen=True)
class Integral:
    """One equation, d`of`/dt = `derivative`: a state, or a count such as incidence, which starts from 0 every day."""

    of: Node | Column
    derivative: Node
    # Added to its size where its error is judged, since a difference of large terms has their rounding.
    magnitude: Node
    grouped: bool


@dataclass(frozen=True)
class Diffusion:
    """The part of a state's equation that is diffusion, for the solvers that treat it apart."""

    state: Node
    # For each axis: how many groups later the next cell comes, and the rate across the face between the two.
    onward: tuple[tuple[int, Node], ...]
    # The rate at which a cell is left, in all directions together.
    leaving: Node

    @property
    def is_on_grid(self) -> bool:
        """Whether it has two axes, and not one as on a line."""
        return len(self.onward) > 1


@dataclass(frozen=True)
class System:
    """The ODEs and events, with the inputs left as leaves. The fields that `Model` also has mean the same here.

    Models that differ only in their inputs' values have equal systems, and so share a kernel.
    """

    groups: int
    varying: tuple[Node, ...]
    states: tuple[Integral, ...]
    counts: tuple[Integral, ...]
    initial: tuple[tuple[Node, Node], ...]
    edges: tuple[Node, ...]
    jumps: tuple[Jump, ...]
    latches: tuple[tuple[Node, Node], ...]
    barriers: tuple[Node, ...]
    crossings: tuple[Crossing, ...]
    # The index of a flow, and an expression with the sign of its rate.
    checks: tuple[tuple[int, Node], ...]
    columns: tuple[Column, ...]
    reductions: tuple[Reduction, ...]
    events: bool
    maps: tuple[Map, ...]
    diffusion: tuple[Diffusion, ...]
    # The sources whose cells are so many that the kernel does not look for the instant at which each is emptied.
    drained: tuple[Node, ...]
    # None where every run is of order 1.
    order: Node | None

    @property
    def integrals(self) -> tuple[Integral, ...]:
        """Every equation: the states, then the counts."""
        return self.states + self.counts

    @property
    def equations(self) -> int:
        """How many numbers are solved for in one run."""
        return sum(self.size(integral.grouped) for integral in self.integrals)

    @property
    def recorded(self) -> tuple[Column, ...]:
        """The columns that are asked for, and those that a peak or a total is taken of."""
        return tuple(dict.fromkeys([*self.columns, *(reduction.column for reduction in self.reductions)]))

    @property
    def levels(self) -> list[Column]:
        """The recorded columns, such as prevalence, that are read at the start of each day."""
        return [column for column in self.recorded if column.kind == "level"]

    @property
    def own_crossings(self) -> tuple[Crossing, ...]:
        """The crossings that can fall at another time in each run."""
        return tuple(
            crossing
            for crossing in self.crossings
            if any(node.op in ("state", "switch") or node in self.varying for node in walk([crossing.value]))
        )

    @property
    def comparisons(self) -> set[Node]:
        """The values of the crossings that belong to triggers."""
        return {part for jump in self.jumps for part in jump.comparisons}

    @property
    def usual_max_step(self) -> float:
        """Days, so few that no pulse with an sd of 0.05 day, and no brief crossing, fits between stages."""
        if any(jump.event for jump in self.jumps):
            return 0.25
        return 0.5 if any(contains(integral.derivative, "time") for integral in self.integrals) else 1.0

    def size(self, grouped: bool) -> int:
        """How many numbers a quantity has in one run: one for each group, or one."""
        return self.groups if grouped else 1


def are_valid(rates: Iterable[Node], valid: Node = ONE) -> Node:
    """1 if `valid` is, and the rates are finite and not negative in every group."""
    for rate in rates:
        valid = valid * least(at_most(LOWEST_RATE, rate) * at_most(rate, 1e300))
    return valid


def build_system(model: Model, request: Request, varying: tuple[Node, ...]) -> tuple[System, dict[int, Node]]:
    """The system, and by flow the checks that are constant and so can be made before a run."""
    columns = tuple(dict.fromkeys(request.columns))
    recorded = dict.fromkeys([*columns, *(reduction.column for reduction in request.reductions)])
    safe = _never_negative([flow.people for flow in model.flows], model, varying)
    # Flows whose rates have the same sign share one check, under the index of the first.
    signs = {signed_part(flow.rate, safe.__contains__): i for i, flow in reversed(list(enumerate(model.flows)))}
    checks = dict(sorted((index, sign) for sign, index in signs.items() if sign not in (ONE, ZERO)))
    changing = {index: sign for index, sign in checks.items() if contains(sign, *CHANGING)}
    roots = [
        *(node for column in recorded for node in (column.node, column.magnitude)),
        *(own.node for own in request.maps),
        *changing.values(),
        *model.barriers,
        *(jump.guard for jump in model.jumps),
        *(node for jump in model.jumps for update in jump.updates for node in update),
    ]
    counts = [
        Integral(column, _guarded(column.node, safe), column.magnitude * 1e-3, column.node.grouped)
        for column in recorded
        if column.kind == "count"
    ]
    states = _needed_states(model, roots, safe)
    kept = {state.of for state in states}
    crossings = _crossings(model, [*states, *counts], varying)
    if model.definition.space:
        # Each cell would meet a bend at a time of its own. Error control gets past those in far fewer steps.
        crossings = tuple(crossing for crossing in crossings if crossing.is_floor or not crossing.value.grouped)
        states = list(map(_judged_against_fullest, states))
    is_ordinary = set(walk([model.order])).isdisjoint(varying) and not model.has_memory
    system = System(
        groups=model.strata.size,
        varying=varying,
        states=tuple(states),
        counts=tuple(counts),
        initial=tuple(item for item in model.initial.items() if item[0].op != "state" or item[0] in kept),
        edges=model.edges,
        jumps=model.jumps,
        latches=tuple(model.latches.items()),
        barriers=model.barriers,
        crossings=crossings,
        checks=tuple(changing.items()),
        columns=columns,
        reductions=tuple(dict.fromkeys(request.reductions)),
        events=request.events and any(jump.event for jump in model.jumps),
        maps=request.maps,
        diffusion=tuple(own for state in model.states if state in kept and (own := _diffusion(model, state))),
        drained=model.drained if model.strata.cells > _MOST_CELLS_WITH_EVENTS else (),
        order=None if is_ordinary else model.order,
    )
    return system, {index: sign for index, sign in checks.items() if index not in changing}


def _judged_against_fullest(state: Integral) -> Integral:
    """Ahead of a front, cells hold 1e-100 of a person, and following each to all its digits would take tiny steps."""
    assert isinstance(state.of, Node)
    return replace(state, magnitude=state.magnitude - least(-state.of) * _SHARE_OF_FULLEST)


def _diffusion(model: Model, state: Node) -> Diffusion | None:
    flows = [flow for flow in model.flows if flow.is_diffusion and flow.source is state]
    onward = tuple((-flow.routing.data, flow.rate) for flow in flows if flow.routing and flow.routing.data < 0)
    return Diffusion(state, onward, sum_of(flow.rate for flow in flows)) if flows else None


def _crossings(model: Model, integrals: list[Integral], varying: Collection[Node]) -> tuple[Crossing, ...]:
    """The event functions of the flows and counts that are solved for, and of the triggers."""
    magnitudes = {integral.of: integral.magnitude for integral in integrals if isinstance(integral.of, Node)}
    rates = [flow.people for flow in model.flows if flow.source in magnitudes or flow.target in magnitudes]
    rates += [integral.of.node for integral in integrals if isinstance(integral.of, Column)]
    return crossings_of(model, rates, magnitudes, varying)


def crossings_of(
    model: Model, rates: Iterable[Node], magnitudes: Mapping[Node, Node], varying: Collection[Node]
) -> tuple[Crossing, ...]:
    """The event functions of some rates and of the model's triggers. `magnitudes` is as in `find_crossings`."""

    def is_never(constant: Node) -> bool:
        return set(walk([constant])).isdisjoint(varying) and not np.any(model.constant(constant))

    comparisons = [part for jump in model.jumps for part in jump.comparisons]
    return find_crossings(rates, comparisons, model.clamps, magnitudes, is_never)


def _needed_states(model: Model, roots: list[Node], safe: Collection[Node]) -> list[Integral]:
    """The states that the roots depend on. The recovered, say, often affect nothing that is asked for."""
    drained = {node for latch in model.latches.values() for node in latch.args if node.op == "state"}
    found: dict[Node, Integral] = {}
    seen: set[Node] = set()
    while roots:
        nodes = walk(roots, seen)
        seen.update(nodes)
        roots = []
        for state in (node for node in nodes if node.op == "state"):
            gained, lost = inflow(model.flows, state), outflow(model.flows, state)
            # A total empties its source in a straight line, where a relative error means nothing.
            magnitude = gained + lost if state in drained else ZERO
            found[state] = Integral(state, _guarded(gained - lost, safe), magnitude, state.grouped)
            roots.append(found[state].derivative)
    return [found[state] for state in model.states if state in found]


def _guarded(root: Node, safe: Collection[Node]) -> Node:
    """The expression with each root taken of max(x, 0), since within a step an empty compartment can dip below 0."""
    done: dict[Node, Node] = {}
    for node in walk([root]):
        args = [done[arg] for arg in node.args]
        whole_power = node.op == "pow" and args[1].op == "number" and args[1].data % 1 == 0
        if node.op in ("sqrt", "pow") and not whole_power and node.args[0] in safe:
            args[0] = call("max", args[0], 0) if contains(args[0], "state") else args[0]
        done[node] = rebuilt(node, args)
    return done[root]


def _never_negative(roots: Iterable[Node], model: Model, varying: Collection[Node]) -> set[Node]:
    """The parts of the roots and the rates that can be proved to be 0 or more in every run."""
    order = walk([*roots, *(flow.rate for flow in model.flows)])
    unknown = depending_on(order, lambda node: node.op in CHANGING or node in varying)
    known = [node for node in order if node not in unknown]
    values = zip(known, evaluate(known, model.bound()), strict=True)
    safe = {node for node, value in values if np.all((value >= 0) & (value < np.inf))}
    for node in order:
        if node in unknown and _keeps_sign(node, [arg in safe for arg in node.args]):
            safe.add(node)
    return safe


def _keeps_sign(node: Node, args: list[bool]) -> bool:
    """Whether the node is never negative, given which of its arguments are."""
    if node.op in (*CHANGING, "exp", "abs", "at_most"):
        return True
    if node.op == "daily":
        return bool(np.all(node.data.values >= 0))
    if node.op in ("choose", "pick"):
        return all(args[1:])
    if node.op == "max":
        return any(args)
    if node.op == "pow":
        return args[0] or (node.args[1].op == "number" and node.args[1].data % 2 == 0)
    return node.op in ("add", "mul", "div", "min", "sqrt", "tanh", "people", "stack", *ACROSS_GROUPS) and all(args)

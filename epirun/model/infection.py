"""The infected part of a model, made linear, from which the next-generation matrix follows.

The method is that of van den Driessche and Watmough (2002), "Reproduction numbers and sub-threshold endemic
equilibria for compartmental models of disease transmission". Away from that equilibrium, what merely scales
transmission (the susceptibles, the population, a change of behaviour) is held at its value of the day.
"""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass

from epirun.expressions.structure import degrees, vanishing
from epirun.expressions.tree import (
    ACROSS_GROUPS,
    ONE,
    ZERO,
    Node,
    at_most,
    call,
    choose,
    contains,
    make,
    ratio,
    rebuilt,
    substitute,
    sum_of,
    walk,
)
from epirun.model.form import Flow, Model
from epirun.model.totals import is_people


@dataclass(frozen=True)
class Transition:
    """The rate at which one infected state feeds another or, if negative, is left. Both are indices."""

    target: int
    source: int
    rate: Node
    routing: Node | None = None


@dataclass(frozen=True)
class InfectedSystem:
    # A leaf for each infected state, which stands for a few people added to it.
    seeds: tuple[Node, ...]
    # The new infections a day that the seeds cause, by the index of the state that they enter.
    infections: Mapping[int, Node]
    transitions: tuple[Transition, ...]

    @property
    def nodes(self) -> list[Node]:
        return [*self.infections.values(), *(each.rate for each in self.transitions)]


def infected_system(model: Model, all_susceptible: bool) -> InfectedSystem | None:
    """None for a model in which nobody infects anybody."""
    susceptible = {flow.source for flow in model.flows if flow.infection}
    infections = [flow for flow in model.flows if flow.infection and flow.target]
    others = [flow for flow in model.flows if not flow.infection]
    infected = _infected_states(model, infections, others, susceptible)
    if not infected:
        return None
    index = {state: position for position, state in enumerate(infected)}
    seeds = {state: make("seed", data=state.data, grouped=state.grouped) for state in infected}
    new: dict[int, Node] = {}
    for flow in infections:
        if flow.target in index:
            new[index[flow.target]] = new.get(index[flow.target], ZERO) + _tangent(flow.people, seeds)
    transitions = []
    for flow in model.flows:
        for source, rate in _rates(flow, infected).items():
            if flow.source in index:
                transitions.append(Transition(index[flow.source], index[source], -rate))
            if flow.target in index and not flow.infection:
                transitions.append(Transition(index[flow.target], index[source], rate, flow.routing))
    if all_susceptible:
        start = _before_infection(model, susceptible)
        new = {key: substitute(node, start) for key, node in new.items()}
        transitions = [Transition(t.target, t.source, substitute(t.rate, start), t.routing) for t in transitions]
    return InfectedSystem(tuple(seeds.values()), new, tuple(transitions))


def _reached(first: Iterable[Node], following: Callable[[Node], Iterable[Node | None]]) -> list[Node]:
    reached = list(dict.fromkeys(first))
    for state in reached:
        reached += [each for each in dict.fromkeys(following(state)) if each and each not in reached]
    return reached


def _infected_states(
    model: Model, infections: list[Flow], others: list[Flow], susceptible: Collection[Node | None]
) -> list[Node]:
    """Those that follow on infection, and that are infectious or lead to a state that is."""

    def fed_by(state: Node) -> list[Node | None]:
        # A flow with no source, such as shedding into water, belongs to the state that drives it.
        flows = [f for f in others if f.source is state or (not f.source and _drives(state, [state], f.people))]
        return [flow.target for flow in flows if flow.target not in susceptible]

    candidates = _reached((flow.target for flow in infections if flow.target), fed_by)
    onward = {state: fed_by(state) for state in candidates}
    infectious = [s for s in candidates if any(_drives(s, candidates, flow.people) for flow in infections)]
    leading = _reached(infectious, lambda state: [each for each in candidates if state in onward[each]])
    return [state for state in model.states if state in leading]


def _drives(state: Node, infected: Collection[Node], people: Node) -> bool:
    return _tangent(people, {each: ONE if each is state else ZERO for each in infected}) is not ZERO


def _rates(flow: Flow, infected: Collection[Node]) -> dict[Node, Node]:
    """The people a day in a flow for each person in an infected state."""
    if flow.source in infected:
        assert flow.source is not None
        if flow.per_person:
            return {flow.source: flow.rate}
        slope = _tangent(flow.people, {flow.source: ONE})
        return {flow.source: choose(at_most(flow.source, 0), slope, ratio(flow.people, flow.source))}
    if flow.source is None and flow.target in infected:
        return {state: _tangent(flow.people, {state: ONE}) for state in infected}
    return {}


def _tangent(root: Node, seeds: Mapping[Node, Node]) -> Node:
    """The change for a small change in the infected, leaving out factors that only scale the result."""
    vanishes = vanishing([root], seeds)
    slope: dict[Node, Node] = {}
    # The nodes of which some term is there only because people are infected.
    carriers: set[Node] = set()
    for node in walk([root]):
        carried = [arg in carriers for arg in node.args]
        slopes = [slope[arg] for arg in node.args]
        if node.op in ("mul", "div") and any(carried):
            leading = [arg in vanishes for arg in node.args] if node in vanishes else carried
            slopes = [each if leads else ZERO for each, leads in zip(slopes, leading, strict=True)]
        slope[node] = seeds[node] if node in seeds else _chain_rule(node, slopes)
        passes = node.op in ("add", "mul", "choose", "max", "min", *ACROSS_GROUPS) and any(carried)
        if node is not ZERO and (node in vanishes or passes or (node.op in ("div", "sub") and carried[0])):
            carriers.add(node)
    return slope[root] if root in carriers else ZERO


def _chain_rule(node: Node, slopes: list[Node]) -> Node:
    if all(slope is ZERO for slope in slopes) or node.op in ("people", "at_most", "floor"):
        return ZERO
    op, first, last = node.op, node.args[0], node.args[-1]
    if op in ("add", "sub", "neg", *ACROSS_GROUPS):
        return rebuilt(node, slopes)
    if op == "choose":
        return choose(first, *slopes[1:])
    if op in ("min", "max"):
        return choose(at_most(first, last) if op == "min" else at_most(last, first), *slopes)
    factors: dict[str, Callable[[], list[Node]]] = {
        "mul": lambda: [last, first],
        "div": lambda: [ONE / last, -node / last],
        # Infections for each infected person, not for one more, as is usual for a power of I.
        "pow": lambda: [call("pow", first, last - 1), node * call("log", first)],
        "sqrt": lambda: [ONE / node],
        "exp": lambda: [node],
        "log": lambda: [ONE / first],
        "tanh": lambda: [1 - node * node],
        "sin": lambda: [call("cos", first)],
        "cos": lambda: [-call("sin", first)],
        "abs": lambda: [choose(at_most(0, first), 1, -1)],
    }
    return sum_of(factor * slope for factor, slope in zip(factors[op](), slopes, strict=True) if slope is not ZERO)


def _before_infection(model: Model, susceptible: Collection[Node | None]) -> dict[Node, Node]:
    """The states with everyone put back where they were before infection or vaccination."""
    rest = model.compartments.get(model.definition.rest or "", ())[:1]
    start: dict[Node, Node] = {}
    for root in (*rest, *model.states):
        if root in susceptible and root not in start:
            reached = _reached([root], lambda state: [f.target for f in model.flows if f.source is state])
            unclaimed = [state for state in reached if state not in start]
            start |= dict.fromkeys(unclaimed, ZERO) | {root: sum_of(model.initial[s] for s in unclaimed)}
    start = {state: model.initial[state] for state in model.states} | start
    # A parameter that reacts to the epidemic keeps its value in force, as it does in a column `Rt`.
    reacting = [node for node in model.parameters.values() if contains(node, "state")]
    degree, shares = (
        degrees(reacting, is_people),
        vanishing(reacting, {state for state in susceptible if state}),
    )
    return start | {node: node for node in reacting if degree[node] != 1 and node not in shares}

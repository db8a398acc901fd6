"""The force of infection: which flows have one, which states drive it, and its linear form."""

from collections.abc import Collection, Iterable, Mapping, Sequence

from epirun.expressions.derivative import chain_rule
from epirun.expressions.structure import vanishing, zeroed
from epirun.expressions.tree import ACROSS_GROUPS, ONE, ZERO, Node, call, make, names_in, substitute, walk
from epirun.model.definition import Definition, FlowDefinition
from epirun.model.form import Flow
from epirun.model.graph import Graph


def seed_of(state: Node) -> Node:
    """The leaf for a small perturbation of a state: its entry of x in dx/dt = (F - V) x."""
    return make("seed", data=state.data, grouped=state.grouped)


def linearised(root: Node, seeds: Mapping[Node, Node]) -> Node:
    """The change in an expression when each state in `seeds` gains its seed, with scaling factors held.

    With nobody infected this is the directional derivative. Otherwise it is on purpose not one, and must not serve as a
    Jacobian: in a product only the factor that carries infection changes, so beta * S * I / N gives beta * S / N times
    the seed of I. The susceptibles, the population and any change of behaviour keep their values.
    """
    vanishes = vanishing([root], seeds)
    change: dict[Node, Node] = {}
    # The nodes of which some term is there only because people are infected.
    carriers: set[Node] = set()
    for node in walk([root]):
        carried = [arg in carriers for arg in node.args]
        changes = [change[arg] for arg in node.args]
        if node.op in ("mul", "div") and any(carried):
            leading = [arg in vanishes for arg in node.args] if node in vanishes else carried
            if node.op == "div" and leading[0]:
                leading[1] = False
            changes = [part if leads else ZERO for part, leads in zip(changes, leading, strict=True)]
        change[node] = seeds[node] if node in seeds else _per_infected(node, changes, node in vanishes)
        passes = node.op in ("add", "mul", "choose", "max", "min", *ACROSS_GROUPS) and any(carried)
        if node is not ZERO and (node in vanishes or passes or (node.op in ("div", "sub") and carried[0])):
            carriers.add(node)
    return change[root] if root in carriers else ZERO


def _per_infected(node: Node, changes: list[Node], vanishes: bool) -> Node:
    """The chain rule, except that an I^p that `vanishes` without infection gives I^(p - 1), its value for each case."""
    if node.op == "people":
        return ZERO
    if vanishes and node.op == "sqrt" and changes[0] is not ZERO:
        return changes[0] / node
    if vanishes and node.op == "pow" and changes[0] is not ZERO:
        return call("pow", node.args[0], node.args[1] - 1) * changes[0] + chain_rule(node, [ZERO, changes[1]])
    return chain_rule(node, changes)


def drivers(amount: Node, states: Iterable[Node]) -> set[Node]:
    """Those of the states that drive an amount: it changes with them, and has a term that is 0 without them."""
    seeds = {state: seed_of(state) for state in states}
    used = set(walk([linearised(amount, seeds)]))
    return {state for state, seed in seeds.items() if seed in used}


def incidence(flow: Flow, infected: Iterable[Node]) -> Node:
    """A flow's new infections a day, as a linear form in the seeds of the infected states.

    Those at risk are held, even where they are infected already: reinfection is caused by the infectious alone.
    """
    if flow.per_person and flow.source:
        force = linearised(flow.rate, {state: seed_of(state) for state in infected})
        return ZERO if force is ZERO else force * flow.source
    return linearised(flow.people, {state: seed_of(state) for state in infected if state is not flow.source})


def spontaneous_rate(flow: Flow, infectious: Collection[Node]) -> Node:
    """The part of a flow's `rate` that needs no contact, such as a relapse written in one with reinfection."""
    if not flow.infection:
        return flow.rate
    return zeroed(flow.rate, {state for state in infectious if flow.per_person or state is not flow.source})


def stops_with_source(amount: Node, source: Iterable[Node]) -> bool:
    """Whether an amount is 0 in a group whose source is empty, whatever the other groups hold."""
    pooled = {node: make("pooled", data=id(node)) for node in walk([amount]) if node.op in ACROSS_GROUPS}
    return zeroed(substitute(amount, pooled), set(source)) is ZERO


def find_infections(
    definition: Definition,
    rates: Mapping[str, Node],
    compartments: Mapping[str, Sequence[Node]],
    mixing: Collection[str],
) -> tuple[set[str], set[str]]:
    """The names of the flows that leave every Erlang stage of their source, not only the last; and of the infections.

    An infection is in `mixing`, or is driven by a compartment that it leads to, through any hosts, vectors or
    water. What spreads among people who stay susceptible, such as caution, is none.
    """
    flows = definition.flows
    driven_by = {flow.name: _driving_compartments(flow, rates[flow.name], compartments) for flow in flows}
    contacts = [flow for flow in flows if flow.source and flow.target and (driven_by[flow.name] or flow.name in mixing)]
    # A flow that stops with its drivers passes nobody on of its own accord.
    needs_contact = {
        flow.name
        for flow in contacts
        if zeroed(rates[flow.name], {state for name in driven_by[flow.name] for state in compartments[name]}) is ZERO
    }
    passages = [(f.source, f.target) for f in flows if f.source and f.target and f.name not in needs_contact]
    causes = Graph([*passages, *((name, f.target) for f in flows if f.target for name in driven_by[f.name])])
    cycles = {flow.name: causes.cycle_through(str(flow.target)) for flow in contacts}

    def infects(flow: FlowDefinition) -> bool:
        """Among the infected, a flow that goes on without contact or without its source moves them, as tracing does."""
        at_risk = flow.per_person or stops_with_source(rates[flow.name], compartments[str(flow.source)])
        is_contact = flow.source not in cycles[flow.name] or (at_risk and flow.name in needs_contact)
        return is_contact and bool(driven_by[flow.name] & cycles[flow.name])

    looping = list(filter(infects, contacts))
    cases = set(names_in(definition.outputs["cases"].formula.node)) if "cases" in definition.outputs else set()
    counted = cases | {flow.target for flow in flows if flow.name in cases}
    main = [flow for flow in flows if flow.name in mixing] or [f for f in looping if cycles[f.name] & counted]
    entered, susceptible = {flow.target for flow in main}, {flow.source for flow in main}
    further = [flow for flow in looping if flow.target not in susceptible or cycles[flow.name] & entered]
    return set(mixing) or {flow.name for flow in looping} & needs_contact, {flow.name for flow in (*main, *further)}


def _driving_compartments(flow: FlowDefinition, rate: Node, compartments: Mapping[str, Sequence[Node]]) -> set[str]:
    """The compartments that drive a flow. Each is tried alone, since the sum of all of them drives nothing."""
    used = set(walk([rate]))
    return {
        name
        for name, states in compartments.items()
        if name != flow.source and states[0] in used and linearised(rate, dict.fromkeys(states, ONE)) is not ZERO
    }

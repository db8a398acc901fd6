"""The infected part of a model, made linear, from which the next-generation matrix follows.

The method is that of van den Driessche and Watmough (2002), "Reproduction numbers and sub-threshold endemic
equilibria for compartmental models of disease transmission". Away from that equilibrium, what merely scales
transmission (the susceptibles, the population, a change of behaviour) is held at its value of the day.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache

from epirun.expressions.structure import zeroed
from epirun.expressions.tree import ONE, ZERO, Node, at_most, call, choose, ratio, substitute, sum_of, total
from epirun.model.disease_free import disease_free_state, with_parameters_held
from epirun.model.form import Flow, Model, strain_column
from epirun.model.roles import Roles, roles_of
from epirun.model.transmission import incidence, linearised, seed_of, spontaneous_rate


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
    # For each infected state, 1 in the groups where it holds anyone. Strains and groups that infection cannot
    # reach from there do not count. Empty where all infections enter one state of one group.
    present: tuple[Node, ...]

    @property
    def nodes(self) -> list[Node]:
        return [*self.infections.values(), *(each.rate for each in self.transitions), *self.present]

    def at(self, state: Mapping[Node, Node]) -> "InfectedSystem":
        """The same infection in a population that is in another state."""
        return replace(
            self,
            infections={index: substitute(node, state) for index, node in self.infections.items()},
            transitions=tuple(replace(each, rate=substitute(each.rate, state)) for each in self.transitions),
        )


@lru_cache(maxsize=32)
def reproduction_systems(model: Model) -> dict[str, InfectedSystem]:
    """By daily column: `Rt`, `R_eff`, and that of each strain. Empty if nobody infects anybody."""
    roles = roles_of(model)
    if roles is None:
        return {}
    now = infected_system(model, roles)
    return {
        "Rt": now.at(with_parameters_held(model, roles, disease_free_state(model, roles))),
        "R_eff": now,
        **{strain_column(name): strain_system(model, roles, now, name) for name in roles.strains},
    }


def infected_system(model: Model, roles: Roles, scales: Mapping[Flow, Node] | None = None) -> InfectedSystem:
    """In the state of the moment. `scales` multiplies the new infections of some flows."""
    index = {state: position for position, state in enumerate(roles.infected)}
    new: dict[int, Node] = {}
    transitions = []
    for flow in model.flows:
        if flow.source in index:
            leaving = _rates(flow, index)
            transitions += [Transition(index[flow.source], index[state], -rate) for state, rate in leaving.items()]
        if flow.target not in index:
            continue
        target, passing = index[flow.target], flow
        if flow.infection:
            new[target] = new.get(target, ZERO) + incidence(flow, index) * (scales or {}).get(flow, ONE)
            rate = spontaneous_rate(flow, roles.infectious)
            passing = replace(flow, rate=rate, people=rate)
        arriving = _rates(passing, index)
        transitions += [Transition(target, index[state], rate, flow.routing) for state, rate in arriving.items()]
    is_single = len(new) * model.strata.size <= 1
    present = () if is_single else _presence(model, roles, roles.infected)
    return InfectedSystem(tuple(map(seed_of, index)), new or {0: ZERO}, tuple(transitions), present)


def strain_system(model: Model, roles: Roles, whole: InfectedSystem, name: str) -> InfectedSystem:
    """One strain's part of the whole. Where it is absent, its number says whether it could invade."""
    states = roles.strains[name]
    infections = {index: node for index, node in whole.infections.items() if roles.infected[index] in states}
    return replace(whole, infections=infections, present=_presence(model, roles, states))


def _rates(flow: Flow, infected: Collection[Node]) -> dict[Node, Node]:
    """The people a day in a flow for each person in an infected state."""
    people = flow.people
    if flow.source is None:
        rates = {state: linearised(people, {state: ONE}) for state in infected}
    elif flow.source not in infected:
        rates = {}
    elif flow.per_person:
        rates = {flow.source: flow.rate}
    else:
        slope = linearised(people, {flow.source: ONE})
        rates = {flow.source: choose(at_most(flow.source, 0), slope, ratio(people, flow.source))}
    return {state: rate for state, rate in rates.items() if rate is not ZERO and people is not ZERO}


def _presence(model: Model, roles: Roles, states: Collection[Node]) -> tuple[Node, ...]:
    """While nobody is in these states, it is where the scenario ever brings infection in, or else everywhere."""
    members = [state for state in roles.infected if state in states]
    arrivals = {state: _arrives(model, roles, state) for state in members}
    nobody = at_most(total(sum_of(members), model.strata.size), 0)
    never = at_most(total(sum_of(arrivals.values()), model.strata.size), 0)
    return tuple(
        choose(nobody, call("max", arrivals[state], never), 1 - at_most(state, 0)) if state in states else ZERO
        for state in roles.infected
    )


def _arrives(model: Model, roles: Roles, state: Node) -> Node:
    """1 where people begin in an infected state, or are imported into it."""
    moved = any(target is state for jump in model.jumps for target, value in jump.updates if value.op == "add")
    inflows = [flow for flow in model.flows if flow.target is state and flow.source not in roles.infected]
    imported = any(zeroed(flow.rate, roles.infected) is not ZERO for flow in inflows)
    return ONE if moved or imported else 1 - at_most(model.initial[state], 0)

"""The linearised infected subsystem of a model, from which the next-generation matrix follows.

The method is that of van den Driessche and Watmough (2002), "Reproduction numbers and sub-threshold endemic equilibria
for compartmental models of disease transmission". For a few people x in the infected states,

    dx/dt = (F - V) x

where F holds the new infections and -V the transitions between infected states and out of them. The reproduction number
is the spectral radius of the next-generation matrix F V^-1, and is R0 at the disease-free equilibrium.

Away from that equilibrium, F - V is on purpose not the Jacobian of the ODEs, and no stiff solver may use it as one:
what merely scales transmission (the susceptibles, the population, a change of behaviour) is held at its value of the
day. See `linearised`.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

from epirun.expressions import tree
from epirun.expressions.structure import zeroed
from epirun.expressions.tree import ACROSS_GROUPS, ONE, ZERO, Node, at_most, call, choose, ratio, sum_of, total, walk
from epirun.model.disease_free import disease_free_state, with_parameters_held
from epirun.model.form import Flow, Model, strain_column
from epirun.model.memo import kept_with_model
from epirun.model.roles import Roles, Strain, roles_of
from epirun.model.transmission import drivers, incidence, linearised, seed_of, spontaneous_rate, stops_with_source


@dataclass(frozen=True)
class Transition:
    """An entry of -V: the per-capita rate at which one infected state feeds another or, if negative, is left.

    `target` and `source` are indices into `InfectedSystem.seeds`. Entries for the same pair add up.
    """

    target: int
    source: int
    rate: Node
    routing: Node | None = None
    # Whether it depends on other groups. Then `rate` is the people a day, as a linear form in the source's seed.
    is_pooled: bool = False


@dataclass(frozen=True)
class InfectedSystem:
    """F and -V, as expressions of the state of the whole model."""

    # A leaf for each infected state, which stands for a few people added to it.
    seeds: tuple[Node, ...]
    # F x: the new infections a day that the seeds cause, by the index of the state that they enter.
    infections: Mapping[int, Node]
    transitions: tuple[Transition, ...]
    # For each infected state, 1 in the groups where it holds anyone. Strains and groups that infection cannot
    # reach from there do not count. Empty where all infections enter one state of one group.
    present: tuple[Node, ...]
    # With space, the groups lie in so many cells, each of which is taken by itself, without diffusion.
    cells: int = 1

    @property
    def nodes(self) -> list[Node]:
        """Every expression in the system."""
        return [*self.infections.values(), *(step.rate for step in self.transitions), *self.present]

    def at(self, state: Mapping[Node, Node]) -> "InfectedSystem":
        """The same infection in a population that is in another state."""
        return replace(
            self,
            infections={index: tree.substitute(node, state) for index, node in self.infections.items()},
            transitions=tuple(replace(step, rate=tree.substitute(step.rate, state)) for step in self.transitions),
        )


@kept_with_model
def reproduction_systems(model: Model) -> dict[str, InfectedSystem]:
    """The system behind each daily column of reproduction numbers. Empty if nobody infects anybody.

    It is empty with space too, where one number a day would be that of the cells that nobody has reached.

    `R_eff`, and that of each strain, are in the state of the day. `Rt` is in the disease-free state, with the
    parameters of the day.
    """
    if model.definition.space or (roles := roles_of(model)) is None:
        return {}
    now = infected_system(model, roles)
    return {
        "Rt": now.at(with_parameters_held(model, roles, disease_free_state(model, roles))),
        "R_eff": now,
        **{strain_column(name): strain_system(model, roles, strain) for name, strain in roles.strains.items()},
    }


def infected_system(model: Model, roles: Roles, scales: Mapping[Flow, Node] | None = None) -> InfectedSystem:
    """The system of all strains, in the model's current state. `scales` multiplies some flows' new infections."""
    present, strains = presence(model, roles, roles.infected), list(roles.strains.values())
    if all(one.carriers.isdisjoint(other.carriers) for one, other in combinations(strains, 2)):
        infections = {flow for flow in model.flows if flow.infection}
        return _linear_system(model, roles, present, infections, scales or {})
    # A person with two strains is a case of each.
    systems = []
    for strain in strains:
        carried = {state: node for state, node in present.items() if state in strain.carriers}
        systems.append(_linear_system(model, roles, carried, strain.infections, scales or {}))
    return _side_by_side(systems)


def strain_system(model: Model, roles: Roles, strain: Strain) -> InfectedSystem:
    """The system of one strain alone. Where it is absent, this gives its invasion reproduction number."""
    return _linear_system(model, roles, presence(model, roles, strain.carriers), strain.infections, {})


def _linear_system(
    model: Model, roles: Roles, present: Mapping[Node, Node], infections: Collection[Flow], scales: Mapping[Flow, Node]
) -> InfectedSystem:
    """The system of the states in `present`. The flows in `infections` go into F, and all others into V."""
    index = {state: position for position, state in enumerate(present)}
    new: dict[int, Node] = {}
    transitions = []
    for flow in (flow for flow in model.flows if not flow.is_diffusion):
        if flow.source in index:
            leaving = _passing(flow, index, index[flow.source])
            transitions += [replace(step, rate=-step.rate, routing=None) for step in leaving]
        if flow.target not in index:
            continue
        target, passing = index[flow.target], flow
        if flow in infections:
            new[target] = new.get(target, ZERO) + incidence(flow, index) * scales.get(flow, ONE)
            rate = spontaneous_rate(flow, roles.infectious)
            passing = replace(flow, rate=rate, people=rate)
        transitions += _passing(passing, index, target)
    is_single = len(new) * model.strata.size <= 1 and not roles.strains
    held = () if is_single else tuple(present.values())
    return InfectedSystem(tuple(map(seed_of, index)), new or {0: ZERO}, tuple(transitions), held, model.strata.cells)


def _passing(flow: Flow, index: Mapping[Node, int], target: int) -> list[Transition]:
    """The people a day in a flow for each person in an infected state, as transitions to `target`."""
    source, people = flow.source, flow.people
    if people is ZERO or (source and source not in index):
        return []
    if source and flow.per_person:
        return [Transition(target, index[source], flow.rate, flow.routing)]
    if source and (stops_with_source(flow.rate, [source]) or not drivers(flow.rate, index)):
        slope = linearised(people, {source: ONE})
        return [Transition(target, index[source], choose(at_most(source, 0), slope, ratio(people, source)))]
    # Shedding, infected births and tracing follow other states, or those of other groups.
    transitions = []
    for state, position in index.items():
        seed = seed_of(state)
        if (form := linearised(people, {state: seed})) is not ZERO:
            is_pooled = any(node.op in ACROSS_GROUPS and tree.contains(node, "seed") for node in walk([form]))
            rate = form if is_pooled else tree.substitute(form, {seed: ONE})
            transitions.append(Transition(target, position, rate, is_pooled=is_pooled))
    return transitions


def _side_by_side(systems: Sequence[InfectedSystem]) -> InfectedSystem:
    """The systems as one that is block diagonal, so that none acts on another."""
    whole = InfectedSystem((), {}, (), ())
    for number, system in enumerate(systems):
        first = len(whole.seeds)
        seeds = {seed: tree.make("seed", data=(number, seed.data), grouped=seed.grouped) for seed in system.seeds}
        own = system.at(seeds)
        moved = (replace(step, target=step.target + first, source=step.source + first) for step in own.transitions)
        whole = InfectedSystem(
            (*whole.seeds, *seeds.values()),
            {**whole.infections, **{index + first: node for index, node in own.infections.items()}},
            (*whole.transitions, *moved),
            (*whole.present, *own.present),
            own.cells,
        )
    return whole


def presence(model: Model, roles: Roles, states: Collection[Node]) -> dict[Node, Node]:
    """For each of some infected states, 1 where it holds anyone.

    While none of them does, it is where the scenario ever brings infection in, or else everywhere.
    """
    members = [state for state in roles.infected if state in states]
    arrivals = {state: _arrives(model, roles, state) for state in members}
    nobody = at_most(total(sum_of(members), model.strata.size), 0)
    never = at_most(total(sum_of(arrivals.values()), model.strata.size), 0)
    return {state: choose(nobody, call("max", arrivals[state], never), 1 - at_most(state, 0)) for state in members}


def _arrives(model: Model, roles: Roles, state: Node) -> Node:
    """1 where people begin in an infected state, or are imported into it."""
    moved = any(target is state for jump in model.jumps for target, value in jump.updates if value.op == "add")
    inflows = [flow for flow in model.flows if flow.target is state and flow.source not in roles.infected]
    imported = any(zeroed(flow.rate, roles.infected) is not ZERO for flow in inflows)
    return ONE if moved or imported else 1 - at_most(model.initial[state], 0)

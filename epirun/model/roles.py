"""Each state's part in the epidemic, read from the flows: susceptible, infected, or free of disease.

Nothing here depends on names or on the order of the flows, and `rest` counts only where `disease_free` is given.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from epirun.expressions.evaluate import evaluate
from epirun.expressions.structure import depending_on, zeroed
from epirun.expressions.tree import ONE, ZERO, Node, substitute, total, walk
from epirun.model.form import CHANGING, Flow, Model, input_named, moves_in, scale_input
from epirun.model.graph import Graph
from epirun.model.memo import kept_with_model
from epirun.model.start import values_at_start
from epirun.model.transmission import drivers, incidence, seed_of, spontaneous_rate

States = frozenset[Node]


@dataclass(frozen=True)
class Strain:
    """A chain of infection that can keep itself going without the others."""

    # The states that carry it, some perhaps with another strain too.
    carriers: States
    # The flows that it drives. To its carriers, those of other strains are moves like any other.
    infections: frozenset[Flow]


@dataclass(frozen=True)
class Roles:
    """A model's states, sorted by their part in transmission. The sets can overlap."""

    # Those from which people can be infected.
    susceptible: States
    # Those that drive a force of infection.
    infectious: States
    # The infectious, and those that can become so with no new contact, in the model's order. The recovered are
    # among them if they can relapse.
    infected: tuple[Node, ...]
    # Those that hold people who were never infected or immunised.
    naive: States
    # The states among which people move: hosts and vectors are two populations.
    populations: tuple[States, ...]
    # The chains of infection that keep themselves going, where there are several, by the first compartment
    # that each one's infections enter.
    strains: dict[str, Strain]


@kept_with_model
def roles_of(model: Model) -> Roles | None:
    """The roles of a model's states, or None if nobody infects anybody."""
    if not any(flow.infection and flow.target for flow in model.flows):
        return None
    with np.errstate(all="ignore"):
        finder = _Finder(model)
        return finder.roles() if finder.infectious else None


class _Finder:
    """Works the roles out by reachability along the flows."""

    def __init__(self, model: Model):
        self.model, self.values = model, values_at_start(model)
        self.infections = [flow for flow in model.flows if flow.infection and flow.target]
        self.susceptible = {flow.source for flow in model.flows if flow.infection and flow.source}
        self.entered = {flow.target for flow in self.infections if flow.target}
        moves = moves_in(model.flows)
        self.shedding, self.born = self._inflows(Graph(moves))
        # All that a person can pass through, or leave behind, once infected.
        self.later = Graph([*moves, *self.shedding]).after(self.entered)
        self.drivers = {flow: drivers(flow.rate, self.later - {flow.source}) for flow in self.infections}
        self.infectious = set().union(*self.drivers.values())

        rates = {flow: spontaneous_rate(flow, self.infectious) for flow in model.flows if flow.source and flow.target}
        idle = _always_zero(model, list(rates.values()))
        # The flows that need no contact, each with its rate.
        self.passages = {flow: rate for flow, rate in rates.items() if zeroed(rate, idle) is not ZERO}
        # The natural history: where people can go, and what they shed, with no new contact.
        self.course = Graph([*moves_in(self.passages), *self.shedding])
        self.populations = self._populations(moves)

    def roles(self) -> Roles:
        """The roles, for a model in which some state is infectious."""
        # Where a state can be both infected and susceptible, it takes the naive states to tell which it is.
        surely_infected = self._infected(self.susceptible - self.infectious)
        vaccinated = self._vaccinated(surely_infected)
        roots = set().union(*(self._roots(members, surely_infected, vaccinated) for members in self.populations))
        infected = self._infected(roots | self._importing(roots, surely_infected))
        naive = self.course.after(roots, avoiding=infected | vaccinated)
        # A state that is reached without infection, and cannot be infected, holds the immune or the dead.
        naive = (naive & self.susceptible) | roots | self._never_at_risk(infected)
        return Roles(
            frozenset(self.susceptible),
            frozenset(self.infectious),
            tuple(state for state in self.model.states if state in infected),
            frozenset(naive - infected),
            self.populations,
            self._strains(infected),
        )

    def _inflows(self, moves: Graph[Node]) -> tuple[list[tuple[Node, Node]], set[Node]]:
        """Sorts the flows with no source into shedding, as (driving state, target), and births, as their targets."""
        shedding, born = [], set()
        for flow in self.model.flows:
            if flow.source is None and flow.target and not flow.infection:
                driving = drivers(flow.people, self.model.states)
                if not driving or driving & self.susceptible & moves.joined_to(flow.target):
                    born.add(flow.target)
                else:
                    shedding += [(state, flow.target) for state in driving]
        return shedding, born

    def _infected(self, uninfected: set[Node]) -> set[Node]:
        """The states from infection to being infectious, on paths that pass through none of `uninfected`."""
        reached = self.course.after(self.entered, avoiding=uninfected)
        return (reached & self.course.before(self.infectious, avoiding=uninfected)) | self.infectious

    def _populations(self, moves: list[tuple[Node, Node]]) -> tuple[States, ...]:
        """The connected components of the moves. A state that nobody leaves, such as the dead, joins no two."""
        living = {source for source, _ in moves} | self.infectious
        links = Graph((source, target) for source, target in moves if target in living)
        populations: list[States] = []
        for state in self.model.states:
            if state in living and not any(state in found for found in populations):
                members = links.joined_to(state)
                populations.append(frozenset(members | {target for source, target in moves if source in members}))
        return tuple(populations)

    def _never_at_risk(self, infected: set[Node]) -> set[Node]:
        """The states that no susceptible or infected person reaches: larvae, or infants with maternal immunity."""
        return set(self.model.states) - self.course.after(self.susceptible | self.entered | infected)

    def _vaccinated(self, infected: set[Node]) -> set[Node]:
        """The less susceptible states into which a number of doses a day leads."""
        found: set[Node] = set()
        for flow in self.passages:
            if flow.source in self.susceptible and flow.target and flow.target not in infected and _is_supply(flow):
                reached = self.course.after([flow.target], avoiding=infected) & self.susceptible
                found |= {state for state in reached if self._susceptibility(state) < self._susceptibility(flow.source)}
        return found

    def _roots(self, population: States, infected: set[Node], vaccinated: set[Node]) -> set[Node]:
        """The states of a population that hold people whether or not anyone was ever infected."""
        stated = {self.model.compartments[name][0]: count for name, count in self.model.disease_free.items()}
        if held := {state for state in population - infected if stated.get(state, ZERO) is not ZERO}:
            rest = self.model.compartments.get(self.model.definition.rest or "", ())[:1]
            return held | ((population - infected - stated.keys()) & set(rest))
        classes = [state for state in self.model.states if state in (population & self.susceptible) - infected]
        classes = [state for state in classes if state not in vaccinated]
        roots = {state for state in classes if state not in self.later}
        born = self.born & population
        infants = self.course.after(born - infected - self.susceptible, avoiding=infected | self.susceptible)
        if first := (born | {flow.target for flow in self.passages if flow.source in infants}) & set(classes):
            return roots | {state for state in classes if state in first}
        if not roots:
            # Every class can follow on infection, as in SIS. Take those in which the recovered end up.
            onward = {state: self.course.after([state]) for state in classes}
            roots = {
                state
                for state in classes
                if not onward[state] & infected and all(state in onward.get(later, [state]) for later in onward[state])
            }
        occupied = [state for state in classes if self._value(state) > 0] or classes
        return roots | set(sorted(occupied, key=lambda state: (self._susceptibility(state), self._value(state)))[-1:])

    def _importing(self, roots: set[Node], infected: set[Node]) -> set[Node]:
        """The susceptible states whose way to infection without contact is an import, and no relapse.

        It is an import if it is a number a day, or if those who were never infected take it as fast.
        """
        rates: dict[Node, float] = {}
        for flow, rate in self.passages.items():
            if flow.source in self.susceptible and flow.source and flow.target in infected:
                per_capita = rate if flow.per_person else substitute(rate, {flow.source: ONE})
                rates[flow.source] = rates.get(flow.source, 0) + (0 if _is_supply(flow) else self._value(per_capita))
        usual = max((rate for state, rate in rates.items() if state in roots), default=-1.0)
        supplied = {flow.source for flow in self.passages if _is_supply(flow)}
        return {state for state, rate in rates.items() if rate <= usual or (rate == 0 and state in supplied)} - infected

    def _strains(self, infected: set[Node]) -> dict[str, Strain]:
        """The strains, if there are several: strongly connected components of the graph of infection.

        Infections of people who are infected already are too rare at first to join two strains.
        """
        contacts = [
            (driver, flow.target)
            for flow in self.infections
            if flow.target in infected and flow.target and flow.source not in infected
            for driver in self.drivers[flow]
        ]
        graph = Graph([*contacts, *self._steps_among(infected, self.passages)])
        strains: dict[States, str] = {}
        for name, (first, *_) in self.model.compartments.items():
            cycle = frozenset(graph.cycle_through(first))
            if any(target is first and driver in cycle for driver, target in contacts):
                strains.setdefault(cycle, name)
        return {name: self._strain(cycle, infected) for cycle, name in strains.items()} if len(strains) > 1 else {}

    def _strain(self, cycle: States, infected: set[Node]) -> Strain:
        own = [flow for flow in self.infections if self.drivers[flow] & cycle]
        infectious = set().union(*(self.drivers[flow] for flow in own if flow.target in cycle))
        moves = [*self.passages, *(flow for flow in self.infections if flow not in own)]
        course = Graph(self._steps_among(infected, moves))
        carriers = course.after(flow.target for flow in own if flow.target) & course.before(infectious)
        return Strain(frozenset(carriers | cycle), frozenset(own))

    def _steps_among(self, states: set[Node], flows: Iterable[Flow]) -> list[tuple[Node, Node]]:
        """The flows, and the shedding, that lead from one of the states to another."""
        return [step for step in (*moves_in(flows), *self.shedding) if states.issuperset(step)]

    def _susceptibility(self, state: Node) -> float:
        """The force of infection on one person in the state, from one in each infectious state."""
        one_each = {state: ONE} | {seed_of(driver): ONE for driver in self.infectious}
        flows = [flow for flow in self.infections if flow.source is state]
        return sum(self._value(substitute(incidence(flow, self.infectious), one_each)) for flow in flows)

    def _value(self, node: Node) -> float:
        """An expression's value at t = 0, summed over the groups."""
        return float(np.sum(evaluate([total(node, self.model.strata.size)], self.values)[0]))


def _is_supply(flow: Flow) -> bool:
    """Whether a flow is a `total` that goes on until its source is empty."""
    return not flow.per_person and zeroed(flow.rate, [flow.source] if flow.source else []) is not ZERO


def _always_zero(model: Model, roots: list[Node]) -> set[Node]:
    """The constants that are 0 in every run, such as a rate of relapse that a variant turns off."""
    varied = {input_named(key) for name in model.varied for key in (name, scale_input(name))}
    unknown = depending_on(roots, lambda node: node.op in CHANGING or node in varied)
    known = [node for node in walk(roots) if node not in unknown]
    return {node for node, value in zip(known, evaluate(known, model.bound()), strict=True) if not np.any(value)}

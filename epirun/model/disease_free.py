"""The disease-free state: the population of t = 0, as it was before any infection or immunisation.

R0 is taken in it, in place of a disease-free equilibrium (DFE) that would have to be solved for. The two are the same
where births, deaths and moves among the susceptible classes are in balance.
"""

from collections.abc import Mapping

from epirun.expressions.structure import degrees, vanishing
from epirun.expressions.tree import ZERO, Node, at_most, choose, contains, ratio, sum_of
from epirun.model.form import Model, moves_in
from epirun.model.graph import Graph
from epirun.model.roles import Roles
from epirun.model.totals import is_people


def disease_free_state(
    model: Model, roles: Roles, came_from: Mapping[Node, list[Node]] | None = None
) -> dict[Node, Node]:
    """The people in each state when there is no disease. `disease_free` decides for the populations that it names.

    In the others, naive states keep their people. Everyone else goes back to the susceptible classes that they can have
    come from, in proportion to the sizes of those. `came_from` stands in for `origins`.
    """
    people = {state: model.initial[state] if state in roles.naive else ZERO for state in model.states}
    for state, classes in (came_from or origins(model, roles)).items():
        held = sum_of(model.initial[origin] for origin in classes)
        for origin in classes:
            share = choose(at_most(held, 0), 1 / len(classes), ratio(model.initial[origin], held))
            people[origin] = people[origin] + (
                model.initial[state] * share if len(classes) > 1 else model.initial[state]
            )
    return people | stated_state(model, roles)


def origins(model: Model, roles: Roles) -> dict[Node, list[Node]]:
    """For each state that is occupied at t = 0 and not naive, the naive susceptible states that lead to it."""
    classes = roles.naive & roles.susceptible
    moves = Graph(moves_in(model.flows))
    reached = {state: moves.after([state], avoiding=classes) for state in model.states if state in classes}
    emptied = [state for state in model.states if state not in roles.naive and model.initial[state] is not ZERO]
    found = {state: [origin for origin in reached if state in reached[origin]] for state in emptied}
    return {state: classes for state, classes in found.items() if classes}


def stated_state(model: Model, roles: Roles) -> dict[Node, Node]:
    """The people in the populations that `disease_free` names. `rest` takes the remainder; other states are empty."""
    counts = {model.compartments[name][0]: count for name, count in model.disease_free.items()}
    rest = model.compartments.get(model.definition.rest or "", ())[:1]
    people: dict[Node, Node] = {}
    for population in roles.populations:
        if members := [state for state in model.states if state in population and population & counts.keys()]:
            people |= dict.fromkeys(members, ZERO)
            for state in set(rest) & population:
                people[state] = sum_of(model.initial[member] - counts.get(member, ZERO) for member in members)
    return people | counts


def with_parameters_held(model: Model, roles: Roles, state: Mapping[Node, Node]) -> dict[Node, Node]:
    """The substitution `state`, less its effect on parameters that react to the epidemic, such as behaviour.

    Those keep their value of the day, as they do in a column `Rt`. A parameter that is a number of people, or that
    vanishes with the susceptibles, does follow `state`.
    """
    reacting = [node for node in model.parameters.values() if contains(node, "state")]
    degree, shares = degrees(reacting, is_people), vanishing(reacting, roles.susceptible)
    return {**state, **{node: node for node in reacting if degree[node] != 1 and node not in shares}}

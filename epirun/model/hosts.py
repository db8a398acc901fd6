"""Which of a model's populations are people, where it also has vectors or a pathogen in water."""

from epirun.expressions.tree import Node, walk
from epirun.model.form import Model
from epirun.model.roles import Roles, States


def human_states(model: Model, roles: Roles) -> set[Node]:
    """The states of the human hosts.

    Humans are told from vectors by their infections being `cases` and, where that leaves several, by recovering.
    """
    hosts = [population for population in roles.populations if population & roles.susceptible]
    for is_human in (_is_counted, _recovers):
        hosts = [population for population in hosts if is_human(model, roles, population)] or hosts
    return set().union(*hosts)


def _is_counted(model: Model, _roles: Roles, population: States) -> bool:
    """Whether the output `cases` counts people of this population."""
    cases = model.columns.get("cases")
    leaves = walk([cases.tally or cases.node]) if cases else []
    return any((model.flows[leaf.data].target if leaf.op == "flow" else leaf) in population for leaf in leaves)


def _recovers(model: Model, roles: Roles, population: States) -> bool:
    """Whether the infected can go anywhere that the uninfected cannot.

    A vector stays infected until it dies, and death awaits uninfected vectors as well.
    """

    def targets(sources: States) -> set[Node | None]:
        return {flow.target for flow in model.flows if flow.source in sources}

    fates = targets(roles.naive) - roles.susceptible
    infected = population.intersection(roles.infected)
    exits = targets(infected) - infected
    remissions = targets(population & roles.infectious) - roles.infectious
    return bool((exits | remissions) - fates - {None})

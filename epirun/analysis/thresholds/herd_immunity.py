"""The herd immunity threshold, or critical vaccination coverage: the share immunised that brings R0 down to 1."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from epirun.analysis.reproduction import number_at
from epirun.expressions.tree import ONE, Node, make, table, walk
from epirun.model.form import Model
from epirun.model.infection import infected_system
from epirun.model.roles import Roles, States

_IMMUNISED = make("immunised share")


@dataclass(frozen=True)
class HerdImmunity:
    # NaN where immunising them all is not enough.
    share: float = math.nan
    # Where not everyone can be immunised: the compartments that can, and R0 once all in them are.
    compartments: tuple[str, ...] = ()
    lowest_r0: float = 0.0
    in_some_groups: bool = False


def herd_immunity(
    model: Model, roles: Roles, r0: float, disease_free: Mapping[Node, Node], values: Mapping[Node, Any]
) -> HerdImmunity:
    """Immunity is complete, and spread evenly. The immune still count in the population and take their bites."""
    if math.isnan(r0) or r0 <= 1:
        return HerdImmunity(0.0 if r0 <= 1 else math.nan)
    immunisable, where = _immunisable(model, roles), model.definition.immunisable.where
    if immunisable == roles.susceptible and where is None:
        return HerdImmunity(1 - 1 / r0)
    from scipy.optimize import brentq

    unprotected = 1 - _IMMUNISED * (ONE if where is None else table(where))
    scales = {flow: unprotected for flow in model.flows if flow.source in immunisable}
    system = infected_system(model, roles, scales).at(disease_free)

    def reproduction(share: float) -> float:
        return number_at(system, model.strata.size, {**values, _IMMUNISED: share})

    lowest_r0 = reproduction(1)
    share = brentq(lambda share: min(reproduction(share), 2) - 1, 0, 1) if lowest_r0 < 1 else math.nan
    shown = immunisable & roles.naive or immunisable
    names = tuple(name for name, (first, *_) in model.compartments.items() if first in shown)
    return HerdImmunity(share, names, lowest_r0, where is not None)


def _immunisable(model: Model, roles: Roles) -> set[Node]:
    """Unless they are named, the people: those whose infections are `cases` and, of several, those who recover."""
    if named := model.definition.immunisable.compartments:
        return {state for each in named for state in model.compartments[each.text]}
    hosts = [population for population in roles.populations if population & roles.susceptible]
    for is_human in (_is_counted, _recovers):
        hosts = [population for population in hosts if is_human(model, roles, population)] or hosts
    return set().union(*hosts) & roles.susceptible


def _is_counted(model: Model, _roles: Roles, population: States) -> bool:
    cases = model.columns.get("cases")
    leaves = walk([cases.tally or cases.node]) if cases else []
    return any((model.flows[leaf.data].target if leaf.op == "flow" else leaf) in population for leaf in leaves)


def _recovers(model: Model, roles: Roles, population: States) -> bool:
    """A vector stays infected until it dies, and the uninfected die as well."""
    fates = {flow.target for flow in model.flows if flow.source in roles.naive} - roles.susceptible
    ill = population.intersection(roles.infected)
    exits = {flow.target for flow in model.flows if flow.source in ill} - ill
    remissions = {
        flow.target for flow in model.flows if flow.source in population & roles.infectious
    } - roles.infectious
    return bool((exits | remissions) - fates - {None})

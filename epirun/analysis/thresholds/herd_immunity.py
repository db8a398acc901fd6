"""The herd immunity threshold, or critical vaccination coverage: the share immunised that brings R0 down to 1."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from epirun.analysis.reproduction import reproduction_number
from epirun.expressions.tree import ONE, Node, make, table
from epirun.model.form import Model
from epirun.model.hosts import human_states
from epirun.model.infection import infected_system
from epirun.model.roles import Roles

_IMMUNISED = make("immunised share")


@dataclass(frozen=True)
class HerdImmunity:
    """The share that must be immunised, and of whom."""

    # NaN where immunising them all is not enough.
    share: float = math.nan
    # Where not everyone can be immunised: the compartments that can, and R0 once all in them are.
    compartments: tuple[str, ...] = ()
    lowest_r0: float = 0.0
    in_some_groups: bool = False


def herd_immunity(
    model: Model, roles: Roles, r0: float, disease_free: Mapping[Node, Node], values: Mapping[Node, Any]
) -> HerdImmunity:
    """The threshold p: 1 - 1 / R0 if all susceptibles can be immunised, and else the root of R0(p) = 1.

    Immunity is sterilising and given at random: it multiplies the incidence among the immunisable by 1 - p. The
    immune still count in the population, and a vector still bites them.
    """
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
        return reproduction_number(system, model.strata.size, {**values, _IMMUNISED: share})

    lowest_r0 = reproduction(1)
    # The cap keeps an infinite R0 out of Brent's method.
    share = brentq(lambda share: min(reproduction(share), 2) - 1, 0, 1) if lowest_r0 < 1 else math.nan
    shown = immunisable & roles.naive or immunisable
    names = tuple(name for name, (first, *_) in model.compartments.items() if first in shown)
    return HerdImmunity(share, names, lowest_r0, where is not None)


def _immunisable(model: Model, roles: Roles) -> set[Node]:
    """The states that the scenario names, or else the susceptible states of the human hosts."""
    if named := model.definition.immunisable.compartments:
        return {state for name in named for state in model.compartments[name.text]}
    return human_states(model, roles) & roles.susceptible

"""A model's thresholds at t = 0: the basic and effective reproduction numbers, herd immunity and the doubling time."""

import math
from dataclasses import dataclass, field

import numpy as np

from epirun.analysis.reproduction import growth_rate, reproduction_number
from epirun.analysis.thresholds.herd_immunity import HerdImmunity, herd_immunity
from epirun.expressions.evaluate import evaluate
from epirun.expressions.tree import Node, sum_of
from epirun.model.disease_free import disease_free_state
from epirun.model.form import Model
from epirun.model.infection import infected_system, presence, strain_system
from epirun.model.memo import kept_with_model
from epirun.model.roles import roles_of
from epirun.model.start import values_at_start


@dataclass(frozen=True)
class Thresholds:
    """What a model implies about the start of an epidemic. A number is NaN where it is undefined."""

    # Whether anybody infects anybody.
    infects: bool = False
    r0: float = math.nan
    # With the immunity that there is at the start.
    r_eff: float = math.nan
    herd_immunity: HerdImmunity = field(default_factory=HerdImmunity)
    # The exponential growth rate r, a day. Negative for an epidemic that shrinks.
    growth_rate: float = math.nan
    # Each strain's R0, where there are several, and those that `r0` leaves out since nobody has them.
    strains: dict[str, float] = field(default_factory=dict)
    absent: tuple[str, ...] = ()
    # The disease-free people by compartment, where there is more to say than that everyone is susceptible.
    classes: dict[str, float] = field(default_factory=dict)

    @property
    def doubling_time(self) -> float:
        """ln(2) / r, in days. Negative for a halving time, and NaN where infections are steady."""
        return math.log(2) / self.growth_rate if abs(self.growth_rate) > 1e-12 else math.nan

    @property
    def summary_row(self) -> dict[str, float]:
        """The row of `check`'s summary."""
        row = {"R0": self.r0, "herd_immunity": self.herd_immunity.share, "doubling_time": self.doubling_time}
        return row | {f"R0_{name}": value for name, value in self.strains.items()}


@kept_with_model
def thresholds(model: Model) -> Thresholds:
    """The thresholds: R0 in the disease-free state, and R_eff and the growth rate in the run's initial state."""
    roles = roles_of(model)
    if roles is None:
        return Thresholds()
    values, groups = values_at_start(model), model.strata.size
    system, disease_free = infected_system(model, roles), disease_free_state(model, roles)
    r0 = reproduction_number(system.at(disease_free), groups, values)
    present = dict(zip(roles.infected, evaluate(presence(model, roles, roles.infected).values(), values), strict=True))
    return Thresholds(
        infects=True,
        r0=r0,
        r_eff=reproduction_number(system, groups, values),
        herd_immunity=herd_immunity(model, roles, r0, disease_free, values),
        growth_rate=growth_rate(system, groups, values),
        strains={
            name: reproduction_number(strain_system(model, roles, strain).at(disease_free), groups, values)
            for name, strain in roles.strains.items()
        },
        absent=tuple(
            name
            for name, strain in roles.strains.items()
            if not any(np.any(present[state]) for state in strain.carriers)
        ),
        classes=_classes(model, disease_free),
    )


def _classes(model: Model, disease_free: dict[Node, Node]) -> dict[str, float]:
    held = {
        name: people
        for name, stages in model.compartments.items()
        if (people := model.in_all_groups(sum_of(disease_free[stage] for stage in stages))) > 0
    }
    return held if model.disease_free or len(held) > 1 else {}

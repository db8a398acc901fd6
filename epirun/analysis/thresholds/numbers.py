"""A model's thresholds at t = 0: the basic and effective reproduction numbers, herd immunity and the doubling time."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from epirun.analysis.reproduction import growth_rate, numbers_by_cell, reproduction_number
from epirun.analysis.thresholds.herd_immunity import HerdImmunity, herd_immunity
from epirun.expressions.evaluate import evaluate
from epirun.expressions.tree import Node, sum_of
from epirun.model.disease_free import disease_free_state
from epirun.model.form import Model
from epirun.model.infection import InfectedSystem, infected_system, presence, strain_system
from epirun.model.memo import kept_with_model
from epirun.model.roles import roles_of
from epirun.model.start import values_at_start
from epirun.results import Floats, Indices

# Cells whose reproduction numbers differ by no more than this share, as a few first cases make them, grow alike.
_ALIKE = 0.02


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
    # With space, the numbers above are the highest of any cell by itself, and this is the lowest R0 where people live.
    lowest_r0: float | None = None
    # With a fractional order, growth is not exponential, and has no rate.
    has_memory: bool = False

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
        growth_rate=math.nan if model.has_memory else _growth_rate(model, system, values),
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
        lowest_r0=float(_inhabited(model, system.at(disease_free), values)[1].min()) if system.cells > 1 else None,
        has_memory=model.has_memory,
    )


def _inhabited(model: Model, system: InfectedSystem, values: Mapping[Node, Any]) -> tuple[Indices, Floats]:
    """The cells with people, and their reproduction numbers."""
    cells = np.flatnonzero(np.reshape(model.constant(model.population), (-1, system.cells)).any(axis=0))
    return cells, numbers_by_cell(system, model.strata.size, values)[cells]


def _growth_rate(model: Model, system: InfectedSystem, values: Mapping[Node, Any]) -> float:
    """With space there is one rate only if the cells are alike, since diffusion then changes no total."""
    if system.cells == 1:
        return growth_rate(system, model.strata.size, values)
    cells, numbers = _inhabited(model, system, values)
    rates = evaluate([step.rate for step in system.transitions if not step.is_pooled], values)
    by_cell = (np.broadcast_to(rate, (model.strata.size, 1)).reshape(-1, system.cells)[:, cells] for rate in rates)
    if not numbers.min() >= (1 - _ALIKE) * numbers.max() or any(np.ptp(rate, axis=1).any() for rate in by_cell):
        return math.nan
    return growth_rate(system, model.strata.size, values, cells[numbers.argmax()])


def _classes(model: Model, disease_free: dict[Node, Node]) -> dict[str, float]:
    held = {
        name: people
        for name, stages in model.compartments.items()
        if (people := model.in_all_groups(sum_of(disease_free[stage] for stage in stages))) > 0
    }
    return held if model.disease_free or len(held) > 1 else {}

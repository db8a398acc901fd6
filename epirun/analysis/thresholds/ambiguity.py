"""Other disease-free states that a scenario could mean, where they would give another R0."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from epirun.analysis.reproduction import reproduction_number
from epirun.expressions.evaluate import Evaluator, evaluate
from epirun.expressions.tree import ZERO, Node, substitute
from epirun.model.disease_free import disease_free_state, origins, stated_state
from epirun.model.form import Model, inflow, outflow
from epirun.model.infection import infected_system
from epirun.model.roles import Roles, roles_of
from epirun.model.start import values_at_start
from epirun.results import Floats

# A smaller difference in R0 is not worth a warning.
_NOTICEABLE = 0.02
# LSODA's Jacobian is dense, so more ODEs than this go to an explicit method.
_MOST_FOR_LSODA = 300


@dataclass(frozen=True)
class Alternative:
    """R0 in the disease-free state that is assumed, and in another reading of the scenario.

    - `origin`: the people who start in `compartment` all came from `other`
    - `class`: they are a susceptible class of their own, and were never infected or immunised
    - `drift`: with no infection, the people in `compartment` become `people` within the run's days
    """

    kind: Literal["origin", "class", "drift"]
    r0: float
    other_r0: float
    compartment: str
    other: str = ""
    people: float = math.nan


def alternatives(model: Model, with_drift: bool) -> list[Alternative]:
    """Of each kind, the reading whose R0 differs most, if noticeably. A state that the scenario gives has none."""
    roles = roles_of(model)
    if roles is None:
        return []
    assumed, values = disease_free_state(model, roles), values_at_start(model)
    names = {stage: name for name, stages in model.compartments.items() for stage in stages}
    readings = list(_readings(model, roles))
    # The drift is that of ODEs, which on a grid would take as long as the run.
    is_plain = not (model.has_memory or model.definition.space)
    drifted = _drifted(model, roles, assumed, values) if with_drift and is_plain else {}
    if not (readings or drifted):
        return []
    system, groups = infected_system(model, roles), model.strata.size
    r0 = reproduction_number(system.at(assumed), groups, values)
    found = [
        Alternative(kind, r0, reproduction_number(system.at(other), groups, values), names[state], names[origin])
        for kind, state, origin, other in readings
    ]
    if drifted:

        def change(state: Node) -> float:
            return abs(drifted[state].sum() - model.in_all_groups(assumed[state])) if state in roles.susceptible else 0

        moved = max(drifted, key=change)
        # The naive are never among the infected, so their leaves can take the new values.
        later = system.at({state: people for state, people in assumed.items() if state not in drifted})
        other_r0 = reproduction_number(later, groups, values | drifted)
        found.append(Alternative("drift", r0, other_r0, names[moved], people=float(drifted[moved].sum())))
    found = [reading for reading in found if abs(reading.other_r0 - r0) > _NOTICEABLE * r0]
    # In rising order, so that the last of each kind is the one that stays.
    found.sort(key=lambda reading: abs(reading.other_r0 - r0))
    return list({reading.kind: reading for reading in found}.values())


def _readings(model: Model, roles: Roles) -> Iterator[tuple[Any, Node, Node, dict[Node, Node]]]:
    """By reading: its kind, the state whose people it puts elsewhere, where it puts them, and the resulting state."""
    stated, came_from = stated_state(model, roles), origins(model, roles)
    for state, classes in came_from.items():
        if state in stated or model.in_all_groups(model.initial[state]) == 0:
            continue
        if len(classes) > 1:
            for origin in classes:
                yield "origin", state, origin, disease_free_state(model, roles, came_from | {state: [origin]})
        if state in roles.susceptible and state not in roles.infected:
            yield "class", state, state, disease_free_state(model, roles, came_from | {state: [state]})


def _drifted(model: Model, roles: Roles, assumed: dict[Node, Node], values: Mapping[Node, Any]) -> dict[Node, Floats]:
    """The naive states after the run's days of births, deaths and moves among them, at the rates of t = 0.

    Empty where they hardly change, as in a disease-free equilibrium. Flows that immunise are left out, as R0 leaves
    out their effect.
    """
    stated = stated_state(model, roles)
    naive = [state for state in model.states if state in roles.naive and state not in stated]
    flows = [flow for flow in model.flows if not flow.infection and flow.target in (None, *naive)]
    others = {state: people for state, people in assumed.items() if state not in naive}
    changes = [inflow(flows, state) - outflow(flows, state) for state in naive]
    if all(change is ZERO for change in changes):
        return {}
    shape = (model.strata.size, 1) if model.strata.labels else (1,)
    fixed = {leaf: value for leaf, value in values.items() if leaf not in naive}
    evaluator = Evaluator([substitute(change, others) for change in changes], naive, fixed)

    def stacked(rows: list[Any]) -> Floats:
        return np.ravel([np.broadcast_to(row, shape) for row in rows])

    def derivatives(_t: float, people: Floats) -> Floats:
        return stacked(evaluator(people.reshape(-1, *shape)))

    start = stacked(evaluate([assumed[state] for state in naive], values))
    with np.errstate(all="ignore"):
        first = derivatives(0, start)
        if not np.isfinite(first).all() or np.all(abs(first) * model.days <= _NOTICEABLE / 10 * start):
            return {}
        from scipy.integrate import solve_ivp

        method = "LSODA" if len(start) <= _MOST_FOR_LSODA else "RK23"
        solution = solve_ivp(derivatives, (0, model.days), start, method, t_eval=[model.days], rtol=1e-5)
    if not solution.success:
        return {}
    return dict(zip(naive, np.maximum(solution.y[:, 0], 0).reshape(-1, *shape), strict=True))

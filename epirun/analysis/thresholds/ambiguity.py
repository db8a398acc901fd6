"""Other disease-free states that a scenario could mean, where they would give another R0."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from epirun.analysis.reproduction import number_at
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
# LSODA's Jacobian is dense.
_MOST_FOR_LSODA = 300


@dataclass(frozen=True)
class Alternative:
    """R0 as we take it, and in another reading of the scenario.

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
    """Of each kind, the one that differs most. None for a population whose state the scenario gives."""
    roles = roles_of(model)
    if roles is None:
        return []
    state, values = disease_free_state(model, roles), values_at_start(model)
    names = {each: name for name, stages in model.compartments.items() for each in stages}
    readings = list(_readings(model, roles))
    settled = _settled(model, roles, state, values) if with_drift else {}
    if not (readings or settled):
        return []
    system, groups = infected_system(model, roles), model.strata.size
    r0 = number_at(system.at(state), groups, values)
    found = [
        Alternative(kind, r0, number_at(system.at(other), groups, values), names[each], names[origin])
        for kind, each, origin, other in readings
    ]
    if settled:
        before = {each: model.in_all_groups(state[each]) for each in settled}
        moved = max(settled, key=lambda each: abs(settled[each].sum() - before[each]) * (each in roles.susceptible))
        # The naive are never among the infected, so their leaves can take the new values.
        later = system.at({each: node for each, node in state.items() if each not in settled})
        other_r0 = number_at(later, groups, values | settled)
        found.append(Alternative("drift", r0, other_r0, names[moved], people=float(settled[moved].sum())))
    found = [each for each in found if abs(each.other_r0 - r0) > _NOTICEABLE * r0]
    return list({each.kind: each for each in sorted(found, key=lambda each: abs(each.other_r0 - r0))}.values())


def _readings(model: Model, roles: Roles) -> Iterator[tuple[Any, Node, Node, dict[Node, Node]]]:
    """Each has its kind, the state whose people it puts elsewhere, where it puts them, and the result."""
    stated, came_from = stated_state(model, roles), origins(model, roles)
    for each, classes in came_from.items():
        if each in stated or model.in_all_groups(model.initial[each]) == 0:
            continue
        for origin in classes if len(classes) > 1 else ():
            yield "origin", each, origin, disease_free_state(model, roles, came_from | {each: [origin]})
        if each in roles.susceptible and each not in roles.infected:
            yield "class", each, each, disease_free_state(model, roles, came_from | {each: [each]})


def _settled(model: Model, roles: Roles, state: Mapping[Node, Node], values: Mapping[Node, Any]) -> dict[Node, Floats]:
    """The naive states after the run's days of births, deaths and moves among them, at the rates of t = 0.

    Empty where they hardly change. Flows that immunise are left out, as R0 leaves out their effect.
    """
    stated = stated_state(model, roles)
    naive = [each for each in model.states if each in roles.naive and each not in stated]
    flows = [flow for flow in model.flows if not flow.infection and flow.target in (None, *naive)]
    others = {each: node for each, node in state.items() if each not in naive}
    changes = [inflow(flows, each) - outflow(flows, each) for each in naive]
    if all(change is ZERO for change in changes):
        return {}
    shape = (model.strata.size, 1) if model.strata.labels else (1,)
    fixed = {leaf: value for leaf, value in values.items() if leaf not in naive}
    evaluator = Evaluator([substitute(change, others) for change in changes], naive, fixed)

    def stacked(rows: list[Any]) -> Floats:
        return np.ravel([np.broadcast_to(row, shape) for row in rows])

    def derivatives(_t: float, people: Floats) -> Floats:
        return stacked(evaluator(people.reshape(-1, *shape)))

    start = stacked(evaluate([state[each] for each in naive], values))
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

"""Faults that show only once each compartment's part in the epidemic is known."""

from collections.abc import Iterator

import numpy as np

from epirun.errors import Problem, suggest
from epirun.model.disease_free import stated_state
from epirun.model.form import Model, strain_column
from epirun.model.roles import Roles, roles_of


def role_problems(model: Model) -> list[Problem]:
    """What is wrong with `disease_free`, with `immunisable`, and with metrics of a strain's `R_eff`."""
    definition = model.definition
    of_strains = {strain_column(name) for name in model.compartments} - model.columns.keys()
    metrics = {name: metric.column for name, metric in model.metrics.items() if metric.column in of_strains}
    if not (metrics or definition.disease_free or definition.immunisable.compartments):
        return []
    roles = roles_of(model)
    strains = [strain_column(name) for name in (roles.strains if roles else ())]
    problems = [
        Problem(
            f"The metric '{name}' names '{column}', but the model has no such strain.",
            (definition.metrics or {})[name].subject.place,
            suggest(column, strains) if strains else "With one strain, write R_eff.",
        )
        for name, column in metrics.items()
        if column not in strains
    ]
    susceptible = [name for name, states in model.compartments.items() if roles and states[0] in roles.susceptible]
    problems += [
        Problem(
            f"Nobody is infected from '{written.text}', so immunising them would change nothing.",
            written.place,
            suggest(written.text, susceptible),
        )
        for written in definition.immunisable.compartments
        if written.text not in susceptible
    ]
    return [*problems, *_disease_free_problems(model, roles)]


def _disease_free_problems(model: Model, roles: Roles | None) -> Iterator[Problem]:
    written, rest = model.definition.disease_free, model.definition.rest
    if not written:
        return
    place = next(iter(written.values())).place
    if roles is None:
        yield Problem("`disease_free` has no effect, since nobody infects anybody in this model.", place, "Remove it.")
        return
    for name, value in written.items():
        if model.compartments[name][0] in roles.infected and model.in_all_groups(model.disease_free[name]) > 0:
            message = f"People in '{name}' are infected, so it is empty in the disease-free state."
            yield Problem(message, value.place, "Leave it out.")
    remainder = stated_state(model, roles).get(model.compartments[rest][0]) if rest else None
    if remainder and np.any(model.constant(remainder) < -1e-12 * model.constant(model.population)):
        message = f"The disease-free counts are more than the population, which would leave {rest} below 0."
        yield Problem(message, place, f"Lower them, or give {rest} too.")

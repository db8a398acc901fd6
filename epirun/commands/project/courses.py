"""A variant as the model that goes on from a fit."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from epirun.analysis.fit.fitted import Fit
from epirun.analysis.fit.particle.fitted import ParticleFit
from epirun.analysis.fit.problem import ALL_REPORTED
from epirun.analysis.fit.projection import Course, draws_through
from epirun.commands.fit.inputs import fit_section
from epirun.commands.fit.observed import model_parts
from epirun.commands.project.inputs import lasting
from epirun.model.form import Column
from epirun.model.knots import owner
from epirun.model.splice import Splice
from epirun.results import Floats
from epirun.scenario.model.building import model_of
from epirun.scenario.variant import Variant
from epirun.solvers.request import Request, Settings
from epirun.solvers.solver import Solver

# So many draws show whether two variants have the same past.
PROBES = 4


def data_end(fit: Fit) -> int:
    """The day after the last of the data."""
    return max(int(own.reported.days[-1]) - own.zero + 1 for own in fit.problem.observations)


def going_on(
    variant: Variant, lead: Variant, fit: Fit, days: int, settings: Settings, added: Mapping[str, Floats]
) -> Course:
    """The variant's course. Where its past is not the fitted one, it takes over from that once the data end.

    `added` has the values of further inputs, of which the first PROBES should span the others.
    """
    course, today = course_of(lasting(variant, days), lead, fit, added), data_end(fit)
    if variant is lead and not added:
        return course
    fitted = course_of(lasting(lead, days), lead, fit)
    if has_same_past(course, fitted, today, settings):
        return course
    if variant.name == lead.name or (
        added and has_same_past(course_of(lasting(variant, days), lead, fit), fitted, today, settings)
    ):
        variant.warn(
            "What is chosen or drawn would act within the data too, whose days are past. It takes effect from "
            f"{fit.problem.observations[0].label(today)} on."
        )
        return _from_today(course, fitted, today)
    remedy = f"{'give it `fit: null`, and ' if variant.spec.fit else ''}use `epirun fit` and then `epirun simulate`"
    variant.warn(
        f"This differs from '{lead.local_name}' within the data, which a projection cannot change. Only what differs "
        f"from {fit.problem.observations[0].label(today)} on takes effect. For what would have happened, {remedy}."
    )
    return _from_today(course, fitted, today)


def course_of(variant: Variant, lead: Variant, fit: Fit, added: Mapping[str, Floats] | None = None) -> Course:
    """The variant with the draws of the lead's fit, but for the parameters to which it gives other values."""
    draws, added = draws_through(fit, model_of(variant).days), added or {}
    estimated = [parameter.name for parameter in fit.problem.parameters]
    written = variant.own_names - lead.own_names
    ours, theirs = ({str(name): value for name, value in own.parameters.items()} for own in (variant, lead))
    own = {
        name
        for name in estimated
        if name in written or name in added or ours.get(name) != theirs.get(name) or not variant.can_vary(name)
    }
    values = {name: drawn for name, drawn in draws.items() if owner(name) not in own}
    model = model_of(variant, [name for name in values if owner(name) in estimated] + list(added))
    observations = []
    for observation, section in zip(fit.problem.observations, fit_section(lead).observe.values(), strict=True):
        output, reporting, delay = model_parts(variant, model, section)
        observations.append(replace(observation, output=output, reporting=reporting, delay=delay))
    return Course(
        model, observations, {**values, **added}, paths=fit.hidden_paths if isinstance(fit, ParticleFit) else None
    )


def has_same_past(course: Course, fitted: Course, today: int, settings: Settings, tolerance: float = 1e-6) -> bool:
    """Whether the two have the same people in each compartment, and the same reports, on each day before today."""
    pasts = []
    for own in (course, fitted):
        states = [Column("level", state) for state in fitted.model.states]
        observed = [
            column for series in own.observations for column in (series.output, series.reporting or ALL_REPORTED)
        ]
        solver = Solver(
            own.model, Request([*states, *observed], days=today), own.inputs, replace(settings, stochastic=None)
        )
        columns = solver.run({name: drawn[:PROBES] for name, drawn in own.values.items()}).columns
        pasts.append([columns[column][..., :today] for column in (*states, *observed)])
    return all(np.allclose(ours, theirs, tolerance, tolerance) for ours, theirs in zip(*pasts, strict=True))


def _from_today(course: Course, fitted: Course, today: int) -> Course:
    """The fitted course until today, and the other from then on."""
    splice, observations = Splice(fitted.model, course.model, today), []
    for before, after in zip(fitted.observations, course.observations, strict=True):
        shares = (own.reporting or ALL_REPORTED for own in (before, after))
        observations.append(
            replace(after, output=splice.column(before.output, after.output), reporting=splice.column(*shares))
        )
    earlier = {splice.earlier(name): fitted.values[name] for name in fitted.inputs}
    return Course(splice.model, observations, {**course.values, **earlier}, course.model, course.paths)

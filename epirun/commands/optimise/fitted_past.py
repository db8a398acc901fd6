"""Writing a decision that takes effect when the data end as a scenario that runs from day 0."""

import numpy as np

from epirun.analysis.fit.projection import Course
from epirun.commands.optimise.decision import Decision
from epirun.commands.project.courses import has_same_past
from epirun.errors import InputError
from epirun.results import Table, row_count
from epirun.scenario.model.building import model_of
from epirun.scenario.saving import resolved
from epirun.scenario.variant import Variant

# Far above the solver's error in a long run, and below what would show in a summary.
_ALIKE = 1e-4


def with_later_measures(variant: Variant, lead: Variant, today: str) -> Variant:
    """The variant in which the interventions that the fitted one lacks begin no sooner than today."""
    typed = resolved(variant).get("interventions", {})
    later = {
        name: typed[name] | {"from": today if own.from_ is None else f"max({own.from_}, {today})"}
        for name, own in (variant.spec.interventions or {}).items()
        if name not in (lead.spec.interventions or {}) and not own.move
    }
    return variant.changed({"interventions": later}, variant.set_names) if later else variant


def is_the_decision(written: Variant, drawn: Table, decision: Decision) -> bool:
    """Whether a scenario with these draws gives the epidemic that was judged."""
    runner, values = decision.runner, {name: own for name, own in drawn.items() if name != "draw"}
    try:
        count, model = row_count(dict(runner.draws)) or 1, model_of(written, values)
    except InputError:
        # A measure that ends within the data cannot begin after them.
        return False
    chosen = {name: np.full(count, value) for name, value in zip(runner.inputs, decision.answer.values, strict=True)}
    judged = Course(decision.model, (), {**runner.draws, **chosen})
    return has_same_past(judged, Course(model, (), values), model.days, runner.settings, _ALIKE)

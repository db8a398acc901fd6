"""Which variants have something to choose, and the checks of their `optimise` sections."""

import numpy as np

from epirun.analysis.baseline import compared_metrics
from epirun.commands.optimise.choices import read_choices, unknown_flow, with_priorities
from epirun.commands.optimise.courses import goals_of, is_fitted
from epirun.commands.project.inputs import checked_days, lasting, leads
from epirun.errors import InputError
from epirun.model.form import is_constant
from epirun.model.knots import owner
from epirun.scenario.document import Text
from epirun.scenario.effects import check_varied
from epirun.scenario.load import Scenario
from epirun.scenario.model.building import model_of
from epirun.scenario.names import names_in
from epirun.scenario.variant import Variant
from epirun.solvers.request import Settings
from epirun.workflows.baselines import baseline_for
from epirun.workflows.uncertainty import parameter_draws


def check_inputs(variant: Variant, scenario: Scenario, settings: Settings) -> None:
    """Raise an InputError for a fault in the `optimise` section, without fitting or searching."""
    assert variant.spec.optimise
    names = chosen_names(variant, scenario) if variant.spec.optimise.choose else []
    own = with_priorities(variant, names)
    if is_fitted(variant, scenario) and variant.spec.project:
        own = lasting(own, checked_days(variant, leads(scenario)[variant]))
    choices = read_choices(own, names, range(model_of(own).days))
    model = model_of(own, [variable.input for choice in choices for variable in choice.variables])
    goals = goals_of(own, model, model, choices)
    if metrics := compared_metrics(goals.added_to(model), [*model.metrics, *goals.nodes]):
        baseline_for(variant, scenario, metrics)


def deciding(scenario: Scenario) -> Scenario:
    """The scenario with only those of the chosen variants whose `optimise` section chooses something."""
    return scenario.keeping(lambda variant: bool(variant.spec.optimise and variant.spec.optimise.choose))


def chosen_names(variant: Variant, scenario: Scenario) -> list[Text]:
    """What is chosen in this variant. Nothing is where the choices would not touch the epidemic, as in a baseline."""
    section = variant.spec.optimise
    assert section
    alike = [own for own in scenario.all_variants if own.spec.optimise is section and own.spec.model]
    model_of(variant)
    acts_anywhere = variant.source.inherited.once("choices", lambda: _acts_anywhere(variant, alike), section)
    is_yardstick = variant is scenario.baselines.get(variant.location) and "optimise" not in variant.source.own
    names = []
    for name, entry in section.choose.items():
        if name in variant.set_names:
            variant.warn(f"'{name}' keeps the value that was set for it, and is not chosen.")
        elif is_yardstick and len(alike) > 1 and name in variant.own_names:
            continue
        elif name in variant.model_keys.flows if entry.order else variant.can_vary(name):
            names.append(name)
    if acts_anywhere and not any(_acts(variant, name) for name in names):
        return []
    for name in (name for name in section.choose if name not in (*names, *variant.own_names)):
        variant.warn(f"'{name}' has no effect in this variant, and is not chosen.")
    _refuse_uncertain(variant, scenario, [name for name in names if not section.choose[name].every])
    return names


def _acts(variant: Variant, name: str) -> bool:
    if name not in variant.model_keys.flows:
        return variant.changes_epidemic(name)
    # An order means nothing where there is never any supply.
    model = model_of(variant)
    offers = (flow.rate for flow in model.flows if flow.name == name)
    return any(not is_constant(offer) or np.any(model.constant(offer)) for offer in offers)


def _acts_anywhere(variant: Variant, alike: list[Variant]) -> bool:
    """Whether a choice changes the epidemic in any of the variants. One that changes nothing at all is refused."""
    assert variant.spec.optimise
    choose, written = variant.spec.optimise.choose, variant.source.document["optimise"]
    for name, entry in choose.items():
        is_flow = any(name in own.model_keys.flows for own in alike)
        if entry.order and not is_flow:
            raise unknown_flow(name, alike)
        if is_flow and not entry.order:
            remedy = "Choose its `order: DIMENSION`, or a parameter of its rate."
            raise InputError(f"'{name}' is a flow, which has no value to choose.", name.place, remedy)
    numbers = [name for name, entry in choose.items() if not entry.order]
    check_varied({name: name.place for name in numbers}, "Choosing", alike)
    # One that only a condition uses may be a limit, which is itself made least.
    for name in (name for name in numbers if name not in names_in(written.get("subject_to")) or len(choose) == 1):
        if not any(own.changed({"optimise": None}).can_vary(name) for own in alike):
            message = f"Choosing '{name}' has no effect: no flow, intervention or metric uses it."
            raise InputError(
                message, name.place, f"Let it act, as in `multiply: {{Rt: 1 - {name}}}` of an intervention."
            )
    return any(_acts(own, name) for own in alike for name in choose)


def _refuse_uncertain(variant: Variant, scenario: Scenario, names: list[Text]) -> None:
    section, fit = variant.spec.draws, leads(scenario)[variant].spec.fit if is_fitted(variant, scenario) else None
    uncertain = (
        {*fit.estimate, *(section.sample if section else ())}
        if fit
        else parameter_draws(variant, scenario.all_variants)
    )
    for name in (name for name in names if name in map(owner, uncertain)):
        message = f"'{name}' is {'estimated or drawn' if fit else 'drawn'}, and so cannot be chosen too."
        remedy = f"Choose a parameter that an intervention multiplies it by, as in `multiply: {{{name}: 1 - cut}}`."
        raise InputError(message, name.place, remedy)

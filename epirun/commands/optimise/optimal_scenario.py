"""optimal.yaml: the scenario with the chosen values in place, for `epirun simulate`."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from epirun.commands.fit.fitted_scenario import typed_values
from epirun.commands.optimise.choices import Choice
from epirun.commands.optimise.courses import Courses
from epirun.commands.optimise.decision import AS_WRITTEN, OK, Decision
from epirun.commands.optimise.fitted_past import is_the_decision, with_later_measures
from epirun.commands.project.inputs import leads
from epirun.data.messages import quoted
from epirun.errors import InputError
from epirun.model.definition import Window
from epirun.model.form import Model
from epirun.model.knots import owner
from epirun.results import Floats, Table, by_variant, row_count
from epirun.scenario.document import Text
from epirun.scenario.fields import NUMBER
from epirun.scenario.load import Scenario
from epirun.scenario.model.building import model_of
from epirun.scenario.saving import factored, number_as_typed, resolved, yaml_text
from epirun.scenario.variant import Variant, setting_keys

_DRAWS_FILE = "draws.csv"
_UNLIKE = (
    "optimal.yaml cannot say that the change waits for the end of the data, so `simulate` applies it from day 0 and "
    "gives other numbers than these."
)


def optimal_files(scenario: Scenario, decisions: Mapping[Variant, Decision], courses: Courses) -> tuple[str, Table]:
    """The text of optimal.yaml and, where a fit was made, the draws that it names."""
    variants, draws, unlike = [], dict[str, Table](), []
    is_compared = any(own.is_compared for own in decisions.values())
    for variant in replace(scenario, variants=list(decisions)).with_baseline().variants:
        decision = decisions.get(variant)
        written, drawn = _as_run(variant, decision.keys if decision else variant, courses)
        copies = [_with_choices(written, decision) if decision else written]
        if decision and decision.runner.course.unspliced:
            forms = _forms(written, decision, leads(scenario)[variant])
            if same := next((own for own in forms if is_the_decision(own, drawn, decision)), None):
                copies = [same]
            else:
                unlike.append(variant.name)
                variant.warn(_UNLIKE)
        # What is averted was counted against the baseline as it is written, which must therefore stay.
        if decision and decision.choices and is_compared and variant is scenario.baselines.get(variant.location):
            copies = [_as_run(variant, variant, courses)[0], replace(copies[0], name=f"{variant.name}-optimal")]
        variants += [own.changed({"optimise": None}, own.set_names) for own in copies]
        draws |= {own.name: drawn for own in copies}
    is_plain = [variant.name for variant in variants] == ["base"]
    keys = resolved(variants[0], effective_only=True) if is_plain else factored(variants, effective_only=True)
    for name, own in [("", keys), *keys.get("variants", {}).items()]:
        if "draws" in own and (draws[name] if name else any(draws.values())):
            own["draws"] = _DRAWS_FILE
    head = "".join(f"# {line}\n" for line in _remarks(list(decisions.values()), any(draws.values()), unlike))
    return head + yaml_text(scenario.head(f"{scenario.name}-optimal") | keys), by_variant(draws)


def _remarks(decisions: list[Decision], is_fitted: bool, unlike: list[str]) -> list[str]:
    lines = ["The scenario with the values that `epirun optimise` chose."]
    if missed := [own.variant.name for own in decisions if own.status not in (OK, AS_WRITTEN)]:
        lines.append(f"Those of {quoted(missed)} are only the nearest that were found: see summary.csv.")
    if is_fitted:
        lines.append("It has the fitted values, and runs the fit's draws from day 0.")
    if unlike:
        lines.append(f"In {quoted(unlike)} the change acts within the data too, so the results are not summary.csv's.")
    if any(own.variant.spec.project for own in decisions):
        lines.append("`simulate` counts all events and discounts to day 0. `project` counts the reported ones.")
    return lines


def _as_run(variant: Variant, keys: Variant, courses: Courses) -> tuple[Variant, Table]:
    """The variant with the values, days and windows of any fit that it goes on from; and its draws of that fit."""
    if not (fit := courses.fit_of(variant)):
        return keys, {}
    course = courses.course(variant, variant, ())
    drawn = {name: own for name, own in course.values.items() if " " not in name and variant.can_vary(owner(name))}
    fitted = {name: value for name, value in typed_values(fit).items() if name in map(owner, drawn)}
    changes = setting_keys(fitted) | {"days": courses.length(variant), "draws": _DRAWS_FILE if drawn else None}
    if variant.spec.stochastic:
        changes["stochastic"] = None
    if variant.spec.project:
        changes["metrics"] = _windowed_metrics(keys, course.model, days := courses.open_days(variant))
        # Days under a measure, within a formula, have no window to be given.
        if all(own.window == Window() and not own.at for own in (course.model.definition.metrics or {}).values()):
            changes["days"] = days.stop
    table = {"draw": np.arange(row_count(drawn)), **drawn} if drawn else {}
    return keys.changed(changes, keys.set_names - fitted.keys()), table


def _windowed_metrics(variant: Variant, model: Model, days: range) -> dict[str, Any]:
    """The metrics that have no window of their own, with that of the projection."""
    typed, windowed = resolved(variant).get("metrics", {}), {}
    window = {"from": _day(model, days.start), "until": _day(model, days.stop)}
    for name, metric in model.metrics.items():
        written = (model.definition.metrics or {}).get(name)
        if written is None:
            kind = "final" if metric.kind == "at" else metric.kind
            is_trigger = metric.column == name
            windowed[name] = (
                {"days_under": name.removeprefix("days_under_")} if is_trigger else {kind: metric.column}
            ) | window
        elif written.kind == "value":
            if not written.at and (metric.kind == "at" or any(term.owner == name for term in model.terms.values())):
                windowed[name] = typed[name] | {"at": window["until"]}
        elif written.kind != "wave" and written.window == Window():
            windowed[name] = typed[name] | window
    return windowed


def _day(model: Model, day: int) -> str:
    return str(model.dates(day) if model.start else day)


def _forms(variant: Variant, decision: Decision, lead: Variant) -> Iterator[Variant]:
    """From the plainest, ways to write a decision that may keep the fitted past."""
    for has_steps in (False, True):
        yield (own := _with_choices(variant, decision, has_steps))
        if (later := with_later_measures(own, lead, _day(decision.model, decision.days.start))) is not own:
            yield later


def _with_choices(variant: Variant, decision: Decision, has_steps: bool = False) -> Variant:
    model = decision.model
    for choice, values in decision.chosen().items():
        if choice.labels:
            changes: dict[str, Any] = {
                "model": {"flows": {choice.name: {"priority": {choice.dimension: choice.queue(values)}}}}
            }
        elif choice.periods:
            changes = _scheduled(variant, decision, choice, values)
        else:
            is_date = choice.quantity.is_day and not values[0] % 1
            changes = setting_keys(
                {choice.name: _day(model, int(values[0])) if is_date else number_as_typed(values[0])}
            )
            if has_steps and not choice.quantity.is_day:
                changes = _from_today(variant, decision, choice, values) or changes
        variant = variant.changed(changes, variant.set_names | ({choice.name} & changes.get("parameters", {}).keys()))
        if choice.name.startswith("initial.") or choice.name == "population":
            variant = replace(variant, set_names=variant.set_names | {choice.name})
    return variant


def _from_today(variant: Variant, decision: Decision, choice: Choice, values: Floats) -> dict[str, Any] | None:
    """One value as a step at the end of the data. None for a parameter that may not change in time."""
    if choice.name not in variant.parameters:
        return None
    changes = _scheduled(
        variant, decision, replace(choice, periods=((decision.days.start, decision.model.days),)), values
    )
    try:
        model_of(variant.changed(changes))
    except InputError:
        return None
    return changes


def _scheduled(variant: Variant, decision: Decision, choice: Choice, values: Floats) -> dict[str, Any]:
    """The keys for a value in each period: its own steps, or else an intervention that lays steps over its value."""
    model, name, own = decision.model, str(choice.name), variant.parameters[choice.name]
    (first, _), (_, end) = choice.periods[0], choice.periods[-1]
    steps = {_day(model, day): number_as_typed(value) for (day, _), value in zip(choice.periods, values, strict=True)}
    is_drawn = name in map(owner, decision.runner.draws)
    if isinstance(own, Text) and NUMBER.fullmatch(own) and not is_drawn:
        before, after = ({_day(model, 0): own} if first else {}), ({_day(model, end): own} if end < model.days else {})
        return {"parameters": {name: {"steps": before | steps | after}}}
    chosen = next(key for key in (f"{name}_chosen{'_' * n}" for n in range(99)) if key not in variant.parameters)
    window = {"from": _day(model, first)} | ({"until": _day(model, end)} if end < model.days else {})
    return {
        "parameters": {chosen: {"steps": {_day(model, 0): number_as_typed(values[0])} | steps}},
        "interventions": {f"chosen {name}": window | {"set": {name: chosen}}},
    }

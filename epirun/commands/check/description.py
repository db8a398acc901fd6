"""A model in words and equations."""

import numpy as np

from epirun.expressions.evaluate import evaluate
from epirun.expressions.structure import signed_part
from epirun.model.definition import ByGroup, FlowDefinition, Intervention, Schedule, Value, Written
from epirun.model.form import Model
from epirun.model.start import values_at_start
from epirun.solvers.diagnosis import failure
from epirun.solvers.request import LOWEST_RATE, Status
from epirun.writers.wording import listing, number_text


def check_first_rates(model: Model) -> None:
    values = values_at_start(model)
    for index, flow in enumerate(model.flows):
        rate, sign = evaluate([flow.rate, signed_part(flow.rate, lambda node: node.op == "state")], values)
        if not np.isfinite(rate).all() or np.any(sign < LOWEST_RATE):
            raise failure(model, Status.NEGATIVE if np.isfinite(rate).all() else Status.NOT_FINITE, index, 0, values)


def equations(model: Model) -> list[str]:
    """The flows in people a day, and then the change in each compartment."""
    definition = model.definition
    lines = [f"{flow.name} = {_people(flow)}" for flow in definition.flows]
    for name in definition.compartments:
        terms = [f"+ {flow.name}" for flow in definition.flows if flow.target == name]
        terms += [f"- {flow.name}" for flow in definition.flows if flow.source == name]
        terms += [f"± {each.name}" for each in definition.movement if name in each.compartments]
        lines.append(f"d{name}/dt = {' '.join(terms).removeprefix('+ ') or 0}")
    for name, output in definition.outputs.items():
        lines.append(f"{name} = {output.formula.text}" + ", added up over each day" * (output.kind == "count"))
    return [" ".join(line.split()) for line in lines]


def _people(flow: FlowDefinition) -> str:
    text = flow.amount.text
    if flow.per_person:
        text = f"({text}) * {flow.source}" if flow.amount.node.op in ("add", "sub") else f"{text} * {flow.source}"
    notes = [f"in {flow.stages} stages"] * (flow.stages > 1) + ["in some groups"] * (flow.where is not None)
    return ", ".join([text, *notes, *[f"while {flow.source} lasts"] * bool(flow.source and not flow.per_person)])


def assumptions(model: Model) -> dict[str, str]:
    """Every input as it was written."""
    definition = model.definition
    period = f"{model.days:,} days" + (f" from {model.start}" if model.start else "")
    rows = {"period": period} | ({"population": value_text(definition.population)} if definition.population else {})
    rows |= {f"groups by {name}": listing(labels, 20) for name, labels in model.strata.labels.items()}
    rows |= {f"initial {name}": value_text(value) for name, value in definition.initial.items()}
    rows |= {f"disease-free {name}": value_text(value) for name, value in definition.disease_free.items()}
    rows |= {name: value_text(value) for name, value in definition.parameters.items()}
    return rows | {f"intervention {each.name}": _intervention(each) for each in definition.interventions}


def value_text(value: Value | float) -> str:
    if isinstance(value, float):
        return number_text(value, 6)
    if isinstance(value, Written):
        is_long = value.node.op == "number" and len(value.text) > 12
        return number_text(value.node.data, 6) if is_long else " ".join(value.text.split())
    if isinstance(value, Schedule):
        word = "from" if value.kind == "steps" else "at"
        points = listing((f"{level.text} {word} {_day(day)}" for day, level in value.points), 12)
        return points + ", joined by straight lines" * (value.kind == "linear")
    if isinstance(value, ByGroup):
        return f"by {listing(value.dimensions)}: {listing(map(value_text, value.values), 20)}"
    return value.text


def _day(day: Written) -> str:
    return f"day {day.text}" if day.text.replace(".", "").isdigit() else day.text


def _intervention(each: Intervention) -> str:
    if each.move:
        ends = [f"{word} {name}" for word, name in (("from", each.move.source), ("to", each.move.target)) if name]
        parts = [f"moves {each.move.people.text} people {' '.join(ends)} on {_day(each.move.at)}"]
    else:
        changes = [f"sets {name} to {value.text}" for name, value in each.set.items()]
        parts = [listing(changes + [f"multiplies {name} by {value.text}" for name, value in each.multiply.items()], 12)]
        end = "through" if each.window.is_through else "until"
        parts += [f"{word} {_day(day)}" for word, day in (("from", each.window.first), (end, each.window.end)) if day]
        phrases = {
            "when {}": each.when,
            "until {}": each.release,
            "for {} days": each.lasts,
            "building up over {} days": each.ramp,
        }
        parts += [phrase.format(written.text) for phrase, written in phrases.items() if written]
    return ", ".join(parts + ["in some groups"] * (each.where is not None))

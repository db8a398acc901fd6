"""A model as its ODEs, and its inputs in words."""

import datetime

from epirun.model.definition import ByGroup, FlowDefinition, Intervention, PerCell, Schedule, Value, Written
from epirun.model.form import Model
from epirun.quantity import Quantity
from epirun.scenario.fields import NUMBER
from epirun.writers.omissions import MOST_DESCRIBED, first_of
from epirun.writers.wording import listing, number_text


def distinct_models(models: dict[str, Model]) -> dict[str, Model]:
    """One model for each set of equations, under the names of the variants that have it."""
    owners: dict[tuple[str, ...], list[str]] = {}
    for name, model in models.items():
        owners.setdefault(tuple(equations(model)), []).append(name)
    return {listing(names, 3): models[names[0]] for names in owners.values()}


def described(models: dict[str, Model], distinct: dict[str, Model]) -> list[str]:
    """Lines for the terminal: each distinct set of equations, the first variant's inputs, and where others differ."""
    lines = []
    written, unwritten = first_of(distinct.items(), MOST_DESCRIBED, "sets of equations")
    for names, model in written:
        heading = f"Equations of {names}" if len(distinct) > 1 else "Equations"
        lines += [f"{heading}, in people a day:", *(f"  {line}" for line in equations(model)), ""]
    first: dict[str, str] = {}
    compared, uncompared = first_of(models.items(), MOST_DESCRIBED, "variants", "have their inputs described")
    for name, model in compared:
        rows = assumptions(model)
        if changed := [f"  {key}: {rows.get(key, 'none')}" for key in first | rows if rows.get(key) != first.get(key)]:
            lines += [f"{name} differs in:" if first else f"Inputs of {name}:", *changed, ""]
        first = first or rows
    if omissions := " ".join(filter(None, (unwritten, uncompared))):
        lines += [f"{omissions} Choose others with --variant.", ""]
    return lines


def equations(model: Model) -> list[str]:
    """The model as lines of text: each flow in people a day, the ODE of each compartment, and each output."""
    definition = model.definition
    lines = [f"{flow.name} = {_people(flow)}" for flow in definition.flows]
    for name in definition.compartments:
        terms = [f"+ {flow.name}" for flow in definition.flows if flow.target == name]
        terms += [f"- {flow.name}" for flow in definition.flows if flow.source == name]
        terms += [f"± {movement.name}" for movement in definition.movement if name in movement.compartments]
        if definition.space and (coefficient := definition.space.diffusion.get(name)):
            terms.append(f"+ div({_factor(coefficient)} grad {name})")
        derivative = f"D^{_factor(definition.order)} {name}" if definition.order else f"d{name}/dt"
        lines.append(f"{derivative} = {' '.join(terms).removeprefix('+ ') or 0}")
    counted = (
        ", as the daily change of a total with the same memory" if definition.order else ", added up over each day"
    )
    for name, output in definition.outputs.items():
        lines.append(f"{name} = {output.formula.text}" + (counted if output.kind == "count" else ""))
    return [" ".join(line.split()) for line in lines]


def _factor(written: Written) -> str:
    return f"({written.text})" if " " in written.text or written.node.args else written.text


def _people(flow: FlowDefinition) -> str:
    text = flow.amount.text
    if flow.per_person:
        text = f"({text}) * {flow.source}" if flow.amount.node.op in ("add", "sub") else f"{text} * {flow.source}"
    if flow.stages > 1:
        text += f", in {flow.stages} stages"
    if flow.where is not None:
        text += ", in some groups"
    return f"{text}, while {flow.source} lasts" if flow.source and not flow.per_person else text


def assumptions(model: Model) -> dict[str, str]:
    """By label, every input as it was written: period, population, strata, counts, parameters and interventions."""
    definition = model.definition
    period = f"{model.days:,} days" + (f" from {model.start}" if model.start else "")
    rows = {"period": period} | ({"population": _value_text(definition.population)} if definition.population else {})
    rows |= {f"groups by {name}": listing(labels, 20) for name, labels in model.strata.within_cell.labels.items()}
    if definition.space and (lattice := model.strata.lattice):
        rows["space"] = f"{lattice}, each {number_text(lattice.spacing, 6)} wide"
        rows |= {f"diffusion of {name}": _value_text(value) for name, value in definition.space.diffusion.items()}
    rows |= {"fractional order": _value_text(definition.order)} if definition.order else {}
    rows |= {f"initial {name}": _value_text(value) for name, value in definition.initial.items()}
    rows |= {f"disease-free {name}": _value_text(value) for name, value in definition.disease_free.items()}
    rows |= {name: _value_text(value, model.start) for name, value in definition.parameters.items()}
    return rows | {f"intervention {p.name}": _intervention_text(p, model.start) for p in definition.interventions}


def _value_text(value: Value | float, start: datetime.date | None = None) -> str:
    if isinstance(value, float):
        return number_text(value, 6)
    if isinstance(value, Written):
        # A date is a number too, and reads best as it was written.
        is_number = value.node.op == "number" and NUMBER.fullmatch(value.text)
        digits = 6 if len(value.text) > 12 else 12
        return number_text(value.node.data, digits) if is_number else " ".join(value.text.split())
    if isinstance(value, Schedule):
        word = "from" if value.kind == "steps" else "at"
        points = listing((f"{level.text} {word} {_day(day, start)}" for day, level in value.points), 12)
        return f"{points}, joined by straight lines" if value.kind == "linear" else points
    if isinstance(value, ByGroup):
        return f"by {listing(value.dimensions)}: {listing((_value_text(own, start) for own in value.values), 20)}"
    if isinstance(value, PerCell):
        return f"{value.text} in each cell" if value.share == 1 else f"{value.share:.1%} of {value.text} in each cell"
    return value.text


def _day(day: Written, start: datetime.date | None) -> str:
    if not day.text.replace(".", "").isdigit():
        return day.text
    date = Quantity("day", is_day=True, start=start).date(int(day.node.data))
    return f"day {day.text} ({date})" if date else f"day {day.text}"


def _intervention_text(policy: Intervention, start: datetime.date | None) -> str:
    if move := policy.move:
        ends = [f"{word} {name}" for word, name in (("from", move.source), ("to", move.target)) if name]
        parts = [f"moves {move.people.text} people {' '.join(ends)} on {_day(move.at, start)}"]
    else:
        changes = [f"sets {name} to {value.text}" for name, value in policy.set.items()]
        changes += [f"multiplies {name} by {value.text}" for name, value in policy.multiply.items()]
        window = {"from": policy.window.first, "through" if policy.window.is_through else "until": policy.window.end}
        phrases = {
            "when {}": policy.when,
            "until {}": policy.release,
            "for {} days": policy.lasts,
            "building up over {} days": policy.ramp,
        }
        parts = [listing(changes, 12), *(f"{word} {_day(day, start)}" for word, day in window.items() if day)]
        parts += [phrase.format(written.text) for phrase, written in phrases.items() if written]
    return ", ".join(parts if policy.where is None else [*parts, "in some groups"])

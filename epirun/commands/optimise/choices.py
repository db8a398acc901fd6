"""The entries of `choose`, as variables of a search."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from epirun.analysis.decision.space import Variable
from epirun.errors import InputError, Problem, collected, suggest
from epirun.model.choices import period_input, turn_input
from epirun.model.quantities import Quantities
from epirun.quantity import Quantity
from epirun.results import Floats
from epirun.scenario.document import Text
from epirun.scenario.fields import ISO_DATE
from epirun.scenario.model.building import check_changeable, model_of
from epirun.scenario.model.formulas import plain_number
from epirun.scenario.model.strata import Groups
from epirun.scenario.sections.optimise import ChoiceSection
from epirun.scenario.variant import Variant
from epirun.writers.wording import amount_text

MOST_PERIODS, MOST_ORDERED = 200, 40
# Between the groups of an order. A label may have a comma.
BEFORE = " > "


@dataclass(frozen=True, eq=False)
class Choice:
    """One value, a value for each of some `periods`, or the turns of the `labels` of a flow's `dimension`.

    `written` is what the scenario has for each variable, or the nearest that may be chosen.
    """

    name: Text
    quantity: Quantity
    variables: tuple[Variable, ...]
    written: tuple[float, ...]
    periods: tuple[tuple[int, int], ...] = ()
    dimension: str = ""
    labels: tuple[str, ...] = ()

    @property
    def is_single(self) -> bool:
        """Whether it is one value."""
        return not (self.periods or self.labels)

    def queue(self, turns: Floats) -> list[str]:
        """The labels in the order of these turns."""
        return [self.labels[index] for index in turns.argsort()]


def positions(choices: Sequence[Choice]) -> dict[Choice, slice]:
    """Where each one's variables are in a candidate."""
    ends = [0, *itertools.accumulate(len(choice.variables) for choice in choices)]
    return {choice: slice(*edges) for choice, edges in zip(choices, itertools.pairwise(ends), strict=True)}


def starts(choices: Sequence[Choice]) -> Floats:
    """The scenario's own candidate, and those with its orders reversed, or by label, as from oldest to youngest."""

    def rows(choice: Choice) -> list[Floats]:
        own, listed = np.array(choice.written), np.arange(len(choice.labels))
        return [own, len(own) - 1 - own, listed, listed[::-1]] if choice.labels else [own] * 4  # type: ignore[list-item]

    return np.hstack([np.array(rows(choice), float) for choice in choices])


def with_priorities(variant: Variant, names: Sequence[Text]) -> Variant:
    """The variant in which each flow whose order is chosen has a `priority`. It writes to the same log."""
    assert variant.spec.optimise
    flows = {}
    for name in names:
        if (dimension := variant.spec.optimise.choose[name].order) is None:
            continue
        flow, labels = variant.model_keys.flows[name], Groups(variant).dimension(dimension)
        if flow.total is None or flow.from_ is None:
            message = f"'{name}' has no limited supply to share out, so the order of its groups means nothing."
            raise InputError(message, name.place, "Give the flow a `from`, and a `total` of people a day.")
        if flow.priority and dimension not in flow.priority:
            message = f"The `priority` of '{name}' is along '{next(iter(flow.priority))}', not '{dimension}'."
            raise InputError(message, dimension.place, "Choose along that, or remove it.")
        if not flow.priority:
            flows[name] = {"priority": {dimension: list((flow.where or {}).get(dimension, labels))}}
    return (
        replace(variant.changed({"model": {"flows": flows}}, variant.set_names), log=variant.log) if flows else variant
    )


def read_choices(variant: Variant, names: Sequence[Text], days: range) -> list[Choice]:
    """The named choices of a variant `with_priorities`. Only the `days` are still to be decided."""
    assert variant.spec.optimise
    choices, problems = [], list[Problem]()
    for name in names:
        with collected(problems):
            section = variant.spec.optimise.choose[name]
            read = _order if section.order else _schedule if section.every else _single
            choices.append(read(variant, name, section, days))
    if problems:
        raise InputError(problems)
    return choices


def unknown_flow(name: Text, variants: Sequence[Variant]) -> InputError:
    """The error for an `order` of what is no flow in any of the variants."""
    flows = [flow for variant in variants for flow in variant.model_keys.flows]
    return InputError(f"`order` is for a flow, and '{name}' is none.", name.place, suggest(name, flows))


def _order(variant: Variant, name: Text, section: ChoiceSection, _days: range) -> Choice:
    assert section.order
    flow, labels = variant.model_keys.flows[name], Groups(variant).dimension(section.order)
    allowed = (flow.where or {}).get(section.order, labels)
    queue = [str(label) for label in (flow.priority or {})[section.order] if label in allowed]
    if not 2 <= len(queue) <= MOST_ORDERED:
        message = f"'{name}' serves {len(queue):,} of the groups of '{section.order}'."
        raise InputError(message, name.place, f"List 2 to {MOST_ORDERED} in its `priority`, and those are ordered.")
    served = [label for label in labels if label in queue]
    turns = [Variable(turn_input(name, labels.index(own)), "turn", 0, len(queue) - 1, group=name) for own in served]
    quantity = Quantity(f"order of {name}")
    return Choice(name, quantity, tuple(turns), tuple(map(queue.index, served)), (), str(section.order), tuple(served))


def _single(variant: Variant, name: Text, section: ChoiceSection, days: range) -> Choice:
    model = model_of(variant, [name])
    check_changeable(variant, model, name)
    if name in (*model.metrics, "objective", "objective_2", "status", "point"):
        raise InputError(f"Two columns of summary.csv would be named '{name}'.", name.place, "Rename one.")
    quantity, variable = Quantities([model]).input(name), _variable(variant, name, section)
    if _has_dates(section):
        quantity = replace(quantity, is_day=True, start=model.start)
    if quantity.is_day and variable.low < days.start > 0:
        variable = _from_today(variant, name, variable, quantity, days.start)
    if quantity.is_day and (variable.high < 0 or variable.low >= days.stop):
        span = f"from {amount_text(quantity, days.start)} through {amount_text(quantity, days.stop - 1)}"
        variant.warn(f"All the days that '{name}' may take lie outside the run, which goes {span}. Check them.")
    return Choice(name, quantity, (variable,), (_nearest(variable, model.inputs[name]),))


def _has_dates(section: ChoiceSection) -> bool:
    return any(
        text and ISO_DATE.fullmatch(text.strip()) for text in (section.min, section.max, *(section.values or ()))
    )


def _variable(variant: Variant, name: Text, section: ChoiceSection) -> Variable:
    if section.values is not None:
        levels = sorted({plain_number(value, variant.spec.start) for value in section.values})
        return Variable(str(name), "listed", levels[0], levels[-1], tuple(levels))
    assert section.min is not None and section.max is not None
    low, high = (plain_number(bound, variant.spec.start) for bound in (section.min, section.max))
    if low >= high:
        message = (
            f"The range of '{name}', from {section.min} to {section.max}, is {'reversed' if low > high else 'empty'}."
        )
        raise InputError(message, section.min.place, "Give a `min` that is below the `max`.")
    is_whole = _has_dates(section) and not low % 1 and not high % 1
    return Variable(str(name), "whole" if is_whole else "real", low, high)


def _from_today(variant: Variant, name: Text, variable: Variable, quantity: Quantity, today: int) -> Variable:
    """A day that the data have passed can no longer be chosen."""
    first, levels = amount_text(quantity, today), tuple(level for level in variable.levels if level >= today)
    if variable.high < today or (variable.high == today and not levels):
        message = f"The days that '{name}' may take are past, since the data reach up to {first}."
        remedy = "Allow later ones. For what would have been best, optimise fitted.yaml with `--draws draws.csv`."
        raise InputError(message, name.place, remedy)
    variant.warn(f"'{name}' is chosen from {first} on, since the data cover the days before.")
    return replace(variable, low=levels[0] if levels else today, levels=levels)


def _nearest(variable: Variable, value: float) -> float:
    value = (variable.low + variable.high) / 2 if math.isnan(value) else min(max(value, variable.low), variable.high)
    if variable.levels:
        return min(variable.levels, key=lambda level: abs(level - value))
    return round(value) if variable.kind == "whole" else value


def _schedule(variant: Variant, name: Text, section: ChoiceSection, days: range) -> Choice:
    assert section.every
    if name not in variant.parameters:
        raise InputError(f"'{name}' is one number at the start.", section.place("every"), "Remove `every`.")
    first, end = (
        default if text is None else _whole_day(variant, text) + (text is section.through)
        for text, default in ((section.from_, days.start), (section.until or section.through, days.stop))
    )
    edges = range(first, min(end, model_of(variant).days), section.every)
    periods = [(max(day, days.start), min(day + section.every, edges.stop)) for day in edges]
    periods = [period for period in periods if period[0] < period[1]]
    if not 0 < len(periods) <= MOST_PERIODS:
        message = f"'{name}' has {len(periods):,} periods within the days {days.start:,} to {days.stop - 1:,}."
        raise InputError(message, section.place("every"), f"Change `every` or its window, for 1 to {MOST_PERIODS}.")
    if (periods[0][0], periods[-1][1]) != (first, end):
        variant.warn(f"The periods of '{name}' are cut to the days {periods[0][0]:,} to {periods[-1][1] - 1:,}.")
    variable, model = _variable(variant, name, section), model_of(variant, [name])
    variables = tuple(replace(variable, input=period_input(name, *period), group=name) for period in periods)
    written = (_nearest(variable, model.inputs[name]),) * len(periods)
    return Choice(name, Quantities([model]).column(name), variables, written, tuple(periods))


def _whole_day(variant: Variant, text: Text) -> int:
    if (day := plain_number(text, variant.spec.start)) % 1:
        raise InputError(f"A period cannot begin or end within a day, as at {text}.", text.place, "Give a whole day.")
    return int(day)

"""Inputs that let a search change more than plain numbers: a parameter's value in a period, and a group's turn.

As with knots, a model has them if `build_model` is given their names. The spaces keep those apart from a scenario's.
"""

import re
from collections.abc import Iterable

import numpy as np

from epirun.expressions.tree import Array, Node, at_most, choose, make, pick
from epirun.model.draft import Draft
from epirun.model.form import input_named

_PERIOD = re.compile(r"(\w+) from (\d+) until (\d+)")


def period_input(parameter: str, first: int, end: int) -> str:
    """The name of the input that replaces a parameter's written value on the days `first <= day < end`."""
    return f"{parameter} from {first} until {end}"


def turn_input(flow: str, label: int) -> str:
    """The name of the input with the turn in which a flow serves the label of that index. Lower turns come first."""
    return f"{flow} serves {label}"


def is_choice_input(name: str) -> bool:
    """Whether a name is one of these, and not that of a parameter or a count."""
    return " " in name


def periods_of(parameter: str, names: Iterable[str]) -> dict[str, tuple[int, int]]:
    """The parameter's period inputs among the names, each with its days."""
    matches = (found for name in names if (found := _PERIOD.fullmatch(name)) and found[1] == parameter)
    return {found[0]: (int(found[2]), int(found[3])) for found in matches}


def with_periods(draft: Draft, parameter: str, written: Node, start: Node) -> Node:
    """The parameter's value, in which any periods are looked up by the day on which a step starts."""
    if not (periods := periods_of(parameter, draft.replaced)):
        return written
    # Outside the periods, the index is that of one more entry, which is never used.
    index = np.full(draft.definition.days + 2, len(periods))
    for position, (first, end) in enumerate(periods.values()):
        index[first:end] = position
    draft.inputs |= dict.fromkeys(periods, 0.0)
    leaves, period = list(map(input_named, periods)), make("daily", [start], Array(index))
    return choose(at_most(len(periods), period), written, pick(period, [*leaves, leaves[-1]]))

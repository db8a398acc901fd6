"""The numbers, bounds and distributions that sweeps and fits give for a name."""

import math
from typing import TYPE_CHECKING

from epirun.errors import InputError, Problem
from epirun.scenario.document import Text
from epirun.scenario.formulas import Formulas

if TYPE_CHECKING:
    from epirun.scenario.variant import Variant


def plain_number(variant: "Variant", text: Text) -> float:
    """A number, a date as its day, or arithmetic on those."""
    problems: list[Problem] = []
    node = Formulas(variant.spec.start, problems).expression(text).node
    if problems:
        raise InputError(problems)
    if node.op != "number" or not math.isfinite(node.data):
        raise InputError(f"'{text}' is not a number.", text.place, "Give a finite number or a date.")
    return float(node.data)


def plain_population(variant: "Variant") -> float | None:
    """For the methods that need a population but no model."""
    written = variant.document.get("population")
    if written is None:
        return None
    if "model" in variant.document:
        model = variant.model()
        return model.in_all_groups(model.population)
    if not isinstance(written, Text) or not (people := plain_number(variant, written)) > 0:
        raise InputError("The population must be one positive number.", variant.place("population"), "Correct it.")
    return people

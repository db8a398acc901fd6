"""The numbers, bounds and distributions that sweeps and fits give for a name."""

import math
from typing import TYPE_CHECKING

from epirun.analysis.distributions import Distribution
from epirun.errors import InputError, Problem
from epirun.scenario.document import Entries, Text
from epirun.scenario.formulas import Formulas
from epirun.scenario.sections.sweep import DistributionSection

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


def read_distribution(variant: "Variant", name: str, section: DistributionSection, written: Entries) -> Distribution:
    """Its range may be a single point, which callers judge."""
    numbers = {key: plain_number(variant, written[key]) for key in section.given("min", "max", "mean")}
    low, high = numbers.get("min", -math.inf), numbers.get("max", math.inf)
    if low > high:
        message = f"The range of '{name}' is reversed: from {written['min']} down to {written['max']}."
        raise InputError(message, written["min"].place, "Swap its ends.")
    found = Distribution(
        section.distribution or "uniform", low, high, numbers.get("mean", math.nan), section.sd or math.nan
    )
    for key in ("min",) if found.kind == "log-uniform" else ("mean", "max") if found.is_logarithmic else ():
        if numbers.get(key, 1) <= 0:
            message = f"'{name}' is {found.kind}, but its `{key}` is {written[key]}."
            raise InputError(message, written[key].place, "Make it more than 0.")
    if found.kind == "normal" and not low - 8 * found.sd < found.mean < high + 8 * found.sd:
        message = f"The range of '{name}' holds none of its distribution."
        raise InputError(message, written["mean"].place, "Check `mean`, `sd`, `min` and `max`.")
    return found

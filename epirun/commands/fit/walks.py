"""An estimate's `random_walk` as the path that is fitted."""

import datetime
import math

from epirun.analysis.fit.parameters import Parameter
from epirun.analysis.fit.random_walk import RandomWalk
from epirun.errors import InputError
from epirun.expressions.tree import Node
from epirun.model.definition import Schedule
from epirun.scenario.document import Text
from epirun.scenario.model.building import model_of
from epirun.scenario.sections.fit import RandomWalkSection
from epirun.scenario.variant import Variant

# The fit's matrices grow with the square of the knots. Those after the data are only drawn.
MOST_FITTED_KNOTS, MOST_FUTURE_KNOTS = 1000, 2000


def start_of_path(variant: Variant, name: Text) -> float:
    """The value from which the search starts: the parameter's own number or, of a fitted path, its first."""
    written = model_of(variant).definition.parameters.get(name)
    if written is None:
        remedy = "Only a parameter can drift. Remove `random_walk` here."
        raise InputError(f"'{name}' is a value at the start, which cannot change in time.", name.place, remedy)
    model = model_of(variant, [name])
    if isinstance(written, Schedule) and all(_is_number(day.node, level.node) for day, level in written.points):
        return float(min(written.points, key=lambda point: point[0].node.data)[1].node.data)
    if math.isnan(model.inputs[name]):
        remedy = f"Multiply it by a new parameter, as in `{name}: drift * ...` with `drift: 1`, and let that one drift."
        raise InputError(f"'{name}' changes in time or by group already, so it is not one number.", name.place, remedy)
    return model.inputs[name]


def _is_number(*nodes: Node) -> bool:
    return all(node.op == "number" for node in nodes)


def read_walk(variant: Variant, parameter: Parameter, section: RandomWalkSection, end: int) -> RandomWalk:
    """The walk of a parameter, where the data end before day `end`."""
    name, days = parameter.name, model_of(variant).days
    if parameter.low < 0:
        message = f"'{name}' may be as low as {parameter.low:g}, and so has no logarithm that could take a random walk."
        raise InputError(message, section.place(), "Let a positive parameter drift, and work this one out from it.")
    breaks = []
    for written in section.breaks:
        if 0 < (day := _day_of(variant, written, section)) < end:
            breaks.append(day)
        else:
            side = "is not after the start" if day <= 0 else "comes after the data"
            variant.warn(f"The break of '{name}' on {written} {side}, and has no effect.")
    if section.after == "drift" and (days - end) / section.every > MOST_FUTURE_KNOTS:
        message = f"'{name}' would have over {MOST_FUTURE_KNOTS:,} knots in the {days - end:,} days after the data."
        raise InputError(message, section.place(), "Use fewer `days`, a longer `every`, or `after: hold`.")
    return RandomWalk(
        parameter, section.every, end, days, section.sd, tuple(sorted({*breaks})), section.after == "hold"
    )


def _day_of(variant: Variant, written: datetime.date | int, section: RandomWalkSection) -> int:
    if isinstance(written, int):
        return written
    if variant.spec.start is None:
        message = f"The break {written} is a date, but the scenario has no start."
        raise InputError(message, section.place("breaks"), "Add `start:` with the date of day 0, or give day numbers.")
    return (written - variant.spec.start).days


def check_knots(variant: Variant, walks: list[RandomWalk]) -> None:
    """Refuse more knots than can be fitted."""
    if (count := sum(len(walk.knot_days) for walk in walks)) > MOST_FITTED_KNOTS:
        message = f"The random walks have {count:,} knots within the data, and the limit is {MOST_FITTED_KNOTS:,}."
        raise InputError(message, variant.place("fit", "estimate"), "Use a longer `every`, or a shorter period.")

"""The knots of a parameter's path: inputs such as `Rt@14`, which give its values on some days, joined by lines."""

import re
from collections.abc import Iterable

_KNOT = re.compile(r"(\w+)@(\d+(?:\.\d+)?)")


def knot_name(parameter: str, day: float) -> str:
    """The name of the input, and of the column of draws, with a parameter's value on a day of the run."""
    return f"{parameter}@{day:.10g}"


def owner(name: str) -> str:
    """The parameter to whose path a knot belongs. Any other name is returned as it is."""
    return found[1] if (found := _KNOT.fullmatch(name)) else name


def knots_of(parameter: str, names: Iterable[str]) -> dict[str, float]:
    """The parameter's knots among the names, each with its day, in the order of the days."""
    matches = (found for name in names if (found := _KNOT.fullmatch(name)) and found[1] == parameter)
    return dict(sorted(((found[0], float(found[2])) for found in matches), key=lambda knot: knot[1]))

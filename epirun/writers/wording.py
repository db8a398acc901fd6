"""Numbers and lists as a reader wants them, in sentences and in tables."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from epirun.quantity import Quantity
from epirun.results import Floats


def number_text(value: float, digits: int = 4) -> str:
    """At least `digits` significant digits, with commas in the thousands and no exponent at usual sizes."""
    if math.isnan(value):
        return ""
    if 10 ** (digits - 1) <= abs(value) < 1e15:
        return f"{value:,.0f}"
    return f"{value + 0.0:,.{digits}g}"


def rounded_text(value: float, digits: int = 3) -> str:
    """No more than `digits` significant digits, for a sentence."""
    return number_text(float(f"{value:.{digits}g}"), digits)


def without_traces(counts: Sequence[float], scale: float = 0) -> list[float]:
    """Counts to show together, with 0 for a trace of one event, as an epidemic that has died out leaves in equations.

    A trace is also slight beside the others or the `scale`, since counts may be shares of a population.
    """
    least = min(0.005, max([scale, *(abs(count) for count in counts if math.isfinite(count))]) / 1000)
    return [0.0 if abs(count) < least else count for count in counts]


def interval_digits(lower: float, upper: float) -> int:
    """The significant digits, from three, at which the ends of an interval differ."""
    return next((n for n in range(3, 7) if rounded_text(lower, n) != rounded_text(upper, n)), 3)


def value_text(quantity: Quantity, value: float, digits: int = 3) -> str:
    """A value with no unit, as under a heading that has it. A day is a date, where there is a start."""
    # A day is not rounded to tens.
    return str(quantity.date(value) or (number_text if quantity.is_day else rounded_text)(value, digits))


def cell_value_text(heading: Quantity, own: Quantity, value: float, digits: int = 3) -> str:
    """A variant's value under a heading that all share. It says its own units where the heading cannot."""
    is_headed = (own.units, own.is_day) == (heading.units, heading.is_day) or math.isnan(value)
    return (value_text if is_headed else amount_text)(own, value, digits)


def amount_text(quantity: Quantity, value: float, digits: int = 3) -> str:
    """A value within a sentence: "1,200 beds", "35%", "2026-03-02" or "day 56"."""
    if quantity.is_day:
        return str(quantity.date(value) or f"day {number_text(value, max(digits, 4))}")
    return with_units(rounded_text(value, digits), quantity)


def range_text(quantity: Quantity, lower: float, upper: float) -> str:
    """Two values within a sentence: "900 to 1,200 beds"."""
    digits = interval_digits(lower, upper)
    if quantity.is_day:
        return " to ".join(dict.fromkeys(amount_text(quantity, end, digits) for end in (lower, upper)))
    return with_units(" to ".join(rounded_text(end, digits) for end in (lower, upper)), quantity)


def is_outside(value: float, lower: float, upper: float) -> bool:
    """Whether a value lies outside a range by more than rounding, which moves even the mean of equal values."""
    return max(lower - value, value - upper) > 1e-6 * abs(value)


def stray_mean_clause(
    quantity: Quantity, mean: float, ends: Sequence[float], values: Floats | None, digits: int = 3
) -> str:
    """What follows a 95% range if the mean, at its `digits`, is seen to lie outside it. `values` are by run."""
    shown = [value_text(quantity, end, interval_digits(*ends)) for end in ends]
    if not is_outside(mean, *ends) or value_text(quantity, mean, digits) in shown:
        return ""
    bare = replace(quantity, unit="", per="")
    median = "" if values is None else f", and the median is {amount_text(bare, float(np.nanmedian(values)))}"
    return f"; a few runs pull the mean outside it{median}"


def mean_range_note(runs: str, cells: Iterable[Sequence[float]]) -> str:
    """The note under a table whose cells are each a mean and the ends of its range. `runs` is what those are of."""
    note = f"Under each mean is the range that holds 95% of the {runs}."
    has_stray = any(is_outside(*cell) for cell in cells)
    return f"{note} Where a mean lies outside its range, a few {runs} pull it there." if has_stray else note


def estimate_text(quantity: Quantity, value: float, lower: float, upper: float) -> str:
    """A value and its interval within a sentence: "1,050 beds (900 to 1,200)"."""
    digits = interval_digits(lower, upper)
    low, high = (value_text(quantity, end, digits) for end in (lower, upper))
    precision = "to the nearest day" if quantity.date(value) else "to the digits shown"
    return f"{amount_text(quantity, value, digits)} ({precision if low == high else f'{low} to {high}'})"


def cut_short_words(quantity: Quantity) -> str:
    """What to say of a peak, or of its day, that is one only because the run ends there."""
    return "only the run's last day" if quantity.is_day else "still rising when the run ends"


def with_units(text: str, quantity: Quantity) -> str:
    """The text of a value or a range, followed by the quantity's units."""
    return text + quantity.units if quantity.units.startswith("%") else f"{text} {quantity.units}".rstrip()


def listing(words: Iterable[str], most: int = 6) -> str:
    """Words joined as in "a, b and c", or "a, b and 3 more" if there are over `most`."""
    shown = list(words)
    shown = shown if len(shown) <= most else [*shown[:most], f"{len(shown) - most:,} more"]
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def merged_sentences(by_variant: Mapping[str, Iterable[str]]) -> list[str]:
    """Each distinct sentence once, headed by its variants unless all of them share it."""
    owners: dict[str, list[str]] = {}
    for name, sentences in by_variant.items():
        for sentence in sentences:
            owners.setdefault(sentence, []).append(name)
    return [f"{listing(names, 8)}: {text}" if len(names) < len(by_variant) else text for text, names in owners.items()]


def cell_text(value: Any) -> str:
    """A value as a table shows it. None and NaN are blank."""
    if isinstance(value, float):
        return number_text(value)
    return "" if value is None else str(value)

"""What a sweep's axes and summary stand for, and the numbers that a report puts first."""

import math
from collections.abc import Mapping

import numpy as np

from epirun.analysis.sweep.design import Axis
from epirun.analysis.sweep.tally import Tally
from epirun.model.quantities import Quantities
from epirun.quantity import Quantity
from epirun.results import KeyNumber
from epirun.writers.wording import number_text, range_text, with_units


def axis_quantity(quantities: Quantities, axis: Axis) -> Quantity:
    """What the values of an axis are: those of its input, or factors on them."""
    quantity = quantities.input(axis.name)
    return Quantity(f"factor on {quantity.label}") if axis.scaled else quantity


def summary_quantities(tallies: Mapping[str, Tally]) -> dict[str, Quantity]:
    """The quantities of the summary's columns, and of each metric that its column `metric` names."""
    quantities = Quantities(tally.task.model for tally in tallies.values())
    metrics = {name: quantities.metric(name) for tally in tallies.values() for name in tally.task.metrics}
    columns = {name: Quantity(name) for name in ("variant", "lowest", "mean", "highest")}
    return metrics | columns | {"metric": Quantity("result")}


def key_numbers(tallies: Mapping[str, Tally]) -> list[KeyNumber]:
    """For a lone variant: the range of the metric that changes most, and the input that drives it."""
    tally, *others = tallies.values()
    if others or (row := tally.most_varied()) is None:
        return []
    quantity = Quantities([tally.task.model]).metric(tally.task.metrics[row])
    span = span_text(quantity, tally.lowest[row], tally.highest[row])
    numbers = [KeyNumber(quantity.title, span, f"lowest to highest in {runs_text(tally, row)} of the sweep")]
    if driver := main_driver(tally, row):
        detail = f"{quantity.title}: it has a part in {driver[1]:.0%} of the variance"
        numbers.append(KeyNumber("The input that matters most", driver[0].title, detail))
    return numbers


def main_driver(tally: Tally, row: int) -> tuple[Quantity, float] | None:
    """The input with the highest total Sobol index for a metric, and that index. None without indices."""
    if not (indices := tally.indices()) or not np.isfinite(total := indices["total"][row]).all():
        return None
    return Quantities([tally.task.model]).input(tally.task.design.axes[total.argmax()].name), min(total.max(), 1)


def runs_text(tally: Tally, row: int) -> str:
    """The runs in which a metric has a value: "9 runs", or "7 of 9 runs"."""
    filled = int(tally.filled[row])
    return f"{filled:,} runs" if filled == tally.runs else f"{filled:,} of {tally.runs:,} runs"


def span_text(quantity: Quantity, lowest: float, highest: float) -> str:
    """A range of some width, with enough digits to show the first two of that width."""
    if quantity.is_day:
        return range_text(quantity, lowest, highest)
    digits = max(math.ceil(math.log10(max(abs(lowest), abs(highest)) / (highest - lowest))) + 2, 4)
    return with_units(f"{number_text(lowest, digits)} to {number_text(highest, digits)}", quantity)

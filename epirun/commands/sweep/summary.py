"""What a sweep's axes and summary stand for, and the numbers that a report puts first."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from epirun.analysis.sweep.design import Axis
from epirun.analysis.sweep.tally import Tally
from epirun.model.quantities import Quantities
from epirun.quantity import Quantity
from epirun.results import Glossary, KeyNumber
from epirun.writers.wording import number_text, range_text, with_units


class Driver(NamedTuple):
    """An input, its total Sobol index, and whether that index's interval lies above those of all the others."""

    quantity: Quantity
    share: float
    is_clear: bool


def input_quantities(tally: Tally, tallies: Mapping[str, Tally]) -> Quantities:
    """The labels and units of one variant's inputs. One is a day if any variant with the same start uses it so."""
    own = tally.task.model
    return Quantities([own, *(other.task.model for other in tallies.values() if other.task.model.start == own.start)])


def axis_quantity(quantities: Quantities, axis: Axis) -> Quantity:
    """What the values of an axis are: those of its input, or factors on them."""
    quantity = quantities.input(axis.name)
    return Quantity(f"factor on {quantity.label}") if axis.scaled else quantity


def glossary(tallies: Mapping[str, Tally]) -> Glossary:
    """What the metrics in the summary's rows stand for."""
    quantities = Quantities(tally.task.model for tally in tallies.values())
    metrics = {name: quantities.metric(name) for tally in tallies.values() for name in tally.task.metrics}
    own = {
        variant: {name: Quantities([tally.task.model]).metric(name) for name in tally.task.metrics}
        for variant, tally in tallies.items()
    }
    return Glossary({"metric": Quantity("result")}, {"metric": metrics}, naming="metric", own=own)


def key_numbers(tallies: Mapping[str, Tally]) -> list[KeyNumber]:
    """For a lone variant: the range of the metric that changes most, and the input that drives it."""
    tally, *others = tallies.values()
    if others or (row := tally.most_varied()) is None:
        return []
    quantity = Quantities([tally.task.model]).metric(tally.task.metrics[row])
    span = span_text(quantity, tally.lowest[row], tally.highest[row])
    numbers = [KeyNumber(quantity.title, span, f"lowest to highest in {runs_text(tally, row)} of the sweep")]
    if (driver := main_driver(tally, row)) and driver.is_clear:
        detail = f"{quantity.title}: it has a part in {driver.share:.0%} of the variance"
        numbers.append(KeyNumber("The input that matters most", driver.quantity.title, detail))
    return numbers


def main_driver(tally: Tally, row: int) -> Driver | None:
    """The input with the highest total Sobol index for a metric. None without indices."""
    if not (indices := tally.indices()) or not np.isfinite(total := indices["total"][row]).all():
        return None
    leader = int(total.argmax())
    is_clear = (np.delete(indices["total_upper"][row], leader) < indices["total_lower"][row, leader]).all()
    quantity = Quantities([tally.task.model]).input(tally.task.design.axes[leader].name)
    return Driver(quantity, min(total[leader], 1), bool(is_clear))


def runs_text(tally: Tally, row: int) -> str:
    """The runs in which a metric has a value: "9 runs", or "7 of 9 runs". Over draws, they are rows of many runs."""
    filled, replicates = int(tally.filled[row]), tally.task.replicates
    noun = f"rows ({replicates.count:,} runs each)" if replicates.has_ranges else "runs"
    return f"{filled:,} {noun}" if filled == tally.runs else f"{filled:,} of {tally.runs:,} {noun}"


def span_text(quantity: Quantity, lowest: float, highest: float) -> str:
    """A range of some width, with enough digits to show the first two of that width."""
    if quantity.is_day:
        return range_text(quantity, lowest, highest)
    digits = max(math.ceil(math.log10(max(abs(lowest), abs(highest)) / (highest - lowest))) + 2, 4)
    return with_units(f"{number_text(lowest, digits)} to {number_text(highest, digits)}", quantity)

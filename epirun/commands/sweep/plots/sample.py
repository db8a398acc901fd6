"""The runs of a sweep that are plotted, and the scales on which their values are shown."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize

from epirun.analysis.sweep.design import evenly_spaced
from epirun.analysis.sweep.sensitivity import rank_correlations
from epirun.analysis.sweep.tally import Tally
from epirun.commands.sweep.summary import axis_quantity, input_quantities
from epirun.model.metrics import outputs_in_order
from epirun.model.quantities import Quantities
from epirun.quantity import Quantity
from epirun.results import Floats
from epirun.writers import style
from epirun.writers.omissions import first_of

MOST_METRICS = 12
_MOST_OUTPUTS = 8
# The trajectories that are drawn as lines, and those of a year and one group from which a fan chart is made.
_MOST_LINES, _MOST_IN_A_FAN = 15, 600


class Curves(NamedTuple):
    """Some runs' values, their trajectories by output, and the stochastic replicates of which each is the mean."""

    values: Floats
    by_output: dict[str, Floats]
    replicates: int


class Sample:
    """The plotted runs of one variant: all of them, or a subsample that stays small however many there were.

    `variant` is its name, or empty if it is the only one. With `has_lines`, its runs are drawn over time one by one.
    """

    def __init__(self, scenario: str, variant: str, tally: Tally, inputs: Quantities, has_lines: bool):
        self.scenario, self.variant, self.has_lines = scenario, variant, has_lines
        self.task, self.indices = tally.task, tally.indices()
        design, model, (self.values, metrics, *ends) = self.task.design, self.task.model, tally.plotted()
        self.quantities, self.is_grid = Quantities([model]), design.kind == "grid"
        # The same runs by column of sweep.csv.
        self.axes = {axis.column: row for axis, row in zip(design.axes, self.values, strict=True)}
        self.metrics = dict(zip(self.task.metrics, metrics, strict=True))
        self.ranges = dict(zip(self.task.ranged, zip(*ends, strict=True), strict=True))
        self.inputs = {axis.column: axis_quantity(inputs, axis) for axis in design.axes}
        self.logarithmic = {axis.column for axis in design.axes if axis.is_logarithmic}
        self.correlations = np.where(tally.varies[:, None], rank_correlations(self.values, metrics), np.nan)
        columns = outputs_in_order([model]) or list(model.compartments)
        kind = "outputs" if model.definition.outputs else "compartments"
        self.outputs, self.undrawn = first_of(columns, _MOST_OUTPUTS, kind, "get plots over time")

    @cached_property
    def curves(self) -> Curves:
        """A few of the runs, which are solved again for their trajectories."""
        count, model = self.values.shape[1], self.task.model
        if self.has_lines:
            drawn = np.argsort(self.values[0])[evenly_spaced(count, _MOST_LINES)]
        else:
            most = max(_MOST_IN_A_FAN * 365 // (model.days * model.strata.size), 40)
            drawn = np.sort(np.random.default_rng(0).permutation(count)[:most])
        return Curves(self.values[:, drawn], *self.task.curves(self.values[:, drawn], self.outputs))

    @property
    def source(self) -> str:
        """The foot note that says whose runs these are."""
        return f"Scenario: {self.scenario}."

    def titled(self, subject: str) -> str:
        """The title of a figure of this variant alone."""
        return f"{subject}, variant {self.variant}" if self.variant else subject


def samples_of(scenario: str, tallies: Mapping[str, Tally]) -> dict[str, Sample]:
    """Each variant's sample. Those along one axis have lines if it is the first such axis, whose colours they share."""
    designs = {name: tally.task.design for name, tally in tallies.items()}
    along = {name: design.axes[0].column for name, design in designs.items() if design.is_line}
    with_lines = [name for name, column in along.items() if column == next(iter(along.values()))]
    return {
        name: Sample(
            scenario, name if len(tallies) > 1 else "", tally, input_quantities(tally, tallies), name in with_lines
        )
        for name, tally in tallies.items()
    }


def metrics_of(samples: Iterable[Sample]) -> list[str]:
    """Each of the samples' metrics once."""
    return list(dict.fromkeys(name for sample in samples for name in sample.metrics))


def runs_note(counts: Iterable[tuple[int, int]], subject: str) -> str:
    """A note if fewer runs are used than were made. `counts` has those two numbers for each variant."""
    used, made = map(sum, zip(*counts, strict=True))
    return f"{subject} {used:,} of the {made:,} runs." if used < made else ""


def chance_note(samples: Iterable[Sample]) -> str:
    """The note that the metrics of a sweep with replicates need."""
    kinds = (
        "stochastic replicates" if s.task.settings.stochastic else "draws" for s in samples if s.task.replicates.values
    )
    return " ".join(f"Each run is the mean of its {kind}." for kind in dict.fromkeys(kinds))


def is_wide(quantity: Quantity, values: Floats) -> bool:
    """Whether the values call for a logarithmic scale."""
    known = values[np.isfinite(values)]
    return bool(not quantity.is_day and len(known) and known.min() > 0 and known.max() > 30 * known.min())


def scale_label(quantity: Quantity, logarithmic: bool) -> str:
    """The label of an axis or a colour bar, which says so if it is logarithmic."""
    return f"{quantity.heading}, log scale" if logarithmic and not quantity.is_day else quantity.heading


def label_axis(axes: Axes, which: str, quantity: Quantity, logarithmic: bool, width: int = 28, most: int = 5) -> None:
    """Give the "x" or "y" axis of an input or a metric its ticks, and a label of lines that are `width` long."""
    style.value_axis(axes, which, quantity, logarithmic, most)
    axis = axes.xaxis if which == "x" else axes.yaxis
    axis.set_label_text(style.wrapped(scale_label(quantity, logarithmic), width, 4))


def colour_norm(values: Floats, logarithmic: bool) -> Normalize:
    """The map from values to colours that spans those which are known."""
    known = values[np.isfinite(values)]
    return (LogNorm if logarithmic else Normalize)(*((known.min(), known.max()) if len(known) else (0, 1)))

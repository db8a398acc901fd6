"""An output over time, across the runs of a sweep."""

from collections.abc import Iterator, Mapping

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from epirun.commands.sweep.plots.sample import Sample, colour_norm, runs_note, scale_label
from epirun.commands.sweep.summary import axis_quantity
from epirun.model.quantities import Quantities
from epirun.results import Floats
from epirun.writers import grids, style
from epirun.writers.legends import shared_legend

# Viridis without its palest end, which would not show as a line.
_LINES = ListedColormap(colormaps["viridis"](np.linspace(0, 0.9, 256)))


def curves_figure(column: str, samples: Mapping[str, Sample]) -> Figure:
    """A panel for each variant, with a line for each value of a single axis, and otherwise a fan chart of the runs."""
    shown = [sample for sample in samples.values() if column in sample.outputs]
    models = [sample.task.model for sample in shown]
    quantities, is_one_period = Quantities(models), len({(model.start, model.days) for model in models}) == 1
    heading = quantities.column(column).heading
    figure, panels = grids.alike_panels(len(shown), sharex=is_one_period, sharey=True)
    if lined := [sample for sample in shown if sample.has_lines]:
        (axis,) = lined[0].task.design.axes
        swept = axis_quantity(quantities, axis)
        levels = np.hstack([sample.values for sample in lined])
        is_logarithmic = axis.is_logarithmic and not swept.is_day and levels.min() > 0
        scale = ScalarMappable(colour_norm(levels, is_logarithmic), _LINES)
        grids.colour_bar(figure, scale, panels, swept, scale_label(swept, is_logarithmic))
    for axes, sample in zip(panels, shown, strict=True):
        values, curves, _ = sample.curves
        if sample.has_lines:
            for row, value in zip(curves[column], values[0], strict=True):
                axes.plot(row, color=scale.to_rgba(value), linewidth=1.3)
        else:
            _fan(axes, _complete(curves[column]))
        style.day_axis(axes, sample.task.model.start, 8 if len(panels) == 1 else 4)
        style.panel_title(axes, sample.variant)
    for axes in panels:
        style.count_axis(axes, heading)
    if is_one_period:
        grids.label_outer(panels)
    style.title(figure, f"{heading}, across the sweep", *_notes(column, shown), shown[0].source)
    shared_legend(figure, panels)
    return figure


def _complete(rows: Floats) -> Floats:
    """The trajectories of the runs that have a value on every day."""
    return rows[~np.isnan(rows).any(axis=1)]


def _fan(axes: Axes, rows: Floats) -> None:
    if not len(rows):
        return
    for ends, label, alpha in (([0.025, 0.975], "Middle 95% of runs", 0.18), ([0.25, 0.75], "Middle 50% of runs", 0.4)):
        band = np.quantile(rows, ends, axis=0)
        axes.fill_between(np.arange(rows.shape[1]), *band, color=style.COLOURS[0], alpha=alpha, lw=0, label=label)
    axes.plot(np.quantile(rows, 0.5, axis=0), color=style.COLOURS[0], label="Median")


def _notes(column: str, samples: list[Sample]) -> Iterator[str]:
    for has_lines, subject in ((True, "Lines are drawn for"), (False, "The bands rest on")):
        if alike := [sample for sample in samples if sample.has_lines == has_lines]:
            yield "Each line is one run." if has_lines else "The median and the bands are taken day by day."
            yield runs_note(
                ((len(sample.curves.by_output[column]), sample.task.design.runs) for sample in alike), subject
            )
    if failed := sum(len(rows := sample.curves.by_output[column]) - len(_complete(rows)) for sample in samples):
        yield f"Of those, {failed:,} failed or had days with no value, which are left out."
    averaged = [sample for sample in samples if sample.task.replicates.values]
    if counts := sorted({sample.curves.replicates for sample in averaged}):
        kind = "Stochastic replicates" if any(sample.task.settings.stochastic for sample in averaged) else "Draws"
        span = f"{counts[0]:,}" if len(counts) == 1 else f"{counts[0]:,} to {counts[-1]:,}"
        yield f"{kind} averaged for each run here: {span}."

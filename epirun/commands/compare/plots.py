"""Plots of projected final sizes, by variant and by method."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from epirun.analysis.compare.projection import Projections, final_sizes
from epirun.commands.compare.inputs import Comparison
from epirun.results import Floats
from epirun.writers import style

_MOST_PANELS, _MOST_ROWS = 24, 60
_METHODS = ("logistic", "sir", "seir")
CAPTIONS = {"by": "The final size that each method projects."}


def figures(title: str, inputs: Mapping[str, Comparison], found: Projections) -> dict[str, Callable[[], Figure]]:
    """The functions that draw the figures, by file name."""
    # The curves are solved here, since figures may be drawn in other processes.
    curves = {
        name: {method: projection.totals(2 * inputs[name].cases.length) for method, projection in found[name].items()}
        for name in list(found)[:_MOST_PANELS]
    }
    return {
        "by_variant": partial(_by_variant, title, inputs, found, curves),
        "by_method": partial(_by_method, title, inputs, found),
    }


def _by_variant(
    title: str, inputs: Mapping[str, Comparison], found: Projections, curves: Mapping[str, Mapping[str, Floats]]
) -> Figure:
    figure, panels = style.panel_grid(len(curves))
    for axes, name in zip(panels, curves, strict=True):
        series, cases = inputs[name].series, inputs[name].cases
        times = series.times(series.days[0] + np.arange(2 * cases.length))
        axes.plot(times[cases.days], cases.totals, "o", color="black", markersize=2, label="Observed")
        for method, totals in curves[name].items():
            axes.plot(times, totals, label=method, **style.line_style(_METHODS.index(method)))
        # The last size, the average, leads with what holds for the variant as a whole.
        flags = [size.flags[0] for size in final_sizes(cases, found[name]).values() if size.flags]
        axes.set_title(style.shown(name, 24) + (f" ({flags[-1]})" if flags else ""))
        style.count_axis(axes, "Cases in all")
        style.time_axis(axes, times, most=5)
    style.legend(figure, panels)
    style.title(figure, title)
    return figure


def _by_method(title: str, inputs: Mapping[str, Comparison], found: Projections) -> Figure:
    names = sorted(inputs, key=lambda name: inputs[name].cases.totals[-1])[-_MOST_ROWS:]
    figure, (axes,) = style.new_figure(size=(8, 1.8 + 0.45 * len(names)))
    for row, name in enumerate(names):
        for method, projection in found[name].items():
            size, number = projection.final_size, _METHODS.index(method)
            height, colour, marker = row + 0.24 * (1 - number), style.COLOURS[number], "osD"[number]
            axes.plot([size.lower, size.upper], [height] * 2, color=colour, linewidth=1)
            # An empty line, so that the legend's marker is never hollow.
            axes.plot([], [], marker, color=colour, label=method)
            face = "white" if size.flags else colour
            axes.plot(size.value, height, marker, color=colour, markersize=5, markerfacecolor=face)
    axes.set_yticks(range(len(names)), [style.shown(name, 24) for name in names])
    axes.set_yticks(np.arange(len(names) + 1) - 0.5, minor=True)
    axes.grid(False, axis="y")
    axes.grid(True, axis="y", which="minor")
    style.value_axis(axes, "x", "Projected final cases", logarithmic=True)
    style.legend(figure, [axes])
    style.title(figure, title, "Lines are 95% intervals. Hollow marks are flagged.")
    return figure

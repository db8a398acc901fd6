"""Plots of projected final sizes, by variant and by method."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from epirun.results import Floats, Table
from epirun.writers import style

_MOST_PANELS, _MOST_ROWS = 24, 60
_METHODS = ("logistic", "sir", "seir")


@dataclass(frozen=True)
class CourseView:
    times: Any
    # The positions in `times` of the observed totals.
    rows: Any
    observed: Floats
    curves: Mapping[str, Floats]
    # The variant's rows of projections.csv.
    projections: Table


def figures(title: str, views: Mapping[str, CourseView]) -> dict[str, Callable[[], Figure]]:
    return {"by_variant": partial(_by_variant, title, views), "by_method": partial(_by_method, title, views)}


def _by_variant(title: str, views: Mapping[str, CourseView]) -> Figure:
    names = list(views)[:_MOST_PANELS]
    figure, panels = style.panel_grid(len(names))
    for axes, name in zip(panels, names, strict=True):
        view = views[name]
        axes.plot(view.times[view.rows], view.observed, "o", color="black", markersize=2, label="Observed")
        for method, totals in view.curves.items():
            axes.plot(view.times, totals, label=method, **style.line_style(_METHODS.index(method)))
        # The last row, the average, leads with what holds for the variant as a whole.
        flag = next(filter(None, view.projections["flag"][::-1]), "").split(";")[0]
        axes.set_title(style.shown(name, 24) + f" ({flag})" * bool(flag))
        style.count_axis(axes, "Cases in all")
        style.time_axis(axes, view.times, most=5)
    style.legend(figure, panels)
    style.title(figure, title)
    return figure


def _by_method(title: str, views: Mapping[str, CourseView]) -> Figure:
    names = sorted(views, key=lambda name: views[name].observed[-1])[-_MOST_ROWS:]
    figure, (axes,) = style.new_figure(size=(8, 1.8 + 0.45 * len(names)))
    for place, name in enumerate(names):
        rows = views[name].projections
        for index in np.flatnonzero(rows["method"] != "average"):
            method, size = rows["method"][index], rows["final_cases"][index]
            number = _METHODS.index(method)
            height, colour = place + 0.24 * (1 - number), style.COLOURS[number]
            axes.plot([rows["lower"][index], rows["upper"][index]], [height] * 2, color=colour, linewidth=1)
            axes.plot([], [], "osD"[number], color=colour, label=method)
            axes.plot(
                size,
                height,
                "osD"[number],
                color=colour,
                markersize=5,
                markerfacecolor="white" if rows["flag"][index] else colour,
            )
    axes.set_yticks(range(len(names)), [style.shown(name, 24) for name in names])
    axes.set_yticks(np.arange(len(names) + 1) - 0.5, minor=True)
    axes.grid(False, axis="y")
    axes.grid(True, axis="y", which="minor")
    style.value_axis(axes, "x", "Projected final cases", logarithmic=True)
    style.legend(figure, [axes])
    style.title(figure, title, "Lines are 95% intervals. Hollow marks are flagged.")
    return figure

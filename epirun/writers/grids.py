"""Grids of panels that fit a page, and what their panels share: axis labels or a colour bar."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from numpy.typing import NDArray

from epirun.quantity import Quantity
from epirun.writers import style
from epirun.writers.legends import shared_legend

_INCHES_FOR_NOTES = 0.6


def page_grid(count: int, height: float = 2.4, **options: Any) -> tuple[Figure, list[Axes]]:
    """A figure of `count` panels that show different things, two to a row, and each `height` inches high."""
    figure, panels = _grid(count, min(count, 2), 8.2, height, **options)
    figure.set_layout_engine(ConstrainedLayoutEngine(wspace=0.06, hspace=0.12 / height))
    return figure, panels


def small_multiples(count: int, **options: Any) -> tuple[Figure, list[Axes]]:
    """A figure of `count` small panels that show the same thing, each under its `panel_title`."""
    columns = min(count, 3 if count <= 9 else 4 if count <= 24 else 5)
    figure, panels = _grid(count, columns, max(1 + 2.25 * columns, 8.2), 1.75, **options)
    for axes in panels:
        axes.tick_params(labelsize=8.5)
    return figure, panels


def _grid(count: int, columns: int, width: float, height: float, **options: Any) -> tuple[Figure, list[Axes]]:
    rows = math.ceil(count / columns)
    figure, panels = style.new_figure(rows, columns, size=(width, 1.2 + height * rows), **options)
    for spare in panels[count:]:
        spare.remove()
    # Shared axes label only the bottom row, which may be short.
    for axes in panels[:count][-columns:]:
        axes.tick_params(labelbottom=True)
    return figure, panels[:count]


def alike_panels(count: int, **options: Any) -> tuple[Figure, list[Axes]]:
    """Small multiples, which are larger where there are only a few."""
    if count > 3:
        return small_multiples(count, **options)
    return style.new_figure(1, count, size=(8.2, 4.2 if count == 1 else 3.7), **options)


def label_outer(panels: Sequence[Axes]) -> None:
    """Give a grid of like panels one label at its left, and keep only those at its foot."""
    columns = style.column_count(panels)
    figure, has_rows = panels[0].figure, len(panels) > columns
    if has_rows and (label := panels[0].get_ylabel().replace("\n", " ")):
        # A label for each row would run into the next.
        figure.supylabel(style.wrapped(label, int(8 * figure.bbox.height / figure.dpi)), fontsize=10)
    for index, axes in enumerate(panels):
        if has_rows or index:
            axes.set_ylabel("")
        if index // columns < (len(panels) - 1) // columns:
            axes.set_xlabel("")


def time_grid(times: Mapping[str, NDArray[Any]], *, sharey: bool = False) -> tuple[Figure, list[Axes]]:
    """A named panel for each set of dates or day numbers. They share a time axis unless that would squeeze one."""
    figure, panels = small_multiples(len(times), sharex=_are_alike(list(times.values())), sharey=sharey)
    figure.set_figheight(figure.get_figheight() + _INCHES_FOR_NOTES)
    for axes, (name, own) in zip(panels, times.items(), strict=True):
        style.panel_title(axes, name)
        # A panel with nothing to draw still covers its days.
        days = dates.date2num(own) if own.dtype.kind == "M" else own
        axes.update_datalim([(days.min(), 0), (days.max(), 0)], updatey=False)
        if own.dtype.kind == "M":
            # Ticks within months have longer labels.
            style.value_ticks(axes.xaxis, style.DATES, 3 if np.ptp(days) < 90 else 4)
        else:
            style.value_ticks(axes.xaxis, Quantity("day"), 4)
            axes.set_xlabel("Day", fontsize=8.5)
        style.value_ticks(axes.yaxis, Quantity("value"), 4)
        axes.margins(x=0.03)
    return figure, panels


def label_grid(figure: Figure, panels: Sequence[Axes], label: str) -> None:
    """Name the panels' vertical axes once, and explain all that any of them shows."""
    for axes in panels:
        axes.set_ylabel("")
    figure.supylabel(style.wrapped(label, int(7 * figure.get_figheight()), 2), fontsize=10)
    shared_legend(figure, panels)


def _are_alike(times: Sequence[NDArray[Any]]) -> bool:
    """Whether all are dates or all day numbers, and each spans at least half of what they span together."""
    if len({own.dtype.kind == "M" for own in times}) > 1:
        return False
    ends = np.array([[own.min(), own.max()] for own in times]).astype(float)
    return bool(2 * np.ptp(ends, axis=1).min() >= np.ptp(ends))


def colour_bar(figure: Figure, scale: ScalarMappable, panels: Sequence[Axes], quantity: Quantity, label: str) -> None:
    """Put a colour bar beside the panels, with the numbers or dates of a quantity."""
    # Beside a tall grid, a bar of its full height would be as wide as a panel.
    bar = figure.colorbar(scale, ax=panels, shrink=min(4.5 / figure.get_figheight(), 1) if len(panels) > 1 else 1)
    if isinstance(scale.norm, LogNorm):
        style.log_axis(bar.ax, "y", 6)
        bar.ax.yaxis.set_minor_formatter(ticker.NullFormatter())
    else:
        style.value_ticks(bar.ax.yaxis, quantity, 6)
    bar.set_label(style.wrapped(label, 34))

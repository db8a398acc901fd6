"""Grids of panels that fit a page, and what their panels share: axis labels, a legend or a colour bar."""

import datetime
import math
from collections.abc import Sequence
from typing import Any

from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from rich.cells import cell_len

from epirun.quantity import Quantity
from epirun.writers import style

# In inches: a line of a title, a row of a legend, a legend's sample with its gaps, and a letter of its text.
_TITLE_LINE, _LEGEND_ROW, _LEGEND_SAMPLE, _LEGEND_LETTER = 0.2, 0.21, 0.6, 0.072


def page_grid(count: int, height: float = 2.4, **options: Any) -> tuple[Figure, list[Axes]]:
    """A figure of `count` panels that show different things, two to a row, and each `height` inches high."""
    columns = min(count, 2)
    rows = math.ceil(count / columns)
    figure, panels = style.new_figure(rows, columns, size=(8.2, 1.2 + height * rows), **options)
    figure.set_layout_engine(ConstrainedLayoutEngine(wspace=0.06, hspace=0.12 / height))
    for spare in panels[count:]:
        spare.remove()
    return figure, panels[:count]


def alike_panels(count: int, **options: Any) -> tuple[Figure, list[Axes]]:
    """Small multiples, which are larger where there are only a few."""
    if count > 3:
        return style.small_multiples(count, **options)
    return style.new_figure(1, count, size=(8.2, 4.2 if count == 1 else 3.7), **options)


def day_axis(axes: Axes, start: datetime.date | None, most: int = 8) -> None:
    """Label an x axis of days, which are read as dates if they are counted from a `start`."""
    style.value_axis(axes, "x", Quantity("date" if start else "day", is_day=True, start=start), False, most)
    axes.margins(x=0.01)


def label_outer(panels: Sequence[Axes]) -> None:
    """Give a grid of like panels one label at its left, and keep only those at its foot."""
    columns = len({spec.colspan for axes in panels if (spec := axes.get_subplotspec())})
    figure, has_rows = panels[0].figure, len(panels) > columns
    if has_rows and (label := panels[0].get_ylabel().replace("\n", " ")):
        # A label for each row would run into the next.
        figure.supylabel(style.wrapped(label, int(8 * figure.bbox.height / figure.dpi)), fontsize=10)
    for index, axes in enumerate(panels):
        if has_rows or index:
            axes.set_ylabel("")
        if index // columns < (len(panels) - 1) // columns:
            axes.set_xlabel("")


def legend_above(figure: Figure, panels: Sequence[Axes]) -> None:
    """One legend for panels in which a label always has the same look. It goes under the title, so call it last."""
    entries: dict[str, Any] = {}
    for axes in panels:
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True):
            entries.setdefault(label, handle)
    if not entries:
        return
    width, height = figure.get_size_inches()
    widths = sorted((_LEGEND_SAMPLE + _LEGEND_LETTER * cell_len(label) for label in entries), reverse=True)
    columns = max((count for count in range(1, len(widths) + 1) if sum(widths[:count]) < width), default=1)
    rows = math.ceil(len(entries) / columns)
    # The layout would put a legend and a title in the same margin, so the figure grows by a margin of its own.
    room = 0.08 + _LEGEND_ROW * rows
    height += room
    figure.set_figheight(height)
    if isinstance(layout := figure.get_layout_engine(), ConstrainedLayoutEngine):
        layout.set(rect=(0, 0, 1, 1 - room / height))
    top = 1 - (0.05 + _TITLE_LINE * len(figure.get_suptitle().splitlines())) / height
    place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (0.005, top), "borderaxespad": 0}
    figure.legend(list(entries.values()), list(entries), ncols=math.ceil(len(entries) / rows), fontsize=9, **place)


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

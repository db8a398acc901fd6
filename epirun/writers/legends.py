"""Legends: one for each panel, or one for a grid in which a label always has the same look."""

import math
from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from rich.cells import cell_len

from epirun.writers import style

# In inches: a row of a legend, a sample with its gaps, and a letter of its text.
_ROW, _SAMPLE, _LETTER = 0.21, 0.6, 0.072


def panel_legends(figure: Figure, panels: Sequence[Axes]) -> None:
    """Give each panel the legend of what it shows. Only a grid whose panels are all drawn alike shares one."""
    entries = {axes: _entries([axes]) for axes in panels}
    is_grid = style.column_count(panels) > 1
    if is_grid and all(own.keys() == entries[panels[0]].keys() for own in entries.values()):
        shared_legend(figure, panels)
        return
    # Beside a panel it hides no data, but a grid has no room there.
    beside = {"loc": "upper left", "bbox_to_anchor": (1.01, 1), "borderaxespad": 0}
    place: dict[str, Any] = {"loc": "best", "fontsize": 8} if is_grid else beside
    for axes, own in entries.items():
        if own:
            labels = [label if "\n" in label else style.wrapped(label, 32, 4) for label, _ in own]
            axes.legend(list(own.values()), labels, **place)


def shared_legend(figure: Figure, panels: Sequence[Axes]) -> None:
    """One legend of all that the panels show, under the title."""
    entries = _entries(panels)
    labels = [label.replace("\n", " ") for label, _ in entries]
    if not entries:
        return
    width, height = figure.get_size_inches()
    widths = sorted((_SAMPLE + _LETTER * cell_len(label) for label in labels), reverse=True)
    columns = max((count for count in range(1, len(widths) + 1) if sum(widths[:count]) < width), default=1)
    rows = math.ceil(len(entries) / columns)
    # The layout would put a legend and a title in the same margin, so the figure grows by a margin of its own.
    room = 0.08 + _ROW * rows
    figure.set_figheight(height + room)
    if isinstance(layout := figure.get_layout_engine(), ConstrainedLayoutEngine):
        layout.set(rect=(0, 0, 1, height / (height + room)))
    place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": style.under_title(figure), "borderaxespad": 0}
    figure.legend(list(entries.values()), labels, ncols=math.ceil(len(entries) / rows), fontsize=9, **place)


def _entries(panels: Sequence[Axes]) -> dict[tuple[str, str], Any]:
    """By label and look, the first thing that was drawn so. Two long names may have been shortened to one label."""
    entries: dict[tuple[str, str], Any] = {}
    for axes in panels:
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True):
            entries.setdefault((label, _look(handle)), handle)
    return entries


def _look(handle: Any) -> str:
    getters = ("get_color", "get_facecolor", "get_linestyle", "get_marker")
    return repr([getattr(handle, getter)() for getter in getters if hasattr(handle, getter)])

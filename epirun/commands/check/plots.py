"""A model's compartments as boxes, and its flows as arrows."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch

from epirun.model.definition import FlowDefinition
from epirun.model.form import Model
from epirun.results import Floats
from epirun.writers import style
from epirun.writers.names import file_names

MOST_BOXES = 60
# The distances between boxes, in inches, which are also the units of the axes.
_ACROSS, _DOWN = 1.75, 1.45
# The arrow of a flow out of the population, and the gap between an arrow and its label.
_OUTWARD, _CLEAR = np.array([0.1, -0.7]), np.array([0, 0.13])
_CENTRED: dict[str, Any] = {"ha": "center", "va": "center"}
CAPTIONS = {"diagram": "The model's compartments, and the flows between them. Infections are in red."}


def figures(title: str, models: Mapping[str, Model]) -> dict[str, Callable[[], Figure]]:
    """A diagram of each model, by file name. `models` are keyed by the variants that have them."""
    if len(models) == 1:
        return {"diagram": partial(flow_diagram, title, *models.values())}
    return {
        f"diagram_{file}": partial(flow_diagram, f"{title}: {names}", models[names])
        for names, file in file_names(models).items()
    }


def flow_diagram(title: str, model: Model) -> Figure:
    """The compartmental diagram of a model, in which infections have a colour of their own."""
    compartments, flows = model.definition.compartments, model.definition.flows
    infections = {flow.name for flow in model.flows if flow.infection}
    places = _places(compartments[:MOST_BOXES], flows)
    figure = Figure()
    axes = figure.add_axes((0, 0, 1, 1))
    axes.axis("off")
    look = {"boxstyle": "round,pad=0.55", "facecolor": "#e3eff7", "edgecolor": style.COLOURS[0]}
    boxes = {
        name: axes.text(x, y, style.shown(name, 12), **_CENTRED, fontsize=12, bbox=look, zorder=3)
        for name, (x, y) in places.items()
    }
    # Flows between the same two boxes share an arrow.
    joined: dict[tuple[str | None, str | None], list[str]] = {}
    for flow in flows:
        if {flow.source, flow.target} <= {None, *places}:
            joined.setdefault((flow.source, flow.target), []).append(flow.name)
    extent = list(places.values())
    for (source, target), names in joined.items():
        start = places[source] if source else places[target or ""] - _OUTWARD
        end = places[target] if target else start + _OUTWARD
        bend = _bend(start, end, places, (target, source) in joined) if source and target else 0
        colour = style.COLOURS[1] if set(names) & set(infections) else "#444444"
        ends: dict[str, Any] = {
            "patchA": source and boxes[source].get_bbox_patch(),
            "patchB": target and boxes[target].get_bbox_patch(),
        }
        arrow = FancyArrowPatch(
            tuple(start), tuple(end), arrowstyle="-|>", mutation_scale=14, color=colour, zorder=4, **ends
        )
        arrow.set_connectionstyle("arc3", rad=bend)
        axes.add_patch(arrow)
        # The label goes at the middle of the arc, unless the arrow is open-ended or level.
        middle = (start + end) / 2 + bend / 2 * np.array([1, -1]) * (end - start)[::-1]
        if not (source and target):
            middle = end - _CLEAR if source else start + _CLEAR
        elif start[1] == end[1] and not bend:
            middle += _CLEAR
        text = "\n".join(style.shown(name, 18) for name in names[:3])
        backing = {"facecolor": "white", "edgecolor": "none", "pad": 0.8}
        axes.text(middle[0], middle[1], text, **_CENTRED, fontsize=8.5, color=colour, bbox=backing, zorder=5)
        extent.append(middle)
    low = np.min(extent, axis=0) - np.array([0.8, 0.5])
    high = np.max(extent, axis=0) + np.array([0.8, 0.75])
    high[0] = max(high[0], low[0] + 5)
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    figure.set_size_inches(*(high - low))
    style.title(figure, title)
    return figure


def _places(compartments: Sequence[str], flows: Sequence[FlowDefinition]) -> dict[str, Floats]:
    """The centre of each box: one column beyond the furthest compartment that feeds it and is listed before it."""
    columns: dict[str, int] = {}
    for name in compartments:
        feeding = [columns[flow.source] for flow in flows if flow.target == name and flow.source in columns]
        columns[name] = max(feeding, default=-1) + 1
    taken: Counter[int] = Counter()
    places = {}
    for name, column in columns.items():
        places[name] = np.array([column * _ACROSS, -taken[column] * _DOWN])
        taken[column] += 1
    return places


def _bend(start: Floats, end: Floats, places: dict[str, Floats], has_twin: bool) -> float:
    """An arrow's curvature: none, unless it would cross a box or lie on its twin, which goes the other way."""
    line = end - start
    for place in places.values():
        along = (place - start) @ line / (line @ line)
        if 0.05 < along < 0.95 and np.linalg.norm(start + along * line - place) < 0.5:
            return float(1.1 / np.linalg.norm(line) + 0.1)
    return 0.3 if has_twin else 0

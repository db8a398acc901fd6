"""A model's compartments as boxes, and its flows as arrows."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch
from rich.cells import cell_len

from epirun.model.definition import FlowDefinition
from epirun.model.form import Model
from epirun.model.quantities import Quantities
from epirun.quantity import Quantity
from epirun.results import Floats
from epirun.writers import style
from epirun.writers.names import file_names
from epirun.writers.omissions import first_of, with_own_plots

MOST_BOXES, _MOST_NAMES = 60, 3
# The distances between boxes, in inches, which are also the units of the axes.
_ACROSS, _DOWN = 2.1, 1.9
# The arrow of a flow out of the population, and the gap between an arrow and its label.
_OUTWARD, _CLEAR = np.array([0.1, -0.85]), np.array([0, 0.05])
# The height of a line of small text, in inches, and the letters that fit across a box.
_LINE, _LETTERS = 0.145, 13
# How far from a box's centre an arrow must pass, across and down.
_CLEARANCE = np.array([0.62, 0.52])
_INFECTION, _OTHER = style.COLOURS[1], "#444444"
CAPTIONS = {
    "diagram": "Each box is a compartment of the model, and each arrow is a flow of people. Infections are in red. "
    "An arrow with a free end is a flow into or out of the population."
}


def figures(scenario: str, models: Mapping[str, Model]) -> tuple[dict[str, Callable[[], Figure]], list[str]]:
    """By file name, each model's diagram; and the sentences on any left out. `models` are keyed by their variants."""
    if len(models) == 1:
        return {"diagram": partial(flow_diagram, scenario, *models.values())}, []
    chosen, undrawn = with_own_plots(models, "models")
    files = file_names(chosen)
    return {f"diagram_{files[n]}": partial(flow_diagram, f"{scenario}: {n}", models[n]) for n in chosen}, undrawn


def flow_diagram(source: str, model: Model) -> Figure:
    """The compartmental diagram of a model, in which infections have a colour of their own."""
    compartments, omission = first_of(model.definition.compartments, MOST_BOXES, "compartments", "are drawn")
    places = _places(compartments, model.definition.flows)
    figure = Figure()
    axes = figure.add_axes((0, 0, 1, 1))
    axes.axis("off")
    quantities = Quantities([model])
    boxes = {name: _box(axes, place, name, quantities.column(name)) for name, place in places.items()}
    # Flows between the same two boxes share an arrow.
    joined: dict[tuple[str | None, str | None], list[str]] = {}
    for flow in model.definition.flows:
        if {flow.source, flow.target} <= {None, *places}:
            joined.setdefault((flow.source, flow.target), []).append(flow.name)
    infections = {flow.name for flow in model.flows if flow.infection}
    extent = list(places.values())
    for (origin, target), names in joined.items():
        start = places[origin] if origin else places[target or ""] - _OUTWARD
        end = places[target] if target else start + _OUTWARD
        bend = _bend(start, end, places, (target, origin) in joined) if origin and target else 0
        colour = _INFECTION if infections & set(names) else _OTHER
        ends: dict[str, Any] = {"patchA": origin and boxes[origin], "patchB": target and boxes[target]}
        arrow = FancyArrowPatch(
            tuple(start), tuple(end), arrowstyle="-|>", mutation_scale=14, color=colour, zorder=4, **ends
        )
        arrow.set_connectionstyle("arc3", rad=bend)
        axes.add_patch(arrow)
        is_level = start[1] == end[1] and not bend
        # Between two boxes there is less room.
        text = _flow_names(names, 15 if is_level else 22)
        half = np.array([0, _LINE * len(text.splitlines()) / 2])
        # The label goes at the middle of the arc, unless the arrow is open-ended or level.
        middle = (start + end) / 2 + bend / 2 * _across(start, end)
        if not (origin and target):
            middle = end - _CLEAR - half if origin else start + _CLEAR + half
        elif is_level:
            middle += _CLEAR + half
        backing = {"facecolor": "white", "edgecolor": "none", "pad": 0.8}
        axes.text(
            middle[0], middle[1], text, ha="center", va="center", fontsize=8.5, color=colour, bbox=backing, zorder=5
        )
        extent += [middle - half, middle + half]
    # The margins hold the title and the notes.
    low, high = np.min(extent, axis=0) - np.array([0.8, 1.0]), np.max(extent, axis=0) + np.array([0.8, 1.0])
    spare = np.array([max(7.5 - (high - low)[0], 0) / 2, 0])
    low, high = low - spare, high + spare
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    figure.set_size_inches(*(high - low))
    style.title(
        figure,
        f"The model's compartments and flows ({source})",
        "Red arrows are infections." if infections else "",
        "An arrow with a free end enters or leaves the population." if any(None in pair for pair in joined) else "",
        omission,
    )
    return figure


def _box(axes: Axes, centre: Floats, name: str, quantity: Quantity) -> FancyBboxPatch:
    """A compartment's symbol, with any label under it."""
    label = "" if quantity.is_symbol else style.wrapped(quantity.title, _LETTERS, 4)
    symbol = style.shown(name, 24)
    size = min(12, 12 * 9 / cell_len(symbol))
    width, height = 1.0, 0.45 + _LINE * len(label.splitlines())
    x, top = centre[0], centre[1] + height / 2
    look: dict[str, Any] = {"facecolor": "#e3eff7", "edgecolor": style.COLOURS[0], "zorder": 2}
    box = FancyBboxPatch((x - width / 2, top - height), width, height, "round,pad=0.02,rounding_size=0.08", **look)
    axes.add_patch(box)
    axes.text(x, top - 0.22, symbol, ha="center", va="center", fontsize=size)
    axes.text(x, top - 0.37, label, ha="center", va="top", fontsize=8.5)
    return box


def _flow_names(names: Sequence[str], width: int) -> str:
    """The label of an arrow: its flows in words, one under another."""
    lines = [style.wrapped(name.replace("_", " ").strip(), width) for name in names[:_MOST_NAMES]]
    return "\n".join([*lines, f"and {len(names) - _MOST_NAMES} more"] if len(names) > _MOST_NAMES else lines)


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
    """The least curvature at which an arrow clears the other boxes, and its twin, which goes the other way."""
    others = np.array([place for place in places.values() if place is not start and place is not end]).reshape(-1, 2)
    along = np.linspace(0, 1, 60)[:, None]

    def crossings(bend: float) -> int:
        arc = start + along * (end - start) + 2 * along * (1 - along) * bend * _across(start, end)
        return int((abs(arc[:, None] - others) < _CLEARANCE).all(axis=2).sum())

    # Twins bend the same way, as each sees it, and so part.
    return min((0.3, 0.45, 0.6, 0.75) if has_twin else (0, 0.2, 0.3, -0.2, 0.4, -0.3, 0.5, -0.4, 0.6), key=crossings)


def _across(start: Floats, end: Floats) -> Floats:
    """The arrow turned clockwise by a right angle, which is the way that it bends."""
    return np.array([1, -1]) * (end - start)[::-1]

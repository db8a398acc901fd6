"""Where an outbreak is on the chosen days, and when it arrives: as maps of a grid, or as curves along a line."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.image import AxesImage

from epirun.analysis.maps import Maps
from epirun.analysis.sweep.design import evenly_spaced
from epirun.commands.simulate.findings import arrival_level, day_text
from epirun.commands.simulate.plots.variant_set import VariantSet, union
from epirun.quantity import Quantity
from epirun.results import Floats
from epirun.writers import grids, style
from epirun.writers.legends import shared_legend
from epirun.writers.omissions import first_of
from epirun.writers.wording import listing

PEOPLE = Quantity("people in a cell")
_MOST_MAPPED = 6
# A lone variant's maps take several rows.
_MOST_DAYS, _MOST_DAYS_ALONE = 5, 12
_NOBODY = "#bdbdbd"
# By variant and by day, a map.
_ByDay = Mapping[str, Mapping[int, Floats]]


def mapped(variants: VariantSet) -> dict[str, Maps]:
    """By variant, the maps of those that have any."""
    return {name: run.maps for name, run in variants.simulations.items() if run.maps}


def first_mapped(runs: Mapping[str, Maps]) -> tuple[dict[str, Maps], str]:
    """As many as a figure has room for, and a note if that leaves any out."""
    shown, note = first_of(runs.items(), _MOST_MAPPED, "variants")
    return dict(shown), note


def are_lines(runs: Mapping[str, Maps]) -> bool:
    """Whether none of them is on a grid."""
    return all(maps.lattice.rows == 1 for maps in runs.values())


def followed_text(runs: Mapping[str, Maps]) -> str:
    """The people whose spread is followed, as a title."""
    names = listing(union(maps.followed for maps in runs.values()))
    return f"Infected people ({names})" if all(maps.are_infected for maps in runs.values()) else f"People in {names}"


def shared_scale(values: Iterable[Floats]) -> Normalize:
    """From 0 to the highest of all the values."""
    return Normalize(0, max(float(np.nanmax(own, initial=0)) for own in values) or 1)


def one_map_each(runs: Mapping[str, Maps]) -> tuple[Figure, list[Axes]]:
    """A panel for each variant: in one row, or in two from four on."""
    return _map_grid(runs, len(runs), len(runs) if len(runs) < 4 else math.ceil(len(runs) / 2))


def _map_grid(runs: Mapping[str, Maps], count: int, columns: int) -> tuple[Figure, list[Axes]]:
    """So many panels, in the shape of the ground that they show."""
    width, height = np.max([maps.lattice.extent for maps in runs.values()], axis=0)
    rows, side = -(-count // columns), min(7 / columns, 4.6)
    shape = float(np.clip(height / width, 0.3, 1.6))
    figure, panels = style.new_figure(
        rows, columns, size=(8.6, 1.5 + rows * (side * shape + 0.35)), sharex=True, sharey=True
    )
    for index, axes in enumerate(panels):
        axes.set(xlim=(0, width), ylim=(0, height), box_aspect=shape, facecolor=_NOBODY)
        axes.grid(False)
        axes.spines[:].set(visible=True, color=style.GREY, linewidth=0.6)
        axes.tick_params(labelsize=8.5, labelbottom=index >= count - columns)
        axes.set(xlabel="x" if index >= count - columns else "", ylabel="" if index % columns else "y")
        for axis in (axes.xaxis, axes.yaxis):
            style.value_ticks(axis, Quantity("position"), 3 if columns > 2 else 5)
    for spare in panels[count:]:
        spare.remove()
    return figure, panels[:count]


def draw_map(axes: Axes, maps: Maps, values: Floats, scale: Normalize, colours: str = "magma_r") -> AxesImage:
    """Draw a number for each cell. One that is NaN stays white, and a cell with no people is grey."""
    width, height = maps.lattice.extent
    extent = (0, width, 0, height)
    place: dict[str, Any] = {"extent": extent, "origin": "lower", "aspect": "auto", "interpolation": "nearest"}
    if np.isnan(values[maps.inhabited]).any():
        axes.imshow(np.where(maps.inhabited, 0, np.nan), cmap=ListedColormap(["white"]), **place)
    return axes.imshow(np.where(maps.inhabited, values, np.nan), cmap=colours, norm=scale, **place)


def map_notes(runs: Mapping[str, Maps]) -> str:
    """What a reader must know of any map of these."""
    has_gaps = not all(maps.inhabited.all() for maps in runs.values())
    if are_lines(runs):
        return "Nobody lives in the gaps." * has_gaps
    sizes = {maps.lattice.extent for maps in runs.values()}
    return "Nobody lives in the grey areas." * (has_gaps or len(sizes) > 1)


def along_line(maps: Maps, values: Floats) -> Floats:
    """The one row of a line's map, with gaps where nobody lives."""
    return np.where(maps.inhabited, values, np.nan)[0]


def maps_figure(variants: VariantSet, compartment: str | None) -> Figure:
    """A compartment or, for None, the people whose spread is followed, by variant and day."""
    having = {name: own for name, own in mapped(variants).items() if own.people and compartment in (None, *own.people)}
    runs, cut = first_mapped(having)
    people: dict[str, dict[int, Floats]] = {}
    most = _MOST_DAYS_ALONE if len(runs) == 1 or are_lines(runs) else _MOST_DAYS
    for name, maps in runs.items():
        summed = np.sum([maps.people[own] for own in ([compartment] if compartment else maps.followed)], axis=0)
        people[name] = {maps.days[row]: summed[row] for row in evenly_spaced(len(maps.days), most)}
    fewer = f"Only {most} of the days in maps.csv are shown." * any(len(maps.days) > most for maps in runs.values())
    figure = (_profiles if are_lines(runs) else _grid_maps)(variants, runs, people)
    subject = f"People in {compartment}" if compartment else followed_text(runs)
    variants.finish(figure, f"{subject}, by place", map_notes(runs), fewer, cut, bands=False)
    if are_lines(runs):
        shared_legend(figure, figure.axes)
    return figure


def day_title(variants: VariantSet, name: str, day: int) -> str:
    """A day of a variant, or its date."""
    return day_text(variants.simulations[name].model, day).capitalize()


def _grid_maps(variants: VariantSet, runs: Mapping[str, Maps], people: _ByDay) -> Figure:
    """A row for each variant. A lone one takes up to four days to a row."""
    days = max(map(len, people.values()))
    columns = days if len(runs) > 1 else math.ceil(days / math.ceil(days / 4))
    figure, panels = _map_grid(runs, len(runs) * days, columns)
    scale = shared_scale(values for own in people.values() for values in own.values())
    for row, (name, own) in enumerate(people.items()):
        if len(variants.simulations) > 1:
            panels[row * days].set_ylabel(f"{style.wrapped(name, 16, 2)}\ny")
        for axes, (day, values) in zip(panels[row * days :], own.items(), strict=False):
            style.panel_title(axes, day_title(variants, name, day))
            image = draw_map(axes, runs[name], values, scale)
        for axes in panels[row * days + len(own) : (row + 1) * days]:
            axes.set_axis_off()
    grids.colour_bar(figure, image, panels, PEOPLE, PEOPLE.title)
    return figure


def _profiles(variants: VariantSet, runs: Mapping[str, Maps], people: _ByDay) -> Figure:
    figure, panels, _ = variants.panels(runs)
    days = sorted({day for own in people.values() for day in own})
    colours = dict(zip(days, colormaps["viridis"](np.linspace(0, 0.85, len(days))), strict=True))
    for name, axes in panels.items():
        for day, values in people[name].items():
            look = {"color": colours[day], "label": day_title(variants, name, day)}
            axes.plot(runs[name].lattice.xs, along_line(runs[name], values), **look)
    label_line(list(panels.values()), PEOPLE.title)
    return figure


def label_line(panels: list[Axes], label: str) -> None:
    """Label the axes of people along a line."""
    for axes in panels:
        axes.set_xlabel("x")
        axes.margins(x=0.01)
        style.count_axis(axes, label)
    grids.label_outer(panels)


def arrival_figure(variants: VariantSet) -> Figure:
    """The day on which each cell is reached, in each variant."""
    runs, cut = first_mapped(mapped(variants))
    days = {name: maps.arrival + variants.offset(variants.simulations[name]) for name, maps in runs.items()}
    quantity = Quantity("date of arrival" if variants.origin else "day of arrival", is_day=True, start=variants.origin)
    missed = any(np.isnan(maps.arrival[maps.inhabited]).any() for maps in runs.values())
    if are_lines(runs):
        figure, (axes,) = style.new_figure()
        for name, maps in runs.items():
            axes.plot(maps.lattice.xs, days[name][0], **variants.labelled_look(name))
        axes.set(xlabel="x", xlim=(0, max(maps.lattice.extent[0] for maps in runs.values())))
        style.value_axis(axes, "y", quantity, False)
        unreached = "A place with no curve is not reached."
    else:
        figure, panels = one_map_each(runs)
        scale = shared_scale(days.values())
        for axes, (name, maps) in zip(panels, runs.items(), strict=True):
            image = draw_map(axes, maps, days[name], scale, "viridis")
            style.panel_title(axes, name if len(variants.simulations) > 1 else "")
        grids.colour_bar(figure, image, panels, quantity, quantity.title)
        unreached = "White cells are not reached."
    simulations = [variants.simulations[name] for name in runs]
    levels = listing(dict.fromkeys(arrival_level(run.model) for run in simulations))
    subject = followed_text(runs)
    notes = [f"A cell is reached once {subject[0].lower()}{subject[1:]} make up {levels} of its population."]
    notes += ["Days are the median of the runs."] * any(run.runs for run in simulations) + [unreached] * missed
    style.title(
        figure,
        variants.titled("When each place is reached"),
        *notes,
        map_notes(runs),
        cut,
        f"Scenario: {variants.scenario}.",
    )
    if are_lines(runs):
        shared_legend(figure, figure.axes)
    return figure

"""The spread of an outbreak as a moving picture, with the variants side by side."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from epirun.analysis.maps import Maps
from epirun.commands.simulate.plots.maps import (
    PEOPLE,
    along_line,
    are_lines,
    day_title,
    draw_map,
    first_mapped,
    followed_text,
    label_line,
    map_notes,
    mapped,
    one_map_each,
    shared_scale,
)
from epirun.commands.simulate.plots.variant_set import VariantSet
from epirun.results import Floats
from epirun.writers import grids, style
from epirun.writers.images import Scene, render_gif

# By variant, what shows other people in its panel.
_Panels = dict[str, Callable[[Floats], Artist]]


def write_animation(variants: VariantSet, path: Path) -> None:
    """Write it as a GIF."""
    path.write_bytes(render_gif(partial(_scene, variants)))


def _scene(variants: VariantSet) -> Scene:
    runs, cut = first_mapped(mapped(variants))
    figure, panels = (_line_panels if are_lines(runs) else _grid_panels)(variants, runs)
    variants.finish(figure, f"{followed_text(runs)}, by place", map_notes(runs), cut, bands=False)
    titles = {name: axes.set_title("", fontsize=10) for name, axes in zip(runs, figure.axes, strict=False)}
    days = max((maps.frame_days for maps in runs.values()), key=max)

    def show(frame: int) -> list[Artist]:
        changed = []
        for name, maps in runs.items():
            # A shorter run has frames of its own, and then stays at its last.
            own = int(np.searchsorted(maps.frame_days, days[frame], side="right")) - 1
            day = day_title(variants, name, maps.frame_days[own])
            titles[name].set_text(f"{style.shown(name, 28)}\n{day}" if len(runs) > 1 else day)
            changed += [panels[name](maps.frames[own]), titles[name]]
        return changed

    # The names must be in the figure when its fonts are chosen.
    show(0)
    return Scene(figure, len(days), show)


def _grid_panels(variants: VariantSet, runs: Mapping[str, Maps]) -> tuple[Figure, _Panels]:
    figure, grid = one_map_each(runs)
    scale = shared_scale(maps.frames for maps in runs.values())
    images = {
        name: draw_map(axes, maps, maps.frames[0], scale) for axes, (name, maps) in zip(grid, runs.items(), strict=True)
    }
    grids.colour_bar(figure, next(iter(images.values())), grid, PEOPLE, PEOPLE.title)

    def show(name: str, people: Floats) -> Artist:
        images[name].set_data(np.where(runs[name].inhabited, people, np.nan))
        return images[name]

    return figure, {name: partial(show, name) for name in runs}


def _line_panels(variants: VariantSet, runs: Mapping[str, Maps]) -> tuple[Figure, _Panels]:
    figure, grid, _ = variants.panels(runs)
    # The axes take their scale from the highest that each cell ever gets.
    lines = {name: grid[name].plot(maps.lattice.xs, maps.frames[:, 0].max(axis=0))[0] for name, maps in runs.items()}
    label_line(list(grid.values()), PEOPLE.title)

    def show(name: str, people: Floats) -> Artist:
        lines[name].set_ydata(along_line(runs[name], people))
        return lines[name]

    return figure, {name: partial(show, name) for name in runs}

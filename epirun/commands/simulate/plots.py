"""Plots of simulated runs."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from epirun.results import Floats, Table
from epirun.writers import style
from epirun.writers.names import file_names

# More lines than this cannot be told apart, and are drawn as one family.
MOST_NAMED = 14
_SHADES = ("#8c8c8c", "#E69F00", "#56B4E9", "#CC79A7", "#009E73")
_FAMILY: dict[str, Any] = {"color": style.COLOURS[0], "linewidth": 0.7, "alpha": 0.4}


@dataclass(frozen=True)
class Curves:
    """One variant's results."""

    daily: Table
    compartments: Sequence[str]
    outputs: Sequence[str]
    # For each intervention, the stretches of days in which it is in force.
    spans: Mapping[str, Sequence[tuple[float, float]]]
    daily_by_group: Table
    strata: Mapping[str, Sequence[str]]
    # For an uncertain column: the lower and upper edge of each band, widest first.
    bands: Mapping[str, Sequence[tuple[Floats, Floats]]] = field(default_factory=dict)
    # What the lines and bands are, where they are not single runs.
    note: str = ""
    # The outputs whose groups' values do not add up to their total.
    ratios: Collection[str] = ()
    # Where there are several strains, the column with each one's R_eff.
    strains: Mapping[str, str] = field(default_factory=dict)


def figures(title: str, variants: Mapping[str, Curves], most_variants: int) -> dict[str, Callable[[], Figure]]:
    """By file name."""
    outputs = list(dict.fromkeys(name for each in variants.values() for name in each.outputs))
    drawn = [(name, partial(output_figure, title, name, variants)) for name in outputs]
    if any("Rt" in each.daily for each in variants.values()):
        drawn.append(("rt", partial(reproduction_figure, title, variants)))
    drawn.append(("compartments", partial(compartments_figure, title, variants)))
    for column in outputs[:1]:
        for dimension in dict.fromkeys(name for each in variants.values() for name in each.strata):
            drawn.append((f"{column}_by_{dimension}", partial(groups_figure, title, column, dimension, variants)))
    # An output may have the name of one of our own plots, which keeps it.
    keyed = {
        name + " " * (i < len(outputs) and name in dict(drawn[i + 1 :])): draw for i, (name, draw) in enumerate(drawn)
    }
    files, variant_files = file_names(keyed), file_names(variants)
    own = list(variants.items())[:most_variants]
    return {files[key]: draw for key, draw in keyed.items()} | {
        f"variants/{variant_files[name]}": partial(variant_figure, title, name, curves) for name, curves in own
    }


def output_figure(title: str, column: str, variants: Mapping[str, Curves]) -> Figure:
    figure, (axes,) = style.new_figure()
    _overlay(axes, column, variants)
    style.count_axis(axes, style.output_label(column))
    return _finished(figure, [axes], title, variants)


def reproduction_figure(title: str, variants: Mapping[str, Curves]) -> Figure:
    labels = {"Rt": "Rt, were everyone susceptible", "R_eff": "R_eff, with immunity"}
    strains = {column: f"R_eff of {style.shown(name)}" for v in variants.values() for name, column in v.strains.items()}
    labels |= {"R_eff": "R_eff, strains present"} | dict(list(strains.items())[:MOST_NAMED]) if strains else {}
    columns = [name for name in labels if any(name in each.daily for each in variants.values())]
    size = (7.5, 1 + 2.4 * len(columns)) if strains else None
    figure, panels = style.new_figure(len(columns), size=size, sharex=True, sharey=True)
    for axes, column in zip(panels, columns, strict=True):
        _overlay(axes, column, variants)
        style.threshold_line(axes)
        axes.set_ylabel(labels[column])
    panels[0].set_ylim(bottom=0)
    return _finished(figure, panels, title, variants)


def compartments_figure(title: str, variants: Mapping[str, Curves]) -> Figure:
    names = list(dict.fromkeys(name for each in variants.values() for name in each.compartments))[:24]
    figure, panels = style.panel_grid(len(names))
    for axes, name in zip(panels, names, strict=True):
        _overlay(axes, name, variants)
        style.count_axis(axes, "People")
        axes.set_title(style.shown(name))
    return _finished(figure, panels, title, variants, stacked=False)


def variant_figure(title: str, name: str, curves: Curves) -> Figure:
    """The outputs, the reproduction numbers and the compartments of one variant, one above another."""
    outputs = curves.outputs[:4]
    reproduction = [column for column in ("Rt", "R_eff") if column in curves.daily]
    rows = len(outputs) + bool(reproduction) + 1
    figure, panels = style.new_figure(rows, size=(7.5, 1 + 2.1 * rows), sharex=True)
    times = _times(curves, _all_dated({name: curves}))
    for axes, column in zip(panels, outputs, strict=False):
        _draw(axes, times, curves, column, {"color": style.COLOURS[0]})
        style.count_axis(axes, style.output_label(column))
    if reproduction:
        for column, dashes in zip(reproduction, style.DASHES, strict=False):
            _draw(panels[-2], times, curves, column, {"color": "black", "linestyle": dashes, "label": column})
        style.threshold_line(panels[-2])
        panels[-2].set_ylabel("Reproduction number")
        panels[-2].set_ylim(bottom=0)
    shown = curves.compartments[:MOST_NAMED]
    for index, column in enumerate(shown):
        panels[-1].plot(times, curves.daily[column], label=style.shown(column), **style.line_style(index))
    peaks = [peak for column in shown if (peak := curves.daily[column].max()) > 0]
    # A few infectious people would not show beside millions of susceptible ones.
    wide = bool(peaks) and max(peaks) > 30 * min(peaks)
    if wide:
        panels[-1].set_ylim(min(1, min(peaks) / 10), max(peaks) * 2)
    style.count_axis(panels[-1], "People (log scale)" if wide else "People", log=wide)
    return _finished(figure, panels, f"{title}: {name}", {name: curves})


def groups_figure(title: str, column: str, dimension: str, variants: Mapping[str, Curves]) -> Figure:
    """A panel for each of the first variants, with a line for each label of the dimension.

    A ratio cannot be summed over the other dimensions, and has a line for each group.
    """
    chosen = [(name, each) for name, each in variants.items() if dimension in each.strata][:9]
    figure, panels = style.panel_grid(len(chosen), sharey=True)
    for axes, (name, curves) in zip(panels, chosen, strict=True):
        labels, times = curves.strata[dimension], _times(curves, _all_dated(variants))
        if column in curves.daily_by_group:
            rows = curves.daily_by_group[column].reshape(-1, *map(len, curves.strata.values()))
            rows = np.moveaxis(rows, list(curves.strata).index(dimension) + 1, 0)
            rows = rows.reshape(len(labels), len(times), -1)
            for index, values in enumerate(rows if column in curves.ratios else rows.sum(axis=2)):
                look = style.line_style(index) | {"label": style.shown(labels[index])}
                axes.plot(times, values, **(look if len(labels) <= 20 else _FAMILY))
        style.time_axis(axes, times)
        axes.set_title(style.shown(name) if len(variants) > 1 else "")
    for axes in panels:
        style.count_axis(axes, style.output_label(column))
    style.legend(figure, panels)
    is_split = any(column in each.ratios and len(each.strata) > 1 for _, each in chosen)
    style.title(figure, f"{title}: {column} by {dimension}", "Each group has its own line." if is_split else "")
    return figure


def _all_dated(variants: Mapping[str, Curves]) -> bool:
    return all("date" in each.daily for each in variants.values())


def _times(curves: Curves, dated: bool) -> Any:
    return curves.daily["date" if dated else "day"]


def _overlay(axes: Axes, column: str, variants: Mapping[str, Curves]) -> None:
    for index, (name, curves) in enumerate(variants.items()):
        if column in curves.daily:
            look = style.line_style(index) | ({"label": style.shown(name)} if len(variants) > 1 else {})
            look = look if len(variants) <= MOST_NAMED else _FAMILY | {"label": f"{len(variants)} variants"}
            _draw(axes, _times(curves, _all_dated(variants)), curves, column, look)


def _draw(axes: Axes, times: Any, curves: Curves, column: str, look: Mapping[str, Any]) -> None:
    for lower, upper in curves.bands.get(column, ()):
        axes.fill_between(times, lower, upper, color=look["color"], alpha=0.15, linewidth=0)
    axes.plot(times, curves.daily[column], marker="o" if len(times) == 1 else None, **look)


def _finished(
    figure: Figure, panels: Sequence[Axes], title: str, variants: Mapping[str, Curves], stacked: bool = True
) -> Figure:
    dated = _all_dated(variants)
    for axes in panels:
        _shade(axes, variants, dated)
        if not stacked or axes is panels[-1]:
            style.time_axis(axes, _times(next(iter(variants.values())), dated))
        axes.margins(x=0.01)
    style.legend(figure, panels)
    notes = dict.fromkeys(each.note for each in variants.values() if each.note)
    style.title(figure, title, " ".join(notes))
    return figure


def _shade(axes: Axes, variants: Mapping[str, Curves], dated: bool) -> None:
    """Shade the days that variants share. Where those differ, each variant gets a bar in its colour."""
    names = list(dict.fromkeys(name for each in variants.values() for name, spans in each.spans.items() if spans))
    bars = 0
    for name, shade in zip(names, _SHADES * 2, strict=False):
        owners = {key: tuple(each.spans[name]) for key, each in variants.items() if each.spans.get(name)}
        label = style.shown(name)
        if len(set(owners.values())) == 1:
            first = next(iter(owners))
            label += "" if len(owners) == len(variants) else f" ({_who(list(owners), list(variants))})"
            for begin, end in _placed(variants[first], owners[first], dated):
                if begin == end:
                    axes.axvline(begin, color=shade, linestyle=":", label=label)
                else:
                    axes.axvspan(begin, end, color=shade, alpha=0.16, linewidth=0, label=label)
        elif len(variants) <= MOST_NAMED:
            axes.plot([], [], color=style.GREY, linewidth=4, alpha=0.6, label=f"{label} (bars on top)")
            for index, (key, curves) in enumerate(variants.items()):
                look = {"color": style.line_style(index)["color"], "linewidth": 4, "alpha": 0.6}
                bars += key in owners
                for begin, end in _placed(curves, owners.get(key, ()), dated):
                    top = [1 + 0.025 * bars] * 2
                    cap = "projecting" if begin == end else "butt"
                    axes.plot(
                        [begin, end],
                        top,
                        transform=axes.get_xaxis_transform(),
                        clip_on=False,
                        solid_capstyle=cap,
                        **look,
                    )


def _who(owners: list[str], variants: list[str]) -> str:
    others = [name for name in variants if name not in owners]
    if len(owners) == 1 or len(others) == 1:
        return style.shown(owners[0], 20) if len(owners) == 1 else f"except {style.shown(others[0], 20)}"
    return f"{len(owners)} variants"


def _placed(curves: Curves, spans: Sequence[tuple[float, float]], dated: bool) -> list[Any]:
    if not dated:
        return list(spans)
    minutes = (np.reshape(spans, (-1, 2)) * 1440).astype("timedelta64[m]")
    return list(curves.daily["date"][0] + minutes)

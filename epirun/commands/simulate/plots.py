"""Plots of simulations: outputs, reproduction numbers and compartments over time."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from epirun.analysis.simulation import Simulation, Spans, ratio_columns
from epirun.commands.simulate.summary import outputs_in_order
from epirun.model.form import strain_column
from epirun.model.roles import roles_of
from epirun.writers import style
from epirun.writers.names import file_names

# More lines than this cannot be told apart, and are drawn as one family.
MOST_NAMED = 14
_SHADES = ("#8c8c8c", "#E69F00", "#56B4E9", "#CC79A7", "#009E73")
_FAMILY: dict[str, Any] = {"color": style.COLOURS[0], "linewidth": 0.7, "alpha": 0.4}

Variants = Mapping[str, Simulation]


def figures(title: str, variants: Variants, most_variants: int) -> dict[str, Callable[[], Figure]]:
    """By file name, a function that draws each figure. The first `most_variants` also get one of their own."""
    outputs = outputs_in_order(variants)
    fixed: dict[str, Callable[[], Figure]] = {}
    fixed["compartments"] = partial(_compartments_figure, title, variants)
    if any("Rt" in run.daily for run in variants.values()):
        fixed["rt"] = partial(_reproduction_figure, title, variants)
    for column in outputs[:1]:
        for dimension in _union(run.model.strata.labels for run in variants.values()):
            fixed[f"{column}_by_{dimension}"] = partial(_groups_figure, title, column, dimension, variants)
    # An output that has the name of one of those figures gives way: the space becomes `_` in its file's name.
    drawn = {f"{name} " if name in fixed else name: partial(_output_figure, title, name, variants) for name in outputs}
    files, variant_files = file_names(drawn | fixed), file_names(variants)
    return {files[name]: draw for name, draw in (drawn | fixed).items()} | {
        f"variants/{variant_files[name]}": partial(_variant_figure, title, name, variants[name])
        for name in list(variants)[:most_variants]
    }


def captions(names: Iterable[str]) -> dict[str, str]:
    """The caption of each of these figures that compares the variants."""
    daily = {name: f"{name.replace('_', ' ')}, day by day.".capitalize() for name in names if "/" not in name}
    return daily | {
        "rt": "The reproduction number. Above 1 the epidemic grows, and below 1 it shrinks.",
        "compartments": "The people in each compartment.",
    }


def _output_figure(title: str, column: str, variants: Variants) -> Figure:
    figure, (axes,) = style.new_figure()
    _overlay(axes, column, variants)
    style.count_axis(axes, style.output_label(column))
    return _finished(figure, [axes], title, variants)


def _reproduction_figure(title: str, variants: Variants) -> Figure:
    labels = {"Rt": "Rt, were everyone susceptible", "R_eff": "R_eff, with immunity"}
    if strains := _union(roles.strains for run in variants.values() if (roles := roles_of(run.model))):
        labels["R_eff"] = "R_eff, strains present"
        labels |= {strain_column(name): f"R_eff of {style.shown(name)}" for name in strains[:MOST_NAMED]}
    columns = [name for name in labels if any(name in run.daily for run in variants.values())]
    size = (7.5, 1 + 2.4 * len(columns)) if strains else None
    figure, panels = style.new_figure(len(columns), size=size, sharex=True, sharey=True)
    for axes, column in zip(panels, columns, strict=True):
        _overlay(axes, column, variants)
        style.threshold_line(axes)
        axes.set_ylabel(labels[column])
    panels[0].set_ylim(bottom=0)
    return _finished(figure, panels, title, variants)


def _compartments_figure(title: str, variants: Variants) -> Figure:
    names = _union(run.model.definition.compartments for run in variants.values())[:24]
    figure, panels = style.panel_grid(len(names))
    for axes, name in zip(panels, names, strict=True):
        _overlay(axes, name, variants)
        style.count_axis(axes, "People")
        axes.set_title(style.shown(name))
    return _finished(figure, panels, title, variants, stacked=False)


def _variant_figure(title: str, name: str, run: Simulation) -> Figure:
    """The outputs, the reproduction numbers and the compartments of one variant, one above another."""
    outputs = list(run.model.definition.outputs)[:4]
    reproduction = [column for column in ("Rt", "R_eff") if column in run.daily]
    rows = len(outputs) + (2 if reproduction else 1)
    figure, panels = style.new_figure(rows, size=(7.5, 1 + 2.1 * rows), sharex=True)
    times = run.daily[_time_column({name: run})]
    for axes, column in zip(panels, outputs, strict=False):
        _draw(axes, times, run, column, {"color": style.COLOURS[0]})
        style.count_axis(axes, style.output_label(column))
    if reproduction:
        for column, dashes in zip(reproduction, style.DASHES, strict=False):
            _draw(panels[-2], times, run, column, {"color": "black", "linestyle": dashes, "label": column})
        style.threshold_line(panels[-2])
        panels[-2].set_ylabel("Reproduction number")
        panels[-2].set_ylim(bottom=0)
    shown = run.model.definition.compartments[:MOST_NAMED]
    for index, column in enumerate(shown):
        panels[-1].plot(times, run.daily[column], label=style.shown(column), **style.line_style(index))
    peaks = [peak for column in shown if (peak := run.daily[column].max()) > 0]
    # A few infectious people would not show beside millions of susceptible ones.
    wide = bool(peaks) and max(peaks) > 30 * min(peaks)
    if wide:
        panels[-1].set_ylim(min(1, min(peaks) / 10), max(peaks) * 2)
    style.count_axis(panels[-1], "People (log scale)" if wide else "People", log=wide)
    return _finished(figure, panels, f"{title}: {name}", {name: run})


def _groups_figure(title: str, column: str, dimension: str, variants: Variants) -> Figure:
    """A panel for each of the first variants, with a line for each label of the dimension.

    A ratio cannot be summed over the other dimensions, and has a line for each group.
    """
    chosen = [(name, run) for name, run in variants.items() if dimension in run.model.strata.labels][:9]
    figure, panels = style.panel_grid(len(chosen), sharey=True)
    note = ""
    for axes, (name, run) in zip(panels, chosen, strict=True):
        strata, is_ratio = run.model.strata, column in ratio_columns(run.model)
        labels, times = strata.labels[dimension], run.daily[_time_column(variants)]
        if column in run.daily_by_group:
            rows = np.moveaxis(run.daily_by_group[column].reshape(-1, *strata.shape), strata.axis(dimension) + 1, 0)
            rows = rows.reshape(len(labels), len(times), -1)
            for index, values in enumerate(rows if is_ratio else rows.sum(axis=2)):
                look = style.line_style(index) | {"label": style.shown(labels[index])}
                axes.plot(times, values, **(look if len(labels) <= 20 else _FAMILY))
        if is_ratio and len(strata.labels) > 1:
            note = "Each group has its own line."
        style.time_axis(axes, times)
        axes.set_title(style.shown(name) if len(variants) > 1 else "")
    for axes in panels:
        style.count_axis(axes, style.output_label(column))
    style.legend(figure, panels)
    style.title(figure, f"{title}: {column} by {dimension}", note)
    return figure


def _union(names: Iterable[Iterable[str]]) -> list[str]:
    """Each name once, in the order in which they first appear."""
    return list(dict.fromkeys(chain.from_iterable(names)))


def _time_column(variants: Variants) -> str:
    return "date" if all("date" in run.daily for run in variants.values()) else "day"


def _overlay(axes: Axes, column: str, variants: Variants) -> None:
    """Draw one column of all the variants that have it."""
    for index, (name, run) in enumerate(variants.items()):
        if column in run.daily:
            look = style.line_style(index) | ({"label": style.shown(name)} if len(variants) > 1 else {})
            look = look if len(variants) <= MOST_NAMED else _FAMILY | {"label": f"{len(variants)} variants"}
            _draw(axes, run.daily[_time_column(variants)], run, column, look)


def _draw(axes: Axes, times: Any, run: Simulation, column: str, look: Mapping[str, Any]) -> None:
    """Draw a column's line and, for an ensemble, its central 95% and 50% bands."""
    if (quantiles := run.bands.get(column)) is not None:
        for lower, upper in (quantiles[[0, -1]], quantiles[[2, -3]]):
            axes.fill_between(times, lower, upper, color=look["color"], alpha=0.15, linewidth=0)
    axes.plot(times, run.daily[column], marker="o" if len(times) == 1 else None, **look)


def _finished(figure: Figure, panels: Sequence[Axes], title: str, variants: Variants, stacked: bool = True) -> Figure:
    """Add the interventions, the legend and the title. Stacked panels share the time axis of the last."""
    for axes in panels:
        _shade_interventions(axes, variants)
        if not stacked or axes is panels[-1]:
            style.time_axis(axes, next(iter(variants.values())).daily[_time_column(variants)])
        axes.margins(x=0.01)
    style.legend(figure, panels)
    has_bands = any(run.bands for run in variants.values())
    style.title(figure, title, "Lines are means. Bands hold 50% and 95% of the runs." if has_bands else "")
    return figure


def _shade_interventions(axes: Axes, variants: Variants) -> None:
    """Shade the days of each intervention. Where variants differ in those, each gets a bar in its colour instead."""
    names = _union([name for name in run.spans if run.spans[name]] for run in variants.values())
    dated, bars = _time_column(variants) == "date", 0
    for name, shade in zip(names, _SHADES * 2, strict=False):
        owners = {variant: run.spans[name] for variant, run in variants.items() if run.spans.get(name)}
        label, first = style.shown(name), next(iter(owners))
        if all(spans == owners[first] for spans in owners.values()):
            label += "" if len(owners) == len(variants) else f" ({_owners_text(list(owners), variants)})"
            for begin, end in _on_time_axis(variants[first], owners[first], dated):
                if begin == end:
                    axes.axvline(begin, color=shade, linestyle=":", label=label)
                else:
                    axes.axvspan(begin, end, color=shade, alpha=0.16, linewidth=0, label=label)
        elif len(variants) <= MOST_NAMED:
            axes.plot([], [], color=style.GREY, linewidth=4, alpha=0.6, label=f"{label} (bars on top)")
            above: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "clip_on": False}
            for variant, spans in owners.items():
                colour = style.line_style(list(variants).index(variant))["color"]
                bars += 1
                for begin, end in _on_time_axis(variants[variant], spans, dated):
                    top, cap = [1 + 0.025 * bars] * 2, "projecting" if begin == end else "butt"
                    axes.plot([begin, end], top, color=colour, linewidth=4, alpha=0.6, solid_capstyle=cap, **above)


def _owners_text(owners: list[str], variants: Variants) -> str:
    others = [name for name in variants if name not in owners]
    if len(owners) == 1:
        return style.shown(owners[0], 20)
    return f"except {style.shown(others[0], 20)}" if len(others) == 1 else f"{len(owners)} variants"


def _on_time_axis(run: Simulation, spans: Spans, dated: bool) -> Any:
    """The spans as dates, to the minute, if the axis has dates."""
    return run.daily["date"][0] + (np.array(spans) * 1440).astype("timedelta64[m]") if dated else spans

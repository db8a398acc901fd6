"""Plots of a sweep, chosen by its design."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from matplotlib import colormaps, ticker
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.figure import Figure

from epirun.results import Floats
from epirun.writers import style
from epirun.writers.names import file_names

_MOST_METRICS, _MOST_AXES, _MOST_POINTS = 12, 12, 1500
# Viridis without its palest end, which would not show as a line.
_LINES = ListedColormap(colormaps["viridis"](np.linspace(0, 0.9, 256)))


@dataclass(frozen=True)
class SweepView:
    """One variant. `axes` and `metrics` hold the same runs: all, or a sample that stands for them."""

    is_grid: bool
    axes: Mapping[str, Floats]
    logarithmic: Collection[str]
    metrics: Mapping[str, Floats]
    times: Any
    outputs: Sequence[str]
    # By output, the daily rows of some runs; and for a single axis, the value that each of them took.
    curves: Callable[[], Mapping[str, Floats]]
    curve_values: Floats | None
    # Each of shape (metrics, axes).
    indices: Mapping[str, Floats] | None
    correlations: Floats


def figures(title: str, views: Mapping[str, SweepView]) -> dict[str, Callable[[], Figure]]:
    """By file name."""
    first = next(iter(views.values()))
    outputs = dict.fromkeys(name for view in views.values() for name in view.outputs)
    drawn: dict[str, Callable[[], Figure]] = {
        f"curves_{file}": partial(_curves, title, name, views) for name, file in file_names(outputs).items()
    }
    on_line = {name: view for name, view in views.items() if view.is_grid and list(view.axes) == list(first.axes)[:1]}
    if on_line:
        drawn["response"] = partial(_response, title, on_line)
    for name, file in file_names(views).items():
        view, suffix = views[name], f"_{file}" if len(views) > 1 else ""
        heading = f"{title}: {name}" if len(views) > 1 else title
        if view.is_grid and len(view.axes) == 2:
            drawn[f"heat_map{suffix}"] = partial(_heat_map, heading, view)
        elif name not in on_line:
            drawn[f"scatter{suffix}"] = partial(_scatter, heading, view)
            drawn[f"sensitivity{suffix}"] = partial(_sensitivity, heading, view)
    return drawn


def _curves(title: str, column: str, views: Mapping[str, SweepView]) -> Figure:
    views = {name: view for name, view in views.items() if column in view.outputs}
    figure, panels = style.panel_grid(len(views), sharey=True)
    lines = [view for view in views.values() if view.curve_values is not None]
    if lines:
        values, name = (
            np.concatenate([view.axes[next(iter(view.axes))] for view in lines]),
            next(iter(lines[0].axes)),
        )
        scale = ScalarMappable(_norm(values, name in lines[0].logarithmic), _LINES)
        _colour_bar(figure, scale, panels, name)
    for axes, (name, view) in zip(panels, views.items(), strict=True):
        rows = view.curves()[column]
        if view.curve_values is not None:
            for row, value in zip(rows, view.curve_values, strict=True):
                axes.plot(view.times, row, color=scale.to_rgba(value), linewidth=1.3)
        elif len(rows := rows[~np.isnan(rows).any(axis=1)]):
            quantiles = np.quantile(rows, [0.025, 0.975, 0.25, 0.75, 0.5], axis=0)
            for index, (label, alpha) in enumerate((("95% of runs", 0.18), ("50% of runs", 0.4))):
                band = quantiles[2 * index : 2 * index + 2]
                axes.fill_between(view.times, *band, color=style.COLOURS[0], alpha=alpha, linewidth=0, label=label)
            axes.plot(view.times, quantiles[-1], color=style.COLOURS[0], label="Median")
        style.time_axis(axes, view.times)
        axes.set_title(style.shown(name) if len(views) > 1 else "")
    for axes in panels:
        style.count_axis(axes, style.output_label(column))
    style.legend(figure, panels)
    style.title(figure, title)
    return figure


def _response(title: str, views: Mapping[str, SweepView]) -> Figure:
    metrics = list(dict.fromkeys(name for view in views.values() for name in view.metrics))[:_MOST_METRICS]
    figure, panels = style.panel_grid(len(metrics))
    for axes, metric in zip(panels, metrics, strict=True):
        for index, (variant, view) in enumerate(views.items()):
            ((name, values),) = view.axes.items()
            if metric in view.metrics:
                order, label = np.argsort(values), style.shown(variant) if len(views) > 1 else None
                marker: dict[str, Any] = {"marker": "o", "markersize": 3.5} if len(values) <= 25 else {}
                axes.plot(
                    values[order],
                    view.metrics[metric][order],
                    label=label,
                    **style.line_style(index),
                    **marker,
                )
        style.value_axis(axes, "x", name, name in view.logarithmic)
        style.value_axis(
            axes, "y", metric, _is_wide(np.concatenate([v.metrics.get(metric, []) for v in views.values()]))
        )
    style.legend(figure, panels)
    style.title(figure, title)
    return figure


def _heat_map(title: str, view: SweepView) -> Figure:
    (x_name, x), (y_name, y) = view.axes.items()
    (columns, across), (rows, up) = (np.unique(values, return_inverse=True) for values in (x, y))
    metrics = list(view.metrics)[:_MOST_METRICS]
    figure, panels = style.panel_grid(len(metrics))
    for axes, metric in zip(panels, metrics, strict=True):
        cells = np.full((len(rows), len(columns)), np.nan)
        cells[up, across] = view.metrics[metric]
        # By position, so that uneven and logarithmic steps get cells of one size.
        image = axes.imshow(
            cells, norm=_norm(cells, _is_wide(cells)), origin="lower", aspect="auto", interpolation="nearest"
        )
        for axis, name, levels in ((axes.xaxis, x_name, columns), (axes.yaxis, y_name, rows)):
            ticks = np.unique(np.linspace(0, len(levels) - 1, 5).round().astype(int))
            axis.set_ticks(
                ticks,
                [
                    style.tick_text(
                        float(
                            f"{level:.3g}"
                            if len(levels) > 20 and abs(levels[-1] - levels[0]) > 0.1 * abs(level)
                            else f"{level:.6g}"
                        )
                    )
                    for level in levels[ticks]
                ],
            )
            axis.set_label_text(style.shown(name))
        axes.grid(False)
        axes.set_title(style.shown(metric))
        _colour_bar(figure, image, [axes], "")
    style.title(figure, title, "White cells have no value." * any(np.isnan(view.metrics[m]).any() for m in metrics))
    return figure


def _scatter(title: str, view: SweepView) -> Figure:
    strength = np.nan_to_num(abs(view.correlations)).max(axis=0)
    names = [list(view.axes)[index] for index in sorted(np.argsort(-strength)[:4])]
    metrics = list(view.metrics)[:6]
    size = (1.2 + 2.8 * len(names), 0.8 + 1.8 * len(metrics))
    figure, panels = style.new_figure(len(metrics), len(names), size=size, sharex="col", sharey="row")
    for index, axes in enumerate(panels):
        metric, name = metrics[index // len(names)], names[index % len(names)]
        chosen = np.random.default_rng(0).permutation(len(view.axes[name]))[:_MOST_POINTS]
        axes.plot(view.axes[name][chosen], view.metrics[metric][chosen], ".", markersize=2.5, alpha=0.5)
    for axes, name in zip(panels[-len(names) :], names, strict=True):
        style.value_axis(axes, "x", name, name in view.logarithmic)
    for axes, metric in zip(panels[:: len(names)], metrics, strict=True):
        style.value_axis(axes, "y", metric, _is_wide(view.metrics[metric]))
    style.title(figure, title)
    return figure


def _sensitivity(title: str, view: SweepView) -> Figure:
    metrics, names = (
        list(view.metrics)[:_MOST_METRICS],
        np.array([style.shown(name, 20) for name in view.axes]),
    )
    figure, panels = style.panel_grid(len(metrics))
    for row, (axes, metric) in enumerate(zip(panels, metrics, strict=True)):
        strength = view.indices["total"][row] if view.indices else abs(view.correlations[row])
        order = np.argsort(np.nan_to_num(strength))[-_MOST_AXES:]
        places = np.arange(len(order))
        if view.indices:
            for key, label, offset, colour in (
                ("total", "Total", 0.19, 0),
                ("first", "First order", -0.19, 4),
            ):
                value, upper = view.indices[key][row, order], view.indices[f"{key}_upper"][row, order]
                look: dict[str, Any] = {
                    "color": style.COLOURS[colour],
                    "label": label,
                    "error_kw": {"linewidth": 1},
                }
                axes.barh(places + offset, np.nan_to_num(value), 0.36, xerr=np.nan_to_num(upper - value), **look)
            axes.set(xlabel="Share of the variance", xlim=(0, 1.05))
        else:
            axes.barh(places, np.nan_to_num(view.correlations[row, order]), 0.6)
            axes.set(xlabel="Rank correlation", xlim=(-1, 1), xticks=[-1, -0.5, 0, 0.5, 1])
        if np.isnan(strength).all():
            axes.text(0.5, 0.5, "Constant or empty", transform=axes.transAxes, ha="center", color=style.GREY)
        axes.set_yticks(places, names[order])
        axes.grid(False, axis="y")
        axes.set_title(style.shown(metric))
    style.legend(figure, panels)
    style.title(figure, title, "Sobol indices, with 95% intervals." if view.indices else "")
    return figure


def _is_wide(values: Floats) -> bool:
    known = values[np.isfinite(values)]
    return bool(len(known) and known.min() > 0 and known.max() > 30 * known.min())


def _norm(values: Floats, logarithmic: bool) -> Normalize:
    known = values[np.isfinite(values)]
    return (LogNorm if logarithmic else Normalize)(*((known.min(), known.max()) if len(known) else (0, 1)))


def _colour_bar(figure: Figure, scale: ScalarMappable, panels: Sequence[Axes], label: str) -> None:
    bar = figure.colorbar(scale, ax=panels, label=style.shown(label), format=ticker.FuncFormatter(style.tick_text))
    bar.ax.yaxis.set_minor_formatter(ticker.NullFormatter())

"""Plots of a sweep, chosen by its design: response curves, heat maps, scatter plots and sensitivity indices."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from itertools import product
from typing import Any

import numpy as np
from matplotlib import colormaps, ticker
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.figure import Figure

from epirun.analysis.simulation import time_columns
from epirun.analysis.sweep.design import evenly_spaced
from epirun.analysis.sweep.sensitivity import rank_correlations
from epirun.analysis.sweep.tally import Tally
from epirun.results import Floats
from epirun.writers import style
from epirun.writers.names import file_names
from epirun.writers.ticks import NumberFormatter, tick_text

_MOST_METRICS, _MOST_AXES, _MOST_POINTS = 12, 12, 1500
# The trajectories that are drawn as lines, and those of a year and one group from which a fan chart is made.
_MOST_LINES, _MOST_IN_A_FAN = 15, 600
# Viridis without its palest end, which would not show as a line.
_LINES = ListedColormap(colormaps["viridis"](np.linspace(0, 0.9, 256)))
CAPTIONS = {
    "curves": "The course of the epidemic across the runs.",
    "response": "Each result against the value that was varied.",
    "heat": "Each result for every pair of the values that were varied.",
    "sensitivity": "Which inputs matter most for each result.",
}


class _Sample:
    """The plotted runs of one variant: all of them, or a subsample that stays small however many there were."""

    def __init__(self, tally: Tally):
        self.task, self.indices = tally.task, tally.indices()
        design, model, (self.values, metrics) = self.task.design, self.task.model, tally.plotted()
        # The same runs by column of sweep.csv.
        self.axes = {axis.column: row for axis, row in zip(design.axes, self.values, strict=True)}
        self.metrics = dict(zip(self.task.metrics, metrics, strict=True))
        self.logarithmic = {axis.column for axis in design.axes if axis.is_logarithmic}
        self.correlations = np.where(tally.varies[:, None], rank_correlations(self.values, metrics), np.nan)
        self.outputs = list(model.definition.outputs or model.compartments)[:2]
        # 1 for a line of values and 2 for a plane; 0 for a sampled design.
        self.grid_dimensions = len(design.axes) if design.kind == "grid" else 0

    @cached_property
    def curves(self) -> tuple[Floats, dict[str, Floats]]:
        """The values of a few runs, and by output their trajectories, for which they are solved again."""
        count, model = self.values.shape[1], self.task.model
        if self.grid_dimensions == 1:
            drawn = evenly_spaced(count, _MOST_LINES)
        else:
            most = max(_MOST_IN_A_FAN * 365 // (model.days * model.strata.size), 40)
            drawn = np.sort(np.random.default_rng(0).permutation(count)[:most])
        return self.values[:, drawn], self.task.curves(self.values[:, drawn], self.outputs)


def figures(title: str, tallies: Mapping[str, Tally]) -> dict[str, Callable[[], Figure]]:
    """By file name, a function that draws each figure."""
    samples = {name: _Sample(tally) for name, tally in tallies.items()}
    outputs = dict.fromkeys(name for sample in samples.values() for name in sample.outputs)
    drawn: dict[str, Callable[[], Figure]] = {
        f"curves_{file}": partial(_curves, title, name, samples) for name, file in file_names(outputs).items()
    }
    # Variants that step along the first one's first axis, and no other, share a figure.
    first = next(iter(samples.values()))
    on_line = {
        name: sample
        for name, sample in samples.items()
        if sample.grid_dimensions and list(sample.axes) == list(first.axes)[:1]
    }
    if on_line:
        drawn["response"] = partial(_response, title, on_line)
    for name, file in file_names(samples).items():
        heading, suffix = (f"{title}: {name}", f"_{file}") if len(samples) > 1 else (title, "")
        if samples[name].grid_dimensions == 2:
            drawn[f"heat_map{suffix}"] = partial(_heat_map, heading, samples[name])
        elif name not in on_line:
            drawn[f"scatter{suffix}"] = partial(_scatter, heading, samples[name])
            drawn[f"sensitivity{suffix}"] = partial(_sensitivity, heading, samples[name])
    return drawn


def _curves(title: str, column: str, samples: Mapping[str, _Sample]) -> Figure:
    """An output over time: a line for each value of a single axis, and otherwise a fan chart of the runs."""
    samples = {name: sample for name, sample in samples.items() if column in sample.outputs}
    figure, panels = style.panel_grid(len(samples), sharey=True)
    if lines := [sample for sample in samples.values() if sample.grid_dimensions == 1]:
        (name,), levels = lines[0].axes, np.hstack([sample.values for sample in lines])
        scale = ScalarMappable(_norm(levels, name in lines[0].logarithmic), _LINES)
        _colour_bar(figure, scale, panels, name)
    for axes, (name, sample) in zip(panels, samples.items(), strict=True):
        (values, curves), days = sample.curves, time_columns(sample.task.model)
        rows, times = curves[column], days.get("date", days["day"])
        if sample.grid_dimensions == 1:
            for row, value in zip(rows, values[0], strict=True):
                axes.plot(times, row, color=scale.to_rgba(value), linewidth=1.3)
        elif len(rows := rows[~np.isnan(rows).any(axis=1)]):
            for ends, label, alpha in (([0.025, 0.975], "95% of runs", 0.18), ([0.25, 0.75], "50% of runs", 0.4)):
                band = np.quantile(rows, ends, axis=0)
                axes.fill_between(times, *band, color=style.COLOURS[0], alpha=alpha, linewidth=0, label=label)
            axes.plot(times, np.quantile(rows, 0.5, axis=0), color=style.COLOURS[0], label="Median")
        style.time_axis(axes, times)
        axes.set_title(style.shown(name) if len(samples) > 1 else "")
    for axes in panels:
        style.count_axis(axes, style.output_label(column))
    style.legend(figure, panels)
    style.title(figure, title)
    return figure


def _response(title: str, samples: Mapping[str, _Sample]) -> Figure:
    """Each metric against the one swept parameter, with a line for each variant."""
    metrics = list(dict.fromkeys(name for sample in samples.values() for name in sample.metrics))[:_MOST_METRICS]
    figure, panels = style.panel_grid(len(metrics))
    for axes, metric in zip(panels, metrics, strict=True):
        for index, (variant, sample) in enumerate(samples.items()):
            ((name, values),) = sample.axes.items()
            if metric in sample.metrics:
                order, label = np.argsort(values), style.shown(variant) if len(samples) > 1 else None
                marker: dict[str, Any] = {"marker": "o", "markersize": 3.5} if len(values) <= 25 else {}
                axes.plot(values[order], sample.metrics[metric][order], label=label, **style.line_style(index) | marker)
        style.value_axis(axes, "x", name, name in sample.logarithmic)
        shown = np.concatenate([sample.metrics.get(metric, []) for sample in samples.values()])
        style.value_axis(axes, "y", metric, _is_wide(shown))
    style.legend(figure, panels)
    style.title(figure, title)
    return figure


def _heat_map(title: str, sample: _Sample) -> Figure:
    """Each metric over a grid of two parameters."""
    (columns, across), (rows, up) = (np.unique(values, return_inverse=True) for values in sample.values)
    metrics = list(sample.metrics)[:_MOST_METRICS]
    figure, panels = style.panel_grid(len(metrics))
    for axes, metric in zip(panels, metrics, strict=True):
        cells = np.full((len(rows), len(columns)), np.nan)
        cells[up, across] = sample.metrics[metric]
        # By position, so that uneven and logarithmic steps get cells of one size.
        norm = _norm(cells, _is_wide(cells))
        image = axes.imshow(cells, norm=norm, origin="lower", aspect="auto", interpolation="nearest")
        for axis, name, levels in zip((axes.xaxis, axes.yaxis), sample.axes, (columns, rows), strict=True):
            ticks = evenly_spaced(len(levels), 5)
            axis.set_ticks(ticks, [_level_text(level, levels) for level in levels[ticks]])
            axis.set_label_text(style.shown(name))
        axes.grid(False)
        axes.set_title(style.shown(metric))
        _colour_bar(figure, image, [axes], "")
    has_gaps = any(np.isnan(sample.metrics[metric]).any() for metric in metrics)
    style.title(figure, title, "White cells have no value." if has_gaps else "")
    return figure


def _scatter(title: str, sample: _Sample) -> Figure:
    """The first metrics against the four parameters that are most correlated with any metric."""
    strength = np.nan_to_num(abs(sample.correlations)).max(axis=0)
    names = [list(sample.axes)[index] for index in sorted(np.argsort(-strength)[:4])]
    metrics = list(sample.metrics)[:6]
    size = (1.2 + 2.8 * len(names), 0.8 + 1.8 * len(metrics))
    figure, panels = style.new_figure(len(metrics), len(names), size=size, sharex="col", sharey="row")
    chosen = np.random.default_rng(0).permutation(sample.values.shape[1])[:_MOST_POINTS]
    for axes, (metric, name) in zip(panels, product(metrics, names), strict=True):
        axes.plot(sample.axes[name][chosen], sample.metrics[metric][chosen], ".", markersize=2.5, alpha=0.5)
    for axes, name in zip(panels[-len(names) :], names, strict=True):
        style.value_axis(axes, "x", name, name in sample.logarithmic)
    for axes, metric in zip(panels[:: len(names)], metrics, strict=True):
        style.value_axis(axes, "y", metric, _is_wide(sample.metrics[metric]))
    style.title(figure, title)
    return figure


def _sensitivity(title: str, sample: _Sample) -> Figure:
    """For each metric, bars of the parameters' Sobol indices or, without those, of their rank correlations."""
    metrics, indices = list(sample.metrics)[:_MOST_METRICS], sample.indices
    names = np.array([style.shown(name, 20) for name in sample.axes])
    figure, panels = style.panel_grid(len(metrics))
    for row, (axes, metric) in enumerate(zip(panels, metrics, strict=True)):
        strength = indices["total"][row] if indices else abs(sample.correlations[row])
        order = np.argsort(np.nan_to_num(strength))[-_MOST_AXES:]
        places = np.arange(len(order))
        if indices:
            for key, label, offset, colour in (("total", "Total", 0.19, 0), ("first", "First order", -0.19, 4)):
                value, upper = indices[key][row, order], indices[f"{key}_upper"][row, order]
                look: dict[str, Any] = {"color": style.COLOURS[colour], "label": label, "error_kw": {"linewidth": 1}}
                axes.barh(places + offset, np.nan_to_num(value), 0.36, xerr=np.nan_to_num(upper - value), **look)
            axes.set(xlabel="Share of the variance", xlim=(0, 1.05))
        else:
            axes.barh(places, np.nan_to_num(sample.correlations[row, order]), 0.6)
            axes.set(xlabel="Rank correlation", xlim=(-1, 1), xticks=[-1, -0.5, 0, 0.5, 1])
        if np.isnan(strength).all():
            axes.text(0.5, 0.5, "Constant or empty", transform=axes.transAxes, ha="center", color=style.GREY)
        axes.set_yticks(places, names[order])
        axes.grid(False, axis="y")
        axes.set_title(style.shown(metric))
    style.legend(figure, panels)
    style.title(figure, title, "Sobol indices, with 95% intervals." if indices else "")
    return figure


def _level_text(level: float, levels: Floats) -> str:
    """Three digits are enough on a fine grid that covers a wide range."""
    digits = 3 if len(levels) > 20 and np.ptp(levels) > 0.1 * abs(level) else 6
    return tick_text(float(f"{level:.{digits}g}"))


def _is_wide(values: Floats) -> bool:
    """Whether the values call for a logarithmic scale."""
    known = values[np.isfinite(values)]
    return bool(len(known) and known.min() > 0 and known.max() > 30 * known.min())


def _norm(values: Floats, logarithmic: bool) -> Normalize:
    known = values[np.isfinite(values)]
    return (LogNorm if logarithmic else Normalize)(*((known.min(), known.max()) if len(known) else (0, 1)))


def _colour_bar(figure: Figure, scale: ScalarMappable, panels: Sequence[Axes], label: str) -> None:
    bar = figure.colorbar(scale, ax=panels, label=style.shown(label), format=NumberFormatter())
    bar.ax.yaxis.set_minor_formatter(ticker.NullFormatter())

"""The metrics of a grid: response curves along one axis, and heat maps over two."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from epirun.analysis.sweep.design import evenly_spaced
from epirun.commands.sweep.plots.sample import (
    MOST_METRICS,
    Sample,
    chance_note,
    colour_norm,
    is_wide,
    label_axis,
    metrics_of,
    runs_note,
)
from epirun.commands.sweep.summary import axis_quantity
from epirun.model.quantities import Quantities
from epirun.quantity import Quantity
from epirun.results import Floats
from epirun.writers import grids, style
from epirun.writers.legends import shared_legend
from epirun.writers.omissions import first_of
from epirun.writers.ticks import CalendarFormatter, tick_text


def response_figure(samples: Mapping[str, Sample]) -> Figure:
    """A panel for each metric against the one swept input, with a line for each variant."""
    metrics, cut = first_of(metrics_of(samples.values()), MOST_METRICS, "metrics")
    quantities, swept, is_logarithmic = _shared_axis(samples)
    figure, panels = grids.page_grid(len(metrics), 3 if len(metrics) == 1 else 2.3, sharex=True)
    for axes, metric in zip(panels, metrics, strict=True):
        for index, sample in enumerate(samples.values()):
            label = style.shown(sample.variant, style.LONGEST_IN_A_LEGEND)
            _response_line(axes, sample, metric, style.line_style(index) | {"label": label})
        quantity = quantities.metric(metric)
        is_log = is_wide(quantity, _values(samples.values(), metric))
        label_axis(axes, "x", swept, is_logarithmic, 38)
        axes.tick_params(labelbottom=True)
        style.value_axis(axes, "y", quantity, is_log, 6)
        axes.set_ylabel("Log scale" if is_log else "")
        style.panel_title(axes, quantity.heading, 38)
    for axes in panels[:-2]:
        axes.set_xlabel("")
    style.title(figure, f"{swept.title}: its effect on the results", cut, *_response_notes(samples, metrics))
    shared_legend(figure, panels)
    return figure


def response_multiples(metric: str, samples: Mapping[str, Sample]) -> Figure:
    """One metric against the one swept input, with a panel for each variant."""
    quantities, swept, is_logarithmic = _shared_axis(samples)
    quantity = quantities.metric(metric)
    figure, panels = grids.small_multiples(len(samples), sharex=True, sharey=True)
    for axes, sample in zip(panels, samples.values(), strict=True):
        _response_line(axes, sample, metric, style.line_style(0))
        style.panel_title(axes, sample.variant)
    for axes in panels:
        label_axis(axes, "x", swept, is_logarithmic, 24, 4)
        label_axis(axes, "y", quantity, is_wide(quantity, _values(samples.values(), metric)), 20, 4)
    grids.label_outer(panels)
    style.title(figure, f"{quantity.title} across the sweep, by variant", *_response_notes(samples, [metric]))
    return figure


def heat_map_figure(sample: Sample) -> Figure:
    """Each metric over a grid of two inputs."""
    (columns, across), (rows, up) = (np.unique(values, return_inverse=True) for values in sample.values)
    metrics, cut = first_of(sample.metrics, MOST_METRICS, "metrics")
    figure, panels = grids.page_grid(len(metrics), 3.6 if len(metrics) == 1 else 2.6)
    for axes, metric in zip(panels, metrics, strict=True):
        quantity, cells = sample.quantities.metric(metric), np.full((len(rows), len(columns)), np.nan)
        cells[up, across] = sample.metrics[metric]
        is_log = is_wide(quantity, cells)
        # By position, so that uneven and logarithmic steps get cells of one size.
        norm = colour_norm(cells, is_log)
        image = axes.imshow(cells, norm=norm, origin="lower", aspect="auto", interpolation="nearest")
        for axis, swept, levels in zip((axes.xaxis, axes.yaxis), sample.inputs.values(), (columns, rows), strict=True):
            ticks = evenly_spaced(len(levels), 5 if len(metrics) == 1 or axis is axes.yaxis or len(levels) == 5 else 4)
            axis.set_ticks(ticks, _level_texts(swept, levels[ticks]), fontsize=8.5)
            axis.set_label_text(style.wrapped(swept.heading, 28))
        axes.grid(False)
        style.panel_title(axes, quantity.heading, 34)
        if np.isfinite(cells).any():
            grids.colour_bar(figure, image, [axes], quantity, "Log scale" if is_log else "")
    grids.label_outer(panels)
    steps = [np.diff(np.sort(levels)) for levels in sample.task.design.levels]
    is_uneven = any(not np.allclose(step, step[:1], rtol=0.01, atol=0) for step in steps)
    has_gaps = any(not np.isfinite(sample.metrics[metric]).all() for metric in metrics)
    notes = [
        cut,
        runs_note([(sample.values.shape[1], sample.task.design.runs)], "The cells are an even selection of"),
        "Cells are of one size, though the values are not evenly spaced." if is_uneven else "",
        "White cells have no value." if has_gaps else "",
    ]
    title = sample.titled("The results for each pair of values")
    style.title(figure, title, *notes, chance_note([sample]), sample.source)
    return figure


def _shared_axis(samples: Mapping[str, Sample]) -> tuple[Quantities, Quantity, bool]:
    """The samples' quantities, that of the axis along which they all step, and whether it is logarithmic."""
    quantities = Quantities(sample.task.model for sample in samples.values())
    axes = [sample.task.design.axes[0] for sample in samples.values()]
    return quantities, axis_quantity(quantities, axes[0]), all(axis.is_logarithmic for axis in axes)


def _values(samples: Iterable[Sample], metric: str) -> Floats:
    return np.concatenate([sample.metrics.get(metric, []) for sample in samples])


def _response_line(axes: Axes, sample: Sample, metric: str, look: dict[str, Any]) -> None:
    if metric in sample.metrics:
        order = np.argsort(values := sample.values[0])
        marker: dict[str, Any] = {"marker": "o", "markersize": 3.5} if len(values) <= 25 else {}
        axes.plot(values[order], sample.metrics[metric][order], **look | marker)
        if metric in sample.ranges:
            lower, upper = (end[order] for end in sample.ranges[metric])
            axes.fill_between(values[order], lower, upper, color=look["color"], alpha=0.15, linewidth=0)


def _response_notes(samples: Mapping[str, Sample], metrics: list[str]) -> Iterator[str]:
    every = list(samples.values())
    yield runs_note(((sample.values.shape[1], sample.task.design.runs) for sample in every), "The lines join")
    if any(not np.isfinite(_values(every, metric)).all() for metric in metrics):
        yield "A line is missing where runs failed or the result has no value."
    if len({sample.task.model.start for sample in every}) > 1:
        yield "Days are counted from each variant's own beginning."
    yield chance_note(every)
    if any(sample.ranges for sample in every):
        yield "A band holds 95% of them."
    yield every[0].source


def _level_texts(quantity: Quantity, shown: Floats) -> list[str]:
    """Dates, or numbers, of which three digits are enough over a wide range."""
    if quantity.is_day and quantity.start:
        return CalendarFormatter(quantity.start).format_ticks(list(shown))
    digits = 3 if np.ptp(shown) > 0.1 * abs(shown).max() else 6
    return [tick_text(float(f"{level:.{digits}g}")) for level in shown]

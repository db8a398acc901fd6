"""The metrics of a sampled design, or of a grid of many axes: scatter plots, and how much each input matters."""

from itertools import product
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from epirun.commands.sweep.plots.sample import MOST_METRICS, Sample, chance_note, is_wide, label_axis, runs_note
from epirun.results import Floats, Indices
from epirun.writers import grids, style
from epirun.writers.legends import shared_legend
from epirun.writers.omissions import first_of

_MOST_ROWS, _MOST_COLUMNS, _MOST_POINTS, _MOST_BARS = 6, 4, 1500, 12
_SOBOL = (
    "Bars are Sobol indices: the share of a result's variance that is due to an input. Black lines are 95% intervals."
)
_CORRELATION = (
    "Bars are Spearman's rank correlations: near 1 a result rises steadily with the input, and near -1 it falls."
)


def scatter_figure(sample: Sample) -> Figure:
    """The first metrics against the inputs that are most correlated with any of them."""
    metrics, cut = first_of(sample.metrics, _MOST_ROWS, "metrics")
    strength = np.nan_to_num(abs(sample.correlations[: len(metrics)])).max(axis=0)
    names = [list(sample.axes)[index] for index in sorted(np.argsort(-strength)[:_MOST_COLUMNS])]
    size = (max(1.4 + 2 * len(names), 7.5), 1.5 + (1.7 * len(metrics) if len(metrics) > 1 else 2.4))
    figure, panels = style.new_figure(len(metrics), len(names), size=size, sharex="col", sharey="row")
    chosen = np.random.default_rng(0).permutation(sample.values.shape[1])[:_MOST_POINTS]
    look: dict[str, Any] = {"markersize": 2.5 if len(chosen) > 200 else 6, "alpha": 0.5}
    for axes, (metric, name) in zip(panels, product(metrics, names), strict=True):
        axes.plot(sample.axes[name][chosen], sample.metrics[metric][chosen], ".", **look)
        axes.tick_params(labelsize=8.5)
    for axes, name in zip(panels[-len(names) :], names, strict=True):
        label_axis(axes, "x", sample.inputs[name], name in sample.logarithmic, 22, 4)
    for axes, metric in zip(panels[:: len(names)], metrics, strict=True):
        quantity = sample.quantities.metric(metric)
        label_axis(axes, "y", quantity, is_wide(quantity, sample.metrics[metric]), 19, 4)
    notes = ["Each dot is one run.", runs_note([(len(chosen), sample.task.design.runs)], "They are a sample of"), cut]
    if len(names) < len(sample.axes):
        notes.append(f"Only the {len(names)} of {len(sample.axes)} inputs most correlated with them are shown.")
    if any(not np.isfinite(sample.metrics[metric][chosen]).all() for metric in metrics):
        notes.append("Runs that failed or have no value have no dot.")
    style.title(figure, sample.titled("The results against each input"), *notes, chance_note([sample]), sample.source)
    return figure


def sensitivity_figure(sample: Sample) -> Figure:
    """For each metric, bars of the inputs' Sobol indices or, without those, of their rank correlations."""
    metrics, cut = first_of(sample.metrics, MOST_METRICS, "metrics")
    strengths = (sample.indices["total"] if sample.indices else abs(sample.correlations))[: len(metrics)]
    # One order for all panels lets them share their labels, and be compared.
    order = np.argsort(-np.nan_to_num(strengths).max(axis=0), kind="stable")[:_MOST_BARS]
    labels = [style.wrapped(quantity.title, 24, 2) for quantity in sample.inputs.values()]
    row_height = 0.36 if sample.indices or any("\n" in label for label in labels) else 0.24
    figure, panels = grids.page_grid(len(metrics), 0.8 + row_height * len(order), sharex=True, sharey=True)
    for row, (axes, metric) in enumerate(zip(panels, metrics, strict=True)):
        if sample.indices:
            _sobol_bars(axes, {key: values[row] for key, values in sample.indices.items()}, order)
        else:
            axes.barh(range(len(order)), np.nan_to_num(sample.correlations[row, order]), 0.6)
            axes.set(xlabel="Rank correlation", xlim=(-1, 1), xticks=[-1, -0.5, 0, 0.5, 1])
        if np.isnan(strengths[row]).all():
            axes.text(0.5, 0.5, "Constant or empty", transform=axes.transAxes, ha="center", color=style.GREY)
        axes.grid(False, axis="y")
        axes.tick_params(labelbottom=True)
        style.panel_title(axes, sample.quantities.metric(metric).title, 32)
    panels[0].set_yticks(range(len(order)), [labels[index] for index in order])
    panels[0].set_ylim(len(order) - 0.4, -0.6)
    grids.label_outer(panels)
    notes = [_SOBOL if sample.indices else _CORRELATION, cut]
    if not sample.indices:
        notes.append(runs_note([(sample.values.shape[1], sample.task.design.runs)], "They rest on"))
        if any(np.isnan(sample.metrics[metric]).any() for metric in metrics):
            notes.append("Runs that failed or have no value are left out.")
    if len(order) < len(labels):
        notes.append(f"Only the {len(order)} of {len(labels)} inputs that matter most are shown.")
    style.title(figure, sample.titled("Which inputs matter most"), *notes, sample.source)
    shared_legend(figure, panels)
    return figure


def _sobol_bars(axes: Axes, indices: dict[str, Floats], order: Indices) -> None:
    kinds = (
        ("total", "Alone and with other inputs (total index)", -0.19, 0),
        ("first", "Alone (first order)", 0.19, 4),
    )
    for key, label, offset, colour in kinds:
        value, upper = np.nan_to_num(indices[key][order]), np.nan_to_num(indices[f"{key}_upper"][order])
        look: dict[str, Any] = {"color": style.COLOURS[colour], "label": label, "error_kw": {"linewidth": 1}}
        axes.barh(np.arange(len(order)) + offset, value, 0.36, xerr=upper - value, **look)
    # An estimate from few samples can lie beyond 0 or 1, which the reader should see.
    axes.update_datalim([(0, 0), (1, 0)])
    axes.autoscale(axis="x")
    axes.set_xlabel("Share of the variance")

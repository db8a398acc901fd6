"""An output by group: lines for a few groups, a panel each for more, and a heat map for many."""

from collections.abc import Iterator, Mapping

import numpy as np
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from epirun.analysis.simulation import Simulation, ratio_columns
from epirun.analysis.sweep.design import evenly_spaced
from epirun.commands.simulate.plots.interventions import shade_panels, unmarked_note
from epirun.commands.simulate.plots.variant_set import VariantSet, union
from epirun.quantity import Quantity
from epirun.results import Floats
from epirun.writers import grids, style
from epirun.writers.legends import shared_legend
from epirun.writers.wording import listing

_MOST_GROUP_PANELS = 24
# By variant and by label, an array of shape (days, curves).
_Curves = Mapping[str, Mapping[str, Floats]]


def outputs_by_group(variants: VariantSet, outputs: list[str]) -> Iterator[tuple[str, str]]:
    """Each output with each dimension by which some variant gives it."""
    for column in outputs:
        runs = (run for run in variants.simulations.values() if column in run.daily_by_group)
        yield from ((column, dimension) for dimension in union(run.model.strata.within_cell.labels for run in runs))


def groups_figure(variants: VariantSet, column: str, dimension: str) -> Figure:
    """An output for each label of a dimension, in every variant that has both."""
    curves = {
        name: _by_label(run, column, dimension)
        for name, run in variants.simulations.items()
        if dimension in run.model.strata.labels and column in run.daily_by_group
    }
    labels, quantity = union(curves.values()), variants.quantities.column(column)
    if len(labels) <= style.MOST_OVERLAID:
        figure, notes = _line_for_each_label(variants, curves, labels, quantity)
    elif len(labels) <= _MOST_GROUP_PANELS and variants.are_overlaid:
        figure, notes = _panel_for_each_label(variants, curves, labels, quantity)
    else:
        figure, notes = _heat_maps(variants, curves, dimension, quantity)
    if any(values.shape[1] > 1 for own in curves.values() for values in own.values()):
        notes.append(
            f"A ratio cannot be summed over groups, so the groups that are alike in {dimension} are drawn one by one."
        )
    if lacking := [style.shown(name) for name in variants.simulations if name not in curves]:
        notes.append(f"It is not given by {dimension} in {listing(lacking, 3)}.")
    title = f"{quantity.heading}, by {dimension}" + (" and variant" if len(variants.simulations) > 1 else "")
    variants.finish(figure, title, *notes, bands=False)
    shared_legend(figure, figure.axes)
    return figure


def _by_label(run: Simulation, column: str, dimension: str) -> dict[str, Floats]:
    """One curve for each label, summed over the other dimensions. A ratio cannot be, and keeps every group's."""
    strata = run.model.strata.within_cell
    labels = strata.labels[dimension]
    rows = np.moveaxis(run.daily_by_group[column].reshape(-1, *strata.shape), strata.axis(dimension) + 1, 0)
    rows = rows.reshape(len(labels), run.model.days, -1)
    is_ratio = column in ratio_columns(run.model)
    return dict(zip(labels, rows if is_ratio else rows.sum(axis=2, keepdims=True), strict=True))


def _line_for_each_label(
    variants: VariantSet, curves: _Curves, labels: list[str], quantity: Quantity
) -> tuple[Figure, list[str]]:
    figure, panels, cut = variants.panels(curves)
    for name, axes in panels.items():
        times = variants.times(variants.simulations[name])
        for label, values in curves[name].items():
            width = 0.6 if values.shape[1] > 3 else None
            axes.plot(times, values, label=style.shown(label), linewidth=width, **style.line_style(labels.index(label)))
    unmarked = shade_panels(variants, panels, in_colour=False)
    variants.label_panels(list(panels.values()), quantity.heading)
    return figure, [cut, unmarked]


def _panel_for_each_label(
    variants: VariantSet, curves: _Curves, labels: list[str], quantity: Quantity
) -> tuple[Figure, list[str]]:
    peaks = [
        max(np.nan_to_num(own[label], posinf=0).max() for own in curves.values() if label in own) for label in labels
    ]
    # Beside the deaths of the oldest, say, those of most other groups would be flat lines.
    is_one_scale = bool(max(peaks) <= 10 * np.median(peaks))
    figure, panels = grids.small_multiples(len(labels), sharex=True, sharey=is_one_scale)
    for axes, label in zip(panels, labels, strict=True):
        for name in (name for name in curves if label in curves[name]):
            look = variants.labelled_look(name)
            axes.plot(variants.times(variants.simulations[name]), curves[name][label], **look)
        style.panel_title(axes, label)
    variants.label_panels(panels, quantity.heading)
    return figure, ["" if is_one_scale else "Each panel has its own scale.", unmarked_note(variants)]


def _heat_maps(variants: VariantSet, curves: _Curves, dimension: str, quantity: Quantity) -> tuple[Figure, list[str]]:
    figure, panels, cut = variants.panels(curves)
    labels = union(curves[name] for name in panels)
    if len(panels) <= 3:
        figure.set_figheight(np.clip(1.6 + 0.16 * len(labels), 3.7, 11))
    known = np.concatenate([values[np.isfinite(values)] for name in panels for values in curves[name].values()])
    scale = Normalize(known.min(initial=0), known.max(initial=0) or 1)
    named = evenly_spaced(len(labels), 60 if len(panels) <= 3 else 10)
    for name, axes in panels.items():
        # Variants may differ in their labels, and those that one lacks stay white.
        empty = np.full_like(next(iter(curves[name].values())), np.nan)
        cells = np.hstack([curves[name].get(label, empty) for label in labels]).T
        times = variants.times(variants.simulations[name])
        extent = (times[0] - 0.5, times[-1] + 0.5, len(labels) - 0.5, -0.5)
        image = axes.imshow(cells, norm=scale, aspect="auto", interpolation="nearest", extent=extent)
        axes.set_yticks(named, [style.shown(labels[row], 24) for row in named], fontsize=8)
        axes.set_ylabel(style.wrapped(Quantity(dimension).title, 22))
        axes.grid(False)
        style.day_axis(axes, variants.origin, 8 if len(panels) == 1 else 4)
    days = np.concatenate([variants.times(variants.simulations[name]) for name in panels])
    axes.set_xlim(days.min() - 0.5, days.max() + 0.5)
    grids.label_outer(list(panels.values()))
    grids.colour_bar(figure, image, list(panels.values()), quantity, quantity.heading)
    unnamed = f"All {len(labels):,} rows are drawn, and {len(named)} are named." if len(named) < len(labels) else ""
    return figure, [cut, unnamed, unmarked_note(variants)]

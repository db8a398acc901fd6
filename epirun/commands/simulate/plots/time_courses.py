"""Outputs, reproduction numbers and compartments over time: overlaid, as small multiples, or for one variant."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from epirun.analysis.simulation import Simulation
from epirun.commands.simulate.plots.interventions import shade_panels, stacked_panels, unmarked_note
from epirun.commands.simulate.plots.variant_set import VariantSet, union
from epirun.model.form import strain_column
from epirun.model.metrics import outputs_in_order
from epirun.model.quantities import Quantities
from epirun.writers import grids, style
from epirun.writers.legends import panel_legends, shared_legend
from epirun.writers.omissions import first_of
from epirun.writers.wording import listing

# The panels that fit one above another, and the lines that six colours and four kinds of dashes tell apart.
_MOST_STACKED, _MOST_LINES = 8, 12
# For a variant's own curves, in a figure whose colours are the compartments'.
_INK = "#222222"
_EFFECTIVE = "Effective reproduction number, with immunity"
MEMORY_NOTE = "With memory, cases do not turn when the effective number crosses 1."


def output_figure(variants: VariantSet, column: str) -> Figure:
    """One output of all the variants that have it."""
    heading, having = variants.quantities.column(column).heading, variants.having(column)
    title, lacking = variants.titled(heading), _lacking_note(variants, having)
    if variants.are_overlaid:
        figure, (axes,), unmarked = stacked_panels(variants, [3.2])
        variants.overlay(axes, column)
        style.count_axis(axes, heading)
        _legends(figure, [axes])
        variants.finish(figure, title, lacking, unmarked)
        return figure
    figure, panels, cut = variants.panels(having)
    for name, axes in panels.items():
        variants.draw(axes, having[name], column, variants.look(name) | {"label": "The panel's variant"})
        _draw_baseline(variants, axes, name, column)
    unmarked = shade_panels(variants, panels, in_colour=True)
    variants.label_panels(list(panels.values()), heading)
    variants.finish(figure, title, cut, lacking, unmarked)
    shared_legend(figure, list(panels.values()))
    return figure


def reproduction_figure(variants: VariantSet) -> Figure:
    """The reproduction numbers with and without immunity, and that of each strain."""
    title, lacking = variants.titled("Reproduction numbers"), _lacking_note(variants, variants.having("Rt"))
    labels, strains = _reproduction_labels(variants), _strains(variants)
    if variants.are_overlaid:
        shown, cut = first_of(strains, _MOST_STACKED - len(labels), "strains")
        labels |= {strain_column(name): _strain_label(variants.quantities, name) for name in shown}
        figure, stack, unmarked = stacked_panels(variants, [1.9 if len(labels) > 1 else 3.2] * len(labels))
        for axes, (column, label) in zip(stack, labels.items(), strict=True):
            variants.overlay(axes, column)
            style.threshold_line(axes)
            style.panel_title(axes, label, 64)
            if axes is not stack[0]:
                axes.sharey(stack[0])
        stack[0].autoscale(axis="y")
        for axes in stack:
            style.count_axis(axes, "Infections per case")
        _legends(figure, stack)
        variants.finish(figure, title, _threshold_note(variants, strains), cut, lacking, unmarked)
        return figure
    figure, panels, cut = variants.panels(variants.having("Rt"))
    for name, axes in panels.items():
        _draw_reproduction(variants, axes, variants.simulations[name], labels, style.COLOURS[0])
        _draw_baseline(variants, axes, name, "R_eff")
    unmarked = shade_panels(variants, panels, in_colour=True)
    variants.label_panels(list(panels.values()), "Infections per case")
    apart = "Each strain's number is in the variants' own plots." if strains else ""
    variants.finish(figure, title, _threshold_note(variants, strains), cut, apart, lacking, unmarked)
    shared_legend(figure, list(panels.values()))
    return figure


def compartments_figure(variants: VariantSet) -> Figure:
    """A panel for each compartment or, where there are too many variants to overlay, for each variant."""
    names = union(run.model.definition.compartments for run in variants.simulations.values())
    title = variants.titled("People in each compartment")
    if variants.are_overlaid:
        shown, cut = first_of(names, style.MOST_PANELS, "compartments")
        figure, grid = grids.alike_panels(len(shown), sharex=True)
        for axes, name in zip(grid, shown, strict=True):
            variants.overlay(axes, name)
            style.panel_title(axes, _compartment_label(variants.quantities, name))
        variants.label_panels(grid, "People")
        variants.finish(figure, title, "Each panel has its own scale.", cut, unmarked_note(variants))
    else:
        shown, cut = first_of(names, _MOST_LINES, "compartments")
        figure, panels, cut_variants = variants.panels(variants.simulations)
        grid = list(panels.values())
        below = _draw_compartments(variants, panels, shown)
        unmarked = shade_panels(variants, panels, in_colour=False)
        for axes in grid:
            style.day_axis(axes, variants.origin, 4)
        grids.label_outer(grid)
        variants.finish(figure, title, below, cut, cut_variants, unmarked)
    shared_legend(figure, grid)
    return figure


def variant_figure(everyone: VariantSet, name: str) -> Figure:
    """The outputs, the reproduction numbers and the compartments of one variant, one above another."""
    variant, run = everyone.only(name), everyone.simulations[name]
    outputs, cut_outputs = first_of(outputs_in_order([run.model]), _MOST_STACKED - 2, "outputs")
    compartments, cut = first_of(run.model.definition.compartments, _MOST_LINES, "compartments")
    labels, strains = _reproduction_labels(variant), _strains(variant)
    drawn_strains = [strain for strain in strains if strain in compartments]
    # A panel is as tall as its legend, whose entries may take two lines.
    entries = [1] * len(outputs) + ([3 + len(drawn_strains)] if labels else []) + [0.7 * (1 + len(compartments))]
    figure, panels, unmarked = stacked_panels(variant, [max(1.6, 0.36 * count) for count in entries])
    for axes, column in zip(panels, outputs, strict=False):
        variant.draw(axes, run, column, {"color": _INK})
        style.count_axis(axes, "")
        style.panel_title(axes, variant.quantities.column(column).heading, 64)
    notes = [cut_outputs, cut, unmarked]
    if labels:
        _draw_reproduction(variant, panels[-2], run, labels, _INK)
        for strain in drawn_strains:
            look = _compartment_look(compartments.index(strain)) | {"label": _strain_label(variant.quantities, strain)}
            variant.draw(panels[-2], run, strain_column(strain), look, bands=False)
        style.count_axis(panels[-2], "Infections per case")
        style.panel_title(panels[-2], "Reproduction numbers")
        notes.append(_threshold_note(variant, strains))
        if len(drawn_strains) < len(strains):
            notes.append("Only the strains of those compartments are shown.")
    notes.append(_draw_compartments(variant, {name: panels[-1]}, compartments))
    style.panel_title(panels[-1], "Compartments")
    _legends(figure, panels)
    is_alone = len(everyone.simulations) == 1
    variant.finish(figure, "The course of the epidemic" + ("" if is_alone else f", variant {name}"), *notes)
    return figure


def _legends(figure: Figure, panels: list[Axes]) -> None:
    """Beside a panel, a long label would take the width from the curves."""
    for axes in panels:
        for handle in axes.get_legend_handles_labels()[0]:
            handle.set_label(style.wrapped(str(handle.get_label()), 26))
    panel_legends(figure, panels)


def _lacking_note(variants: VariantSet, having: Mapping[str, Simulation]) -> str:
    lacking = [style.shown(name) for name in variants.simulations if name not in having]
    return f"It is not among the results of {listing(lacking, 3)}." if lacking else ""


def _draw_baseline(variants: VariantSet, axes: Axes, name: str, column: str) -> None:
    for baseline, run in variants.baseline.items():
        if baseline != name and column in run.daily:
            effective = ", effective number" if column == "R_eff" else ""
            label = f"{style.shown(baseline)}{effective}, for comparison"
            variants.draw(axes, run, column, {"color": "#a6a6a6", "zorder": 1.8, "label": label}, bands=False)


def _reproduction_labels(variants: VariantSet) -> dict[str, str]:
    """Words for those of the columns `Rt` and `R_eff` that the variants have."""
    rt = variants.quantities.column("Rt")
    labels = {"Rt": f"{'Reproduction number' if rt.is_symbol else rt.title}, were everyone susceptible"}
    labels["R_eff"] = _EFFECTIVE
    return {column: label for column, label in labels.items() if variants.having(column)}


def _strains(variants: VariantSet) -> list[str]:
    """The strains that have reproduction numbers of their own, each by the compartment that its infections enter."""
    return union(
        [name for name in run.model.definition.compartments if strain_column(name) in run.daily]
        for run in variants.simulations.values()
    )


def _threshold_note(variants: VariantSet, strains: list[str]) -> str:
    if not variants.having("R_eff"):
        return "The level line marks 1."
    if any(run.model.has_memory for run in variants.simulations.values()):
        return f"The level line marks 1. {MEMORY_NOTE}"
    note = "The level line marks 1: the epidemic grows while the effective number is above it."
    return f"{note} The overall numbers are of the strains that are present." if strains else note


def _strain_label(quantities: Quantities, compartment: str) -> str:
    return f"Effective number of strain {_compartment_label(quantities, compartment)}"


def _draw_reproduction(variants: VariantSet, axes: Axes, run: Simulation, labels: dict[str, str], colour: str) -> None:
    for column, label in labels.items():
        if column in run.daily:
            # While few people are immune the two coincide, and a thin line would hide behind the other.
            look = {"linestyle": (0, (2, 1)), "linewidth": 3, "alpha": 0.35} if column == "Rt" else {"linewidth": 1.3}
            variants.draw(axes, run, column, {"color": colour, "label": label, **look})
    style.threshold_line(axes)


def _compartment_label(quantities: Quantities, name: str) -> str:
    quantity = quantities.column(name)
    return name if quantity.is_symbol else f"{quantity.title} ({name})"


def _compartment_look(index: int) -> dict[str, Any]:
    """The palette's black is left out, since it would pass for the outputs' ink."""
    return style.line_style(index) | {"color": style.COLOURS[index % 6]}


def _draw_compartments(variants: VariantSet, panels: Mapping[str, Axes], names: Iterable[str]) -> str:
    """Draw a line for each compartment in each variant's panel. Gives a note if the axis leaves some values out."""
    curves = []
    for index, name in enumerate(names):
        look = _compartment_look(index) | {"label": style.shown(_compartment_label(variants.quantities, name), 52)}
        for variant, run in variants.having(name).items():
            if variant in panels:
                variants.draw(panels[variant], run, name, look, bands=False)
                curves.append(run.daily[name])
    peaks = [peak for curve in curves if (peak := curve.max()) > 0]
    # A few infectious people would not show beside millions of susceptible ones.
    is_wide, floor = bool(peaks) and max(peaks) > 30 * min(peaks), min(1, min(peaks, default=1) / 10)
    for axes in panels.values():
        if is_wide:
            axes.set_ylim(floor, max(peaks) * 2)
        style.count_axis(axes, "People (log scale)" if is_wide else "People", log=is_wide)
    is_cut = is_wide and any(np.any(curve < floor) for curve in curves)
    return f"The log scale leaves out values below {floor:.2g}." if is_cut else ""

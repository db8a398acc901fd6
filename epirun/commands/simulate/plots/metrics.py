"""The summary as a chart: a panel for each metric, with a row for each variant."""

import math
from dataclasses import replace

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from epirun.commands.simulate.plots.variant_set import VariantSet, union
from epirun.commands.simulate.summary import metric_names, metric_range
from epirun.model.quantities import Quantities
from epirun.writers import grids, style
from epirun.writers.omissions import first_of
from epirun.writers.wording import cell_value_text


def metrics_figure(variants: VariantSet) -> Figure:
    """Bars of the metrics, or dots for those that are days, with the ranges of ensembles."""
    names, cut_variants = first_of(variants.simulations, style.MOST_PANELS, "variants")
    runs = [variants.simulations[name] for name in names]
    # The default metrics of the compartments say least, so they are the first to be left out.
    every = sorted(
        union(map(metric_names, runs)), key=lambda name: any(run.model.is_default_final(name) for run in runs)
    )
    metrics, cut = first_of(every, 12 if len(names) <= 8 else 6 if len(names) <= 24 else 2, "metrics")
    labels = [style.wrapped(name, 26, 4) for name in names]
    row_height = 0.07 + 0.15 * max(len(label.splitlines()) for label in labels)
    figure, panels = grids.page_grid(len(metrics), 0.75 + row_height * len(names), sharey=True)
    for axes, metric in zip(panels, metrics, strict=True):
        _draw_metric(axes, variants, names, metric)
        # Long names of variants leave the panels narrower.
        style.panel_title(axes, variants.quantities.metric(metric).heading, 38 if max(map(len, names)) <= 16 else 32)
    panels[0].set_yticks(range(len(names)), labels, fontsize=9)
    panels[0].set_ylim(len(names) - 0.4, -0.6)
    notes = [cut_variants, cut and f"{cut} The summary table has them all."]
    if any(metric_range(run, metric) for run in runs for metric in metrics):
        notes.append("Values are means of the runs, and black lines span the middle 95% of them.")
    if any(metric.endswith("_averted") for metric in metrics):
        notes += [f"What is averted is counted against {style.shown(name)}." for name in variants.baseline]
    has_days = any(variants.quantities.metric(metric).is_day for metric in metrics)
    if has_days and not variants.origin and any(run.model.start for run in runs):
        notes.append("Days are counted from each variant's own beginning.")
    style.title(figure, "Results by variant", *notes, f"Scenario: {variants.scenario}.")
    return figure


def _draw_metric(axes: Axes, variants: VariantSet, names: list[str], metric: str) -> None:
    # Variants that start on different dates still share a calendar.
    quantity, known = replace(variants.quantities.metric(metric), start=variants.origin), []
    for row, name in enumerate(names):
        run, colour = variants.simulations[name], variants.look(name)["color"]
        offset = variants.offset(run) if quantity.is_day else 0
        value = run.metrics.get(metric, math.nan) + offset
        if math.isfinite(value):
            known.append(value)
            if quantity.is_day:
                axes.plot(value, row, "o", color=colour, zorder=3)
            else:
                axes.barh(row, value, 0.62, color=colour)
            if ends := metric_range(run, metric):
                axes.plot([end + offset for end in ends], [row, row], color="black", linewidth=1, marker="|")
        # In a column beside the panel, the values cannot run into a bar or a range.
        own = Quantities([run.model]).metric(metric)
        text = cell_value_text(quantity, quantity if quantity.is_day else own, value) or "no value"
        axes.annotate(text, (1.02, row), xycoords=("axes fraction", "data"), va="center", fontsize=9)
    if quantity.is_day and known:
        low, high = axes.get_xlim() if max(known) > min(known) else axes.dataLim.intervalx
        axes.set_xlim(low - 1, high + 1)
    style.value_ticks(axes.xaxis, quantity, 3)
    axes.grid(quantity.is_day, axis="y")
    axes.tick_params(axis="y", length=0)
    axes.tick_params(axis="x", labelsize=8.5, labelbottom=bool(known))

"""When interventions are in force: as shades behind the curves, or as a timeline with a named row for each."""

from collections.abc import Iterable, Mapping
from itertools import chain
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from epirun.analysis.simulation import Simulation, Spans
from epirun.commands.simulate.plots.variant_set import VariantSet, union
from epirun.model.strata import Strata
from epirun.results import Mask
from epirun.writers import style
from epirun.writers.omissions import first_of
from epirun.writers.wording import listing

_MOST_ROWS = 24
# Blue is left to the curves, and grey to the baseline.
_SHADES = ("#E69F00", "#009E73", "#CC79A7", "#D55E00")


class TimelineRow(NamedTuple):
    """An intervention of one variant, or of all of them, with its spans on the time axis."""

    label: str
    colour: str
    spans: Spans


def timeline_rows(variants: VariantSet) -> list[TimelineRow]:
    """A grey row for each intervention that all variants have alike, then those of each variant in its colour."""
    spans = {name: _on_axis(variants, run) for name, run in variants.simulations.items()}
    first, *others = spans.values()
    shared = [change for change in first if all(own.get(change) == first[change] for own in others)]
    # The title names an intervention that is the only one, which leaves room for the variants' names.
    is_lone = len(_names(variants)) == 1
    prefix = "All variants: " if others else ""
    rows = [TimelineRow(prefix + style.shown(change), style.GREY, first[change]) for change in shared]
    return rows + [
        TimelineRow(_row_label(name, "" if is_lone else change), variants.look(name)["color"], times)
        for name, own in spans.items()
        for change, times in own.items()
        if change not in shared
    ]


def _row_label(variant: str, change: str) -> str:
    return style.shown(variant) if change in ("", variant) else f"{style.shown(variant, 28)}: {style.shown(change, 24)}"


def _names(variants: VariantSet) -> list[str]:
    """The interventions that are ever in force."""
    return union([name for name, spans in run.spans.items() if spans] for run in variants.simulations.values())


def stacked_panels(variants: VariantSet, heights: list[float]) -> tuple[Figure, list[Axes], str]:
    """Panels of these heights over one time axis, with the interventions marked, and a note on those that are not.

    A lone intervention that all variants share is shaded. Any others get a timeline under the panels.
    """
    rows, cut = first_of(timeline_rows(variants), _MOST_ROWS, "interventions", "are marked")
    is_shaded = len(rows) == 1 and rows[0].colour == style.GREY
    count, heights = len(heights), heights + ([0.1 + 0.19 * len(rows)] if rows and not is_shaded else [])
    size = (8.2, 0.9 + sum(heights) + 0.35 * len(heights))
    figure, panels = style.new_figure(len(heights), size=size, sharex=True, height_ratios=heights)
    if is_shaded:
        for axes in panels:
            _shade(axes, rows[0].spans, rows[0].label, style.GREY)
    elif rows:
        _timeline(panels[-1], rows, _names(variants))
    for axes in panels:
        axes.margins(x=0.01)
    style.day_axis(panels[-1], variants.origin)
    return figure, panels[:count], _with_caveats(cut, variants)


def shade_panels(variants: VariantSet, panels: Mapping[str, Axes], in_colour: bool) -> str:
    """Shade each variant's own interventions in its panel, and give a note on those that cannot be.

    `in_colour` says that the curves leave colours free, by which a few interventions can be told apart.
    """
    spans = {name: _on_axis(variants, variants.simulations[name]) for name in panels}
    changes = union(spans.values())
    colours = _SHADES if in_colour else (style.GREY,)
    if len(changes) > len(colours):
        changes = ["Any intervention"]
        spans = {name: {changes[0]: _merged(own.values())} for name, own in spans.items()}
    for name, axes in panels.items():
        for lane, (change, times) in enumerate(spans[name].items()):
            # Side by side, overlapping shades do not mix into a colour that the legend lacks.
            _shade(axes, times, style.shown(change), colours[changes.index(change)], lane, len(spans[name]))
    has_lanes = any(len(own) > 1 for own in spans.values())
    lanes = "Where a variant has several interventions, each shades a strip of its panel." if has_lanes else ""
    return _with_caveats(lanes, variants)


def unmarked_note(variants: VariantSet) -> str:
    """The note for a figure that has no room for interventions."""
    has_any = any(run.model.definition.interventions for run in variants.simulations.values())
    return "Interventions are not marked." if has_any else ""


def _on_axis(variants: VariantSet, run: Simulation) -> dict[str, Spans]:
    offset = variants.offset(run)
    return {name: [(begin + offset, end + offset) for begin, end in own] for name, own in run.spans.items() if own}


def _merged(of_each: Iterable[Spans]) -> Spans:
    """The spans in which at least one intervention is in force."""
    merged: Spans = []
    for begin, end in sorted(chain.from_iterable(of_each)):
        if merged and begin <= merged[-1][1]:
            merged[-1] = (merged[-1][0], max(end, merged[-1][1]))
        else:
            merged.append((begin, end))
    return merged


def _with_caveats(note: str, variants: VariantSet) -> str:
    """A note on marked interventions, followed by what the marks cannot show."""
    return " ".join(filter(None, [note, _trigger_note(variants), _groups_note(variants)]))


def _trigger_note(variants: VariantSet) -> str:
    triggers = union(
        [change.name for change in run.model.definition.interventions if change.when]
        for run in variants.simulations.values()
        if run.runs
    )
    return f"The days of {listing(triggers, 3)} differ from run to run, and are not marked." if triggers else ""


def _groups_note(variants: VariantSet) -> str:
    """A mark across a whole panel would suggest that an intervention acts on everyone."""
    partial = dict.fromkeys(
        f"{style.shown(change.name)} ({_groups_text(run.model.strata, change.where)})"
        for run in variants.simulations.values()
        for change in run.model.definition.interventions
        if change.where is not None and not change.where.all() and run.spans.get(change.name)
    )
    return f"In force in only some groups: {listing(partial, 3)}." if partial else ""


def _groups_text(strata: Strata, chosen: Mask) -> str:
    """The labels that are chosen, along each dimension that is not chosen whole."""
    parts = []
    for dimension, labels in strata.labels.items():
        if len(own := np.unique(strata.classes([dimension])[chosen])) < len(labels):
            parts.append(f"{dimension} {listing((labels[index] for index in own), 3)}")
    return "; ".join(parts)


def _shade(axes: Axes, spans: Spans, label: str, colour: str, lane: int = 0, lanes: int = 1) -> None:
    bottom, top = 1 - (lane + 1) / lanes, 1 - lane / lanes
    for begin, end in spans:
        if begin == end:
            axes.axvline(begin, color=colour, linestyle=":", label=f"{label} (on one day)")
        else:
            axes.axvspan(begin, end, bottom, top, color=colour, alpha=0.18, linewidth=0, label=label)


def _timeline(axes: Axes, rows: list[TimelineRow], names: list[str]) -> None:
    for place, row in enumerate(rows):
        bars = [(begin, end - begin) for begin, end in row.spans if begin < end]
        axes.broken_barh(bars, (place - 0.3, 0.6), color=row.colour, linewidth=0)
        if instants := [begin for begin, end in row.spans if begin == end]:
            axes.plot(instants, [place] * len(instants), "D", color=row.colour, markersize=5, clip_on=False)
    has_instants = any(begin == end for row in rows for begin, end in row.spans)
    title = f"In force: {style.shown(names[0], 48)}" if len(names) == 1 else "Interventions in force"
    axes.set_title(title + (" (a diamond acts on one day)" if has_instants else ""), fontsize=10)
    axes.set_yticks(range(len(rows)), [row.label for row in rows], fontsize=9)
    axes.set_ylim(len(rows) - 0.4, -0.6)
    # On the right the names stand under the legend, and take no more of the width.
    axes.tick_params(axis="y", length=0, labelleft=False, labelright=True)
    axes.spines["left"].set_visible(False)

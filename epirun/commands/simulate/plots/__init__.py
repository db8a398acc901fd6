"""The figures of `epirun simulate`: which there are, in what order, and how to read them."""

from collections.abc import Callable, Iterator
from functools import partial

from matplotlib.figure import Figure

from epirun.commands.simulate.plots.animation import write_animation
from epirun.commands.simulate.plots.groups import groups_figure, outputs_by_group
from epirun.commands.simulate.plots.maps import arrival_figure, mapped, maps_figure
from epirun.commands.simulate.plots.metrics import metrics_figure
from epirun.commands.simulate.plots.time_courses import (
    MEMORY_NOTE,
    compartments_figure,
    output_figure,
    reproduction_figure,
    variant_figure,
)
from epirun.commands.simulate.plots.variant_set import VariantSet, union
from epirun.model.metrics import outputs_in_order
from epirun.results import Outcome
from epirun.writers.names import file_names
from epirun.writers.omissions import with_own_plots

# A figure's name, the function that draws it, and its caption.
_Entry = tuple[str, Callable[[], Figure], str]


def add_figures(outcome: Outcome, variants: VariantSet) -> None:
    """Give the outcome its figures, led by the one that best compares the variants, and their captions."""
    outputs = outputs_in_order([run.model for run in variants.simulations.values()])
    by_group, outcome.undrawn = with_own_plots(outputs_by_group(variants, outputs), "outputs by group")
    overview, groups = _overview(variants, bool(outputs)), [_by_group(variants, *pair) for pair in by_group]
    spread, compartment_maps, unmapped = _maps(variants)
    taken = {name for name, _, _ in overview + groups + spread + compartment_maps}
    # An output that has the name of another figure gives way: the space becomes `_` in its file's name.
    daily = [_output(variants, f"{name} " if name in taken else name, name) for name in outputs]
    leading = daily[:1] or overview[:1]
    entries = [*leading, *spread, *_summary(variants, outputs), *daily[1:], *groups, *overview, *compartment_maps]
    files = file_names(dict.fromkeys(name for name, _, _ in entries))
    outcome.figures = {files[name]: draw for name, draw, _ in entries}
    outcome.captions = {files[name]: caption for name, _, caption in entries if caption}
    if spread:
        outcome.files["animation.gif"] = partial(write_animation, variants)

    own, undrawn = with_own_plots(variants.simulations)
    files = file_names(variants.simulations)
    outcome.figures |= {f"variants/{files[name]}": partial(variant_figure, variants, name) for name in own}
    outcome.undrawn += undrawn + unmapped


def _output(variants: VariantSet, name: str, column: str) -> _Entry:
    caption = f"{variants.quantities.column(column).heading}, over the course of the simulation."
    return name, partial(output_figure, variants, column), caption + _how_variants_show(variants)


def _by_group(variants: VariantSet, column: str, dimension: str) -> _Entry:
    caption = f"{variants.quantities.column(column).heading}, by {dimension}."
    return f"{column}_by_{dimension}", partial(groups_figure, variants, column, dimension), caption


def _maps(variants: VariantSet) -> tuple[list[_Entry], list[_Entry], list[str]]:
    """The figures of the spread, those of each compartment, and sentences on any that are left out."""
    if not (runs := mapped(variants)):
        return [], [], []
    caption = "The first day on which the outbreak is established in each place."
    spread: list[_Entry] = [("arrival", partial(arrival_figure, variants), caption)]
    names, undrawn = with_own_plots(union(maps.people for maps in runs.values()), "compartments")
    if names:
        caption = "Where the outbreak is on the chosen days. All panels have the same scale."
        spread.insert(0, ("maps", partial(maps_figure, variants, None), caption))
    return spread, [(f"map_{name}", partial(maps_figure, variants, name), "") for name in names], undrawn


def _summary(variants: VariantSet, outputs: list[str]) -> Iterator[_Entry]:
    if len(variants.simulations) > 1 and any(run.metrics for run in variants.simulations.values()):
        caption = "The variants side by side. Each panel is one result, with a row for each variant."
        # An output of that name keeps its file, and this chart gives way.
        yield "summary " if "summary" in outputs else "summary", partial(metrics_figure, variants), caption


def _overview(variants: VariantSet, has_outputs: bool) -> list[_Entry]:
    caption = "The number of people in each of the model's compartments, at the start of each day."
    entries: list[_Entry] = [("compartments", partial(compartments_figure, variants), caption)]
    if variants.having("Rt"):
        caption = (
            "The number of people whom one case infects. The epidemic grows while the effective number, which allows "
            "for immunity, is above 1, and shrinks while it is below."
        )
        if not variants.having("R_eff"):
            caption = "The parameter Rt, as a mean over the population. It does not allow for immunity."
        elif any(run.model.has_memory for run in variants.simulations.values()):
            caption = f"The reproduction numbers of the same flows without memory. {MEMORY_NOTE}"
        entries.insert(0 if has_outputs else 1, ("rt", partial(reproduction_figure, variants), caption))
    return entries


def _how_variants_show(variants: VariantSet) -> str:
    if len(variants.simulations) == 1:
        return ""
    return " Each line is one variant." if variants.are_overlaid else " Each panel is one variant, on the same scale."

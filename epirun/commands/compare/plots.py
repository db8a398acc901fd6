"""Plots of projected final sizes, by variant and by method."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from epirun.analysis.compare.projection import Projection, Projections
from epirun.commands.compare.inputs import Comparison
from epirun.commands.compare.labels import FINAL_CASES, METHODS, SIZE_FLAG_WORDS
from epirun.results import Floats
from epirun.writers import grids, style
from epirun.writers.legends import panel_legends, shared_legend
from epirun.writers.omissions import first_of
from epirun.writers.wording import listing

_MOST_ROWS = 60
CAPTIONS = {
    "by_method": "The final number of cases that each method projects, with its 95% interval. A hollow mark is not to "
    "be relied on.",
    "by_variant": "The cases reported so far (the dots), and each method's curve, continued for as long again. Where "
    "the curves part, the data cannot choose between them.",
}


def figures(scenario: str, inputs: Mapping[str, Comparison], found: Projections) -> dict[str, Callable[[], Figure]]:
    """The functions that draw the figures, by file name."""
    if len(found) == 1 and "base" not in found:
        scenario = f"{scenario}: {next(iter(found))}"
    names, omission = first_of(found, style.MOST_PANELS, "variants")
    # The curves are solved here, since figures may be drawn in other processes.
    curves = {
        name: {method: projection.totals(2 * inputs[name].cases.length) for method, projection in found[name].items()}
        for name in names
    }
    return {
        "by_method": partial(_by_method, scenario, inputs, found),
        "by_variant": partial(_by_variant, scenario, inputs, found, curves, omission),
    }


def _by_variant(
    scenario: str,
    inputs: Mapping[str, Comparison],
    found: Projections,
    curves: Mapping[str, Mapping[str, Floats]],
    omission: str,
) -> Figure:
    is_single = len(curves) == 1
    figure, panels = style.new_figure() if is_single else grids.small_multiples(len(curves))
    if not is_single:
        # Room for the cautions above the panels.
        figure.set_figheight(1.25 * figure.get_figheight())
    for axes, name in zip(panels, curves, strict=True):
        series, cases = inputs[name].series, inputs[name].cases
        times = series.times(series.days[0] + np.arange(2 * cases.length))
        axes.plot(times[cases.days], cases.totals, "o", color="black", markersize=2, label="Reported", zorder=3)
        for method, totals in curves[name].items():
            axes.plot(times, totals, label=METHODS[method].title, **style.line_style(list(METHODS).index(method)))
        cautions = "\n".join(style.wrapped(text, 80 if is_single else 32) for text in _cautions(found[name]))
        heading = "" if is_single else style.wrapped(name, 24, 2)
        axes.set_title(heading, loc="left", fontsize=10, pad=6 + 10 * len(cautions.splitlines()))
        if cautions:
            look: dict[str, Any] = {"fontsize": 8, "color": style.GREY, "va": "bottom"}
            axes.annotate(cautions, (0, 1), (0, 3), "axes fraction", "offset points", **look)
        style.count_axis(axes, "Cases in all" if is_single else "")
        style.time_axis(axes, times, most=8 if is_single else 3)
        if series.dated and not is_single:
            axes.set_xlabel("")
    if not is_single:
        figure.supylabel("Cases in all", fontsize=10)
    (panel_legends if is_single else shared_legend)(figure, panels)
    style.title(
        figure,
        f"Cases in all, as reported and as each method projects them ({scenario})",
        "Each curve is continued for as long again as the data last, and need not have reached its final size.",
        "" if is_single else "Each panel has its own scale.",
        omission,
    )
    return figure


def _cautions(methods: Mapping[str, Projection]) -> list[str]:
    """Each flag of one variant in words, after the methods that have it."""
    flagged: dict[str, list[str]] = {}
    for method, projection in methods.items():
        for flag in projection.final_size.flags:
            flagged.setdefault(flag, []).append(METHODS[method].title)
    return [
        f"{'All methods' if 1 < len(names) == len(methods) else listing(names)}: {SIZE_FLAG_WORDS[flag]}"
        for flag, names in flagged.items()
    ]


def _by_method(scenario: str, inputs: Mapping[str, Comparison], found: Projections) -> Figure:
    by_size = sorted(inputs, key=lambda name: -inputs[name].cases.totals[-1])
    names, omission = first_of(by_size, _MOST_ROWS, "variants", "are shown, by their cases so far")
    figure, (axes,) = style.new_figure(size=(8.5, 2.4 + 0.45 * len(names)))
    for row, name in enumerate(names):
        for method, projection in found[name].items():
            size, number = projection.final_size, list(METHODS).index(method)
            height, colour, marker = row + 0.24 * (number - 1), style.COLOURS[number], "osD"[number]
            axes.plot([size.lower, size.upper], [height] * 2, color=colour, linewidth=1)
            # An empty line, so that the legend's marker is never hollow.
            axes.plot([], [], marker, color=colour, label=METHODS[method].title)
            face = "white" if size.flags else colour
            axes.plot(size.value, height, marker, color=colour, markersize=5, markerfacecolor=face)
    for row, name in enumerate(names):
        reported = [inputs[name].cases.totals[-1]] * 2
        axes.plot(reported, [row - 0.4, row + 0.4], color="black", linewidth=1, zorder=1.9)
    axes.plot([], [], "|", color="black", markersize=12, label="Reported so far")
    flags = dict.fromkeys(flag for name in names for own in found[name].values() for flag in own.final_size.flags)
    if flags:
        axes.plot([], [], "o", color=style.GREY, markerfacecolor="white", label="Not to be relied on")
    axes.set_yticks(range(len(names)), [style.wrapped(name, 22, 2) if len(inputs) > 1 else "" for name in names])
    axes.set_yticks(np.arange(len(names) + 1) - 0.5, minor=True)
    axes.set_ylim(len(names) - 0.5, -0.5)
    axes.grid(False, axis="y")
    axes.grid(True, axis="y", which="minor")
    style.value_axis(axes, "x", FINAL_CASES, logarithmic=True)
    axes.set_xlabel(f"{FINAL_CASES.heading} (log scale)")
    panel_legends(figure, [axes])
    reasons = f"Reasons for a hollow mark: {'; '.join(SIZE_FLAG_WORDS[flag] for flag in flags)}." if flags else ""
    text = f"{FINAL_CASES.heading}, by method ({scenario})"
    style.title(figure, text, "Horizontal lines are 95% intervals.", reasons, omission)
    return figure

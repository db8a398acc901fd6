"""The fitted curves over their data: one variant's series, and all variants' in small multiples."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from epirun.analysis.fit.periods import Periods
from epirun.commands.fit.series_view import SeriesView, notes
from epirun.results import Floats, Indices
from epirun.writers import grids, style
from epirun.writers.legends import panel_legends, shared_legend
from epirun.writers.omissions import first_of

BLUE = style.COLOURS[0]
MOST_SERIES = 12
_BANDS = (("predictive_", "95% range of the data,\nas the fit predicts it", 0.15), ("", "95% band of the fit", 0.4))


def fit_figure(source: str, every: Sequence[SeriesView], *remarks: str) -> Figure:
    """A panel for each series, and another on a log scale where the first would hide its low values."""
    views, omission = first_of(every, MOST_SERIES, "series")
    drawn = [(view, is_log) for view in views for is_log in (False, True) if not is_log or _spans_magnitudes(view)]
    figure, panels = series_panels(len(drawn))
    for axes, (view, is_log) in zip(panels, drawn, strict=True):
        _draw(axes, view, is_log)
        axes.set_ylabel(style.wrapped(view.quantity.heading, 26))
        name = "The same" if is_log else view.groups and f"Only {view.groups}"
        if len(every) > 1:
            name = view.source[0].upper() + view.source[1:]
        style.panel_title(axes, f"{name}, on a log scale" if is_log else name, 40)
    panel_legends(figure, panels)
    has_zeros = any(is_log and (view.columns["observed"] <= 0).any() for view, is_log in drawn)
    subject = f"{views[0].quantity.heading}: the" if len(every) == 1 else "The"
    zeros = "A log scale cannot show values of 0 or less." if has_zeros else ""
    style.title(figure, f"{subject} fitted model and the data ({source})", *notes(views), zeros, omission, *remarks)
    return figure


def fits_figure(scenario: str, by_variant: Mapping[str, Sequence[SeriesView]], *remarks: str) -> Figure:
    """A small panel for each series of each fit."""
    every = [
        (name if len(views) == 1 else f"{name}: {view.observation.name}", view)
        for name, views in by_variant.items()
        for view in views
    ]
    named, omission = first_of(every, style.MOST_PANELS, "fitted series")
    views = [view for _, view in named]
    headings, peaks = {view.quantity.heading for view in views}, [view.columns["observed"].max() for view in views]
    is_shared = len(headings) == 1 and max(peaks) <= 3 * min(peaks)
    figure, panels = grids.small_multiples(len(named), sharey=is_shared)
    # Room for the notes.
    figure.set_figheight(figure.get_figheight() + 0.7)
    for axes, (name, view) in zip(panels, named, strict=True):
        _draw(axes, view, is_log=False, is_small=True)
        axes.set_ylabel("" if len(headings) == 1 else style.wrapped(view.quantity.heading, 22), fontsize=8.5)
        style.panel_title(axes, name)
    subject = "The"
    if len(headings) == 1:
        figure.supylabel(style.wrapped(views[0].quantity.heading, 40), fontsize=10)
        subject = f"{views[0].quantity.heading}: the"
    shared_legend(figure, panels)
    scales = "" if is_shared else "Each panel has its own scale."
    text = f"{subject} fitted model and the data, by variant ({scenario})"
    style.title(figure, text, *notes(views), scales, omission, *remarks)
    return figure


def series_panels(count: int) -> tuple[Figure, list[Axes]]:
    """Panels over time: up to four one under another, and more in two columns."""
    if count <= 4:
        figure, panels = style.new_figure(count, size=(8.5, 1.6 + 2.6 * count), sharex=True)
        for axes in panels:
            axes.tick_params(labelbottom=True)
        return figure, panels
    return grids.page_grid(count, 2.5)


def _spans_magnitudes(view: SeriesView) -> bool:
    """Whether many of the values would lie flat along a linear axis."""
    positive = (observed := view.columns["observed"])[observed > 0]
    return len(positive) > 4 and positive.max() > 50 * positive.min() and np.mean(positive < positive.max() / 20) > 0.15


def _draw(axes: Axes, view: SeriesView, is_log: bool, is_small: bool = False) -> None:
    periods, observed = view.periods, view.columns["observed"]
    middles = (periods.first + periods.last) / 2
    times = view.times(middles)
    shown = np.where(observed > 0, observed, np.nan) if is_log else observed
    size = 2 if is_small or len(times) > 120 else 3.5
    dots: dict[str, Any] = {"color": "black", "markersize": size, "zorder": 3, "clip_on": False}
    nowcast = periods.values(view.reports.is_nowcast.astype(float)) > 0
    axes.plot(times[~nowcast], shown[~nowcast], "o", label="Observed", **dots)
    if nowcast.any():
        axes.plot(times[nowcast], shown[nowcast], "o", fillstyle="none", label="Nowcast", **dots)
    if (odd := periods.is_rescaled).any():
        ends = view.times(periods.first[odd] - 0.5), view.times(periods.last[odd] + 0.5)
        label = "Report of another length,\nscaled to the axis's interval"
        axes.hlines(shown[odd], *ends, color="black", linewidth=0.8, label=label, zorder=3)
    _draw_model(axes, view, middles)
    if is_log:
        highest = max(np.nanmax(column) for column in view.columns.values())
        axes.set_ylim(np.nanmin(shown) / 2, 1.5 * highest)
    style.count_axis(axes, "", log=is_log)
    style.time_axis(axes, times, most=4 if is_small else 8)
    if is_small and view.model.start:
        axes.set_xlabel("")


def _draw_model(axes: Axes, view: SeriesView, middles: Floats) -> None:
    """The curve and its bands, which stop at a gap in the data."""
    columns, runs = view.columns, _unbroken_runs(view.periods)
    for run in runs:
        # A period on its own has no neighbour to be joined to, and so gets its own width.
        edges = np.array([view.periods.first[run[0]] - 0.5, view.periods.last[run[0]] + 0.5])
        times, rows = (view.times(middles[run]), run) if len(run) > 1 else (view.times(edges), np.repeat(run, 2))
        axes.plot(times, columns["fitted"][rows], color=BLUE, linewidth=1.3, label="Best fit")
        for prefix, label, alpha in _BANDS:
            if f"{prefix}lower" in columns:
                ends = columns[f"{prefix}lower"][rows], columns[f"{prefix}upper"][rows]
                axes.fill_between(times, *ends, color=BLUE, alpha=alpha, linewidth=0, label=label)
    for run in runs[1:]:
        pair = [run[0] - 1, run[0]]
        times = view.times(middles[pair])
        axes.plot(times, columns["fitted"][pair], ":", color=BLUE, linewidth=1, label="Gap in the data")


def _unbroken_runs(periods: Periods) -> list[Indices]:
    """The periods' indices, split where more than a weekend, and more than is usual, lies between two of them."""
    between = periods.first[1:] - periods.last[:-1] - 1
    usual = np.median(between) if len(between) else 0
    return np.split(np.arange(len(periods.last)), np.flatnonzero(between > max(2, 1.5 * usual + 1)) + 1)

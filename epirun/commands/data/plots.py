"""A series of observations, as it was read."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from epirun.observation.series import Days, Series
from epirun.writers.names import file_names
from epirun.writers.style import COLOURS, count_axis, new_figure, shown, time_axis

MOST_PLOTS = 50


def figures(by_title: Mapping[str, Series]) -> dict[str, Callable[[], Figure]]:
    """A plot of each series, by file name."""
    drawn: dict[str, Callable[[], Figure]] = {}
    for title, file in list(file_names(by_title).items())[:MOST_PLOTS]:
        series = replace(by_title[title], name=title, negatives="keep")
        daily = None if series.kind == "level" else series.daily(lambda _: None)
        drawn["series" if len(by_title) == 1 else f"series_{file}"] = partial(plot_series, series, daily)
    return drawn


def plot_series(reported: Series, daily: Series | None) -> Figure:
    """The values as reported, and the `daily` counts of any series that has them."""
    with_line = reported.kind != "new"
    figure, panels = new_figure(2 if with_line and daily is not None else 1, sharex=True)
    panels[0].set_title(shown(reported.name, 70))
    if with_line:
        _draw_line(panels[0], reported)
    if daily is not None:
        _draw_counts(panels[-1], daily, reported if reported.kind == "new" or reported.months else daily)
    time_axis(panels[-1], reported.times(reported.days))
    return figure


def _draw_line(axes: Axes, series: Series) -> None:
    # The line breaks at a gap, and dots keep a lone value visible.
    gaps = np.flatnonzero(np.diff(series.days) >= 1.5 * series.span) + 1
    days, values = np.insert(series.days, gaps, series.days[gaps]), np.insert(series.values, gaps, np.nan)
    axes.plot(series.times(days), values, marker=".", markersize=5 if len(days) < 100 else 1.5)
    count_axis(axes, "Running total" if series.kind == "cumulative" else "Level")


def _lengths(days: Days, reported: Series) -> Days | int:
    """The days in the interval that each day belongs to."""
    if not reported.months:
        return reported.span
    ends = reported.days[np.searchsorted(reported.days, days)]
    return ends - reported.first_days(ends) + 1


def _draw_counts(axes: Axes, daily: Series, reported: Series) -> None:
    """The bars are as high as the counts of the `reported` intervals."""
    edges = daily.times(np.column_stack([daily.days, daily.days + 1]).ravel())
    heights = np.repeat(np.nan_to_num(daily.values) * _lengths(daily.days, reported), 2)
    axes.fill_between(edges, heights.clip(min=0), color=COLOURS[5], linewidth=0)
    if (heights < 0).any():
        axes.fill_between(edges, heights.clip(max=0), color=COLOURS[1], linewidth=0, label="Negative")
        axes.plot(edges[::2][daily.values < 0], heights[::2][daily.values < 0], "v", color=COLOURS[1], markersize=4)
    if (unknown := np.repeat(np.isnan(daily.values), 2)).any():
        full_height = axes.get_xaxis_transform()
        axes.fill_between(edges, unknown, transform=full_height, color="#dddddd", linewidth=0, label="Unknown")
    if reported.span == 1 and len(daily.days) >= 21:
        mean = np.convolve(daily.values, np.full(7, 1 / 7), mode="valid")
        axes.plot(edges[::2][3:-3], mean, color=COLOURS[0], label="7-day mean")
    count_axis(axes, f"New per {reported.interval}")
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, borderaxespad=0)

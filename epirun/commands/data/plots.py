"""Series of observations as they were read: each alone, and several as small multiples."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from epirun.observation.series import Days, Series
from epirun.quantity import Quantity
from epirun.writers import style
from epirun.writers.grids import label_grid, time_grid
from epirun.writers.legends import panel_legends, shared_legend
from epirun.writers.names import file_names
from epirun.writers.omissions import first_of, pages, with_own_plots

_MEAN_COLOUR, _NEGATIVE_COLOUR, _BAR_COLOUR = (style.COLOURS[index] for index in (0, 1, 5))


def figures(
    scenario: str,
    series: Mapping[tuple[str, str], Series],
    titles: Mapping[tuple[str, str], str],
    are_located: bool,
) -> tuple[dict[str, Callable[[], Figure]], list[str]]:
    """By file name, the overviews and a plot of each series; and what is left out. Keys are a variant and a name."""
    series = {key: replace(own, name=key[1], negatives="keep") for key, own in series.items()}
    if len(series) == 1:
        return {"series": partial(_one_series, scenario, "", *series.values())}, []
    has_variants = len({variant for variant, _ in series}) > 1
    drawn, undrawn = _overviews(scenario, series, has_variants, are_located)
    keys, left_out = with_own_plots(series, "series")
    files = file_names(titles[key] for key in keys)
    for key in keys:
        variant = key[0] if has_variants else ""
        drawn[f"series_{files[titles[key]]}"] = partial(_one_series, scenario, variant, series[key])
    return drawn, undrawn + left_out


def _overviews(
    scenario: str, series: Mapping[tuple[str, str], Series], has_variants: bool, are_located: bool
) -> tuple[dict[str, Callable[[], Figure]], list[str]]:
    """One variant's series side by side, or else the variants of each series that several have."""
    if not has_variants:
        keys, note = first_of(series, style.MOST_PANELS, "series")
        return {"overview": partial(_overview, scenario, {key[1]: series[key] for key in keys}, note)}, []
    by_name: dict[str, dict[str, Series]] = {}
    for (variant, name), own in series.items():
        by_name.setdefault(name, {})[variant] = own
    names, undrawn = with_own_plots((name for name in by_name if len(by_name[name]) > 1), "overviews")
    files = file_names(names)
    drawn: dict[str, Callable[[], Figure]] = {}
    for name in names:
        for file, (shown, note) in pages(
            f"overview_{files[name]}", by_name[name], style.MOST_PANELS, are_located
        ).items():
            drawn[file] = partial(_overview, scenario, {variant: by_name[name][variant] for variant in shown}, note)
    return drawn, undrawn


def _one_series(scenario: str, variant: str, series: Series) -> Figure:
    """The values as reported, and the new counts of any series that has them."""
    rows = 2 if series.kind == "cumulative" else 1
    figure, panels = style.new_figure(rows, size=(8.5, 2.4 + 2 * rows), sharex=True)
    if series.kind != "new":
        _draw_line(panels[0], series)
        style.count_axis(panels[0], _name(series) + (", running total" if series.kind == "cumulative" else ""))
    if series.kind != "level":
        _draw_counts(panels[-1], series)
        style.count_axis(panels[-1], f"{_name(series)}, {_measure(series)}")
    style.time_axis(panels[-1], series.times(series.days))
    panel_legends(figure, panels)
    figure.align_ylabels()
    first, last = (series.label(day) for day in series.days[[0, -1]])
    title = (f"{style.shown(variant, 60)}: " if variant else "") + f"The series '{series.name}', {first} to {last}"
    style.title(figure, title, *_notes(series), f"Scenario: {style.shown(scenario)}.")
    return figure


def _overview(scenario: str, shown: Mapping[str, Series], left_out: str) -> Figure:
    """Levels as lines, and all else as new counts."""
    figure, panels = time_grid({title: series.times(series.days) for title, series in shown.items()})
    for axes, series in zip(panels, shown.values(), strict=True):
        (_draw_line if series.kind == "level" else _draw_counts)(axes, series)
        style.count_axis(axes, "")
    measure, *other_measures = dict.fromkeys(_measure(series) for series in shown.values())
    first, *others = {series.name: series for series in shown.values()}.values()
    if other_measures:
        shared_legend(figure, panels)
        for axes, series in zip(panels, shown.values(), strict=True):
            axes.set_ylabel(_measure(series).capitalize(), fontsize=8.5)
    else:
        label_grid(figure, panels, measure.capitalize() if others else f"{_name(first)}, {measure}")
    title = "The series side by side" if others else f"The series '{first.name}', by variant"
    notes = dict.fromkeys(note for series in shown.values() for note in _notes(series))
    style.title(figure, title, left_out, "Each panel has its own scale.", *notes, f"Scenario: {style.shown(scenario)}.")
    return figure


def _name(series: Series) -> str:
    return Quantity(series.name.replace("_", " ").strip()).title


def _measure(series: Series) -> str:
    return "level" if series.kind == "level" else f"new per {_counted(series).interval}"


def _daily(series: Series) -> Series:
    return series.daily(lambda _: None)


def _counted(series: Series) -> Series:
    """The series whose intervals the bars stand for. Running totals may come at any interval, and so go by day."""
    return series if series.kind == "new" or series.months else _daily(series)


def _notes(series: Series) -> list[str]:
    if series.kind != "cumulative":
        return []
    days, known = _daily(series).days, series.known().days
    is_spread = not series.months and (np.diff(known) > 1).any()
    return [
        "New counts are the rises in the running total.",
        "A rise over several days is spread evenly over them." if is_spread else "",
        "" if known[0] in days else "A first total too large for one report has no bar.",
    ]


def _draw_line(axes: Axes, series: Series) -> None:
    # The line breaks at a gap, and dots keep a lone value visible.
    gaps = np.flatnonzero(np.diff(series.days) >= 1.5 * series.span) + 1
    days, values = np.insert(series.days, gaps, series.days[gaps]), np.insert(series.values, gaps, np.nan)
    axes.plot(series.times(days), values, color="black", linewidth=1.2, marker=".", ms=5 if len(days) < 100 else 1.5)


def _lengths(days: Days, reported: Series) -> Days | int:
    """The days in the interval that each day belongs to."""
    if not reported.months:
        return reported.span
    ends = reported.days[np.searchsorted(reported.days, days)]
    return ends - reported.first_days(ends) + 1


def _draw_counts(axes: Axes, series: Series) -> None:
    """New counts as bars, each as high as the count of its whole interval."""
    daily, counted = _daily(series), _counted(series)
    edges = daily.times(np.column_stack([daily.days, daily.days + 1]).ravel())
    heights = np.repeat(np.nan_to_num(daily.values) * _lengths(daily.days, counted), 2)
    axes.fill_between(edges, heights.clip(min=0), color=_BAR_COLOUR, linewidth=0, label="New counts")
    if (negative := daily.values < 0).any():
        axes.fill_between(edges, heights.clip(max=0), color=_NEGATIVE_COLOUR, linewidth=0)
        axes.plot(edges[::2][negative], heights[::2][negative], "v", color=_NEGATIVE_COLOUR, ms=4, label="Negative")
    if (unknown := np.repeat(np.isnan(daily.values), 2)).any():
        full_height = axes.get_xaxis_transform()
        axes.fill_between(edges, unknown, transform=full_height, color="#dddddd", linewidth=0, label="Unknown")
    if counted.span == 1 and len(daily.days) >= 21:
        mean = np.convolve(daily.values, np.full(7, 1 / 7), mode="valid")
        axes.plot(edges[::2][3:-3], mean, color=_MEAN_COLOUR, label="7-day mean")

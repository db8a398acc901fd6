"""One method's past forecasts as fans over what was reported later."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from epirun.analysis.forecast.evaluation import Truth
from epirun.analysis.forecast.scores import median
from epirun.commands.forecast.fans import INTERVALS_NOTE, draw_fan, draw_reported, label_weeks
from epirun.commands.forecast.outlook import by_target
from epirun.commands.forecast.targets import target_quantity
from epirun.hubverse import Forecast, field_column
from epirun.writers import style
from epirun.writers.grids import label_grid, time_grid
from epirun.writers.omissions import first_of
from epirun.writers.wording import listing

MOST_TARGETS = 4
_MOST_FANS = 56


def one_variant(scenario: str, variant: str, forecasts: Sequence[Forecast], truth: Truth) -> Figure:
    """A panel for each target. `variant` is empty if it is the only one."""
    groups, left_out = first_of(by_target(forecasts).values(), MOST_TARGETS, "targets")
    figure, panels = _stacked(groups, truth)
    title = (f"{style.shown(variant, 60)}: " if variant else "") + _heading(groups)
    style.title(figure, title, left_out, *_notes(scenario, groups, panels))
    return figure


def overview(scenario: str, forecasts: Sequence[Forecast], truth: Truth) -> Figure:
    """One target's forecasts, with a panel for each variant. A few get the full width, which many fans need."""
    names, left_out = first_of(dict.fromkeys(f.location for f in forecasts), style.MOST_PANELS, "variants")
    groups = [[forecast for forecast in forecasts if forecast.location == name] for name in names]
    if len(groups) <= style.MOST_OVERLAID:
        figure, panels = _stacked(groups, truth)
        for axes, name in zip(panels, names, strict=True):
            style.panel_title(axes, name, 60)
    else:
        figure, panels = _small_multiples(groups, truth)
    style.title(figure, _heading(groups), left_out, "Each panel has its own scale.", *_notes(scenario, groups, panels))
    return figure


def _stacked(groups: Sequence[Sequence[Forecast]], truth: Truth) -> tuple[Figure, list[Axes]]:
    figure, panels = style.new_figure(len(groups), size=(9, 2.2 + 2 * len(groups)), sharex=True)
    for axes, own in zip(panels, groups, strict=True):
        is_wide = _is_wide(own, truth)
        _draw_history(axes, own, truth)
        label = target_quantity(own[0].target).heading
        style.count_axis(axes, f"{label} (log scale)" if is_wide else label, log=is_wide)
    label_weeks(figure, panels)
    return figure, panels


def _small_multiples(groups: Sequence[Sequence[Forecast]], truth: Truth) -> tuple[Figure, list[Axes]]:
    figure, panels = time_grid({own[0].location: field_column(own, "end_day", "datetime64[D]") for own in groups})
    for axes, own in zip(panels, groups, strict=True):
        _draw_history(axes, own, truth)
        style.count_axis(axes, "")
        # At their usual size, a year's dots would hide the fans.
        for line in axes.lines:
            line.set(markersize=1.5, linewidth=0.9)
    label_grid(figure, panels, target_quantity(groups[0][0].target).heading)
    return figure, panels


def _draw_history(axes: Axes, forecasts: Sequence[Forecast], truth: Truth) -> None:
    for fan in _fans(forecasts):
        draw_fan(axes, map(_with_median, fan))
    ends = {forecast.end_day for forecast in forecasts}
    days = sorted({*ends, *range(min(ends), max(ends), 7)})
    draw_reported(axes, truth[forecasts[0].location, forecasts[0].target], days, "Reported later")


def _with_median(forecast: Forecast) -> Forecast:
    """Some forecasts have only intervals, and perhaps neither of those that a fan shows."""
    if 0.5 in forecast.levels:
        return forecast
    half = len(forecast.levels) // 2
    levels = (*forecast.levels[:half], 0.5, *forecast.levels[half:])
    return replace(forecast, levels=levels, values=np.insert(forecast.values, half, median(forecast.values)))


def _fans(forecasts: Iterable[Forecast]) -> list[list[Forecast]]:
    """The forecasts from dates far enough apart not to overlap."""
    by_date: dict[int, list[Forecast]] = {}
    for forecast in forecasts:
        by_date.setdefault(forecast.reference_day, []).append(forecast)
    fans: list[list[Forecast]] = []
    for day in sorted(by_date)[:: len(by_date) // _MOST_FANS + 1]:
        if not fans or min(f.end_day for f in by_date[day]) > max(f.end_day for f in fans[-1]):
            fans.append(by_date[day])
    return fans


def _is_wide(forecasts: Sequence[Forecast], truth: Truth) -> bool:
    """Whether the reported counts need a log scale, and allow one."""
    totals = truth[forecasts[0].location, forecasts[0].target]
    observed = [totals[forecast.end_day] for forecast in forecasts if forecast.end_day in totals]
    return bool(max(observed, default=0) > 20 * np.min(observed or 0) > 0)


def _heading(groups: Sequence[Sequence[Forecast]]) -> str:
    quantities = dict.fromkeys(target_quantity(own[0].target) for own in groups)
    # A hub's own name for a target may say so itself, as "wk inc" does.
    weekly = "" if any(quantity.is_symbol for quantity in quantities) else "weekly "
    counted = listing(dict.fromkeys(quantity.label for quantity in quantities))
    return f"Past forecasts of {weekly}{counted}, against what was reported"


def _notes(scenario: str, groups: Sequence[Sequence[Forecast]], panels: Sequence[Axes]) -> list[str]:
    counts = {(len(_fans(own)), len({forecast.reference_day for forecast in own})) for own in groups}
    thinning = ""
    if any(drawn < dates for drawn, dates in counts):
        share = "{:,} of the {:,}".format(*next(iter(counts))) if len(counts) == 1 else "some of the"
        thinning = f"To keep the fans apart, only {share} forecast dates are drawn. The scores use them all."
    lacks_median = any(0.5 not in forecast.levels for own in groups for forecast in own)
    runs_off = any(axes.get_yscale() == "log" and axes.dataLim.y0 <= 0 for axes in panels)
    return [
        thinning,
        INTERVALS_NOTE,
        "Where a forecast has no median, the middle of its narrowest interval is drawn." if lacks_median else "",
        "A forecast that reaches zero runs off the foot of a log scale." if runs_off else "",
        f"Method: {style.shown(groups[0][0].method)}. Scenario: {style.shown(scenario)}.",
    ]

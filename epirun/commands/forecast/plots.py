"""Fan charts of the coming weeks: one for each variant, and small multiples of them all."""

from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from epirun.commands.forecast.fans import INTERVALS_NOTE, draw_fan, draw_reported, label_weeks
from epirun.commands.forecast.outlook import Outlook, by_target
from epirun.commands.forecast.targets import target_quantity
from epirun.hubverse import Forecast
from epirun.observation.weekdays import WEEKDAYS, weekday_of
from epirun.writers import style
from epirun.writers.grids import label_grid, time_grid
from epirun.writers.names import file_names
from epirun.writers.omissions import MOST_KEPT_APART, pages, with_own_plots
from epirun.writers.wording import listing

WEEKS_SHOWN = 14
_CAPTION = (
    "The black dots are the weeks reported, and the blue line is the middle of the forecast. The dark band should "
    "hold the week's value half of the time, and the pale band 19 times in 20."
)


def captions(variants: int) -> dict[str, str]:
    """How to read the figures that show every variant."""
    return {"forecast": _CAPTION} if variants == 1 else {"overview": f"{_CAPTION} Each panel has its own scale."}


def figures(
    scenario: str, outlooks: Mapping[str, Outlook], are_located: bool
) -> tuple[dict[str, Callable[[], Figure]], list[str]]:
    """By file name, an overview of each target if there are several variants, and their own; and what is left out."""
    if len(outlooks) == 1:
        ((name, outlook),) = outlooks.items()
        return {"forecast": partial(_fan_chart, scenario, name if are_located else "", outlook)}, []
    drawn: dict[str, Callable[[], Figure]] = {}
    targets = by_target(f for outlook in outlooks.values() for f in outlook.furthest)
    stems = file_names(target_quantity(target).label for target in targets)
    for target, furthest in targets.items():
        stem, having = f"overview_{stems[target_quantity(target).label]}", [forecast.location for forecast in furthest]
        for file, (shown, note) in pages(stem, having, style.MOST_PANELS, are_located).items():
            drawn[file] = partial(_overview, scenario, {name: outlooks[name] for name in shown}, target, note)
    if are_located and len(outlooks) > MOST_KEPT_APART and all(own.own_weeks for own in outlooks.values()):
        # The overview's pages have them all, and a file for each would take longer than the forecasts.
        return drawn, []
    names, undrawn = with_own_plots(outlooks)
    for name, file in file_names(names).items():
        drawn[f"forecast_{file}"] = partial(_fan_chart, scenario, name, outlooks[name])
    return drawn, undrawn


def _fan_chart(scenario: str, variant: str, outlook: Outlook) -> Figure:
    targets = by_target(outlook.forecasts)
    figure, panels = style.new_figure(len(targets), size=(8.5, 2.4 + 2.1 * len(targets)), sharex=True)
    for axes, weeks in zip(panels, targets.values(), strict=True):
        _draw_outlook(axes, weeks, outlook, weeks[0].target in outlook.nowcast)
    label_weeks(figure, panels)
    title = (f"{style.shown(variant, 60)}: " if variant else "") + _heading(outlook.forecasts)
    style.title(figure, title, *_notes(scenario, outlook.forecasts))
    return figure


def _overview(scenario: str, outlooks: Mapping[str, Outlook], target: str, left_out: str) -> Figure:
    """One target's forecasts, with a panel for each variant."""
    by_variant = {name: by_target(outlook.forecasts)[target] for name, outlook in outlooks.items()}
    figure, panels = time_grid(
        {name: np.array([*_past_weeks(own), own[-1].end_day], "datetime64[D]") for name, own in by_variant.items()}
    )
    for axes in panels:
        # The days are known. Scaling a shared axis again for all that is drawn would take seconds.
        axes.get_xlim()
        axes.set_autoscalex_on(False)
    for axes, (name, weeks) in zip(panels, by_variant.items(), strict=True):
        _draw_outlook(axes, weeks, outlooks[name], any(target in own.nowcast for own in outlooks.values()))
    label_grid(figure, panels, target_quantity(target).heading)
    shown = [forecast for own in by_variant.values() for forecast in own]
    style.title(figure, _heading(shown), left_out, "Each panel has its own scale.", *_notes(scenario, shown))
    return figure


def _draw_outlook(axes: Axes, weeks: Sequence[Forecast], outlook: Outlook, is_nowcast: bool) -> None:
    """One variant's forecasts of one target, after its last weeks."""
    target, days = weeks[0].target, _past_weeks(weeks)
    totals, published = outlook.totals[target], outlook.published[target]
    if changed := [day for day in days if day in published and published[day] != totals.get(day)]:
        times, values = np.array(changed, "datetime64[D]"), [published[day] for day in changed]
        axes.plot(times, values, "o", color=style.GREY, fillstyle="none", ms=4, label="As published")
    draw_reported(axes, totals, days, "With the nowcast" if is_nowcast else "Reported")
    draw_fan(axes, weeks, max(((day, totals[day]) for day in days if day in totals), default=None))
    style.count_axis(axes, target_quantity(target).heading)


def _past_weeks(weeks: Sequence[Forecast]) -> range:
    return range(weeks[0].end_day - 7 * WEEKS_SHOWN, weeks[0].end_day, 7)


def _heading(forecasts: Collection[Forecast]) -> str:
    counted = listing(target_quantity(target).label for target in by_target(forecasts))
    first, *later = np.unique([forecast.data_day for forecast in forecasts]).astype("datetime64[D]")
    ending = f"that end between {first} and {later[-1]}" if later else f"through {first}"
    return f"Forecast of weekly {counted}, from data {ending}"


def _notes(scenario: str, forecasts: Collection[Forecast]) -> list[str]:
    endings = dict.fromkeys(WEEKDAYS[weekday_of(forecast.end_day)] for forecast in forecasts)
    methods = listing(dict.fromkeys(forecast.method for forecast in forecasts), 3)
    return [
        INTERVALS_NOTE,
        f"Weeks end on {listing(endings)}, and reports are shown for the last {WEEKS_SHOWN} only.",
        f"Method: {methods}. Scenario: {style.shown(scenario)}.",
    ]

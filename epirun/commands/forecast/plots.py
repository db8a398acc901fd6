"""Fan charts of the coming weeks: one for each variant, and small multiples of them all."""

from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from epirun.analysis.forecast.evaluation import Truth
from epirun.commands.forecast.fans import INTERVALS_NOTE, draw_fan, draw_reported, label_weeks
from epirun.commands.forecast.findings import by_target
from epirun.commands.forecast.targets import target_quantity
from epirun.hubverse import Forecast
from epirun.writers import style
from epirun.writers.grids import label_grid, time_grid
from epirun.writers.names import file_names
from epirun.writers.omissions import first_of, with_own_plots
from epirun.writers.wording import listing

WEEKS_SHOWN = 14
_CAPTION = (
    "The black dots are the weeks reported, and the blue line is the middle of the forecast. The dark band should "
    "hold the week's count half of the time, and the pale band 19 times in 20."
)


def captions(variants: int) -> dict[str, str]:
    """How to read the figures that show every variant."""
    return {"forecast": _CAPTION} if variants == 1 else {"overview": f"{_CAPTION} Each panel has its own scale."}


def figures(
    scenario: str, by_variant: Mapping[str, Sequence[Forecast]], reported: Truth
) -> tuple[dict[str, Callable[[], Figure]], list[str]]:
    """By file name, an overview of each target if there are several variants, and their own; and what is left out."""
    if len(by_variant) == 1:
        return {"forecast": partial(_fan_chart, scenario, "", next(iter(by_variant.values())), reported)}, []
    drawn: dict[str, Callable[[], Figure]] = {
        f"overview_{target_quantity(target).label}": partial(_overview, scenario, forecasts, reported)
        for target, forecasts in by_target(forecast for own in by_variant.values() for forecast in own).items()
    }
    names, undrawn = with_own_plots(by_variant)
    for name, file in file_names(names).items():
        drawn[f"forecast_{file}"] = partial(_fan_chart, scenario, name, by_variant[name], reported)
    return drawn, undrawn


def _fan_chart(scenario: str, variant: str, forecasts: Sequence[Forecast], reported: Truth) -> Figure:
    targets = by_target(forecasts)
    figure, panels = style.new_figure(len(targets), size=(8.5, 2.4 + 2.1 * len(targets)), sharex=True)
    for axes, weeks in zip(panels, targets.values(), strict=True):
        _draw_outlook(axes, weeks, reported)
    label_weeks(figure, panels)
    title = (f"{style.shown(variant, 60)}: " if variant else "") + _heading(forecasts)
    style.title(figure, title, *_notes(scenario, forecasts))
    return figure


def _overview(scenario: str, forecasts: Sequence[Forecast], reported: Truth) -> Figure:
    """One target's forecasts, with a panel for each variant."""
    names, left_out = first_of(dict.fromkeys(f.location for f in forecasts), style.MOST_PANELS, "variants")
    by_variant = {name: [forecast for forecast in forecasts if forecast.location == name] for name in names}
    figure, panels = time_grid(
        {name: np.array([*_past_weeks(own), own[-1].end_day], "datetime64[D]") for name, own in by_variant.items()}
    )
    for axes, weeks in zip(panels, by_variant.values(), strict=True):
        _draw_outlook(axes, weeks, reported)
    label_grid(figure, panels, target_quantity(forecasts[0].target).heading)
    shown = [forecast for own in by_variant.values() for forecast in own]
    style.title(figure, _heading(shown), left_out, "Each panel has its own scale.", *_notes(scenario, shown))
    return figure


def _draw_outlook(axes: Axes, weeks: Sequence[Forecast], reported: Truth) -> None:
    """One variant's forecasts of one target, after its last weeks."""
    totals, days = reported[weeks[0].location, weeks[0].target], _past_weeks(weeks)
    draw_reported(axes, totals, days, "Reported")
    draw_fan(axes, weeks, max(((day, totals[day]) for day in days if day in totals), default=None))
    style.count_axis(axes, target_quantity(weeks[0].target).heading)


def _past_weeks(weeks: Sequence[Forecast]) -> range:
    return range(weeks[0].end_day - 7 * WEEKS_SHOWN, weeks[0].end_day, 7)


def _heading(forecasts: Collection[Forecast]) -> str:
    counted = listing(target_quantity(target).label for target in by_target(forecasts))
    first, *later = np.unique([forecast.reference_day for forecast in forecasts]).astype("datetime64[D]")
    ending = f"that end between {first} and {later[-1]}" if later else f"through {first}"
    return f"Forecast of weekly {counted}, from data {ending}"


def _notes(scenario: str, forecasts: Collection[Forecast]) -> list[str]:
    methods = listing(dict.fromkeys(forecast.method for forecast in forecasts), 3)
    return [
        INTERVALS_NOTE,
        f"Weeks end on Saturday, and reports are shown for the last {WEEKS_SHOWN} only.",
        f"Method: {methods}. Scenario: {style.shown(scenario)}.",
    ]

"""Fan charts: a forecast's median and prediction intervals, after the weeks that were reported."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from epirun.analysis.forecast.evaluation import Truth
from epirun.hubverse import Forecast, hubverse_table
from epirun.results import Table, select
from epirun.writers import style
from epirun.writers.names import file_names

BLUE = style.COLOURS[0]
MOST_PLOTS, WEEKS_SHOWN = 50, 14
_LABELS = {"inc case": "Cases a week", "inc death": "Deaths a week"}
# The lower level, label and opacity of each band.
_BANDS = ((0.025, "95% interval", 0.16), (0.25, "50% interval", 0.34))
CAPTIONS = {"forecast": "The reported weeks, and the forecast with its intervals."}


def figures(
    title: str, by_variant: Mapping[str, Sequence[Forecast]], reported: Truth
) -> dict[str, Callable[[], Figure]]:
    """By file name, a fan chart for each variant."""
    if len(by_variant) == 1:
        return {"forecast": partial(_fan_chart, title, next(iter(by_variant.values())), reported)}
    return {
        f"forecast_{file}": partial(_fan_chart, f"{title}: {name}", by_variant[name], reported)
        for name, file in list(file_names(by_variant).items())[:MOST_PLOTS]
    }


def _fan_chart(title: str, forecasts: Sequence[Forecast], reported: Truth) -> Figure:
    first, table = forecasts[0], hubverse_table(forecasts)
    targets = dict.fromkeys(table["target"])
    figure, panels = style.new_figure(len(targets), sharex=True)
    for axes, target in zip(panels, targets, strict=True):
        known = reported[first.location, target]
        days = [day for day in range(first.end_day - 7 * WEEKS_SHOWN, first.end_day, 7) if day in known]
        dates, totals = np.array(days, dtype="datetime64[D]"), [known[day] for day in days]
        axes.plot(dates, totals, "o-", color="black", markersize=3.5, linewidth=1.2, label="Reported")
        draw_fan(axes, select(table, table["target"] == target), dates[-1:], totals[-1:])
        target_axis(axes, target)
    return finished(figure, panels, title, table["target_end_date"])


def draw_fan(axes: Axes, rows: Table, start_dates: Any, start_totals: Sequence[float]) -> None:
    """Draw the hubverse rows of one target and forecast date. The fan opens from the starting points, if any."""
    rows = select(rows, np.argsort(rows["target_end_date"], kind="stable"))

    def at(level: float) -> tuple[Any, Any]:
        chosen = select(rows, np.isclose(rows["output_type_id"], level))
        return np.append(start_dates, chosen["target_end_date"]), np.append(start_totals, chosen["value"])

    for level, label, alpha in _BANDS:
        (dates, lower), (_, upper) = at(level), at(1 - level)
        axes.fill_between(dates, lower, upper, color=BLUE, alpha=alpha, linewidth=0.5, label=label)
    axes.plot(*at(0.5), ".-", color=BLUE, label="Median forecast", zorder=1.9)


def target_axis(axes: Axes, target: str, log: bool = False) -> None:
    """Label the vertical axis with the weekly count of a hub target."""
    style.count_axis(axes, _LABELS.get(target, style.shown(target)), log=log)


def finished(figure: Figure, panels: list[Axes], title: str, dates: Any) -> Figure:
    """The figure, with its axis of weeks, legend and title."""
    style.time_axis(panels[-1], dates)
    panels[-1].set_xlabel("Week ending")
    style.legend(figure, panels)
    style.title(figure, title)
    return figure

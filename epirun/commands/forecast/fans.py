"""The parts of a fan chart: a forecast's median and prediction intervals, and the weeks that were reported."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from epirun.hubverse import Forecast, field_column
from epirun.writers import style
from epirun.writers.legends import panel_legends

_BLUE = style.COLOURS[0]
# The lower level, label and colour of each band. The inner one is opaque, so that it looks as it does in the legend.
_BANDS = ((0.025, "95% interval", (_BLUE, 0.16)), (0.25, "50% interval", "#8DBEDB"))
INTERVALS_NOTE = (
    "A week's value should fall in its 50% interval half of the time, and in its 95% interval 19 times in 20."
)


def draw_reported(axes: Axes, totals: Mapping[int, float], days: Sequence[int], label: str) -> None:
    """Draw the weekly totals through each of `days`. The line breaks at a week that is not known."""
    values = [totals.get(day, np.nan) for day in days]
    axes.plot(np.array(days, dtype="datetime64[D]"), values, "o-", color="black", ms=2.8, linewidth=1, label=label)


def draw_fan(axes: Axes, forecasts: Iterable[Forecast], start: tuple[int, float] | None = None) -> None:
    """Draw the forecasts of one target from one date. The fan opens from the day and total of `start`, if given."""
    weeks = sorted(forecasts, key=lambda forecast: forecast.end_day)
    opening = [start] if start else []
    days = np.array([*(day for day, _ in opening), *field_column(weeks, "end_day", int)], dtype="datetime64[D]")

    def at(level: float) -> list[float]:
        return [*(total for _, total in opening), *(_value_at(forecast, level) for forecast in weeks)]

    # A lone week's bands need a width.
    edges = days if len(days) > 1 else days + np.array([-2, 2], dtype="timedelta64[D]")
    for level, label, colour in _BANDS:
        if not np.isnan(at(level)).all():
            axes.fill_between(edges, at(level), at(1 - level), color=colour, linewidth=0, label=label)
    axes.plot(days, at(0.5), ".-", color=_BLUE, label="Median forecast", zorder=1.9)


def label_weeks(figure: Figure, panels: Sequence[Axes]) -> None:
    """Give a column of fan charts its axis of weeks and its legends."""
    style.time_axis(panels[-1], np.array([], dtype="datetime64[D]"))
    panels[-1].set_xlabel("Week ending")
    panel_legends(figure, panels)
    figure.align_ylabels()


def _value_at(forecast: Forecast, level: float) -> float:
    """NaN if the forecast lacks the level, as other people's may."""
    found = forecast.values[np.isclose(forecast.levels, level)]
    return float(found[0]) if len(found) else np.nan

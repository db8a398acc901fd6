"""Small multiples of series over time: a panel for each variant or series, under one legend."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from epirun.quantity import Quantity
from epirun.writers import style

# Matplotlib plots a date as the days since its epoch.
_DATES = Quantity("date", is_day=True, start=np.datetime64(dates.get_epoch()).astype("datetime64[D]").item())
_INCHES_FOR_LEGEND, _INCHES_FOR_NOTES = 1.0, 0.6


def time_grid(times: Mapping[str, NDArray[Any]], *, sharey: bool = False) -> tuple[Figure, list[Axes]]:
    """A named panel for each set of dates or day numbers. They share a time axis unless that would squeeze one."""
    figure, panels = style.small_multiples(len(times), sharex=_are_alike(list(times.values())), sharey=sharey)
    figure.set_size_inches(*(figure.get_size_inches() + np.array([_INCHES_FOR_LEGEND, _INCHES_FOR_NOTES])))
    for axes, (name, own) in zip(panels, times.items(), strict=True):
        style.panel_title(axes, name)
        # A panel with nothing to draw still covers its days.
        days = dates.date2num(own) if own.dtype.kind == "M" else own
        axes.update_datalim([(days.min(), 0), (days.max(), 0)], updatey=False)
        if own.dtype.kind == "M":
            # Ticks within months have longer labels.
            style.value_ticks(axes.xaxis, _DATES, 3 if np.ptp(days) < 90 else 4)
        else:
            style.value_ticks(axes.xaxis, Quantity("day"), 4)
            axes.set_xlabel("Day", fontsize=8.5)
        style.value_ticks(axes.yaxis, Quantity("value"), 4)
        axes.margins(x=0.03)
    return figure, panels


def label_grid(figure: Figure, panels: Sequence[Axes], label: str) -> None:
    """Name the panels' vertical axes once, and explain all that any of them shows."""
    for axes in panels:
        axes.set_ylabel("")
    figure.supylabel(style.wrapped(label, int(7 * figure.get_figheight()), 2), fontsize=10)
    style.shared_legend(figure, panels)


def _are_alike(times: Sequence[NDArray[Any]]) -> bool:
    """Whether all are dates or all day numbers, and each spans at least half of what they span together."""
    if len({own.dtype.kind == "M" for own in times}) > 1:
        return False
    ends = np.array([[own.min(), own.max()] for own in times]).astype(float)
    return bool(2 * np.ptp(ends, axis=1).min() >= np.ptp(ends))

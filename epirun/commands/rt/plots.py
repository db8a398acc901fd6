"""Reported cases above the reproduction number estimated from them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from epirun.results import Floats, Table
from epirun.writers import style

BLUE, RED, GREEN, PINK = style.COLOURS[:4]
# The first days of an epidemic often give a huge R, which would flatten the rest of the curve.
TOP_OF_R_AXIS = 6.0


@dataclass(frozen=True)
class RtView:
    """One estimate as tables, each with a column `time` of dates or day numbers."""

    method: str
    # The columns of rt.csv.
    estimate: Table
    # `cases`, and perhaps `fitted` and `deaths`.
    observed: Table
    prediction: Table | None
    doubtful: NDArray[np.bool_] | None
    doubt: str


def one_estimate(title: str, view: RtView) -> Figure:
    """Cases and R, then deaths and beta where the method has them."""
    extras = [draw for draw, has in ((_deaths, "deaths" in view.observed), (_beta, "beta" in view.estimate)) if has]
    figure, panels = style.new_figure(2 + len(extras), size=(9.5, 5.6 + 1.9 * len(extras)), sharex=True)
    for draw, axes in zip([_cases, _reproduction, *extras], panels, strict=True):
        draw(axes, view)
    panels[0].set_title(style.shown(title, 70))
    style.time_axis(panels[-1], view.estimate["time"])
    style.legend(figure, panels)
    return figure


def overlaid(title: str, views: Mapping[str, RtView]) -> Figure:
    figure, (above, below) = style.new_figure(2, size=(9.5, 6.2), sharex=True)
    for index, (name, view) in enumerate(views.items()):
        look = style.line_style(index)
        above.plot(view.observed["time"], _weekly_mean(view.observed["cases"]), **look)
        _curve(below, view, style.shown(name), look)
    peaks = [np.nanmax(view.observed["cases"], initial=0) for view in views.values()]
    style.count_axis(above, "New cases a day, 7-day mean", log=max(peaks) > 10 * min(peaks) > 0)
    above.set_title(style.shown(title, 70))
    _reproduction_axis(below, list(views.values()))
    style.time_axis(below, next(iter(views.values())).estimate["time"])
    style.legend(figure, [below])
    return figure


def _cases(axes: Axes, view: RtView) -> None:
    _reports(axes, view, "cases")
    if "fitted" in view.observed:
        axes.plot(view.observed["time"], view.observed["fitted"], color="black", linewidth=0.9, label="Model")
    style.count_axis(axes, "New cases a day")


def _deaths(axes: Axes, view: RtView) -> None:
    _reports(axes, view, "deaths")
    style.count_axis(axes, "Deaths a day")


def _reports(axes: Axes, view: RtView, column: str) -> None:
    axes.fill_between(
        view.observed["time"],
        view.observed[column],
        step="mid",
        color="#bbbbbb",
        linewidth=0,
        label="Reported",
    )
    _predicted(axes, view, column)


def _beta(axes: Axes, view: RtView) -> None:
    axes.plot(view.estimate["time"], view.estimate["beta"], color="black", linewidth=0.9)
    _predicted(axes, view, "beta")
    style.count_axis(axes, "beta, a day")


def _predicted(axes: Axes, view: RtView, column: str) -> None:
    if view.prediction:
        axes.plot(view.prediction["time"], view.prediction[column], color=RED, linestyle="--", label="Predicted")


def _reproduction(axes: Axes, view: RtView) -> None:
    time = view.estimate["time"]
    if view.method == "seir":
        for name, colour, dashes in ("Rt1", GREEN, ":"), ("Rt3", PINK, "-."):
            axes.plot(time, view.estimate[name], color=colour, linestyle=dashes, linewidth=1.1, label=name)
    _curve(axes, view, "Rt2" if view.method == "seir" else "R(t)", {"color": BLUE}, "95% interval")
    if view.doubtful is not None and view.doubtful.any():
        first, last = time[view.doubtful][[0, -1]]
        axes.axvspan(first, last, color="#000000", alpha=0.07, linewidth=0, label=view.doubt.replace(": ", ":\n"))
    if np.isnan(view.estimate["Rt"]).all():
        axes.text(0.5, 0.5, "Too little data", transform=axes.transAxes, ha="center", color=style.GREY)
    _reproduction_axis(axes, [view])


def _curve(axes: Axes, view: RtView, label: str, look: dict[str, Any], band: str | None = None) -> None:
    table = view.estimate
    axes.plot(table["time"], table["Rt"], label=label, **look)
    if "lower" in table:
        axes.fill_between(
            table["time"],
            table["lower"],
            table["upper"],
            color=look["color"],
            alpha=0.2,
            linewidth=0,
            label=band,
        )


def _reproduction_axis(axes: Axes, views: list[RtView]) -> None:
    style.threshold_line(axes)
    methods = {view.method for view in views}
    if "seir" in methods:
        axes.set_title(
            "Rt2 is a growth ratio: it crosses 1 with R, but is not on its scale",
            fontsize=9,
            color=style.GREY,
        )
    axes.set_ylabel("R by date of infection" if methods == {"renewal"} else "R(t)")
    values = np.concatenate([view.estimate["Rt"] for view in views])
    values = values[~np.isnan(values)]
    top = max(TOP_OF_R_AXIS, 1.5 * np.quantile(values, 0.75)) if len(values) else TOP_OF_R_AXIS
    low, high = axes.get_ylim()
    axes.set_ylim(0 if high > top else max(low, 0), min(high, top))


def _weekly_mean(counts: Floats) -> Floats:
    """Centred on each day, and empty for the three days at each end."""
    return np.convolve(np.pad(counts, 3, constant_values=np.nan), np.ones(7) / 7, mode="valid")

"""Reported cases above the reproduction number estimated from them."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from epirun.commands.rt.estimate import RtEstimate
from epirun.observation.series import Days
from epirun.results import Floats
from epirun.writers import style
from epirun.writers.names import file_names

BLUE, RED, GREEN, PINK = style.COLOURS[:4]
MOST_OVERLAID, MOST_VARIANT_PLOTS = 14, 50
# The first days of an epidemic often give a huge R, which would flatten the rest of the curve.
TOP_OF_R_AXIS = 6.0
CAPTIONS = {"rt": "The reproduction number. Above 1 the epidemic grows, and below 1 it shrinks."}


def figures(title: str, estimates: Mapping[str, RtEstimate]) -> dict[str, Callable[[], Figure]]:
    """By file name: the one variant's figure, or else an overlay and a figure for each variant."""
    # An axis cannot mix dates and day numbers.
    dated = all(estimate.cases.dated for estimate in estimates.values())
    shown = {
        name: replace(estimate, cases=replace(estimate.cases, dated=dated))
        for name, estimate in list(estimates.items())[:MOST_VARIANT_PLOTS]
    }
    if len(shown) == 1:
        return {"rt": partial(_one_estimate, title, *shown.values())}
    own = {
        f"variants/{file}": partial(_one_estimate, f"{title}: {name}", shown[name])
        for name, file in file_names(shown).items()
    }
    return {"rt": partial(_overlaid, title, dict(list(shown.items())[:MOST_OVERLAID])), **own}


def _one_estimate(title: str, estimate: RtEstimate) -> Figure:
    """Cases and R, then deaths and beta where the method has them."""
    extras = [] if estimate.deaths is None else [_deaths]
    if "beta" in estimate.columns:
        extras.append(_beta)
    figure, panels = style.new_figure(2 + len(extras), size=(9.5, 5.6 + 1.9 * len(extras)), sharex=True)
    for draw, axes in zip([_cases, _reproduction, *extras], panels, strict=True):
        draw(axes, estimate)
    panels[0].set_title(style.shown(title, 70))
    style.time_axis(panels[-1], _time(estimate))
    style.legend(figure, panels)
    return figure


def _overlaid(title: str, estimates: Mapping[str, RtEstimate]) -> Figure:
    figure, (above, below) = style.new_figure(2, size=(9.5, 6.2), sharex=True)
    for index, (name, estimate) in enumerate(estimates.items()):
        look = style.line_style(index)
        above.plot(_time(estimate, estimate.cases.days), _weekly_mean(estimate.cases.values), **look)
        _curve(below, estimate, style.shown(name), look)
    peaks = [float(np.nanmax(estimate.cases.values, initial=0)) for estimate in estimates.values()]
    style.count_axis(above, "New cases a day, 7-day mean", log=max(peaks) > 10 * min(peaks) > 0)
    above.set_title(style.shown(title, 70))
    _reproduction_axis(below, list(estimates.values()))
    style.time_axis(below, _time(next(iter(estimates.values()))))
    style.legend(figure, [below])
    return figure


def _time(estimate: RtEstimate, days: Days | None = None) -> np.ndarray:
    """The days, by default those of the estimate, as dates if the cases have them."""
    return estimate.cases.times(estimate.days if days is None else days)


def _cases(axes: Axes, estimate: RtEstimate) -> None:
    _reports(axes, estimate, estimate.cases.values, "cases")
    if estimate.fitted is not None:
        axes.plot(_time(estimate, estimate.cases.days), estimate.fitted, color="black", linewidth=0.9, label="Model")
    style.count_axis(axes, "New cases a day")


def _deaths(axes: Axes, estimate: RtEstimate) -> None:
    _reports(axes, estimate, estimate.deaths, "deaths")
    style.count_axis(axes, "Deaths a day")


def _reports(axes: Axes, estimate: RtEstimate, counts: Any, column: str) -> None:
    time = _time(estimate, estimate.cases.days)
    axes.fill_between(time, counts, step="mid", color="#bbbbbb", linewidth=0, label="Reported")
    _predicted(axes, estimate, column)


def _beta(axes: Axes, estimate: RtEstimate) -> None:
    axes.plot(_time(estimate), estimate.columns["beta"], color="black", linewidth=0.9)
    _predicted(axes, estimate, "beta")
    style.count_axis(axes, "beta, a day")


def _predicted(axes: Axes, estimate: RtEstimate, column: str) -> None:
    if ahead := estimate.prediction:
        axes.plot(_time(estimate, ahead.days), ahead.columns[column], color=RED, linestyle="--", label="Predicted")


def _reproduction(axes: Axes, estimate: RtEstimate) -> None:
    time = _time(estimate)
    if estimate.method == "seir":
        for name, colour, dashes in ("Rt1", GREEN, ":"), ("Rt3", PINK, "-."):
            axes.plot(time, estimate.columns[name], color=colour, linestyle=dashes, linewidth=1.1, label=name)
    _curve(axes, estimate, "Rt2" if estimate.method == "seir" else "R(t)", {"color": BLUE}, "95% interval")
    if estimate.doubtful is not None and estimate.doubtful.any():
        first, last = time[estimate.doubtful][[0, -1]]
        axes.axvspan(first, last, color="#000000", alpha=0.07, linewidth=0, label=estimate.doubt)
    if np.isnan(estimate.columns["Rt"]).all():
        axes.text(0.5, 0.5, "Too little data", transform=axes.transAxes, ha="center", color=style.GREY)
    _reproduction_axis(axes, [estimate])


def _curve(axes: Axes, estimate: RtEstimate, label: str, look: dict[str, Any], band: str | None = None) -> None:
    time, table = _time(estimate), estimate.columns
    axes.plot(time, table["Rt"], label=label, **look)
    if "lower" in table:
        axes.fill_between(time, table["lower"], table["upper"], color=look["color"], alpha=0.2, linewidth=0, label=band)


def _reproduction_axis(axes: Axes, estimates: list[RtEstimate]) -> None:
    style.threshold_line(axes)
    methods = {estimate.method for estimate in estimates}
    if "seir" in methods:
        caution = "Rt2 is a growth ratio: it crosses 1 with R, but is not on its scale"
        axes.set_title(caution, fontsize=9, color=style.GREY)
    axes.set_ylabel("R by date of infection" if methods == {"renewal"} else "R(t)")
    values = np.concatenate([estimate.columns["Rt"] for estimate in estimates])
    values = values[~np.isnan(values)]
    top = max(TOP_OF_R_AXIS, 1.5 * np.quantile(values, 0.75)) if len(values) else TOP_OF_R_AXIS
    low, high = axes.get_ylim()
    axes.set_ylim(0 if high > top else max(low, 0), min(high, top))


def _weekly_mean(counts: Floats) -> Floats:
    """Centred on each day, and empty for the three days at each end."""
    return np.convolve(np.pad(counts, 3, constant_values=np.nan), np.ones(7) / 7, mode="valid")

"""The season's peak: one variant's season with the probability of each week, and those probabilities for many."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np
from matplotlib import dates, ticker
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure

from epirun.commands.forecast.fans import draw_fan, draw_reported, label_weeks
from epirun.commands.forecast.outlook import Outlook, by_target
from epirun.commands.forecast.peaks import weeks_at
from epirun.commands.forecast.targets import target_quantity
from epirun.hubverse import LEVELS, Peak
from epirun.writers import style
from epirun.writers.names import file_names
from epirun.writers.omissions import first_of

_MOST_ROWS = 60
_ONE = (
    "Above, the cross is the season's highest week: its middle is the median week and height, and its arms are their "
    "95% intervals. Below is the probability that each week is the highest."
)
_MANY = "Each row is a variant. The darker a week, the more probably it is that variant's highest of the season."


def peak_caption(variants: int) -> dict[str, str]:
    """How to read the figures."""
    return {"peak": _ONE if variants == 1 else _MANY}


def peak_figures(scenario: str, outlooks: Mapping[str, Outlook]) -> dict[str, Callable[[], Figure]]:
    """By file name, a figure for each target that has a peak."""
    by_label: dict[str, list[Peak]] = {}
    for peak in (peak for outlook in outlooks.values() for peak in outlook.peaks):
        by_label.setdefault(target_quantity(peak.target).label, []).append(peak)
    draw = _season if len(outlooks) == 1 else _weeks_by_variant
    return {
        f"peak_{file}": partial(draw, scenario, by_label[own], outlooks) for own, file in file_names(by_label).items()
    }


def _season(scenario: str, peaks: Sequence[Peak], outlooks: Mapping[str, Outlook]) -> Figure:
    (peak,), (outlook,) = peaks, outlooks.values()
    figure, (above, below) = style.new_figure(2, size=(8.5, 6), sharex=True, height_ratios=[2, 1])
    totals, quantity = outlook.totals[peak.target], target_quantity(peak.target)
    draw_reported(above, totals, peak.end_days, "With the nowcast" if peak.target in outlook.nowcast else "Reported")
    last = max(((day, totals[day]) for day in peak.end_days if day in totals), default=None)
    draw_fan(above, by_target(outlook.forecasts)[peak.target], last)
    weeks, heights = weeks_at(peak, [0.5, 0.025, 0.975]), np.interp([0.5, 0.025, 0.975], LEVELS, peak.heights)
    colour = style.COLOURS[1]
    above.plot(weeks[1:], heights[[0, 0]], color=colour, linewidth=1)
    above.plot(weeks[[0, 0]], heights[1:], color=colour, linewidth=1)
    above.plot(weeks[:1], heights[:1], "D", color=colour, label="Highest week, with\nits 95% intervals")
    style.count_axis(above, quantity.heading)
    below.bar(
        np.array(peak.end_days, "datetime64[D]"),
        peak.probabilities,
        6,
        color=colour,
        label="Probability that the\nweek is the highest",
    )
    below.set_ylabel("Probability")
    below.yaxis.set_major_formatter(ticker.PercentFormatter(1, 0))
    label_weeks(figure, [above, below])
    style.title(figure, f"The season's peak of {quantity.label}", f"Scenario: {style.shown(scenario)}.")
    return figure


def _weeks_by_variant(scenario: str, peaks: Sequence[Peak], outlooks: Mapping[str, Outlook]) -> Figure:
    shown, left_out = first_of(sorted(peaks, key=lambda own: own.probabilities @ own.end_days), _MOST_ROWS, "variants")
    figure, (axes,) = style.new_figure(1, size=(8.5, 2.4 + 0.17 * len(shown)))
    for row, peak in enumerate(shown):
        edges = dates.date2num(np.array([*peak.end_days, peak.end_days[-1] + 7], "datetime64[D]")) - 3.5
        mesh = axes.pcolormesh(
            edges, [row - 0.45, row + 0.45], peak.probabilities[None], cmap="Blues", norm=PowerNorm(0.5, 0, 1)
        )
    newest = np.datetime64(max(max(outlooks[own.location].totals[own.target], default=0) for own in shown), "D")
    axes.axvline(dates.date2num(newest) + 3.5, color="black", linewidth=0.9)
    axes.set_yticks(range(len(shown)), [style.shown(peak.location, 24) for peak in shown], fontsize="small")
    axes.set_ylim(len(shown) - 0.5, -0.5)
    axes.grid(False)
    style.time_axis(axes, np.array([], dtype="datetime64[D]"))
    axes.set_xlabel("Week ending")
    bar = figure.colorbar(
        mesh, ax=axes, ticks=[0, 0.01, 0.1, 0.25, 0.5, 1], format=ticker.PercentFormatter(1, 0), aspect=40
    )
    bar.set_label("Probability")
    title = f"When the season's peak of {target_quantity(shown[0].target).label} may come"
    style.title(
        figure,
        title,
        left_out,
        f"A cell is the probability that its week is the highest. The black line is the end of the data, {newest}.",
        f"Scenario: {style.shown(scenario)}.",
    )
    return figure

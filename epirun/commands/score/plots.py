"""Charts of scores by horizon, and of past forecasts over what was reported later."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import product

import numpy as np
from matplotlib.figure import Figure

from epirun.analysis.forecast.evaluation import mean_scores
from epirun.commands.forecast.plots import MOST_PLOTS, draw_fan, finished, target_axis
from epirun.hubverse import Forecast, hubverse_table
from epirun.results import Table, select
from epirun.writers import style
from epirun.writers.names import file_names

_MOST_TARGETS, _MOST_METHODS, _MOST_FANS = 4, 10, 14
CAPTIONS = {
    "forecasts": "Past forecasts over what was reported later.",
    "scores": "The error of past forecasts, and how often their intervals held.",
}


def figures(title: str, forecasts: Sequence[Forecast], scores: Table) -> dict[str, Callable[[], Figure]]:
    """By file name: every method's mean scores, and for each location the `forecasts`, which are one method's."""
    drawn: dict[str, Callable[[], Figure]] = {"scores": partial(_score_chart, title, scores)}
    locations = set(scores["variant"]) & {forecast.location for forecast in forecasts}
    for name, file in list(file_names(sorted(locations)).items())[:MOST_PLOTS]:
        own = hubverse_table([forecast for forecast in forecasts if forecast.location == name])
        its_scores = select(scores, scores["variant"] == name)
        drawn[f"forecasts_{file}"] = partial(_past_forecasts, f"{title}: {name}", own, its_scores)
    return drawn


def _past_forecasts(title: str, forecasts: Table, scores: Table) -> Figure:
    """Forecasts from dates far enough apart not to overlap, over what was reported later."""
    targets = list(dict.fromkeys(scores["target"]))[:_MOST_TARGETS]
    figure, panels = style.new_figure(len(targets), size=(9.5, 1 + 2.8 * len(targets)), sharex=True)
    for axes, target in zip(panels, targets, strict=True):
        known = select(scores, scores["target"] == target)
        dates, first = np.unique(known["target_end_date"], return_index=True)
        own, drawn_through = select(forecasts, forecasts["target"] == target), np.datetime64("0001-01-01")
        starts = np.unique(own["reference_date"])
        for date in starts[:: len(starts) // (4 * _MOST_FANS) + 1]:
            rows = select(own, own["reference_date"] == date)
            if rows["target_end_date"].min() > drawn_through:
                draw_fan(axes, rows, dates[:0], [])
                drawn_through = rows["target_end_date"].max()
        observed = known["observed"][first]
        axes.plot(dates, observed, "o-", color="black", markersize=2.5, linewidth=1, label="Reported later")
        target_axis(axes, target, log=observed.max() > 20 * observed.min() > 0)
    return finished(figure, panels, title, forecasts["target_end_date"])


def _score_chart(title: str, scores: Table) -> Figure:
    """A row for each target: WIS and the coverage of two intervals, by horizon."""
    means = mean_scores(scores, ("target", "method", "horizon"))
    targets = list(dict.fromkeys(means["target"]))[:_MOST_TARGETS]
    methods = list(dict.fromkeys(means["method"]))[:_MOST_METHODS]
    # The column, label and nominal coverage of each panel in a row.
    columns = (
        ("wis", "WIS", None)
        if np.isnan(means["relative_wis"]).all()
        else ("relative_wis", "WIS relative to the baseline", None),
        ("coverage_50", "Share inside the 50% interval", 0.5),
        ("coverage_95", "Share inside the 95% interval", 0.95),
    )
    figure, panels = style.new_figure(len(targets), 3, size=(12, 0.8 + 3 * len(targets)))
    for axes, (target, (column, label, nominal)) in zip(panels, product(targets, columns), strict=True):
        for number, method in enumerate(methods):
            rows = select(means, (means["target"] == target) & (means["method"] == method))
            look = style.line_style(number)
            axes.plot(rows["horizon"], rows[column], marker="o", label=style.shown(method, 24), **look)
        if nominal:
            axes.axhline(nominal, color=style.GREY, linewidth=0.9)
        else:
            axes.set_title(style.shown(target))
        top = 1.03 if nominal else None
        axes.set(xlabel="Weeks ahead", ylabel=label, xticks=np.unique(means["horizon"]), ylim=(0, top))
    style.legend(figure, panels)
    style.title(figure, title, "A lower WIS is better. Coverage should be near the grey line.")
    return figure

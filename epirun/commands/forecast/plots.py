"""Fan charts of forecasts, and charts of their scores."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from epirun.results import Table, select
from epirun.writers import style

BLUE = style.COLOURS[0]
_LABELS = {"inc case": "Cases a week", "inc death": "Deaths a week"}
_BANDS = ((0.025, "95% interval", 0.16), (0.25, "50% interval", 0.34))
_MOST_TARGETS, _MOST_METHODS, _MOST_FANS = 4, 10, 14


def fan_chart(title: str, forecasts: Table, reported: Mapping[str, Mapping[int, float]]) -> Figure:
    """`forecasts` has the hubverse columns, and `reported` each target's totals by the week's last day."""
    figure, panels = style.new_figure(len(reported), sharex=True)
    for axes, (target, weeks) in zip(panels, reported.items(), strict=True):
        dates = np.array(list(weeks), dtype="datetime64[D]")
        axes.plot(dates, list(weeks.values()), "o-", color="black", markersize=3.5, linewidth=1.2, label="Reported")
        _fan(axes, select(forecasts, forecasts["target"] == target), (dates[-1:], list(weeks.values())[-1:]))
        style.count_axis(axes, _LABELS.get(target, style.shown(target)))
    return _finished(figure, panels, title, forecasts["target_end_date"])


def past_forecasts(title: str, forecasts: Table, scores: Table) -> Figure:
    """Forecasts from dates far enough apart not to overlap, over what was reported later."""
    targets = list(dict.fromkeys(scores["target"]))[:_MOST_TARGETS]
    figure, panels = style.new_figure(len(targets), size=(9.5, 1 + 2.8 * len(targets)), sharex=True)
    for axes, target in zip(panels, targets, strict=True):
        known = select(scores, scores["target"] == target)
        dates, first = np.unique(known["target_end_date"], return_index=True)
        own, free = select(forecasts, forecasts["target"] == target), np.datetime64("0001-01-01")
        starts = np.unique(own["reference_date"])
        for date in starts[:: len(starts) // (4 * _MOST_FANS) + 1]:
            rows = select(own, own["reference_date"] == date)
            if rows["target_end_date"].min() > free:
                _fan(axes, rows, (dates[:0], []))
                free = rows["target_end_date"].max()
        observed = known["observed"][first]
        axes.plot(dates, observed, "o-", color="black", markersize=2.5, linewidth=1, label="Reported later")
        style.count_axis(axes, _LABELS.get(target, style.shown(target)), log=observed.max() > 20 * observed.min() > 0)
    return _finished(figure, panels, title, forecasts["target_end_date"])


def _fan(axes: Axes, rows: Table, start: tuple[Any, list[float]]) -> None:
    def at(level: float) -> tuple[Any, Any]:
        chosen = np.isclose(rows["output_type_id"], level)
        order = np.argsort(rows["target_end_date"][chosen])
        return np.append(start[0], rows["target_end_date"][chosen][order]), np.append(
            start[1], rows["value"][chosen][order]
        )

    for level, label, alpha in _BANDS:
        (dates, lower), (_, upper) = at(level), at(1 - level)
        axes.fill_between(dates, lower, upper, color=BLUE, alpha=alpha, linewidth=0.5, label=label)
    axes.plot(*at(0.5), ".-", color=BLUE, label="Median forecast", zorder=1.9)


def _finished(figure: Figure, panels: list[Axes], title: str, dates: Any) -> Figure:
    style.time_axis(panels[-1], dates)
    panels[-1].set_xlabel("Week ending")
    style.legend(figure, panels)
    style.title(figure, title)
    return figure


def score_chart(title: str, scores: Table) -> Figure:
    """`scores` has a row for each target, method and horizon."""
    targets = list(dict.fromkeys(scores["target"]))[:_MOST_TARGETS]
    methods = list(dict.fromkeys(scores["method"]))[:_MOST_METHODS]
    error = (
        ("wis", "WIS") if np.isnan(scores["relative_wis"]).all() else ("relative_wis", "WIS relative to the baseline")
    )
    columns = (
        error,
        ("coverage_50", "Share inside the 50% interval"),
        ("coverage_95", "Share inside the 95% interval"),
    )
    figure, panels = style.new_figure(len(targets), 3, size=(12, 0.8 + 3 * len(targets)))
    for index, axes in enumerate(panels):
        target, (column, label) = targets[index // 3], columns[index % 3]
        for number, method in enumerate(methods):
            rows = select(scores, (scores["target"] == target) & (scores["method"] == method))
            axes.plot(
                rows["horizon"],
                rows[column],
                marker="o",
                label=style.shown(method, 24),
                **style.line_style(number),
            )
        if index % 3:
            axes.axhline((0.5, 0.95)[index % 3 - 1], color=style.GREY, linewidth=0.9)
        axes.set(
            xlabel="Weeks ahead",
            ylabel=label,
            xticks=np.unique(scores["horizon"]),
            ylim=(0, 1.03 if index % 3 else None),
        )
        axes.set_title(style.shown(target) * (index % 3 == 0))
    style.legend(figure, panels)
    style.title(figure, title, "A lower WIS is better. Coverage should be near the grey line.")
    return figure

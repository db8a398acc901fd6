"""The figures of scored forecasts, and the chart of their scores by horizon."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import product

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from epirun.analysis.forecast.evaluation import Truth, mean_scores
from epirun.commands.forecast.outlook import by_target
from epirun.commands.forecast.targets import target_quantity
from epirun.commands.score.past_forecasts import MOST_TARGETS, one_variant, overview
from epirun.commands.score.ranking_plot import NOMINAL, ranking_chart
from epirun.hubverse import Forecast
from epirun.results import Table, row_count, select
from epirun.writers import style
from epirun.writers.legends import shared_legend
from epirun.writers.names import file_names
from epirun.writers.omissions import first_of, with_own_plots

_MOST_METHODS = 10
_SCORES_CAPTION = (
    "On the left is the error of each method's past forecasts, where lower is better. The other panels show how often "
    "its intervals held what was reported. Well below the grey line, they were too narrow or misplaced, and well "
    "above it, too wide."
)
_RANKING_CAPTION = (
    "The methods are in the order of their errors, each against the others' on the forecasts that they share, so the "
    "best is at the top. The other panels show how often their intervals held what was reported."
)
_FANS_CAPTION = (
    "Each blue fan is a past forecast, and the black dots are what was reported later. About half of the dots should "
    "lie in a dark band, and nearly all in a pale one."
)


def captions(figure_names: Sequence[str]) -> dict[str, str]:
    """How to read the scores, and the figures that show every variant's forecasts."""
    has_overview = any(name.startswith("overview_") for name in figure_names)
    ranking = {"ranking": _RANKING_CAPTION} if any(name.startswith("ranking_") for name in figure_names) else {}
    return {"scores": _SCORES_CAPTION, **ranking, "overview" if has_overview else "forecasts": _FANS_CAPTION}


def figures(
    scenario: str, forecasts: Sequence[Forecast], truth: Truth, scores: Table, ranking: Table, baseline: str
) -> tuple[dict[str, Callable[[], Figure]], list[str]]:
    """By file name, every method's mean scores, and the `forecasts`, which are one method's; and what is left out."""
    drawn: dict[str, Callable[[], Figure]] = {"scores": partial(_score_chart, scenario, scores, baseline)}
    drawn |= _ranking_charts(scenario, ranking, baseline)
    scored = set(zip(scores["variant"], scores["target"], strict=True))
    forecasts = [forecast for forecast in forecasts if (forecast.location, forecast.target) in scored]
    variants = dict.fromkeys(forecast.location for forecast in forecasts)
    names, undrawn = with_own_plots(variants)
    if len(variants) > 1:
        groups, left_out = first_of(by_target(forecasts).values(), MOST_TARGETS, "targets", "get an overview")
        undrawn += filter(None, [left_out])
        by_label = {target_quantity(own[0].target).label: own for own in groups}
        for label, file in file_names(by_label).items():
            drawn[f"overview_{file}"] = partial(overview, scenario, by_label[label], truth)
    for name, file in file_names(sorted(names)).items():
        own = [forecast for forecast in forecasts if forecast.location == name]
        drawn[f"forecasts_{file}"] = partial(one_variant, scenario, name if len(variants) > 1 else "", own, truth)
    return drawn, undrawn


def _ranking_charts(scenario: str, ranking: Table, baseline: str) -> dict[str, Callable[[], Figure]]:
    """One for each target that has more than two ranked methods."""
    ranked = select(ranking, ~np.isnan(ranking["rank"]))
    groups = (select(ranked, ranked["target"] == target) for target in dict.fromkeys(ranked["target"]))
    by_label = {target_quantity(rows["target"][0]).label: rows for rows in groups if row_count(rows) > 2}
    files = file_names(by_label)
    return {f"ranking_{files[label]}": partial(ranking_chart, scenario, by_label[label], baseline) for label in files}


def _score_chart(scenario: str, scores: Table, baseline: str) -> Figure:
    """A row for each target: WIS and the coverage of two intervals, by horizon."""
    means = mean_scores(scores, ("target", "method", "horizon"))
    targets, targets_note = first_of(dict.fromkeys(means["target"]), MOST_TARGETS, "targets")
    methods, methods_note = first_of(dict.fromkeys(means["method"]), _MOST_METHODS, "methods")
    is_relative = not np.isnan(means["relative_wis"]).all()
    error = {"relative_wis": "Error (WIS), relative"} if is_relative else {"wis": "Error (WIS)"}
    titles = error | {column: f"Inside the {share:.0%} interval" for column, share in NOMINAL.items()}
    height = max(1.7 + 2.2 * len(targets), 1.5 + 0.35 * len(methods))
    figure, panels = style.new_figure(len(targets), 3, size=(9.5, height))
    for axes, (target, column) in zip(panels, product(targets, titles), strict=True):
        _draw_scores(axes, select(means, means["target"] == target), column, methods)
        style.panel_title(axes, titles[column])
    for axes, target in zip(panels[::3], targets, strict=True):
        axes.set_ylabel(style.wrapped(f"Forecasts of {target_quantity(target).label}", 24))
    shared_legend(figure, panels)
    variants = len(set(scores["variant"]))
    style.title(
        figure,
        "How past forecasts fared, by how far ahead they looked",
        targets_note,
        methods_note,
        "WIS, the weighted interval score, grows with a forecast's miss and with its width: lower is better.",
        f"It is divided by that of {style.shown(baseline)}, which is therefore 1." if is_relative else "",
        f"The {variants:,} variants are pooled, so those with larger values weigh more in it." if variants > 1 else "",
        f"Scenario: {style.shown(scenario)}.",
    )
    return figure


def _draw_scores(axes: Axes, means: Table, column: str, methods: Sequence[str]) -> None:
    for index, method in enumerate(methods):
        rows, label = select(means, means["method"] == method), style.wrapped(method, 20, 2)
        # A dot on the edge is drawn whole. An empty line that is not clipped would upset the layout.
        is_empty = bool(np.isnan(rows[column]).all())
        look = style.line_style(index)
        axes.plot(rows["horizon"], rows[column], marker="o", markersize=4, clip_on=is_empty, label=label, **look)
    if column in NOMINAL:
        axes.axhline(NOMINAL[column], color=style.GREY, linewidth=0.9, label="Share that should\nbe inside")
        axes.set_ylim(0, 1.03)
        axes.yaxis.set_major_formatter(ticker.PercentFormatter(1))
    else:
        style.count_axis(axes, "")
    axes.set_xlabel("Weeks ahead")
    axes.xaxis.set_major_locator(ticker.MaxNLocator(8, integer=True, min_n_ticks=1))

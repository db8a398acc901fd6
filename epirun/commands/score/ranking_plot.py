"""The methods in the order of their relative skill, with the coverage of their intervals."""

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from epirun.commands.forecast.targets import target_quantity
from epirun.results import Floats, Table, select
from epirun.writers import style
from epirun.writers.omissions import first_of

_MOST_METHODS = 60
# The share of outcomes that each interval should hold.
NOMINAL = {"coverage_50": 0.5, "coverage_95": 0.95}


def ranking_chart(scenario: str, ranking: Table, baseline: str) -> Figure:
    """A line of dots for each method. `ranking` has the ranked rows of one target."""
    names, left_out = first_of(ranking["method"], _MOST_METHODS, "methods")
    ranking = select(ranking, slice(len(names)))
    is_scaled = not np.isnan(ranking["scaled_relative_skill"]).all()
    skill = ranking["scaled_relative_skill" if is_scaled else "relative_skill"]
    figure, panels = style.new_figure(1, 3, size=(9.5, 2 + 0.24 * len(names)), sharey=True)
    _draw_dots(panels[0], skill, 1, "Scaled relative skill" if is_scaled else "Relative skill")
    panels[0].set_xlim(0, 1.08 * max(skill.max(), 1))
    for axes, (column, share) in zip(panels[1:], NOMINAL.items(), strict=True):
        _draw_dots(axes, ranking[column], share, f"Inside the {share:.0%} interval")
        axes.set_xlim(-0.04, 1.04)
        axes.xaxis.set_major_formatter(ticker.PercentFormatter(1))
    panels[0].set_yticks(range(len(names)), [style.shown(name) for name in names])
    panels[0].set_ylim(len(names) - 0.5, -0.5)
    style.title(
        figure,
        f"Forecasts of {target_quantity(ranking['target'][0]).label}, by method, best first",
        left_out,
        "Relative skill sets a method's error (WIS) against each other's, on the forecasts that the two share.",
        f"It is divided by that of {style.shown(baseline)}, and lower is better." if is_scaled else "Lower is better.",
        "The grey lines are at 1, and at the share of outcomes that should be inside.",
        f"Scenario: {style.shown(scenario)}.",
    )
    return figure


def _draw_dots(axes: Axes, values: Floats, reference: float, title: str) -> None:
    axes.axvline(reference, color=style.GREY, linewidth=0.9)
    axes.plot(values, range(len(values)), "o", color=style.COLOURS[0], markersize=5)
    style.panel_title(axes, title)

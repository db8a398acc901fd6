"""Many variants' latest R in one column, from the likeliest to grow down."""

import numpy as np
from matplotlib.figure import Figure

from epirun.commands.rt import verdicts
from epirun.commands.rt.assessment import Assessment
from epirun.commands.rt.drawing import axis_label, heading
from epirun.quantity import Quantity
from epirun.writers import style
from epirun.writers.omissions import first_of

_BLUE, _RED, _, _, _ORANGE, _SKY, _BLACK = style.COLOURS
VERDICT_COLOURS = {
    verdicts.GROWING: _RED,
    verdicts.LIKELY_GROWING: _ORANGE,
    verdicts.LEVEL: _BLACK,
    verdicts.LIKELY_SHRINKING: _SKY,
    verdicts.SHRINKING: _BLUE,
}
_RIGHT_END = 3.0


def ranking(scenario: str, found: Assessment) -> Figure:
    """A row for each variant, with its estimate, its interval and its verdict in words."""
    names, cut = first_of([*found.order, *found.left_out], style.MOST_PANELS, "variants")
    figure, (axes,) = style.new_figure(size=(8.2, 1.9 + 0.23 * len(names)))
    words, days, values, is_banded = [], set(), [1.0], False
    for position, name in enumerate(names):
        verdict = found.verdicts.get(name)
        words.append(verdict.text if verdict else "left out")
        if verdict is None or verdict.row is None or not verdict.is_current:
            continue
        estimate, colour = found.estimates[name], VERDICT_COLOURS.get(verdict.kind, style.GREY)
        rt, lower, upper = (
            estimate.columns.get(key, estimate.columns["Rt"])[verdict.row] for key in ("Rt", "lower", "upper")
        )
        axes.plot([lower, upper], [position] * 2, color=colour, linewidth=2, solid_capstyle="butt")
        axes.plot(min(rt, _RIGHT_END), position, "o" if rt <= _RIGHT_END else ">", color=colour, ms=5, clip_on=False)
        words[-1] = f"{rt:.2f}, {verdict.text}" + (" (a backlog?)" if estimate.rests_on_dump else "")
        values += [rt, lower, upper]
        days.add(estimate.cases.label(estimate.days[verdict.row]))
        is_banded |= lower < upper
    low, high = np.nanmin(values), np.nanmax(values)
    margin = 0.05 * (min(high, _RIGHT_END) - low) + 0.01
    axes.set(xlim=(max(low - margin, 0), min(high + margin, _RIGHT_END)), ylim=(len(names) - 0.4, -0.6))
    axes.axvline(1, color=style.GREY, linewidth=0.9, zorder=1.5)
    style.value_axis(axes, "x", Quantity(""), False, 8)
    axes.set_xlabel(axis_label(found.estimates.values()))
    axes.set_yticks(range(len(names)), [style.shown(name, 30) for name in names], fontsize=9)
    beside = axes.secondary_yaxis("right")
    beside.set_ticks(range(len(names)), words, fontsize=9)
    beside.spines["right"].set_visible(False)
    for side in (axes, beside):
        side.tick_params(axis="y", length=0)
    dated = f"The estimates are for {' to '.join(dict.fromkeys([min(days), max(days)]))}." if days else ""
    style.title(
        figure,
        f"{heading(found.estimates.values())}: the latest",
        cut,
        "Rows are in order of the probability that the epidemic is growing.",
        "Lines are 95% intervals." if is_banded else "",
        f"The axis is cut at {_RIGHT_END:g}." if high > _RIGHT_END else "",
        dated,
        f"Scenario: {style.shown(scenario)}.",
    )
    return figure

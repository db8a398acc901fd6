"""What every figure of R(t) has: the estimate with its interval, its axis, and the words for its method."""

from collections.abc import Collection, Iterable

import numpy as np
from matplotlib.axes import Axes

from epirun.commands.rt.estimate import METHOD_WORDS, RtEstimate
from epirun.writers import style
from epirun.writers.wording import listing, rounded_text

# Okabe and Ito's yellow, which no line has.
_DOUBT_COLOUR = "#F0E442"


def heading(estimates: Collection[RtEstimate]) -> str:
    """What was estimated, from which series and how, as it stands within a title."""
    methods = list(dict.fromkeys(METHOD_WORDS[estimate.method] for estimate in estimates))
    series = listing(dict.fromkeys(f"'{estimate.cases.name}'" for estimate in estimates), 2)
    how = methods[0] if len(methods) == 1 else f"{len(methods)} methods"
    what = "Growth ratio" if is_growth_ratio(estimates) else "Reproduction number"
    return f"{what} from the series {series}, by {how}"


def is_growth_ratio(estimates: Iterable[RtEstimate]) -> bool:
    """Whether all are by the method seir, whose `Rt` is not on the scale of R."""
    return all(estimate.method == "seir" for estimate in estimates)


def axis_label(estimates: Collection[RtEstimate]) -> str:
    """The label of the axis that the estimates share."""
    if is_growth_ratio(estimates):
        return "Growth ratio"
    return "R by date of infection" if all(e.is_dated_by_infection for e in estimates) else "Reproduction number, R"


def draw_estimate(axes: Axes, estimate: RtEstimate, label: str, colour: str) -> None:
    """Draw one estimate alone in its panel: its line, its interval, its doubtful days and the threshold."""
    axes.plot(estimate.times, estimate.columns["Rt"], color=colour, label=label)
    draw_interval(axes, estimate, colour, "95% interval")
    if estimate.doubtful is not None and estimate.doubtful.any():
        days = estimate.days[estimate.doubtful]
        # From the day before, so that a lone day has a width.
        first, last = estimate.cases.times(np.array([days[0] - 1, days[-1]]))
        axes.axvspan(first, last, color=_DOUBT_COLOUR, alpha=0.3, linewidth=0, zorder=0.4, label=estimate.doubt)
    if np.isnan(estimate.columns["Rt"]).all():
        axes.text(0.5, 0.8, "Too little data", transform=axes.transAxes, ha="center", color=style.GREY)
    style.threshold_line(axes)


def draw_interval(axes: Axes, estimate: RtEstimate, colour: str, label: str | None = None) -> None:
    """Draw the 95% credible interval, if the method gives one."""
    if estimate.has_interval:
        lower, upper = estimate.columns["lower"], estimate.columns["upper"]
        axes.fill_between(estimate.times, lower, upper, color=colour, alpha=0.2, linewidth=0, label=label)


def limit_axis(panels: Collection[Axes], estimates: Iterable[RtEstimate], usual_top: float) -> str:
    """Set the vertical axis that the panels share, and give the note that explains it.

    The first days of an epidemic often give a huge R, which would flatten the rest of the curve.
    """
    values = np.concatenate([estimate.columns["Rt"] for estimate in estimates])
    values = values[np.isfinite(values)]
    top = max(usual_top, np.ceil(1.5 * np.quantile(values, 0.75))) if len(values) else usual_top
    axes, highest = next(iter(panels)), max(axes.dataLim.y1 for axes in panels)
    low, high = axes.get_ylim() if len(values) else (0, 2)
    axes.set_ylim((0, top) if highest > top else (max(low, 0), high))
    note = "The epidemic grows above the grey line at 1, and shrinks below it."
    if highest <= top:
        return note
    reach = f", and estimates reach {rounded_text(values.max())}" if values.max(initial=0) > top else ""
    return f"{note} The axis is cut at {rounded_text(top)}{reach}."

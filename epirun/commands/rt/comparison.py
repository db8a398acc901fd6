"""Several variants' estimates of R(t) in one figure: overlaid if they are few, and else as small multiples."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from epirun.commands.rt.assessment import Assessment
from epirun.commands.rt.drawing import axis_label, draw_estimate, draw_interval, heading, is_growth_ratio, limit_axis
from epirun.commands.rt.estimate import RtEstimate
from epirun.commands.rt.series import values_on
from epirun.observation.series import Series
from epirun.results import Floats
from epirun.writers import style
from epirun.writers.grids import label_grid, time_grid
from epirun.writers.legends import panel_legends
from epirun.writers.wording import listing

# Where R's axis is cut, unless much of the curve is higher. A small panel has less room to spare.
TOP_OF_AXIS, _TOP_OF_SMALL_AXIS = 6.0, 3.0


def can_overlay(estimates: Mapping[str, RtEstimate]) -> bool:
    """Whether the estimates are few enough for one panel, and all have dates or all day numbers."""
    return len(estimates) <= style.MOST_OVERLAID and len({estimate.cases.dated for estimate in estimates.values()}) == 1


def comparison(scenario: str, found: Assessment, names: Sequence[str], left_out: str) -> Figure:
    """The named variants side by side. `left_out` says if there are others."""
    shown = {name: found.estimates[name] for name in names}
    figure, notes = _overlaid(shown) if can_overlay(found.estimates) else _small_multiples(shown, found)
    source = f"Scenario: {style.shown(scenario)}."
    style.title(figure, heading(shown.values()), left_out, *notes, _scale_note(shown), source)
    return figure


def _small_multiples(estimates: Mapping[str, RtEstimate], found: Assessment) -> tuple[Figure, list[str]]:
    figure, panels = time_grid({name: estimate.times for name, estimate in estimates.items()}, sharey=True)
    for axes, (name, estimate) in zip(panels, estimates.items(), strict=True):
        draw_estimate(axes, estimate, "Estimate", style.COLOURS[0])
        if found.is_ranked:
            axes.set_title(f"{style.shown(name, 26)}\n{found.verdicts[name].text}", fontsize=9.5)
    label_grid(figure, panels, axis_label(estimates.values()))
    return figure, [limit_axis(panels, estimates.values(), _TOP_OF_SMALL_AXIS)]


def _overlaid(estimates: Mapping[str, RtEstimate]) -> tuple[Figure, list[str]]:
    figure, (above, below) = style.new_figure(2, size=(9, 6.6), sharex=True, height_ratios=(2, 3))
    is_as_reported = all(estimate.nowcast_band is None for estimate in estimates.values())
    _draw_cases(above, {name: estimate.cases for name, estimate in estimates.items()}, is_as_reported)
    doubts = []
    for index, (name, estimate) in enumerate(estimates.items()):
        look, rt = style.line_style(index), estimate.columns["Rt"]
        label = _legend_label(name) + ("\n(too little data)" if np.isnan(rt).all() else "")
        below.plot(estimate.times, np.where(estimate.sound, rt, np.nan), label=label, **look)
        if (~estimate.sound & ~np.isnan(rt)).any():
            below.plot(estimate.times, rt, alpha=0.35, **look)
            doubts.append(estimate.doubt.replace("\n", " ").lower())
        draw_interval(below, estimate, look["color"])
    style.threshold_line(below)
    below.set_ylabel(axis_label(estimates.values()))
    style.time_axis(below, next(iter(estimates.values())).times)
    panel_legends(figure, [above, below])
    figure.align_ylabels()
    return figure, [
        limit_axis([below], estimates.values(), TOP_OF_AXIS),
        "" if is_as_reported else "The last days' cases include a nowcast of the reports still to come.",
        "Last days that may be incomplete are left out." if any(e.is_suspect for e in estimates.values()) else "",
        "Bands are 95% intervals." if below.collections else "",
        f"A line is faint where it is doubtful ({'; '.join(dict.fromkeys(doubts))})." if doubts else "",
    ]


def _draw_cases(axes: Axes, cases: Mapping[str, Series], is_as_reported: bool) -> None:
    """Each variant's weekly mean, or one line where they all have the same data."""
    longest, is_wide = max(cases.values(), key=lambda series: len(series.days)), False
    if all(_is_part_of(series, longest) for series in cases.values()):
        label = f"{'Reported' if is_as_reported else 'With the nowcast'}, the same\nfor all variants"
        axes.plot(longest.times(longest.days), _weekly_mean(longest.values), color="black", label=label)
    else:
        for index, (name, series) in enumerate(cases.items()):
            look = style.line_style(index)
            axes.plot(series.times(series.days), _weekly_mean(series.values), label=_legend_label(name), **look)
        peaks = [float(np.nanmax(series.values, initial=0)) for series in cases.values()]
        is_wide = max(peaks) > 10 * min(peaks) > 0
    style.count_axis(axes, "", log=is_wide)
    axes.set_ylabel("New cases a day,\n7-day mean" + (" (log scale)" if is_wide else ""))


def _is_part_of(series: Series, whole: Series) -> bool:
    known = series.known()
    return bool(np.allclose(known.values, values_on(whole, known.days)))


def _legend_label(name: str) -> str:
    return style.wrapped(name, 22, 2)


def _weekly_mean(counts: Floats) -> Floats:
    """Centred on each day, and empty for the three days at each end."""
    return np.convolve(np.pad(counts, 3, constant_values=np.nan), np.ones(7) / 7, mode="valid")


def _scale_note(estimates: Mapping[str, RtEstimate]) -> str:
    names = [style.shown(name, 24) for name, estimate in estimates.items() if is_growth_ratio([estimate])]
    if not names:
        return ""
    subject = "The line" if len(names) == len(estimates) else f"For {listing(names, 3)}, the line"
    return f"{subject} is the growth in the number infectious (Rt2). It crosses 1 with R, but is not on its scale."

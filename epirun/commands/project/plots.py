"""The figures of a projection: each series' weeks to come beside its recent data, and what the variants avert."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from epirun.commands.project.outbreak_end import CONFIDENT
from epirun.commands.project.projected import ProjectedSeries, ProjectedVariant, quantiles_of
from epirun.observation.series import Days
from epirun.writers import grids, style
from epirun.writers.legends import panel_legends, shared_legend
from epirun.writers.names import file_names
from epirun.writers.omissions import first_of, with_own_plots

BLUE = style.COLOURS[0]
CAPTIONS = {
    "over": "The probability that the outbreak is over by each date: that nobody is infected at its end, whether seen "
    "or not, or at any later time in the projection.",
    "projection": "The recent reports (the dots, which are hollow if nowcast), and those that the fitted model expects "
    "(the line). The darker band holds half of the draws, and the lighter one 95%.",
    "averted": "How many fewer reports each variant has than the baseline, added up week by week. The variants share "
    "every draw, so the bands are those of the difference itself.",
}
# By variant, the name and the projection of the baseline with which it is compared.
Against = Mapping[str, tuple[str, ProjectedVariant]]
_BANDS = ((0.025, "95% interval", 0.18), (0.25, "50% interval", 0.35))
# A linear axis would flatten the data where the band reaches this many times as high as they do.
_TALL, _FEWEST_ON_LOG = 8, 20
# An axis of counts reaches this high, so that its ticks are whole.
_LEAST_TOP = 5


def figures(
    scenario: str, projections: Mapping[str, ProjectedVariant], against: Against
) -> tuple[dict[str, Callable[[], Figure]], list[str]]:
    """By file name, a figure for each series and one of what is averted; and sentences on any left out."""
    names, undrawn = with_own_plots(dict.fromkeys(own.name for o in projections.values() for own in o.series), "series")
    files, drawn = file_names(names), dict[str, Callable[[], Figure]]()
    for name in names:
        suffix = f"_{files[name]}" if name != names[0] else ""
        drawn[f"projection{suffix}"] = partial(_projection, scenario, name, projections, against)
    if any(projection.over is not None for projection in projections.values()):
        drawn = {"over": partial(_over, scenario, projections, list(against))} | drawn
    counted = [
        name for name in names if any((own := _series(projections[v], name)) and own.is_counted for v in against)
    ]
    if counted and len({projections[variant].lead for variant in against}) == 1:
        drawn["averted"] = partial(_averted, scenario, counted[:4], projections, against)
    return drawn, undrawn


def _series(projection: ProjectedVariant, name: str) -> ProjectedSeries | None:
    return next((series for series in projection.series if series.name == name), None)


def _projection(scenario: str, name: str, projections: Mapping[str, ProjectedVariant], against: Against) -> Figure:
    """A panel for each variant. Those that share their data share their scale."""
    every = [
        (variant, projection, own) for variant, projection in projections.items() if (own := _series(projection, name))
    ]
    shown, omission = first_of(every, style.MOST_PANELS, "variants")
    is_tall, has_zeros = (any(holds(series) for _, _, series in shown) for holds in (_is_tall, _has_zeros))
    is_log, first = is_tall and not has_zeros, shown[0][2]
    is_shared = len({projection.lead for _, projection, _ in shown}) == 1 and not (is_tall and has_zeros)
    if len(shown) == 1:
        figure, panels = style.new_figure(size=(8.5, 4.6))
    else:
        figure, panels = grids.small_multiples(len(shown), sharey=is_shared)
        figure.set_figheight(figure.get_figheight() + (1.6 if len(shown) <= 3 else 0.7))
    for axes, (variant, projection, series) in zip(panels, shown, strict=True):
        _draw(axes, projection, series, most=8 if len(shown) == 1 else 4)
        if variant in against and (other := _series(against[variant][1], name)):
            days, label = other.calendar.periods.last, f"Median of {style.shown(against[variant][0])}"
            axes.plot(
                projection.model.times(days),
                np.median(other.drawn, axis=0),
                "--",
                color="black",
                linewidth=1,
                label=label,
            )
        if len(shown) > 1:
            style.panel_title(axes, variant)
            axes.set_xlabel("")
    for index, axes in enumerate(panels):
        style.count_axis(axes, first.quantity.heading if len(shown) == 1 else "", log=is_log)
        if is_log:
            axes.set_ylim(_limits([own for _, _, own in (shown if is_shared else shown[index : index + 1])]))
        elif first.is_counted and axes.get_ylim()[1] < _LEAST_TOP:
            axes.set_ylim(0, _LEAST_TOP)
    if len(shown) > 1:
        figure.supylabel(style.wrapped(first.quantity.heading, 40), fontsize=10)
    (panel_legends if len(shown) == 1 else shared_legend)(figure, panels)
    style.title(
        figure,
        f"{first.quantity.heading}: the weeks to come, by the model ({scenario})",
        f"Each value is drawn at the end of its {first.calendar.periods.interval}.",
        "The scale is logarithmic, so equal growth is a straight line." if is_log else "",
        "" if is_shared else "Each panel has its own scale.",
        omission,
    )
    return figure


def _past(series: ProjectedSeries) -> tuple[Days, NDArray[Any]]:
    """No more of the past than leaves half of the width to the projection."""
    calendar = series.calendar
    days, values = calendar.past(max(len(calendar.periods.last), 1))
    is_kept = days >= 2 * (calendar.today - 1) - calendar.periods.last[-1]
    is_kept[-1:] = True
    return days[is_kept], values[is_kept]


def _is_tall(series: ProjectedSeries) -> bool:
    """Whether the band would flatten the data on a linear axis. A few counts are better off there all the same."""
    past, least = _past(series)[1], _FEWEST_ON_LOG if series.is_counted and not _has_zeros(series) else 0
    return bool(len(past) and past.max() > least and quantiles_of(series.drawn, 0.975).max() > _TALL * past.max())


def _has_zeros(series: ProjectedSeries) -> bool:
    """Whether a log scale would lose a report or a median."""
    return bool((np.append(_past(series)[1], np.median(series.drawn, axis=0)) <= 0).any())


def _limits(every: Sequence[ProjectedSeries]) -> tuple[float, float]:
    """Those of a log scale. A band may go down to 0, and is cut off well below the data and the medians."""
    usual = np.concatenate([np.append(_past(own)[1], np.median(own.drawn, axis=0)) for own in every])
    bands = np.concatenate([np.quantile(own.drawn, [0.025, 0.975], axis=0).ravel() for own in every])
    least = min(usual[usual > 0], default=1)
    floor = max(least / 100, min(least, 1) if every[0].is_counted else 0)
    return max(min(bands.min(), least), floor) / 1.3, 1.3 * max(bands.max(), usual.max(), least)


def _draw(axes: Axes, projection: ProjectedVariant, series: ProjectedSeries, most: int) -> None:
    (days, values), ahead = _past(series), series.calendar.periods.last
    times, nowcast = projection.model.times(days), series.calendar.is_nowcast(days)
    dots: dict[str, Any] = {"color": "black", "markersize": 4, "zorder": 3, "clip_on": False}
    axes.plot(times[~nowcast], values[~nowcast], "o", label="Reported", **dots)
    if nowcast.any():
        axes.plot(times[nowcast], values[nowcast], "o", fillstyle="none", label="Nowcast", **dots)
    axes.plot(
        projection.model.times(ahead), np.median(series.drawn, axis=0), "o-", color=BLUE, markersize=3, label="Median"
    )
    # A period on its own has no neighbour to be joined to.
    edges, rows = (ahead, slice(None)) if len(ahead) > 1 else (ahead + np.array([-2, 2]), [0, 0])
    for level, label, alpha in _BANDS:
        lower, upper = quantiles_of(series.drawn, [level, 1 - level])[:, rows]
        axes.fill_between(
            projection.model.times(edges), lower, upper, color=BLUE, alpha=alpha, linewidth=0, label=label
        )
    end = projection.model.times(np.array([projection.today - 1]))[0]
    axes.axvline(end, color=style.GREY, linewidth=0.9, linestyle=":", label="End of the data")
    style.time_axis(axes, projection.model.times(ahead), most)


def _over(scenario: str, projections: Mapping[str, ProjectedVariant], compared: Sequence[str]) -> Figure:
    every = [(name, own, own.over) for name, own in projections.items() if own.over is not None]
    shown, omission = first_of(every, style.MOST_OVERLAID, "variants")
    # That gives the `compared` variants the colours that they have beside what they avert.
    shown = sorted(shown, key=lambda line: line[0] not in compared)
    figure, (axes,) = style.new_figure(size=(8.5, 4.6))
    for index, (name, projection, shares) in enumerate(shown):
        times, label = (
            projection.model.times(projection.over_days),
            style.shown(name) if len(projections) > 1 else "Probability",
        )
        axes.plot(times, 100 * shares, **style.line_style(index), label=label, clip_on=False)
    axes.axhline(100 * CONFIDENT, color=style.GREY, linewidth=0.9, linestyle=":", label=f"{CONFIDENT:.0%}")
    style.count_axis(axes, "Probability that the outbreak is over (%)")
    axes.set_ylim(0, 100)
    style.time_axis(axes, times)
    panel_legends(figure, [axes])
    note = "It is over once nobody is infected, then or later in the projection. The first date is the data's last."
    if any(own.can_return for _, own, _ in shown):
        note += " Infection can come back, so a line also rises as fewer days are left for that."
    style.title(figure, f"Is the outbreak over? The probability by each date ({scenario})", note, omission)
    return figure


def _averted(
    scenario: str, names: Sequence[str], projections: Mapping[str, ProjectedVariant], against: Against
) -> Figure:
    variants, omission = first_of(against, style.MOST_OVERLAID, "variants")
    figure, panels = style.new_figure(len(names), size=(8.5, 1.6 + 2.8 * len(names)), sharex=True)
    for axes, name in zip(panels, names, strict=True):
        for index, variant in enumerate(variants):
            ours, theirs = _series(projections[variant], name), _series(against[variant][1], name)
            assert ours and theirs
            running = np.pad((theirs.expected - ours.expected).cumsum(axis=1), ((0, 0), (1, 0)))
            times = projections[variant].model.times(
                np.append(ours.calendar.periods.first[0] - 1, ours.calendar.periods.last)
            )
            lower, median, upper = np.quantile(running, [0.025, 0.5, 0.975], axis=0)
            look = style.line_style(index)
            axes.plot(times, median, **look, label=style.shown(variant))
            axes.fill_between(times, lower, upper, color=look["color"], alpha=0.15, linewidth=0)
            heading = f"{ours.quantity.summed().title} averted"
        style.count_axis(axes, heading)
        style.time_axis(axes, times)
    panel_legends(figure, panels)
    baseline = style.shown(against[variants[0]][0])
    note = "A line is the median of the draws, and its band their 95% interval."
    style.title(figure, f"What each variant averts, against {baseline} ({scenario})", note, omission)
    return figure

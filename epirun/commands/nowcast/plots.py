"""What is known and what is still to come, the reporting delay, and how past nowcasts fared."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from epirun.commands.nowcast.editions import MOST_DRAWN, VariantNowcast
from epirun.observation.series import Series
from epirun.quantity import Quantity
from epirun.writers import style
from epirun.writers.grids import label_grid, time_grid
from epirun.writers.legends import panel_legends
from epirun.writers.names import file_names
from epirun.writers.omissions import pages, with_own_plots

_BLUE, _RED = style.COLOURS[:2]
# In the series' own values: those shown before the nowcast's, and the fewest in all.
_SHOWN_BEFORE, _FEWEST_SHOWN = 14, 28
_COUNTS = (
    "Grey is what has been reported, and blue what is expected to follow. The eventual count should lie within the "
    "thin line 19 times in 20."
)
CAPTIONS = {
    "nowcast": _COUNTS,
    "overview": f"{_COUNTS} Each panel has its own scale.",
    "replay": "Each day's nowcast of its own last date, from what was known then, beside that date's count today.",
}


def figures(
    scenario: str, nowcasts: Mapping[str, VariantNowcast], are_located: bool
) -> tuple[dict[str, Callable[[], Figure]], list[str]]:
    """By file name, small multiples if there are several variants, and each one's own figures; and what is left out."""
    drawn: dict[str, Callable[[], Figure]] = {}
    if len(nowcasts) > 1:
        for file, page in pages("overview", nowcasts, style.MOST_PANELS, are_located).items():
            drawn[file] = partial(_overview, scenario, nowcasts, *page)
    names, undrawn = with_own_plots(nowcasts)
    for name, file in file_names(names).items():
        prefix = f"{style.shown(name, 60)}: " if are_located or len(nowcasts) > 1 else ""
        own = ("nowcast", "replay") if len(nowcasts) == 1 else (f"variants/{file}", f"variants/{file}_replay")
        drawn[own[0]] = partial(_one_nowcast, scenario, prefix, nowcasts[name])
        if len(nowcasts[name].editions) > 1:
            drawn[own[1]] = partial(_replay, scenario, prefix, nowcasts[name])
    return drawn, undrawn


def _one_nowcast(scenario: str, prefix: str, found: VariantNowcast) -> Figure:
    figure, panels = style.new_figure(2, size=(9, 6.6), height_ratios=(3, 2))
    counts, delay = panels
    cut = _draw_counts(counts, found, is_small=False)
    style.time_axis(counts, found.known.times(found.known.days))
    _draw_delay(delay, found)
    panel_legends(figure, panels)
    figure.align_ylabels()
    title = f"{prefix}Nowcast of '{found.known.name}', from what was known on {found.known.label(found.last.as_of)}"
    end = f"A count is taken as complete after {found.max_delay} days."
    style.title(
        figure, title, cut, end, "The delay is an average over weekdays.", f"Scenario: {style.shown(scenario)}."
    )
    return figure


def _overview(scenario: str, nowcasts: Mapping[str, VariantNowcast], names: Sequence[str], note: str) -> Figure:
    shown = {name: nowcasts[name] for name in names}
    figure, panels = time_grid({name: found.known.times(_recent(found).days) for name, found in shown.items()})
    cuts = {_draw_counts(axes, found, is_small=True) for axes, found in zip(panels, shown.values(), strict=True)}
    first = shown[names[0]]
    label_grid(figure, panels, _count_label(first))
    days = sorted({found.known.label(found.last.as_of) for found in shown.values()})
    title = f"Nowcasts of '{first.known.name}', from what was known {'on' if len(days) == 1 else 'by'} {days[-1]}"
    style.title(figure, title, note, *cuts, "Each panel has its own scale.", f"Scenario: {style.shown(scenario)}.")
    return figure


def _recent(found: VariantNowcast) -> Series:
    shown = min(max(len(found.drawn.days) + _SHOWN_BEFORE, _FEWEST_SHOWN), MOST_DRAWN)
    return found.known.between(found.known.days[-shown:][0], None)


def _count_label(found: VariantNowcast) -> str:
    return "Count a day" if found.window == 1 else f"Count in {found.window} days"


def _draw_counts(axes: Axes, found: VariantNowcast, is_small: bool) -> str:
    """Draw the last dates, and give a note if the axis is cut."""
    recent, edition, width = _recent(found), found.drawn, found.known.span * (1 if is_small else 0.85)
    times, median, ends = recent.times(edition.days), edition.at(0.5), (edition.at(0.025), edition.at(0.975))
    axes.bar(recent.times(recent.days), recent.values, width, color="#aaaaaa", label="Reported")
    to_come = (median - edition.observed).clip(0)
    axes.bar(times, to_come, width, bottom=edition.observed, color="#8DBEDB", label="Still to come (median)")
    axes.vlines(times, *ends, color=_BLUE, linewidth=0.8, label="95% interval")
    if not is_small:
        axes.vlines(times, edition.at(0.25), edition.at(0.75), color=_BLUE, linewidth=2.4, label="50% interval")
    later = found.latest.between(recent.days[0], recent.days[-1])
    if not np.array_equal(later.values, recent.values, equal_nan=True):
        axes.plot(later.times(later.days), later.values, ".", color="black", ms=3.5, label="As reported since")
    style.count_axis(axes, _count_label(found))
    # The last date's interval can be many times the rest.
    if (highest := 2.5 * np.nanmax(np.concatenate([recent.values, median, later.values, [2]]))) < axes.get_ylim()[1]:
        axes.set_ylim(top=highest)
        return "An interval that reaches the top is cut there."
    return ""


def _draw_delay(axes: Axes, found: VariantNowcast) -> None:
    ends = {found.editions[0].as_of: (found.delay_cdfs[0], style.GREY), found.last.as_of: (found.delay_cdfs[1], _RED)}
    for day, (shares, colour) in ends.items():
        delays = np.arange(len(shares)) * found.known.span
        axes.plot(delays, shares, ".-", color=colour, ms=4, linewidth=1.2, label=f"As of {found.known.label(day)}")
    style.value_axis(axes, "x", Quantity("delay in days"), False, 8)
    axes.xaxis.set_major_locator(ticker.MaxNLocator(8, integer=True, steps=[1, 2, 5, 7, 10]))
    axes.set(ylim=(0, max(1.04, axes.get_ylim()[1])), ylabel="Share reported by then")
    axes.yaxis.set_major_formatter(ticker.PercentFormatter(1, 0))


def _replay(scenario: str, prefix: str, found: VariantNowcast) -> Figure:
    figure, (axes,) = style.new_figure(size=(9, 4.4))
    # Of the editions that end on one date, the first knew the least.
    firsts = list({int(e.days[-1]): e for e in reversed(found.editions) if len(e.days)}.values())[::-1]
    days = np.array([edition.days[-1] for edition in firsts])
    times, now = found.known.times(days), found.latest.between(days[0], days[-1])
    lower, median, upper = ([edition.at(level)[-1] for edition in firsts] for level in (0.025, 0.5, 0.975))
    axes.plot(now.times(now.days), now.values, color="black", linewidth=1.2, label="As reported since")
    axes.plot(times, median, color=_BLUE, label="Nowcast (median)")
    axes.fill_between(times, lower, upper, color=_BLUE, alpha=0.2, linewidth=0, label="95% interval")
    axes.plot(times, [edition.observed[-1] for edition in firsts], color="#999999", label="Reported at the time")
    style.count_axis(axes, _count_label(found))
    style.time_axis(axes, times)
    panel_legends(figure, [axes])
    note = "Each point is a nowcast's last date. The latest reports of the last dates may still be incomplete."
    style.title(figure, f"{prefix}Past nowcasts of '{found.known.name}'", note, f"Scenario: {style.shown(scenario)}.")
    return figure

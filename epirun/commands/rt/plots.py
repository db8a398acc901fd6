"""The figures of R(t), and that of one estimate: reported cases above the reproduction number."""

from collections.abc import Callable, Mapping
from functools import partial

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from epirun.commands.rt.assessment import Assessment
from epirun.commands.rt.comparison import TOP_OF_AXIS, can_overlay, comparison
from epirun.commands.rt.drawing import axis_label, draw_estimate, heading, is_growth_ratio, limit_axis
from epirun.commands.rt.estimate import RtEstimate
from epirun.commands.rt.ranking_plot import ranking
from epirun.commands.rt.series import values_on
from epirun.results import Floats
from epirun.writers import style
from epirun.writers.legends import panel_legends
from epirun.writers.names import file_names
from epirun.writers.omissions import pages, with_own_plots

# The indicators of Zingano et al., of which Rt2 is the estimate.
_RT2 = "Growth in the number\ninfectious (Rt2)"
_OTHER_INDICATORS = (
    ("Rt3", "Growth in the number\ninfected (Rt3)", "--"),
    ("Rt1", "Newly infectious per\none who leaves (Rt1)", ":"),
)


def captions(estimates: Mapping[str, RtEstimate]) -> dict[str, str]:
    """How to read the first figure."""
    meaning = "The reproduction number R is how many people each case infects."
    if is_growth_ratio(estimates.values()):
        meaning = "The growth ratio compares the number infectious a few days after each date with a few days before."
    has_band = any(estimate.has_interval for estimate in estimates.values())
    band = " A band is the range in which R lies with 95% probability, if the method's assumptions hold."
    meaning += " Above 1 the epidemic grows, and below 1 it shrinks."
    return {
        "rt": meaning + (band if has_band else ""),
        "ranking": meaning + (band.replace("band", "line") if has_band else ""),
    }


def figures(scenario: str, found: Assessment) -> tuple[dict[str, Callable[[], Figure]], list[str]]:
    """By file name, the one variant's figure, or a comparison and a figure for each; and what is left out."""
    estimates = found.estimates
    if len(estimates) == 1:
        ((name, estimate),) = estimates.items()
        return {
            "rt": partial(_one_estimate, scenario, name if found.are_located else "", estimate, style.COLOURS[0])
        }, []
    drawn: dict[str, Callable[[], Figure]] = {"ranking": partial(ranking, scenario, found)} if found.is_ranked else {}
    for file, page in pages("rt", found.order, style.MOST_PANELS, found.are_located).items():
        drawn[file] = partial(comparison, scenario, found, *page)
    names, undrawn = with_own_plots(found.order)
    files = file_names(names)
    for index, name in enumerate(names):
        colour = style.COLOURS[index if can_overlay(estimates) else 0]
        drawn[f"variants/{files[name]}"] = partial(_one_estimate, scenario, name, estimates[name], colour)
    return drawn, undrawn


def _one_estimate(scenario: str, variant: str, estimate: RtEstimate, colour: str) -> Figure:
    """Cases and R, then deaths and the transmission rate where the method has them."""
    extras = (estimate.deaths is not None) + ("beta" in estimate.columns)
    figure, panels = style.new_figure(2 + extras, size=(9, 6.2 + 1.7 * extras), sharex=True)
    _cases(panels[0], estimate)
    axis_note = _reproduction(panels[1], estimate, colour)
    if estimate.deaths is not None:
        _reports(panels[2], estimate, estimate.deaths)
        _predicted(panels[2], estimate, "deaths")
        style.count_axis(panels[2], "Deaths a day")
    if "beta" in estimate.columns:
        _transmission_rate(panels[-1], estimate)
    style.time_axis(panels[-1], estimate.times)
    panel_legends(figure, panels)
    figure.align_ylabels()
    spread = (
        f"Each count of {estimate.reported_span} days is shared out over them." if estimate.reported_span > 1 else ""
    )
    title = (f"{style.shown(variant, 60)}: " if variant else "") + heading([estimate])
    style.title(figure, title, axis_note, estimate.description, spread, f"Scenario: {style.shown(scenario)}.")
    return figure


def _cases(axes: Axes, estimate: RtEstimate) -> None:
    cases, published = estimate.cases, estimate.published
    if published and (band := estimate.nowcast_band) is not None:
        times = cases.times(cases.days[-band.shape[1] :])
        _reports(axes, estimate, values_on(published, cases.days))
        axes.fill_between(
            times,
            band[0],
            band[1],
            step="mid",
            color=style.COLOURS[1],
            alpha=0.3,
            linewidth=0,
            label="Nowcast, with its\n95% interval",
        )
        axes.step(times, cases.values[-len(times) :], where="mid", color=style.COLOURS[1], linewidth=0.9)
    else:
        _reports(axes, estimate, cases.values)
    if published and len(days := estimate.left_out):
        label = "Left out, as it may\nbe incomplete" if estimate.is_suspect else "Left out as incomplete"
        axes.bar(cases.times(days), values_on(published, days), width=1, color=style.COLOURS[4], label=label)
    if estimate.fitted is not None:
        times = estimate.cases.times(estimate.cases.days)
        axes.plot(times, estimate.fitted, color="black", linewidth=0.9, label="Fitted by the method")
    _predicted(axes, estimate, "cases")
    style.count_axis(axes, "New cases a day")


def _reports(axes: Axes, estimate: RtEstimate, counts: Floats) -> None:
    times = estimate.cases.times(estimate.cases.days)
    axes.fill_between(times, counts, step="mid", color="#bbbbbb", linewidth=0, label="Reported")


def _transmission_rate(axes: Axes, estimate: RtEstimate) -> None:
    axes.plot(estimate.times, estimate.columns["beta"], color="black", linewidth=0.9, label="Fitted by the method")
    _predicted(axes, estimate, "beta")
    style.count_axis(axes, "Transmission rate (beta), per day")


def _predicted(axes: Axes, estimate: RtEstimate, column: str) -> None:
    if ahead := estimate.prediction:
        label = "Predicted, if the trend\nin transmission holds"
        axes.plot(estimate.cases.times(ahead.days), ahead.columns[column], "--", color="black", label=label)


def _reproduction(axes: Axes, estimate: RtEstimate, colour: str) -> str:
    """Draw the estimate, and give the note on its axis."""
    is_seir = is_growth_ratio([estimate])
    draw_estimate(axes, estimate, _RT2 if is_seir else "Estimate of R", colour)
    for column, label, dashes in _OTHER_INDICATORS if is_seir else ():
        axes.plot(estimate.times, estimate.columns[column], dashes, color=colour, linewidth=1.1, label=label)
    axes.set_ylabel(axis_label([estimate]))
    return limit_axis([axes], [estimate], TOP_OF_AXIS)

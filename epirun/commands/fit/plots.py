"""Plots of a fit: the curve over the data, the residuals, the profiles and the posterior."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from epirun.results import Floats, Table, select
from epirun.writers import style
from epirun.writers.names import file_names

BLUE, RED = style.COLOURS[:2]
_MOST_SERIES, _MOST_PROFILES, _MOST_PAIRS = 12, 18, 6
_LABELS = {"new": "Count in each report", "cumulative": "Running total", "level": "Level"}


@dataclass(frozen=True)
class Profile:
    """One parameter's values, and the least rise in cost at each, as a share of the cutoff."""

    values: Floats
    rises: Floats
    is_logarithmic: bool
    best: float


@dataclass(frozen=True)
class FitView:
    # The rows of fit.csv.
    fitted: Table
    # By series: how it is compared, and the times and sizes of its standardised residuals.
    kinds: Mapping[str, str]
    residuals: Mapping[str, tuple[Any, Floats]]
    profiles: Mapping[str, Profile]
    draws: Mapping[str, Floats]


def figures(title: str, views: Mapping[str, FitView]) -> dict[str, Callable[[], Figure]]:
    """By file name."""
    drawn: dict[str, Callable[[], Figure]] = {}
    for name, file in file_names(views).items():
        view, suffix = views[name], f"_{file}" * (len(views) > 1)
        kinds = {"fit": _fit, "residuals": _residuals, "profiles": _profiles} | (
            {"pairs": _pairs} if view.draws else {}
        )
        heading = title + f": {name}" * (len(views) > 1)
        drawn |= {kind + suffix: partial(draw, heading, view) for kind, draw in kinds.items()}
    return drawn


def _fit(title: str, view: FitView) -> Figure:
    names = list(view.kinds)[:_MOST_SERIES]
    figure, panels = style.new_figure(len(names), sharex=True) if len(names) < 4 else style.panel_grid(len(names))
    for axes, name in zip(panels, names, strict=True):
        rows = select(view.fitted, view.fitted["series"] == name)
        times = rows.get("date", rows["day"])
        for prefix, label, alpha in (
            ("predictive_", "95% of new reports", 0.13),
            ("", "95% band of the fit", 0.3),
        ):
            if f"{prefix}lower" in rows:
                band = rows[f"{prefix}lower"], rows[f"{prefix}upper"]
                axes.fill_between(times, *band, color=BLUE, alpha=alpha, linewidth=0, label=label)
        axes.plot(times, rows["fitted"], color=BLUE, label="Best fit")
        axes.plot(
            times,
            rows["observed"],
            "o",
            color="black",
            markersize=3 if len(times) < 120 else 2,
            label="Observed",
        )
        axes.set_title(style.shown(name))
        style.count_axis(axes, _LABELS[view.kinds[name]])
        style.time_axis(axes, times)
    style.legend(figure, panels)
    style.title(figure, title)
    return figure


def _residuals(title: str, view: FitView) -> Figure:
    names = list(view.residuals)[:_MOST_SERIES]
    figure, panels = style.new_figure(len(names), sharex=True) if len(names) < 4 else style.panel_grid(len(names))
    for axes, name in zip(panels, names, strict=True):
        times, errors = view.residuals[name]
        axes.axhspan(-1.96, 1.96, color=style.GREY, alpha=0.12, linewidth=0)
        axes.axhline(0, color=style.GREY, linewidth=0.9)
        axes.plot(times, errors, "o", color=BLUE, markersize=3)
        axes.set(title=style.shown(name), ylabel="Observed − fitted, in sd")
        style.time_axis(axes, times)
    style.title(figure, title, "With a sound model, about 95% lie in the band and show no pattern.")
    return figure


def _profiles(title: str, view: FitView) -> Figure:
    names = list(view.profiles)[:_MOST_PROFILES]
    figure, panels = style.panel_grid(len(names), sharey=True)
    for axes, name in zip(panels, names, strict=True):
        profile = view.profiles[name]
        values = profile.values
        axes.plot(values, profile.rises, color=BLUE, label="Profile")
        axes.axhline(1, color=RED, linestyle="--", linewidth=1.1, label="95% cutoff")
        axes.axvline(profile.best, color="black", linestyle=":", linewidth=1.1, label="Best fit")
        axes.set_ylim(-0.03, 1.6)
        style.value_axis(axes, "x", name, profile.is_logarithmic and values.max() > 5 * values.min())
    figure.supylabel("Loss of fit, in cutoffs", fontsize=10)
    style.legend(figure, panels)
    style.title(figure, title, "A profile that ends below the cutoff was stopped by a bound, not by the data.")
    return figure


def _pairs(title: str, view: FitView) -> Figure:
    names = list(view.draws)[:_MOST_PAIRS]
    count, side = len(names), max(1.9 * len(names) + 0.8, 4.5)
    wide = {
        name: view.profiles[name].is_logarithmic and row.max() > 10 * row.min()
        for name, row in view.draws.items()
        if name in names
    }
    figure, panels = style.new_figure(count, count, size=(side, side), sharex="col")
    for index, axes in enumerate(panels):
        down, across = names[index // count], names[index % count]
        x, y = view.draws[across][:2000], view.draws[down][:2000]
        if index % count > index // count:
            axes.remove()
            continue
        if down == across:
            axes.hist(
                x,
                (np.geomspace if wide[across] else np.linspace)(x.min(), x.max() + 1e-300, 30).tolist(),
                color=BLUE,
            )
            axes.set_yticks([])
        else:
            axes.plot(x, y, ".", markersize=1.5, alpha=0.35)
            style.value_axis(axes, "y", down if index % count == 0 else "", wide[down])
            axes.tick_params(labelleft=index % count == 0)
        style.value_axis(axes, "x", across if down == names[-1] else "", wide[across], most=3)
    style.title(figure, f"{title}: draws from the posterior")
    return figure

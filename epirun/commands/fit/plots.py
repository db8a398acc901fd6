"""Plots of a fit: the curve over the data, the residuals, the profile likelihoods and the posterior."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from epirun.analysis.fit.fitted import Fit
from epirun.observation.series import Days
from epirun.results import Floats
from epirun.writers import style
from epirun.writers.names import file_names

BLUE, RED = style.COLOURS[:2]
_MOST_SERIES, _MOST_PROFILES, _MOST_PAIRS = 12, 18, 6
_LABELS = {"new": "Count in each report", "cumulative": "Running total", "level": "Level"}
CAPTIONS = {
    "fit": "The fitted model over the data.",
    "profiles": "How well each value fits. The 95% interval is where the curve lies below the dashed line.",
    "pairs": "Values that fit the data, and how they trade off against each other.",
}


def figures(title: str, fits: Mapping[str, Fit]) -> dict[str, Callable[[], Figure]]:
    """The functions that draw each variant's figures, by file name."""
    drawn: dict[str, Callable[[], Figure]] = {}
    for name, file in file_names(fits).items():
        fit = fits[name]
        heading, suffix = (f"{title}: {name}", f"_{file}") if len(fits) > 1 else (title, "")
        # The model is solved here, since figures may be drawn in other processes.
        profiles = [fit.calibration.region.profile_curve(index) for index in range(len(fit.problem.names))]
        drawn[f"fit{suffix}"] = partial(_fit, heading, fit)
        drawn[f"residuals{suffix}"] = partial(_residuals, heading, fit)
        drawn[f"profiles{suffix}"] = partial(_profiles, heading, fit, profiles[:_MOST_PROFILES])
        if fit.draws:
            drawn[f"pairs{suffix}"] = partial(_pairs, heading, fit)
    return drawn


def _series_panels(fit: Fit) -> tuple[Figure, list[Axes]]:
    """A panel for each series, up to the most that fit on a page."""
    count = min(len(fit.problem.observations), _MOST_SERIES)
    return style.new_figure(count, sharex=True) if count < 4 else style.panel_grid(count)


def _times(fit: Fit, days: Days) -> np.ndarray:
    return fit.problem.model.dates(days) if fit.problem.model.start else days


def _fit(title: str, fit: Fit) -> Figure:
    figure, panels = _series_panels(fit)
    for axes, observation, curve, band in zip(panels, fit.problem.observations, fit.curves, fit.bands, strict=False):
        times = _times(fit, observation.shown.last)
        for prefix, label, alpha in (("predictive_", "95% of new reports", 0.13), ("", "95% band of the fit", 0.3)):
            if f"{prefix}lower" in band:
                ends = band[f"{prefix}lower"], band[f"{prefix}upper"]
                axes.fill_between(times, *ends, color=BLUE, alpha=alpha, linewidth=0, label=label)
        axes.plot(times, curve, color=BLUE, label="Best fit")
        size = 3 if len(times) < 120 else 2
        axes.plot(times, observation.shown.values, "o", color="black", markersize=size, label="Observed")
        axes.set_title(style.shown(observation.name))
        style.count_axis(axes, _LABELS[observation.compare])
        style.time_axis(axes, times)
    style.legend(figure, panels)
    style.title(figure, title)
    return figure


def _residuals(title: str, fit: Fit) -> Figure:
    figure, panels = _series_panels(fit)
    for axes, observation, residuals in zip(panels, fit.problem.observations, fit.residuals, strict=False):
        times = _times(fit, observation.fitted_by(for_intervals=True)[1].last)
        axes.axhspan(-1.96, 1.96, color=style.GREY, alpha=0.12, linewidth=0)
        axes.axhline(0, color=style.GREY, linewidth=0.9)
        axes.plot(times, residuals.values, "o", color=BLUE, markersize=3)
        axes.set(title=style.shown(observation.name), ylabel="Observed − fitted, in sd")
        style.time_axis(axes, times)
    style.title(figure, title, "With a sound model, about 95% lie in the band and show no pattern.")
    return figure


def _profiles(title: str, fit: Fit, profiles: Sequence[tuple[Floats, Floats]]) -> Figure:
    figure, panels = style.panel_grid(len(profiles), sharey=True)
    for axes, parameter, (values, rises) in zip(panels, fit.problem.parameters, profiles, strict=False):
        axes.plot(values, rises, color=BLUE, label="Profile")
        axes.axhline(1, color=RED, linestyle="--", linewidth=1.1, label="95% cutoff")
        axes.axvline(fit.estimates[parameter.name].value, color="black", linestyle=":", linewidth=1.1, label="Best fit")
        axes.set_ylim(-0.03, 1.6)
        style.value_axis(axes, "x", parameter.name, parameter.is_logarithmic and values.max() > 5 * values.min())
    figure.supylabel("Loss of fit, in cutoffs", fontsize=10)
    style.legend(figure, panels)
    style.title(figure, title, "A profile that ends below the cutoff was stopped by a bound, not by the data.")
    return figure


def _pairs(title: str, fit: Fit) -> Figure:
    """A corner plot: marginal histograms on the diagonal, and the draws of each pair below it."""
    names, draws = fit.problem.names[:_MOST_PAIRS], fit.draws
    count, side = len(names), max(1.9 * len(names) + 0.8, 4.5)
    on_log_scale = [p.is_logarithmic and draws[p.name].max() > 10 * draws[p.name].min() for p in fit.problem.parameters]
    figure, panels = style.new_figure(count, count, size=(side, side), sharex="col")
    for index, axes in enumerate(panels):
        row, column = divmod(index, count)
        if column > row:
            axes.remove()
            continue
        x, y = draws[names[column]][:2000], draws[names[row]][:2000]
        if row == column:
            edges = (np.geomspace if on_log_scale[column] else np.linspace)(x.min(), x.max() + 1e-300, 30)
            axes.hist(x, edges.tolist(), color=BLUE)
            axes.set_yticks([])
        else:
            axes.plot(x, y, ".", markersize=1.5, alpha=0.35)
            style.value_axis(axes, "y", names[row] if column == 0 else "", on_log_scale[row])
            axes.tick_params(labelleft=column == 0)
        style.value_axis(axes, "x", names[column] if row == count - 1 else "", on_log_scale[column], most=3)
    style.title(figure, f"{title}: draws from the posterior")
    return figure

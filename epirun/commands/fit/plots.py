"""The figures of a fit, and among them its diagnostics: the residuals, the profile likelihoods and the posterior."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from epirun.analysis.fit.calibration import Calibration
from epirun.analysis.fit.fitted import Fit
from epirun.analysis.fit.particle.fitted import ParticleFit
from epirun.analysis.fit.particle.profiles import CUTOFF
from epirun.commands.fit.curve_plots import MOST_SERIES, fit_figure, fits_figure, series_panels
from epirun.commands.fit.filter_plots import filtered_figure, noisy_profiles
from epirun.commands.fit.inputs import fit_section
from epirun.commands.fit.labels import estimate_quantities
from epirun.commands.fit.path_plots import effective_reproduction, paths_figure
from epirun.commands.fit.series_view import SeriesView, series_views
from epirun.quantity import Quantity
from epirun.results import Floats
from epirun.scenario.variant import Variant
from epirun.writers import grids, style
from epirun.writers.legends import panel_legends
from epirun.writers.names import file_names
from epirun.writers.omissions import first_of, with_own_plots
from epirun.writers.wording import listing

BLUE, RED = style.COLOURS[:2]
_MOST_PROFILES, _MOST_PAIRS, _MOST_DOTS = 18, 6, 2000
# In the order of the figures.
CAPTIONS = {
    "fits": "Each variant's fitted model (the line) over its data (the dots).",
    "fit": "The fitted model (the line) over the data (the dots). With a sound model, the dots scatter evenly about "
    "the line. The band of the fit is the uncertainty of the line itself, so dots may lie outside it.",
    "paths": "The parameters that were allowed to change in time, as the data show them. The bands widen where the "
    "data say little, as in the last days, whose infections are not yet reported.",
    "filtered": "What the particle filter makes of the hidden epidemic, from the reports up to each day. The last "
    "panel shows how many of its particles could explain each report.",
    "residuals": "How far each report lies from the fitted model. Long stretches on one side of zero mean that the "
    "model misses something.",
    "profiles": "How much worse the fit gets as each estimate is moved and the others are fitted again. The 95% "
    "interval is where the curve lies below the dashed line.",
    "pairs": "Values that fit the data, drawn from the posterior. A slanted cloud means that two estimates trade off "
    "against each other.",
}


def figures(
    scenario: str, distinct: Mapping[str, Variant], fits: Mapping[str, Fit]
) -> tuple[dict[str, Callable[[], Figure]], list[str]]:
    """By file name, the functions that draw the `distinct` fits; and the sentences on any that get no files."""
    # The model is solved here, since figures may be drawn in other processes.
    views = {name: series_views(fits[name], fit_section(variant)) for name, variant in distinct.items()}
    twins = listing(name for name in fits if name not in distinct)
    sharing = f"Not drawn apart, since the fit is that of an earlier variant: {twins}." if twins else ""
    drawn: dict[str, Callable[[], Figure]] = {}
    if len(distinct) > 1:
        drawn["fits"] = partial(fits_figure, scenario, views, sharing)
    chosen, undrawn = with_own_plots(distinct)
    files = file_names(chosen)
    for name in chosen:
        fit = fits[name]
        source, suffix = (f"{scenario}: {name}", f"_{files[name]}") if len(distinct) > 1 else (scenario, "")
        drawn[f"fit{suffix}"] = partial(fit_figure, source, views[name], "" if suffix else sharing)
        drawn[f"residuals{suffix}"] = partial(
            _residuals, source, views[name], [own.values for own in fit.residuals], isinstance(fit, ParticleFit)
        )
        if isinstance(fit.calibration, Calibration):
            region, profiled = fit.calibration.region, range(min(len(fit.problem.names), _MOST_PROFILES))
            profiles = [region.profile_curve(index) for index in profiled]
            drawn[f"profiles{suffix}"] = partial(_profiles, source, fit, profiles, region.cutoff)
        elif isinstance(fit, ParticleFit):
            drawn[f"filtered{suffix}"] = partial(filtered_figure, source, fit)
            if fit.problem.names:
                profiles, dots = noisy_profiles(fit, _MOST_PROFILES)
                drawn[f"profiles{suffix}"] = partial(_profiles, source, fit, profiles, CUTOFF, dots)
        else:
            drawn[f"paths{suffix}"] = partial(paths_figure, source, fit, effective_reproduction(fit))
        if fit.draws and len(fit.problem.names) > bool(fit.paths):
            drawn[f"pairs{suffix}"] = partial(_pairs, source, fit)
    return dict(sorted(drawn.items(), key=lambda item: list(CAPTIONS).index(item[0].partition("_")[0]))), undrawn


def _residuals(source: str, views: Sequence[SeriesView], residuals: Sequence[Floats], are_predicted: bool) -> Figure:
    shown, omission = first_of(zip(views, residuals, strict=True), MOST_SERIES, "series")
    figure, panels = series_panels(len(shown))
    for axes, (view, values) in zip(panels, shown, strict=True):
        times = view.times(view.reports.last)
        axes.plot(times, values, "o", color="black", markersize=3, label="One report")
        axes.axhline(0, color=BLUE, linewidth=1.3, label="Prediction" if are_predicted else "Best fit", zorder=1.5)
        axes.axhspan(-1.96, 1.96, color=BLUE, alpha=0.12, linewidth=0, label="Where about 95%\nshould lie")
        style.panel_title(axes, f"{view.quantity.title} ({view.source})", 44)
        axes.set_ylabel(f"Observed minus {'predicted' if are_predicted else 'fitted'},\nin standard deviations")
        style.time_axis(axes, times)
    panel_legends(figure, panels)
    has_totals = any(view.observation.compare == "cumulative" for view, _ in shown)
    style.title(
        figure,
        f"Residuals: how far the data lie from the fit ({source})",
        "With a sound model, the dots show no pattern.",
        "The particle filter predicts each report from the earlier ones." if are_predicted else "",
        "Those of a running total are for its new counts." if has_totals else "",
        omission,
    )
    return figure


def _profiles(
    source: str,
    fit: Fit,
    profiles: Sequence[tuple[Floats, Floats]],
    cutoff: float,
    dots: Sequence[tuple[Floats, Floats]] = (),
) -> Figure:
    parameters, omission = first_of(fit.problem.parameters, len(profiles), "estimates")
    quantities = estimate_quantities([fit])
    figure, panels = grids.alike_panels(len(profiles), sharey=True)
    # Room for the notes, and for each panel's own axis.
    figure.set_figheight(1.3 * figure.get_figheight())
    for axes, parameter, (values, rises) in zip(panels, parameters, profiles, strict=True):
        axes.plot(values, rises * cutoff, color=BLUE, label="Profile")
        axes.axhline(cutoff, color=RED, linestyle="--", linewidth=1.1, label="95% limit")
        axes.axvline(fit.estimates[parameter.name].value, color="black", linestyle=":", linewidth=1.1, label="Best fit")
        axes.set_ylim(-0.03 * cutoff, 1.6 * cutoff)
        is_log = parameter.is_logarithmic and values.max() > 5 * values.min()
        _estimate_axis(axes, "x", quantities[parameter.name], is_log, most=4)
    for axes, (values, falls) in zip(panels, dots, strict=False):
        axes.plot(values, falls, "o", color=BLUE, markersize=3, alpha=0.5, label="One search", scalex=False)
        axes.set_ylim(min(falls.min(), 0) - 0.1, None)
    figure.supylabel("Worsening of the fit (fall in log-likelihood)", fontsize=10)
    panel_legends(figure, panels)
    style.title(
        figure,
        f"Profile likelihoods: how well other values would fit ({source})",
        "At each value the other estimates are fitted again. The 95% interval is where a profile lies below the limit.",
        "One that ends there was stopped by a bound, not by the data. Profiles are cut off a little above the limit.",
        "The curves are smoothed, and lowered to allow for the noise of the filters." if dots else "",
        omission,
    )
    return figure


def _pairs(source: str, fit: Fit) -> Figure:
    """A corner plot: marginal histograms on the diagonal, and the draws of each pair below it."""
    parameters, omission = first_of(
        (p for p in fit.problem.parameters if p.name not in fit.paths), _MOST_PAIRS, "estimates"
    )
    quantities = estimate_quantities([fit])
    draws, count = [fit.draws[parameter.name] for parameter in parameters], len(parameters)
    is_log = [p.is_logarithmic and own.max() > 10 * own.min() for p, own in zip(parameters, draws, strict=True)]
    side = max(1.7 * count + 1, 6)
    figure, panels = style.new_figure(count, count, size=(side, side + 0.4), sharex="col")
    for index, axes in enumerate(panels):
        row, column = divmod(index, count)
        if column > row:
            axes.remove()
            continue
        x, y = draws[column], draws[row]
        if row == column:
            edges = (np.geomspace if is_log[column] else np.linspace)(x.min(), x.max() + 1e-300, 30)
            axes.hist(x, edges.tolist(), color=BLUE)
            axes.set(yticks=[], ylabel="Draws" if row == 0 else "")
        else:
            axes.plot(x[:_MOST_DOTS], y[:_MOST_DOTS], ".", color=BLUE, markersize=1.5, alpha=0.35)
            _estimate_axis(axes, "y", quantities[parameters[row].name], is_log[row], most=4, width=20)
            axes.tick_params(labelleft=column == 0)
            axes.yaxis.label.set_visible(column == 0)
        if row == count - 1:
            _estimate_axis(axes, "x", quantities[parameters[column].name], is_log[column], most=3, width=20)
        axes.tick_params(labelsize=8.5)
    histograms = f"A histogram shows all {len(draws[0]):,} draws of one estimate."
    _, thinning = first_of(range(len(draws[0])), _MOST_DOTS, "draws", "have a dot")
    dots = f"A dot is one draw of a pair of estimates. {thinning}".rstrip() if count > 1 else ""
    style.title(figure, f"Draws from the posterior: values that fit the data ({source})", histograms, dots, omission)
    return figure


def _estimate_axis(axes: Axes, which: str, quantity: Quantity, is_log: bool, most: int, width: int = 26) -> None:
    """Label the axis of an estimate, after plotting. One of dates is widened to hold two of them."""
    axis = axes.xaxis if which == "x" else axes.yaxis
    low, high = axis.get_view_interval()
    if quantity.start and np.floor(high) <= np.ceil(low):
        (axes.set_xlim if which == "x" else axes.set_ylim)(np.floor(low) - 0.1, np.ceil(high) + 0.1)
    style.value_axis(axes, which, quantity, is_log, most)
    if quantity.is_day and not quantity.start:
        quantity = replace(quantity, unit="day of the run")
    scale = "\n(log scale)" if axis.get_scale() == "log" else ""
    axis.set_label_text(style.wrapped(quantity.heading, width) + scale)

"""What a particle filter makes of the hidden states, and the noisy profiles of its likelihood."""

import numpy as np
from matplotlib.figure import Figure

from epirun.analysis.ensemble import QUANTILES
from epirun.analysis.fit.particle.fitted import ParticleFit
from epirun.analysis.fit.particle.profiles import CUTOFF
from epirun.model.quantities import Quantities
from epirun.results import Floats
from epirun.writers import grids, style
from epirun.writers.legends import shared_legend
from epirun.writers.omissions import first_of

BLUE = style.COLOURS[0]
_MOST_STATES = 11
_BANDS = ((0.025, 0.975, "95% interval", 0.18), (0.25, 0.75, "50% interval", 0.35))
# A profile is drawn as far as it has fallen by so many times the limit.
_SHOWN = 2

Curve = tuple[Floats, Floats]


def filtered_figure(source: str, fit: ParticleFit) -> Figure:
    """A panel for each compartment and output, and one for the particles that carry the weight."""
    problem, states = fit.problem, fit.calibration.states
    model, (names, omission) = problem.model, first_of(states.quantiles, _MOST_STATES, "compartments and outputs")
    figure, panels = grids.page_grid(len(names) + 1, 2.1, sharex=True)

    for axes, name in zip(panels, names, strict=False):
        rows = dict(zip(QUANTILES, states.quantiles[name], strict=True))
        own = model.times(np.arange(len(rows[0.5])))
        axes.plot(own, rows[0.5], color=BLUE, linewidth=1.3, label="Median")
        for lower, upper, label, alpha in _BANDS:
            axes.fill_between(own, rows[lower], rows[upper], color=BLUE, alpha=alpha, linewidth=0, label=label)
        style.panel_title(axes, Quantities([model]).column(name).heading, 40)
        style.count_axis(axes, "")
    # A report is dated by its last day.
    dated = {due: int(own.reports.last[index]) for own in problem.schedules for due, index in own.due.items()}
    effective = np.maximum(states.effective * problem.particles, 1)
    panels[-1].plot(
        model.times(np.array([dated[day] for day in problem.stops])),
        effective,
        "o",
        color="black",
        markersize=3,
        clip_on=False,
    )
    panels[-1].set_ylim(1, 1.3 * problem.particles)
    style.log_axis(panels[-1], "y", most=4)
    style.panel_title(panels[-1], f"Effective particles, of {problem.particles:,}", 40)
    for axes in panels:
        style.time_axis(axes, own, most=4)
        axes.tick_params(labelbottom=True)
        axes.set_xlabel("" if model.start else "Day")
    shared_legend(figure, panels)
    style.title(
        figure,
        f"The hidden epidemic, by the particle filter ({source})",
        "A day rests on the reports up to the one that covers it, so a band can jump. The parameters count as known.",
        "Where few particles are effective, a report came as a surprise.",
        omission,
    )
    return figure


def noisy_profiles(fit: ParticleFit, most: int) -> tuple[list[Curve], list[Curve]]:
    """For each of the model's first estimates: the smoothed profile in units of the limit, and the points behind it."""
    curves, dots = [], []
    for parameter, profile in zip(fit.problem.parameters[:most], fit.calibration.profiles, strict=False):
        positions, falls, top = profile.smoothed
        inside = np.flatnonzero(falls <= _SHOWN * CUTOFF)
        shown = slice(max(inside[0] - 1, 0), inside[-1] + 2)
        curves.append((parameter.value(positions[shown]), falls[shown] / CUTOFF))
        dots.append((parameter.value(profile.positions), top - profile.log_likelihoods))
    return curves, dots

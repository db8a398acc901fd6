"""The paths of the parameters that drift."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from epirun.analysis.fit.fitted import Fit
from epirun.analysis.fit.random_walk import RandomWalk
from epirun.analysis.runs import Runner
from epirun.commands.fit.curve_plots import MOST_SERIES, series_panels
from epirun.commands.fit.findings import LAPLACE_SENTENCE, doubts
from epirun.commands.fit.labels import path_quantity
from epirun.model.infection import reproduction_systems
from epirun.results import Floats
from epirun.writers import style
from epirun.writers.legends import panel_legends
from epirun.writers.omissions import first_of

BLUE, RED = style.COLOURS[:2]
# The days after the data that are drawn, as a share of those with data.
_AHEAD = 0.15


def effective_reproduction(fit: Fit) -> Floats | None:
    """`R_eff` at the best fit, where `Rt` drifts: unlike that, it allows for immunity, and says whether cases grow."""
    problem = fit.problem
    if "Rt" not in fit.paths or not reproduction_systems(problem.model).get("R_eff"):
        return None
    runner = Runner(problem.model, ["R_eff"], (), problem.inputs, problem.settings)
    return runner.run(fit.calibration.best).columns["R_eff"][0, : problem.walks[0].end]


def paths_figure(source: str, fit: Fit, effective: Floats | None) -> Figure:
    """A panel for each path, through the data and a little beyond."""
    walks, omission = first_of(fit.problem.walks, MOST_SERIES, "paths")
    model, end = fit.problem.model, walks[0].end
    days = np.arange(min(model.days, round((1 + _AHEAD) * end)))
    times = model.times(days)
    figure, panels = series_panels(len(walks))
    for axes, walk in zip(panels, walks, strict=True):
        _draw(axes, walk, times, fit.paths[walk.name][:, days])
        if walk.name == "Rt":
            style.threshold_line(axes)
        if walk.name == "Rt" and effective is not None:
            axes.plot(times[:end], effective, "--", color=RED, linewidth=1.2, label="R_eff, which allows\nfor immunity")
        lower, upper = fit.paths[walk.name][1:, :end]
        style.count_axis(axes, path_quantity(fit, walk.name).heading, log=upper.max() > 30 * lower.min())
        style.time_axis(axes, times)
    panel_legends(figure, panels)
    subject = path_quantity(fit, walks[0].name).title if len(fit.paths) == 1 else "The parameters that drift"
    style.title(figure, f"{subject}, as fitted to the data ({source})", *doubts(fit), LAPLACE_SENTENCE, omission)
    return figure


def _draw(axes: Axes, walk: RandomWalk, times: np.ndarray, rows: Floats) -> None:
    values, lower, upper = rows
    fitted, ahead = slice(walk.end), slice(walk.end - 1, None)
    axes.plot(times[fitted], values[fitted], color=BLUE, label="Best fit")
    axes.fill_between(
        times[fitted], lower[fitted], upper[fitted], color=BLUE, alpha=0.3, linewidth=0, label="95% interval"
    )
    if len(times) > walk.end:
        label = "After the data,\nheld" if walk.holds else "After the data,\ndrifting on"
        axes.fill_between(
            times[ahead], lower[ahead], upper[ahead], color=style.GREY, alpha=0.25, linewidth=0, label=label
        )

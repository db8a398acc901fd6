"""The forecast method `model`: the projection of a variant's own fit, as daily reports."""

from collections.abc import Callable

import numpy as np

from epirun.analysis.fit.calendar import own_reports
from epirun.analysis.fit.projection import project, with_noise
from epirun.commands.fit.fitting import optimised, with_posterior
from epirun.commands.fit.inputs import fit_section, read_problem
from epirun.commands.fit.warnings import warnings_for_draws
from epirun.commands.forecast.inputs import ForecastProblem
from epirun.commands.project.courses import course_of, data_end
from epirun.errors import InputError
from epirun.observation.reports import Reports
from epirun.observation.series import Warn
from epirun.results import Floats
from epirun.scenario.model.building import model_of
from epirun.workflows.negative_counts import REPORTS_STOP_AT_ZERO, negative_count_warnings
from epirun.workflows.recent_counts import RecentCounts

# A series' last report may end this many days after the last that is forecast.
_SPARE_DAYS = 31


def projected_days(
    problem: ForecastProblem, known: Callable[[str], RecentCounts], last_day: int, warn: Warn
) -> tuple[int, dict[str, Floats]]:
    """The day on which the run begins, and by series its predictive daily reports from then, shape (draws, days).

    `known` gives each series by name, as far as it is known.
    """
    variant = problem.variant
    series = {target.latest.name: target.latest for target in problem.targets.values()}
    section, zero = fit_section(variant), variant.day_zero(next(iter(series.values())))
    for name in series.keys() - section.observe.keys():
        message = f"The method model forecasts what the fit observes, and that is not '{name}'."
        raise InputError(message, variant.place("fit", "observe"), "Add it under `observe`.")
    longer = variant.changed({"days": max(last_day - zero + 1, 1) + _SPARE_DAYS}, variant.set_names)
    fit = optimised(longer, read_problem(longer, [longer], problem.settings, known), lambda _: None, has_metrics=False)
    fit = with_posterior(longer, fit, lambda _: None)
    for warning in warnings_for_draws(fit):
        warn(f"In the fit behind the method model: {warning}")
    course, observations = course_of(longer, longer, fit), fit.problem.observations
    reports = [own_reports(own, 0, last_day - zero if own.name in series else 0) for own in observations]
    found, days = project(course, reports, (), problem.settings), range(data_end(fit), last_day - zero + 1)
    for warning in negative_count_warnings(course.model, found.fading, days, REPORTS_STOP_AT_ZERO):
        warn(f"In the projection behind the method model: {warning}")
    # The copy ran the model, but its warnings and files are recorded from the variant itself.
    model_of(variant)
    variant.log.files += longer.log.files
    drawn = zip(observations, reports, with_noise(fit, found.means, reports), strict=True)
    return zero, {observation.name: _by_day(own, values) for observation, own, values in drawn}


def _by_day(reports: Reports, values: Floats) -> Floats:
    """Each report shared evenly among its days, since a series' own weeks need not be those that are forecast."""
    return np.repeat(values / reports.spans, reports.spans, axis=1)

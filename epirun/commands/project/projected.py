"""What is kept of one variant's projection: each series' quantiles, and the draws of what sums it up."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from epirun.analysis.extinction import share_over
from epirun.analysis.fit.calendar import Calendar
from epirun.analysis.fit.fitted import Fit
from epirun.analysis.fit.problem import ALL_REPORTED
from epirun.analysis.fit.projection import Course, project, reported_outputs, with_noise, within
from epirun.commands.fit.fitting import Progress
from epirun.commands.fit.inputs import fit_section
from epirun.commands.fit.labels import as_reported, observed_quantity
from epirun.commands.project.courses import data_end
from epirun.commands.project.inputs import weeks_of
from epirun.hubverse import LEVELS
from epirun.model.form import Metric, Model
from epirun.model.metric_formulas import total_term
from epirun.model.quantities import Quantities
from epirun.observation.series import Days
from epirun.quantity import Quantity
from epirun.results import Floats
from epirun.scenario.sections.fit import ObserveSection
from epirun.scenario.variant import Variant
from epirun.solvers.request import Settings
from epirun.workflows.negative_counts import REPORTS_STOP_AT_ZERO, negative_count_warnings
from epirun.workflows.uncertainty import blaming_draws

AS_REPORTED = ", as reported"
# The outputs of which what is averted is counted, as in `epirun simulate`.
AVERTED = ("cases", "deaths")


@dataclass(frozen=True)
class ProjectedSeries:
    """One series: the `quantiles` of its reports, shape (levels, reports), and its draws by period.

    `drawn` has the noise of the reports, and `expected` does not. Both have shape (draws, periods).
    """

    calendar: Calendar
    quantity: Quantity
    quantiles: Floats
    drawn: Floats
    expected: Floats

    @property
    def name(self) -> str:
        """The series' name."""
        return self.calendar.observation.name

    @property
    def is_counted(self) -> bool:
        """Whether it counts events, so that it has a total."""
        observation = self.calendar.observation
        return observation.compare != "level" and not observation.likelihood.needs_trials

    @property
    def days(self) -> range:
        """Those that its periods cover. A series by weeks or months keeps its own, wherever the data end."""
        periods = self.calendar.periods
        return range(int(periods.first[0]), int(periods.last[-1]) + 1)

    def days_text(self, days: range | None = None) -> str:
        """Its own days, or those given, as the user knows them."""
        days, label = days or self.days, self.calendar.observation.label
        return f"{label(days[0])} through {label(days[-1])}"

    @property
    def peak_days(self) -> Floats:
        """In each draw, the last day of the period with the most."""
        return self.calendar.periods.last[self.drawn.argmax(axis=1)].astype(float)


@dataclass(frozen=True)
class ProjectedVariant:
    """A variant's series and metrics from day `today` until day `end`, with the fit of the variant named `lead`.

    `totals` has the draws from which what is averted is counted: those of each series of counts, and of the outputs in
    AVERTED that no series stands for. `quantities` has the label of each metric, and of those outputs.
    After a particle filter, `over` is the share of the draws in which the outbreak is over by each of `over_days`.
    """

    lead: str
    model: Model
    today: int
    end: int
    series: list[ProjectedSeries]
    metrics: dict[str, Floats]
    quantities: dict[str, Quantity]
    totals: dict[str, Floats]
    engine: str
    over: Floats | None
    # Whether some draw has infections again after a time with none.
    can_return: bool
    # Of projected days on which a count is below 0.
    count_warnings: list[str]

    @property
    def out_of_step(self) -> list[ProjectedSeries]:
        """The series whose totals are over other days than the metrics."""
        return [own for own in self.series if own.is_counted and own.days != range(self.today, self.end)]

    @property
    def over_days(self) -> Days:
        """The last day of the data, and those that are projected."""
        return np.arange(self.today - 1, self.end)


def projected_course(variant: Variant, course: Course, fit: Fit) -> Course:
    """The course whose metrics cover the projected weeks."""
    return replace(course, model=within(course.model, today := data_end(fit), today + 7 * weeks_of(variant)))


def project_variant(
    variant: Variant, lead: Variant, fit: Fit, course: Course, settings: Settings, progress: Progress
) -> ProjectedVariant:
    """Run the variant's projected course, which goes on from the lead's fit."""
    weeks, observations, today, model = weeks_of(variant), fit.problem.observations, data_end(fit), course.model
    end, reported = today + 7 * weeks, reported_outputs(model, course.observations)
    counts = [name for name in AVERTED if total_term(name) in model.terms]
    calendars, sections = [Calendar(own, today, weeks) for own in observations], [*fit_section(lead).observe.values()]
    reports = [calendar.reports for calendar in calendars]
    with blaming_draws(variant, course.values):
        found = project(course, reports, [*model.metrics, *map(total_term, counts)], settings, progress)
    parts = zip(calendars, sections, found.means, with_noise(fit, found.means, reports), strict=True)
    series = [_projected_series(fit, *own) for own in parts]

    partly = partly_reported(course)
    quantities = {name: metric_quantity(model, name, partly) for name in model.metrics}
    totals = {own.name: own.expected.sum(axis=1) for own in series if own.is_counted}
    for name in (name for name in counts if name not in totals):
        totals[name], quantity = found.metrics[total_term(name)], Quantities([model]).column(name).summed()
        if name not in reported and any(section.output == name and section.reporting for section in sections):
            quantity = replace(quantity, label=f"{quantity.label} (reported or not)")
        quantities[name] = as_reported(quantity) if name in partly else quantity
    metrics = {name: found.metrics[name] for name in model.metrics}
    clear = None if found.is_clear is None else found.is_clear[:, today : end + 1]
    over, can_return = (
        (None, False) if clear is None else (share_over(clear), bool((clear[:, :-1] & ~clear[:, 1:]).any()))
    )
    effect = f"{REPORTS_STOP_AT_ZERO} The metrics, and what is averted, include the part below 0."
    negatives = list(negative_count_warnings(model, found.fading, range(today, end), effect))
    return ProjectedVariant(
        lead.name, model, today, end, series, metrics, quantities, totals, found.engine, over, can_return, negatives
    )


def _projected_series(
    fit: Fit, calendar: Calendar, section: ObserveSection, means: Floats, drawn: Floats
) -> ProjectedSeries:
    quantity = observed_quantity(fit, calendar.observation, section, calendar.periods.interval)
    if section.where or sum(own.output == calendar.observation.output for own in fit.problem.observations) > 1:
        quantity = replace(quantity, label=f"{quantity.label} in '{calendar.observation.name}'")
    return ProjectedSeries(
        calendar, quantity, quantiles_of(drawn), calendar.by_period(drawn), calendar.by_period(means)
    )


def quantiles_of(draws: Floats, levels: ArrayLike = LEVELS) -> Floats:
    """Those of each column, by default at the hubs' levels. Each is one of the draws, so counts stay whole."""
    return np.quantile(draws, np.asarray(levels), axis=0, method="inverted_cdf")


def central(draws: Floats) -> tuple[float, float, float]:
    """The median, and the ends of the 95% interval. A draw without a value is beyond all others, as "never" is."""
    found = quantiles_of(np.nan_to_num(draws, nan=np.inf, posinf=np.inf), [0.5, 0.025, 0.975])
    median, lower, upper = np.where(np.isinf(found), np.nan, found).tolist()
    return median, lower, upper


def partly_reported(course: Course) -> set[str]:
    """The outputs whose metrics are those of reports that are fewer or later than the events."""
    series = {name: course.observations[i] for name, i in reported_outputs(course.model, course.observations).items()}
    return {name for name, own in series.items() if own.delay or own.reporting not in (None, ALL_REPORTED)}


def is_of_reports(metric: Metric, partly: set[str]) -> bool:
    """Whether a metric is taken of the reports of one of those outputs."""
    return metric.measured in partly and metric.kind != "wave"


def metric_quantity(model: Model, name: str, partly: set[str]) -> Quantity:
    """A metric's label, which says so if it is taken of one of those outputs."""
    quantity, metric = Quantities([model]).metric(name), model.all_metrics[name]
    is_reported = is_of_reports(metric, partly) and "report" not in quantity.label.casefold()
    return replace(quantity, label=quantity.label + AS_REPORTED) if is_reported else quantity


def averted(projection: ProjectedVariant, baseline: ProjectedVariant | None) -> dict[str, Floats]:
    """By series or output, the baseline's total less the variant's in each draw. Empty unless they share those."""
    if baseline is None or (baseline.lead, baseline.end) != (projection.lead, projection.end):
        return {}
    pairs = {name: (baseline.totals[name], own) for name, own in projection.totals.items() if name in baseline.totals}
    # The same cases on other days add up with other rounding.
    return {name: np.where(np.isclose(theirs, own, 1e-12, 0), 0, theirs - own) for name, (theirs, own) in pairs.items()}

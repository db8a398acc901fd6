"""A fitted series as it is drawn, and the notes that say how it differs from the data as they were given."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from epirun.analysis.fit.fitted import Fit
from epirun.analysis.fit.periods import (
    Periods,
    as_reported,
    has_weekday_pattern,
    is_marked,
    reported_weekdays,
    whole_weeks,
)
from epirun.analysis.fit.problem import Observation
from epirun.commands.fit.labels import observed_quantity
from epirun.model.form import Model
from epirun.observation.reports import Reports
from epirun.quantity import Quantity
from epirun.results import Floats
from epirun.scenario.sections.fit import FitSection, ObserveSection
from epirun.writers.wording import listing


@dataclass(frozen=True)
class SeriesView:
    """One series' new counts or levels, with the `columns` of `Fit.over_periods`."""

    model: Model
    observation: Observation
    quantity: Quantity
    # The groups that it covers, in words, unless that is all of them.
    groups: str
    periods: Periods
    varies_by_weekday: bool
    columns: dict[str, Floats]

    @property
    def reports(self) -> Reports:
        """The new counts or levels, before any are summed."""
        return _reports(self.observation)

    @property
    def source(self) -> str:
        """The series' name and its groups."""
        return f"series '{self.observation.name}'" + (f", {self.groups}" if self.groups else "")

    def times(self, days: NDArray[Any]) -> NDArray[Any]:
        """Days of the run, which need not be whole, as times of day where it has a start."""
        if not self.model.start:
            return days
        return np.datetime64(self.model.start, "h") + np.round(24 * days).astype("timedelta64[h]")


def series_views(fit: Fit, section: FitSection) -> list[SeriesView]:
    """Each series by its own reports or, if these are daily and vary by weekday, by whole weeks."""
    observations = fit.problem.observations
    varies = [_varies_by_weekday(fit, observation) for observation in observations]
    periods = [
        (whole_weeks(reports) if by_week else None) or as_reported(reports)
        for reports, by_week in zip(map(_reports, observations), varies, strict=True)
    ]
    parts = observations, section.observe.values(), periods, varies, fit.over_periods(periods)
    return [
        SeriesView(
            fit.problem.model,
            series,
            observed_quantity(fit, series, entry, own.interval),
            _groups(entry),
            own,
            by_week,
            _as_percentages(columns, own, series.shown) if entry.of else columns,
        )
        for series, entry, own, by_week, columns in zip(*parts, strict=True)
    ]


def _as_percentages(columns: dict[str, Floats], periods: Periods, reports: Reports) -> dict[str, Floats]:
    """Positives rise and fall with the tests, so their share is what shows the fit."""
    return {name: 100 * values / periods.values(np.asarray(reports.trials)) for name, values in columns.items()}


def _groups(section: ObserveSection) -> str:
    return ", ".join(f"{dimension} {listing(labels)}" for dimension, labels in (section.where or {}).items())


def _reports(observation: Observation) -> Reports:
    return observation.fitted_by(for_intervals=True)[1]


def _varies_by_weekday(fit: Fit, observation: Observation) -> bool:
    """Whether the fitted curve or the data do."""
    reports = _reports(observation)
    if observation.compare == "level" or np.median(reports.spans) > 1:
        return False
    if observation.weekday_names and is_marked(observation.weekday_effects(fit.calibration.best)[0]):
        return True
    return has_weekday_pattern(reports)


def notes(views: Sequence[SeriesView]) -> Iterator[str]:
    """Sentences for the foot of a figure of these series."""
    if totals := [view for view in views if view.observation.compare == "cumulative"]:
        yield "Running totals are drawn as new counts, which show misfit better."
        if any(view.reports.first[0] > view.observation.shown.last[0] for view in totals):
            yield "The first total gives no count."
        if any((np.diff(view.observation.shown.values) < 0).any() for view in totals):
            yield "A fall in a total counts as 0."
    if weekly := [view for view in views if view.periods.is_summed]:
        yield "Counts that vary by weekday are summed by whole weeks, in the data and the model alike."
        yield from _left_out(weekly)
        if any(len(reported_weekdays(view.reports)) < 7 for view in weekly):
            yield "Weekdays that never have a report are in neither sum."
    varying = [view for view in views if view.varies_by_weekday]
    if len(weekly) < len(varying):
        yield "Counts that vary by weekday stay daily where there are too few whole weeks."
    counted = [view for view in varying if not view.observation.likelihood.needs_trials]
    if any(view.model.start and not view.observation.weekday_names for view in counted):
        yield "The fit takes that pattern for noise; `weekday: true` would model it."
    if any(view.periods.is_rescaled.any() for view in views):
        yield "A black bar spans the days of its report."
    if any((view.periods.last > view.periods.first).any() for view in views):
        yield "A count is drawn at the middle of its days."


def _left_out(weekly: Sequence[SeriesView]) -> Iterator[str]:
    before = sum(max(int(view.periods.first[0] - view.reports.first[0]), 0) for view in weekly)
    after = sum(max(int(view.reports.last[-1] - view.periods.last[-1]), 0) for view in weekly)
    broken = sum(int((np.diff(view.periods.last) // 7 - 1).sum()) for view in weekly)
    counts = (
        (before, "day", "before the first whole week"),
        (after, "day", "after the last whole week"),
        (broken, "week", "with a day missing or reported in another week"),
    )
    if parts := [f"{count:,} {noun}{'s' if count > 1 else ''} {which}" for count, noun, which in counts if count]:
        yield f"Fitted but not drawn{', over all panels' if len(weekly) > 1 else ''}: {'; '.join(parts)}."

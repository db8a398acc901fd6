"""A fit's draws, carried on beyond the data: the reports to expect, and the model's metrics on their scale."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from epirun.analysis.fit.drift.estimates import continued
from epirun.analysis.fit.fitted import Fit
from epirun.analysis.fit.problem import Observation
from epirun.analysis.footprint import runs_a_batch
from epirun.analysis.metrics import Metrics
from epirun.analysis.runs import Runner
from epirun.expressions.tree import number
from epirun.model.definition import Window
from epirun.model.form import Metric, Model
from epirun.observation.likelihoods import Normal
from epirun.observation.reports import Reports
from epirun.results import Floats
from epirun.solvers.request import Settings


@dataclass(frozen=True)
class Course:
    """A model that goes on from a fit, its `observations`, and by name the `values` of its inputs in each draw.

    The values also hold the draws of what only the observations use, such as the weekday factors.
    """

    model: Model
    observations: Sequence[Observation]
    values: Mapping[str, Floats]

    @property
    def inputs(self) -> list[str]:
        """The model's inputs that differ between the draws."""
        return [name for name in self.values if name in self.model.inputs]


@dataclass(frozen=True)
class ProjectedDraws:
    """By series, the `means` of its reports, shape (draws, reports); and by name each of the `metrics` in each draw."""

    means: list[Floats]
    metrics: dict[str, Floats]
    engine: str


def draws_through(fit: Fit, days: int) -> dict[str, Floats]:
    """The fit's draws, with all the knots of a run of so many days."""
    walks = [replace(walk, days=days) for walk in fit.problem.walks]
    later = {knot for walk in fit.problem.walks for knot in walk.future_knots}
    return continued(walks, {name: own for name, own in fit.draws.items() if name not in later}, fit.seed)


def within(model: Model, first: int, end: int) -> Model:
    """The model with the days from `first` until `end` as the window of each metric that has none of its own."""

    def windowed(name: str, metric: Metric) -> Metric:
        written = (model.definition.metrics or {}).get(name)
        if metric.kind == "wave" or (written and (written.window != Window() or written.at)):
            return metric
        column = model.columns.get(metric.column)
        last = number(end - 1 if column and column.kind == "count" else end)
        return replace(
            metric, first=number(first), end=number(end), argument=last if metric.kind == "at" else metric.argument
        )

    return replace(model, metrics={name: windowed(name, metric) for name, metric in model.metrics.items()})


def reported_outputs(model: Model, observations: Sequence[Observation]) -> dict[str, int]:
    """By name, the outputs that count events and that one series reports in full, each with that series' index."""
    found = {}
    for name in model.definition.outputs:
        own = [
            i for i, series in enumerate(observations) if series.output == model.columns[name] and series.is_incidence
        ]
        if len(own) == 1 and not observations[own[0]].likelihood.needs_trials:
            found[name] = own[0]
    return found


def project(
    course: Course, reports: Sequence[Reports], settings: Settings, progress: Callable[[float], None] = lambda _: None
) -> ProjectedDraws:
    """Run every draw, for each series' `reports`. A run that fails raises the solver's error.

    A metric of an output that a series reports is taken of its expected reports, without their weekday pattern.
    """
    model, inputs, observations = course.model, course.inputs, course.observations
    reported = reported_outputs(model, observations)
    of_reports = [name for name, metric in model.metrics.items() if metric.column in reported and metric.kind != "wave"]
    # A space keeps these apart from a scenario's names.
    hidden = {f"observed {i}": own for i, own in enumerate(c for series in observations for c in series.columns)}
    others = [name for name in model.metrics if name not in of_reports]
    runner = Runner(
        replace(model, columns={**model.columns, **hidden}), hidden, others, inputs, replace(settings, stochastic=None)
    )
    days, metrics = np.arange(model.days), Metrics(model, of_reports, inputs)
    every_day = Reports(days, days, np.full(model.days, np.nan))
    count, size = len(next(iter(course.values.values()))), min(runs_a_batch(runner.solver), 250)
    smooth = {name: replace(observations[i], compare="new", weekday_origin=None) for name, i in reported.items()}
    means, measured = [], []
    for first in range(0, count, size):
        values = {name: own[first : first + size] for name, own in course.values.items()}
        if not (runs := runner.run(values)).ok.all():
            raise runner.solver.failure(runs.batch, int(runs.ok.argmin()), values)
        # Where no input is drawn, there is one run.
        drawn = len(next(iter(values.values())))
        columns = {
            own: np.broadcast_to(rows, (drawn, rows.shape[1]))
            for own, rows in runs.batch.columns.items()
            if own in hidden.values()
        }
        means.append(
            [own.means(wanted, model, columns, values) for own, wanted in zip(observations, reports, strict=True)]
        )
        daily = (
            {name: own.means(every_day, model, columns, values) for name, own in smooth.items()} if of_reports else {}
        )
        measured.append(
            {n: np.broadcast_to(own, drawn) for n, own in (runs.metrics | metrics(daily, values, {})).items()}
        )
        progress(min(first + size, count) / count)
    by_metric = {name: np.concatenate([block[name] for block in measured]) for name in model.metrics}
    return ProjectedDraws(
        [np.vstack(blocks) for blocks in zip(*means, strict=True)], by_metric, runner.solver.engine_name
    )


def with_noise(fit: Fit, means: Sequence[Floats], reports: Sequence[Reports]) -> list[Floats]:
    """Each series' posterior predictive reports about these means. One that has never been negative stays so."""
    sampled = []
    for index, (term, own, wanted) in enumerate(zip(fit.problem.likelihood.terms, means, reports, strict=True)):
        likelihood = term.at(own, fit.draws)
        if term.likelihood.profiled_parameters:
            # Its variance is that of its errors, which only the fitted reports have.
            variance = fit.problem.likelihood.by_series(fit.draws)[index].variance()
            likelihood = Normal(term.observed, own, np.sqrt(variance))
        draws = replace(likelihood, trials=wanted.trials).sample(np.random.default_rng([fit.seed, 3, index]))
        sampled.append(draws if (term.observed < 0).any() else np.maximum(draws, 0))
    return sampled

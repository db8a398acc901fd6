"""A fit's draws, carried on beyond the data: the reports to expect, and the model's metrics on their scale."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from epirun.analysis.extinction import is_clear, watching_the_end
from epirun.analysis.fit.drift.estimates import continued
from epirun.analysis.fit.fitted import Fit
from epirun.analysis.fit.particle.fitted import ParticleFit
from epirun.analysis.fit.particle.paths import Paths
from epirun.analysis.fit.problem import Observation
from epirun.analysis.footprint import runs_a_batch
from epirun.analysis.metrics import Metrics, MetricValues, read_from_rows
from epirun.analysis.runs import Runner, Runs
from epirun.expressions.tree import number
from epirun.model.definition import Window
from epirun.model.form import Column, Metric, Model
from epirun.observation.likelihoods import Normal
from epirun.observation.reports import Reports
from epirun.results import Floats, Mask, row_count
from epirun.solvers.request import RUN_NUMBER, Settings


@dataclass(frozen=True)
class Course:
    """A model that goes on from a fit, its `observations`, and by name the `values` of its inputs in each draw.

    The values also hold the draws of what only the observations use, such as the weekday factors.
    """

    model: Model
    observations: Sequence[Observation]
    values: Mapping[str, Floats]
    # Where it follows the fitted model until the data end, since its own past differs: its own model.
    unspliced: Model | None = None
    # After a particle filter: the hidden paths, from the end of which each draw goes on by chance.
    paths: Paths | None = None

    @property
    def inputs(self) -> list[str]:
        """The model's inputs that differ between the draws."""
        return [name for name in self.values if name in (*self.model.inputs, RUN_NUMBER)]

    def solved_by(self, settings: Settings) -> Settings:
        """The settings of its runs, which are those of the equations unless it goes on from hidden paths."""
        return self.paths.going_on(self.model, self.observations) if self.paths else replace(settings, stochastic=None)


@dataclass(frozen=True)
class ProjectedDraws:
    """By series, the `means` of its reports, shape (draws, reports); and by name each of the `metrics` in each draw.

    Stochastic runs of an infection also have `is_clear`: whether nobody is infected on each day, in each draw.
    `fading` has the daily rows of the model's `fading_counts`, shape (draws, days).
    """

    means: list[Floats]
    metrics: dict[str, Floats]
    engine: str
    is_clear: Mask | None = None
    fading: dict[str, Floats] = field(default_factory=dict)


def draws_through(fit: Fit, days: int) -> dict[str, Floats]:
    """The fit's draws, with all the knots of a run of so many days."""
    if isinstance(fit, ParticleFit):
        return fit.hidden_paths.numbered
    walks = [replace(walk, days=days) for walk in fit.problem.walks]
    later = {knot for walk in fit.problem.walks for knot in walk.future_knots}
    return continued(walks, {name: own for name, own in fit.draws.items() if name not in later}, fit.seed)


def within(model: Model, first: int, end: int) -> Model:
    """The model with the days from `first` until `end` as the window of each metric that has none of its own.

    Totals are discounted to the day `first`.
    """

    def windowed(name: str, metric: Metric) -> Metric:
        written = (model.definition.metrics or {}).get(metric.owner or name)
        if metric.kind in ("wave", "formula") or (written and (written.window != Window() or written.at)):
            return replace(metric, present=first)
        column = model.columns.get(metric.column)
        last = number(end - 1 if column and column.kind == "count" else end)
        argument = last if metric.kind == "at" else metric.argument
        return replace(metric, first=number(first), end=number(end), argument=argument, present=first)

    metrics, terms = ({name: windowed(name, own[name]) for name in own} for own in (model.metrics, model.terms))
    return replace(model, metrics=metrics, terms=terms)


def reported_outputs(model: Model, observations: Sequence[Observation]) -> dict[str, int]:
    """By name, the outputs that count events and that one series reports in full, each with that series' index."""
    found = {}
    for name in model.definition.outputs:
        own = [
            index
            for index, series in enumerate(observations)
            if (series.observes, series.output) == (name, model.columns[name]) and series.is_incidence
        ]
        if len(own) == 1 and not observations[own[0]].likelihood.needs_trials:
            found[name] = own[0]
    return found


class ReportedRunner:
    """As `Runner`, but an output that one of the `observations` reports is taken as its expected reports.

    Those have no weekday pattern. The batch of its runs also has the columns that the observations need.
    """

    def __init__(
        self,
        model: Model,
        observations: Sequence[Observation],
        columns: Iterable[str],
        metrics: Iterable[str],
        varying: Sequence[str],
        settings: Settings,
    ):
        self.model, self._columns, metrics = model, list(columns), list(metrics)
        reported, read = reported_outputs(model, observations), read_from_rows(model, metrics)
        of_reports = [n for n in read if (own := model.all_metrics[n]).measured in reported and own.kind != "wave"]
        wholes = {name: name for name in self._columns} | {m.column: m.measured for m in model.all_metrics.values()}
        self._smooth = {
            name: replace(
                observations[reported[wholes[name]]], output=model.columns[name], compare="new", weekday_origin=None
            )
            for name in (*self._columns, *(model.all_metrics[name].column for name in of_reports))
            if wholes[name] in reported
        }
        needed = (column for series in (*observations, *self._smooth.values()) for column in series.columns)
        # A space keeps these apart from a scenario's names.
        hidden = {f"observed {index}": column for index, column in enumerate(dict.fromkeys(needed))}
        extended, others = replace(model, columns={**model.columns, **hidden}), [n for n in read if n not in of_reports]
        self._runner = Runner(extended, [*hidden, *self._columns], others, varying, settings)
        self._of_reports, self._named = Metrics(model, of_reports, varying), MetricValues(model, metrics, varying)
        self.solver = self._runner.solver

    def run(self, values: Mapping[str, Floats]) -> Runs:
        """Solve a batch. `values` also has the draws of what only the observations use."""
        runs, days = self._runner.run(values), np.arange(self.model.days)
        every_day, solved = Reports(days, days, np.full(self.model.days, np.nan)), _by_draw(runs, values)
        daily = {name: own.means(every_day, self.model, solved, values) for name, own in self._smooth.items()}
        read = runs.metrics | self._of_reports(daily, values, {})
        columns = {name: daily.get(name, runs.columns[name]) for name in self._columns}
        return replace(runs, columns=columns, metrics=self._named(read, values, runs.ok))


def _by_draw(runs: Runs, values: Mapping[str, Floats]) -> dict[Column, Floats]:
    """The batch's columns with a row for each draw. Where no input is drawn, there is only one run."""
    drawn = row_count(dict(values)) or 1
    return {own: np.broadcast_to(rows, (drawn, *rows.shape[1:])) for own, rows in runs.batch.columns.items()}


def project(
    course: Course,
    reports: Sequence[Reports],
    metrics: Sequence[str],
    settings: Settings,
    progress: Callable[[float], None] = lambda _: None,
) -> ProjectedDraws:
    """Run every draw, for each series' `reports` and the named metrics. A run that fails raises the solver's error."""
    model, observations = course.model, course.observations
    extended, watched = watching_the_end(model, course.unspliced or model) if course.paths else (model, [])
    fading = {name: list[Floats]() for name in model.fading_counts}
    runner = ReportedRunner(
        extended, observations, [*watched, *fading], metrics, course.inputs, course.solved_by(settings)
    )
    count, size = row_count(dict(course.values)), min(runs_a_batch(runner.solver), 250)
    means, measured, clear = [], [], []
    for first in range(0, count, size):
        values = {name: own[first : first + size] for name, own in course.values.items()}
        if not (runs := runner.run(values)).ok.all():
            raise runner.solver.failure(runs.batch, int(runs.ok.argmin()), values)
        drawn, columns = row_count(values), _by_draw(runs, values)
        means.append(
            [own.means(wanted, model, columns, values) for own, wanted in zip(observations, reports, strict=False)]
        )
        measured.append({name: np.broadcast_to(own, drawn) for name, own in runs.metrics.items()})
        clear += [is_clear(runs.columns)] if watched else []
        for name, blocks in fading.items():
            blocks.append(np.broadcast_to(runs.columns[name][:, : model.days], (drawn, model.days)))
        progress(min(first + size, count) / count)
    by_metric = {name: np.concatenate([block[name] for block in measured]) for name in metrics}
    by_series = [np.vstack(blocks) for blocks in zip(*means, strict=True)]
    daily = {name: np.vstack(blocks) for name, blocks in fading.items()}
    return ProjectedDraws(by_series, by_metric, runner.solver.engine_name, np.vstack(clear) if watched else None, daily)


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

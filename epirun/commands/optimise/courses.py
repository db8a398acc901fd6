"""A variant as a course to try candidates on: its model with the chosen inputs, and its draws."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from epirun.analysis.baseline import BaselineRunner, as_values, compared_metrics, paired
from epirun.analysis.decision.appraisal import DrawSplit
from epirun.analysis.decision.goals import Goals
from epirun.analysis.decision.space import SearchSpace
from epirun.analysis.decision.trials import TOLERANCE, TrialRunner
from epirun.analysis.ensemble import run_values
from epirun.analysis.fit.fitted import Fit
from epirun.analysis.fit.projection import Course, project, within
from epirun.commands.optimise.choices import Choice
from epirun.commands.project.courses import PROBES, data_end, going_on
from epirun.commands.project.inputs import checked_days, leads, weeks_of
from epirun.errors import InputError
from epirun.expressions.tree import contains
from epirun.model.form import Model
from epirun.model.knots import knots_of, owner
from epirun.model.metrics import outputs_in_order
from epirun.results import Floats, row_count
from epirun.scenario.load import Scenario
from epirun.scenario.model.building import model_of
from epirun.scenario.variant import Variant
from epirun.solvers.random_streams import key_of, shuffled
from epirun.solvers.request import RUN_NUMBER, Settings
from epirun.workflows.baselines import baseline_for
from epirun.workflows.goals import GoalReader
from epirun.workflows.runner import solver_settings
from epirun.workflows.uncertainty import parameter_draws, stated_draws

# Where draws can be made at will, so many times as many check the answer.
_FRESH = 2
# With fewer draws of a fit or a file, half would be too few for either job.
FEWEST_TO_SPLIT = 100


def is_fitted(variant: Variant, scenario: Scenario) -> bool:
    """Whether it goes on from a fit that is made for it, as in `epirun project`. A file of draws saves the fit."""
    spec = variant.spec
    if not spec.project and spec.draws and spec.draws.file:
        return False
    lead = leads(scenario)[variant] if scenario.has_fit else variant
    if lead.spec.fit and lead.spec.fit.is_filtered:
        raise InputError(
            "`epirun optimise` cannot go on from the states of a particle filter.",
            lead.place("fit", "likelihood"),
            "Compare the choices as variants, with `epirun project`, or remove `likelihood: particle`.",
        )
    return bool(spec.project or lead.spec.fit)


def goals_of(variant: Variant, model: Model, plain: Model, choices: Sequence[Choice]) -> Goals:
    """The goals in terms of the model. `plain` is the same but for a fitted past. Without choices, none use those."""
    single, several = ([own.name for own in choices if own.is_single == wanted] for wanted in (True, False))
    absent = variant.spec.optimise.choose if variant.spec.optimise and not choices else ()
    return GoalReader(variant, model, plain.parameters, single, several, absent).goals()


@dataclass(frozen=True)
class Courses:
    """Makes the courses of a scenario's variants. `fits` are by the variant that was fitted."""

    scenario: Scenario
    fits: Mapping[Variant, Fit]
    engine: str

    def fit_of(self, variant: Variant) -> Fit | None:
        """The fit from which the variant goes on, if any."""
        return self.fits[leads(self.scenario)[variant]] if is_fitted(variant, self.scenario) else None

    def length(self, variant: Variant) -> int:
        """The days of its run."""
        if not (fit := self.fit_of(variant)):
            return model_of(variant).days
        days = checked_days(variant, leads(self.scenario)[variant])
        if not variant.spec.project and model_of(variant).days <= data_end(fit):
            remedy = "Add `project: {weeks: 12}`, say, or more `days`."
            raise InputError("The run ends with the data, so nothing is left to decide.", variant.place("days"), remedy)
        return days if variant.spec.project else model_of(variant).days

    def open_days(self, variant: Variant) -> range:
        """The days that are still to be decided: those after the data, up to the end of the run or the projection."""
        today = data_end(fit) if (fit := self.fit_of(variant)) else 0
        return range(today, today + 7 * weeks_of(variant) if variant.spec.project else self.length(variant))

    def settings(self, variant: Variant) -> Settings:
        """How it is solved. What goes on from a fit uses the equations, as the fit did."""
        settings = replace(solver_settings(variant, self.engine), tolerance=TOLERANCE)
        return replace(settings, stochastic=None) if self.fit_of(variant) else settings

    def runner(self, variant: Variant, own: Variant, choices: Sequence[Choice], longer: int = 0) -> TrialRunner:
        """What tries candidates on a variant, whose keys `own` has `with_priorities`. It may run `longer` days more."""
        inputs = [variable.input for choice in choices for variable in choice.variables]
        course = self.course(variant, own, choices, longer)
        goals = goals_of(own, course.model, course.unspliced or course.model, choices)
        if metrics := compared_metrics(goals.added_to(course.model), [*course.model.metrics, *goals.nodes]):
            compared = self._compared(variant, metrics, row_count(dict(course.values)) or 1, longer)
            course = replace(course, values={**course.values, **compared})
        return TrialRunner(course, inputs, goals, watched_columns(course.model, goals), self.settings(variant))

    def course(self, variant: Variant, own: Variant, choices: Sequence[Choice], longer: int = 0) -> Course:
        """Its values have the scenario's own draws, and after them any fresh ones."""
        days, fit = self.length(variant) + longer, self.fit_of(variant)
        # A copy has a log of its own, for the warnings that only the longer run would give.
        run = own.changed({"days": days}, own.set_names) if longer else own
        if fit is None:
            values = self._with_fresh_draws(variant)
            drawn = [name for name in values if name != RUN_NUMBER]
            return Course(
                model_of(run, [*drawn, *(v.input for choice in choices for v in choice.variables)]), (), values
            )
        probes, window = _probes(choices), self.open_days(variant)
        stated = stated_draws(variant, self.scenario.all_variants, row_count(fit.draws), fit.draws)
        course = going_on(run, leads(self.scenario)[variant], fit, days, self.settings(variant), probes | stated)
        values = {name: drawn for name, drawn in course.values.items() if name not in probes}
        if longer:
            values = _held(values, self.course(variant, own, choices).values, window.stop)
        if not variant.spec.project:
            return replace(course, observations=(), values=values)
        return replace(course, model=within(course.model, window.start, window.stop + longer), values=values)

    def _with_fresh_draws(self, variant: Variant) -> dict[str, Floats]:
        everyone, settings = self.scenario.all_variants, self.settings(variant)
        draws = parameter_draws(variant, everyone)
        values = run_values(draws, settings)
        if not self._makes_fresh(variant) or not values:
            return values
        numbers = np.arange(row_count(values), (1 + _FRESH) * row_count(values))
        fresh = {name: own[numbers % len(own)] for name, own in draws.items()} | {RUN_NUMBER: numbers}
        fresh |= stated_draws(variant, everyone, len(numbers), is_fresh=True)
        return {name: np.concatenate([own, fresh[name]]) for name, own in values.items()}

    def _makes_fresh(self, variant: Variant) -> bool:
        spec = variant.spec
        return not self.fit_of(variant) and bool(spec.stochastic or (spec.draws and not spec.draws.file))

    def split(self, variant: Variant, runner: TrialRunner) -> DrawSplit:
        """Which of the runner's draws the search may use."""
        drawn = [name for name in runner.draws if name in (*runner.model.inputs, RUN_NUMBER)]
        every = np.arange(row_count(dict(runner.draws)) or 1)
        if self._makes_fresh(variant) and drawn:
            own, fresh = np.split(every, [len(every) // (1 + _FRESH)])
            return DrawSplit(own, own, fresh)
        has_probability = any(constraint.probability < 1 for constraint in runner.goals.constraints)
        if not (has_probability and runner.inputs) or len(every) < FEWEST_TO_SPLIT:
            return DrawSplit(every, every, every)
        # A table may be sorted, and MCMC's draws come in stretches that are alike.
        is_searched = shuffled(every, len(every), key_of("split")) % 2 == 0
        return DrawSplit(every, every[is_searched], every[~is_searched])

    def _compared(self, variant: Variant, metrics: list[str], count: int, longer: int) -> dict[str, Floats]:
        """The results of the baseline as it is written, in the same draws."""
        baseline, fit = baseline_for(variant, self.scenario, metrics), self.fit_of(variant)
        if self.fit_of(baseline) is not fit or (fit and self.open_days(baseline) != self.open_days(variant)):
            message = f"averted() compares with '{baseline.name}', which has another fit or other `weeks`."
            raise InputError(message, variant.place(), "Give both the same data, `fit` and `project`.")
        course, settings = self.course(baseline, baseline, (), longer), self.settings(baseline)
        if fit:
            return as_values(project(course, (), metrics, settings).metrics, settings)
        theirs = BaselineRunner(course.model, metrics, list(course.values), settings)
        return paired(theirs(course.values, row_count(dict(course.values)) or 1), count)


def watched_columns(model: Model, goals: Goals) -> list[str]:
    """The daily columns of the epidemic that the goals measure, or else the model's leading one."""
    metrics = [model.all_metrics[name] for name in goals.metrics]
    own = (*model.compartments, *model.definition.outputs, "R_eff")
    columns = [m.column for m in metrics if m.kind != "wave" and (m.measured in own or m.column.startswith("metric "))]
    columns = [name for name in columns if name not in model.columns or contains(model.columns[name].node, "state")]
    return list(dict.fromkeys(columns)) or [*outputs_in_order([model]), *model.compartments][:1]


def _probes(choices: Sequence[Choice]) -> dict[str, Floats]:
    """A few candidates, which show whether a choice could reach into the past."""
    if not choices:
        return {}
    space = SearchSpace([variable for choice in choices for variable in choice.variables])
    rising = np.linspace(0.1, 0.9, len(space.variables))
    coordinates = np.array([0 * rising, 0 * rising + 1, rising, rising[::-1] * 0.99])[:PROBES]
    # A strong measure on the earliest day reaches furthest.
    coordinates[2:, [choice.quantity.is_day for choice in choices for _ in choice.variables]] = 0
    return dict(zip(space.inputs, space.candidates(coordinates).T, strict=True))


def _held(longer: Mapping[str, Floats], usual: Mapping[str, Floats], end: int) -> dict[str, Floats]:
    """The values of a longer run, in which each path is the usual one until the day `end`, and then stays level."""
    values = {name: usual.get(name, own) for name, own in longer.items()}
    for parameter in dict.fromkeys(map(owner, usual)):
        if knots := knots_of(parameter, usual):
            last = next((name for name, day in knots.items() if day >= end), list(knots)[-1])
            values |= {name: usual[last] for name, day in knots_of(parameter, longer).items() if day > knots[last]}
    return values

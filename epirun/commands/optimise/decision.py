"""One variant's search, and all that is then measured of its answer."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from epirun.analysis.decision.appraisal import (
    DrawSplit,
    Performance,
    checked_performances,
    daily_rows,
    performances,
    pushed_goals,
)
from epirun.analysis.decision.front import knee, pareto_front
from epirun.analysis.decision.goals import Goals
from epirun.analysis.decision.landscape import Target
from epirun.analysis.decision.search import PolicySearch
from epirun.analysis.decision.space import SearchSpace
from epirun.analysis.decision.trials import TrialRunner, Trials
from epirun.commands.optimise.choices import Choice, positions, read_choices, starts, with_priorities
from epirun.commands.optimise.courses import Courses, watched_columns
from epirun.commands.optimise.deviations import Deviation, deviations, idle_turns
from epirun.commands.project.inputs import lasting
from epirun.commands.project.projected import metric_quantity, partly_reported
from epirun.errors import InputError, RunError
from epirun.model.form import Model
from epirun.quantity import Quantity
from epirun.results import Floats, Mapper
from epirun.scenario.document import Text
from epirun.scenario.spec import MOST_DAYS
from epirun.scenario.variant import Variant
from epirun.workflows.uncertainty import blaming_draws

# The values of the column `status`.
OK, INFEASIBLE, AS_WRITTEN, INTERRUPTED = "ok", "infeasible", "as written", "interrupted"


@dataclass(frozen=True, eq=False)
class Appraised:
    """A candidate, on the scenario's `own` draws and on those that `check` it."""

    values: Floats
    own: Performance
    check: Performance


@dataclass(frozen=True)
class Overrun:
    """The answer in a longer run, and the indices of the goals that it meets only by pushing a wave there."""

    days: int
    trials: Trials
    goals: list[int]


@dataclass
class Decision:
    """The `answer` for a variant. `keys` is that variant as it was run, and `days` are those that were open."""

    variant: Variant
    keys: Variant
    choices: list[Choice]
    runner: TrialRunner
    draws: DrawSplit
    days: range
    status: str
    answer: Appraised
    rows: Trials
    # With two objectives, the trade-off, of which the answer is the knee.
    front: list[Appraised] = field(default_factory=list)
    deviations: list[Deviation] = field(default_factory=list)
    # By order, how many of its last groups could as well be reversed.
    idle: dict[Choice, int] = field(default_factory=dict)
    overrun: Overrun | None = None
    is_exhaustive: bool = False
    # The answer's daily rows of the counts that can be below 0, whether or not a goal measures them.
    fading: dict[str, Floats] = field(default_factory=dict)

    @property
    def model(self) -> Model:
        """The model that was run."""
        return self.runner.model

    @property
    def goals(self) -> Goals:
        """Its objectives and constraints."""
        return self.runner.goals

    @property
    def is_compared(self) -> bool:
        """Whether any metric or goal counts what is averted."""
        return any(name.startswith("baseline ") for name in self.runner.draws)

    def chosen(self, candidate: Floats | None = None) -> dict[Choice, Floats]:
        """Each choice's values in a candidate, by default the answer."""
        values = self.answer.values if candidate is None else candidate
        return {choice: values[where] for choice, where in positions(self.choices).items()}

    def quantity(self, metric: str) -> Quantity:
        """What a metric or a term stands for."""
        return metric_quantity(self.model, metric, partly_reported(self.runner.course))


def decide(
    variant: Variant, names: list[Text], courses: Courses, mapper: Mapper, progress: Callable[[float], None]
) -> Decision:
    """Choose the named values. With none, the variant is measured as it is written. Ctrl-C keeps the best so far."""
    keys, days = lasting(with_priorities(variant, names), courses.length(variant)), courses.open_days(variant)
    choices = read_choices(keys, names, days)
    runner = courses.runner(variant, keys, choices)
    draws = courses.split(variant, runner)

    def appraised(candidates: Floats) -> list[Appraised]:
        own = check = performances(runner, mapper, candidates, draws.own)
        for candidate, found in zip(candidates, own, strict=True):
            if found.failed and (error := runner.failure(candidate, draws.own)):
                with blaming_draws(variant, runner.draws):
                    raise error
        if draws.is_independent:
            check = checked_performances(runner, mapper, candidates, draws)
        return list(map(Appraised, candidates, own, check))

    def decision(status: str, answer: Appraised) -> Decision:
        rows = daily_rows(runner, mapper, answer.values, draws.own)
        made = Decision(variant, keys, choices, runner, draws, days, status, answer, rows)
        if counts := runner.model.fading_counts:
            watching = TrialRunner(runner.course, runner.inputs, runner.goals, counts, runner.settings)
            found = daily_rows(watching, mapper, answer.values, draws.own)
            made.fading = {name: found.columns[name][found.ok] for name in counts}
        return made

    if not choices:
        return decision(AS_WRITTEN, *appraised(np.empty((1, 0))))
    assert variant.spec.optimise
    space = SearchSpace([variable for choice in choices for variable in choice.variables])
    search = PolicySearch(space, runner, mapper, draws.search, starts(choices), variant.spec.optimise.seed, progress)
    try:
        found = pareto_front(search) if len(runner.goals.aims) > 1 else search.best(Target())[None]
    except KeyboardInterrupt:
        if (so_far := search.best_so_far()) is None:
            raise
        return decision(INTERRUPTED, *appraised(so_far[None]))
    front, scores = appraised(found), search.full.scores(found)
    if np.isnan(scores).any():
        raise _unmeasured(variant, runner.goals, scores[0])
    answer = front[knee(scores[:, :2]) if len(front) > 1 else 0]
    made = decision(OK if search.full.is_feasible(answer.values) else INFEASIBLE, answer)
    made.is_exhaustive = search.is_exhaustive
    made.idle = idle_turns(search.full, choices, answer.values)
    if made.status == OK:
        made.front = front if len(runner.goals.aims) > 1 else []
        made.deviations = deviations(runner, mapper, choices, answer.values, draws)
        made.deviations += _without_orders(made, courses, mapper)
        made.overrun = _overrun(made, courses, mapper)
    _warn_of_rejected(variant, search)
    return made


def _unmeasured(variant: Variant, goals: Goals, scores: Floats) -> RunError:
    aim = next(aim for aim, score in zip(goals.aims, scores, strict=False) if np.isnan(score))
    return RunError(
        f"{variant.place('optimise')}: '{aim.text}' has no value in some draw of every choice that was tried, as when "
        "it divides by 0 or uses an empty metric. `epirun simulate` says which metrics are empty."
    )


def _warn_of_rejected(variant: Variant, search: PolicySearch) -> None:
    """A choice with a run that fails is passed over, which may hide a better one."""
    landscape = search.coarse
    tried = landscape.tried()
    if len(rejected := tried[np.isnan(landscape.scores(tried)).any(axis=1)]) > len(tried) / 100:
        error = landscape.runner.failure(rejected[0], landscape.draws)
        reason = " ".join(str(error).split()) if error else "Their objective has no value in some draw."
        variant.warn(f"{len(rejected):,} of {len(tried):,} choices that were tried could not be judged. {reason}")


def _without_orders(decision: Decision, courses: Courses, mapper: Mapper) -> Iterator[Deviation]:
    """The answer with each flow that is written without a `priority` as it is written."""
    variant, chosen = decision.variant, decision.chosen()
    for choice in (own for own in chosen if own.labels and not variant.model_keys.flows[own.name].priority):
        others = [own for own in chosen if own is not choice]
        keys = lasting(with_priorities(variant, [own.name for own in others]), courses.length(variant))
        candidate = np.concatenate([[], *(chosen[own] for own in others)])
        (found,) = checked_performances(courses.runner(variant, keys, others), mapper, candidate[None], decision.draws)
        yield Deviation(choice, np.nan, "none (all groups are served alike)", True, found)


def _overrun(decision: Decision, courses: Courses, mapper: Mapper) -> Overrun | None:
    """Run the answer on for twice as long again, and a year at least."""
    variant, days = decision.variant, decision.days
    longer = min(max(2 * len(days), 365), MOST_DAYS - decision.model.days)
    try:
        runner = courses.runner(variant, decision.keys, decision.choices, longer)
    except InputError as error:
        variant.warn(
            f"It is not known what comes after the last day, since the run cannot go on. {error.problems[0].message}"
        )
        return None
    trials = daily_rows(runner, mapper, decision.answer.values, decision.draws.own)
    pushed = pushed_goals(decision.runner, decision.rows, trials, days, watched_columns(decision.model, decision.goals))
    return Overrun(days.stop + longer, trials, pushed) if longer and pushed else None

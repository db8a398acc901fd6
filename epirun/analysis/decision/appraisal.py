"""How well a choice does: on the scenario's draws, on others, and if the run goes on past its last day."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from epirun.analysis.decision.goals import holds
from epirun.analysis.decision.trials import Detail, TrialRunner, Trials, run_trials
from epirun.model.metric_formulas import leaves_in
from epirun.results import Floats, Indices, Mapper

# The draws whose daily rows are kept, for bands.
_MOST_IN_A_BAND = 1000
# After the last day: the fall in a condition's probability, and the loss in an objective, that count.
_LOST_PROBABILITY, _LOST_SHARE = 0.05, 0.1


class DrawSplit(NamedTuple):
    """The scenario's `own` draws, those that the `search` uses, and those that `check` it, which may be the same."""

    own: Indices
    search: Indices
    check: Indices

    @property
    def is_independent(self) -> bool:
        """Whether the search did not use the draws that check it."""
        return not np.isin(self.check, self.search).any()


@dataclass(frozen=True)
class Performance:
    """One candidate on some draws: each objective and metric in each draw, and whether each constraint holds there."""

    aims: Floats
    met: Floats
    metrics: dict[str, Floats]
    failed: int

    @classmethod
    def of(cls, trials: Trials, aims: int, runs: slice = slice(None)) -> "Performance":
        """From the runs of one candidate. A constraint does not hold in a run that failed."""
        goals, metrics = trials.goals[:, 0, runs], {name: own[runs] for name, own in trials.metrics.items()}
        return cls(goals[:aims], holds(goals[aims:]).astype(float), metrics, int((~trials.ok[runs]).sum()))

    @property
    def count(self) -> int:
        """The number of draws."""
        return self.met.shape[1]

    @property
    def probabilities(self) -> Floats:
        """The share of the draws in which each constraint holds."""
        return self.met.mean(axis=1)

    @property
    def standard_errors(self) -> Floats:
        """The binomial sampling error of those shares."""
        return np.sqrt(self.probabilities * (1 - self.probabilities) / self.count)


def performances(
    runner: TrialRunner, mapper: Mapper, candidates: Floats, draws: Indices, detail: Detail = "metrics"
) -> list[Performance]:
    """Run each candidate for the draws."""
    trials, aims = run_trials(runner, mapper, candidates, draws, detail=detail), len(runner.goals.aims)
    return [
        Performance.of(trials, aims, slice(first, first + len(draws))) for first in range(0, len(trials.ok), len(draws))
    ]


def checked_performances(
    runner: TrialRunner, mapper: Mapper, candidates: Floats, draws: DrawSplit
) -> list[Performance]:
    """On the draws that check an answer. If the search used them too, one may lie on the limit and need every digit."""
    return performances(runner, mapper, candidates, draws.check, "rough metrics" if draws.is_independent else "metrics")


def daily_rows(runner: TrialRunner, mapper: Mapper, candidate: Floats, draws: Indices) -> Trials:
    """A candidate's runs for the first of the draws, with the rows of the watched columns."""
    return run_trials(runner, mapper, candidate[None], draws[:_MOST_IN_A_BAND], detail="rows")


def known_mean(values: Floats) -> float:
    """The mean of the values that are not NaN, and NaN if there are none."""
    known = values[~np.isnan(values)]
    return float(known.mean()) if len(known) else np.nan


def pushed_goals(runner: TrialRunner, short: Trials, longer: Trials, days: range, epidemic: Sequence[str]) -> list[int]:
    """The indices of the goals that do well in `days` only because a wave comes after those.

    Such a goal fares clearly worse in the longer runs, in which one of its `epidemic` columns is still high at the end
    of the days, or rises again. That a total goes on growing slowly is no wave.
    """
    goals, aims = runner.goals, len(runner.goals.aims)
    before, after, found = Performance.of(short, aims), Performance.of(longer, aims), []
    for index, node in enumerate(goals.nodes.values()):
        if index < aims:
            now, later = known_mean(before.aims[index]), known_mean(after.aims[index])
            losses = goals.aims[index].sign * (after.aims[index] - before.aims[index])
            is_worse, draws = goals.aims[index].sign * (later - now) > _LOST_SHARE * abs(now), losses > 0
        else:
            now, later = before.probabilities[index - aims], after.probabilities[index - aims]
            is_worse = now >= goals.constraints[index - aims].probability - _LOST_PROBABILITY / 2 > later
            is_worse, draws = (
                is_worse and now - later > _LOST_PROBABILITY,
                after.met[index - aims] < before.met[index - aims],
            )
        columns = {runner.model.all_metrics[name].column for name in leaves_in(node, "metric")}
        rows = (longer.columns[name][draws & longer.ok] for name in epidemic if name in columns)
        if is_worse and any(_has_later_wave(own, days) for own in rows):
            found.append(index)
    return found


def _has_later_wave(rows: Floats, days: range) -> bool:
    if not len(rows):
        return False
    highest, last, later = (
        rows[:, days.start : days.stop].max(axis=1),
        rows[:, days.stop - 1],
        rows[:, days.stop :].max(axis=1),
    )
    return bool(np.mean(later > np.minimum(highest / 2, 1.5 * last)) > 0.5)

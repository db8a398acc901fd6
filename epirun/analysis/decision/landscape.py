"""The sample average approximation: candidates' scores on one fixed set of draws, and their ranking."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from epirun.analysis.decision.goals import order_statistic
from epirun.analysis.decision.space import SearchSpace
from epirun.analysis.decision.trials import TrialRunner, run_trials
from epirun.results import Floats, Indices, Mapper

# A search keeps this far inside a limit, so that the answer still holds with another solver's error.
CLEARANCE = 2e-6
# The runs whose goals are held at once.
_RUNS_AT_ONCE = 50_000


@dataclass(frozen=True)
class Target:
    """Which objective to make least. Of two, the other may be at most `cap`, with an excess counted in `unit`s."""

    aim: int = 0
    cap: float = math.inf
    unit: float = 1


class Landscape:
    """Scores candidates, and remembers them. All share the `draws` (common random numbers).

    A row of scores has each objective's mean, signed so that less is better, and then each constraint's margin, which
    is 0 or less if it holds often enough. A candidate with a run that fails has NaN. `tick` is told of the runs made.
    """

    def __init__(
        self, space: SearchSpace, runner: TrialRunner, mapper: Mapper, draws: Indices, tick: Callable[[int], None]
    ):
        self.space, self.runner, self.draws, self.goals = space, runner, draws, runner.goals
        self._mapper, self._tick, self.aims = mapper, tick, len(runner.goals.aims)
        self._known: dict[bytes, Floats] = {}

    def pieces(self, candidates: Floats, count: int = 1) -> Floats:
        """Run them, for the goals in shape (candidates, goals, pieces, draws). Objectives are signed."""
        goals = run_trials(self.runner, self._mapper, candidates, self.draws, count).goals
        self._tick(len(candidates) * len(self.draws))
        goals = np.moveaxis(goals.reshape(*goals.shape[:2], len(candidates), -1), 2, 0)
        whole = goals.max(axis=2)
        scores = [aim.sign * whole[:, index].mean(axis=-1) for index, aim in enumerate(self.goals.aims)]
        for index, constraint in enumerate(self.goals.constraints, self.aims):
            scores.append(order_statistic(whole[:, index], constraint.needed(len(self.draws))))
        self._known |= {row.tobytes(): own for row, own in zip(candidates, np.array(scores).T, strict=True)}
        for index in (index for index, aim in enumerate(self.goals.aims) if aim.sign < 0):
            goals[:, index] = -whole[:, index, None]
        return goals

    def scores(self, candidates: Floats) -> Floats:
        """With shape (candidates, goals). Those that are new are run."""
        keys = [row.tobytes() for row in candidates]
        new = list({key: index for index, key in enumerate(keys) if key not in self._known}.values())
        size = max(_RUNS_AT_ONCE // len(self.draws), 1)
        for first in range(0, len(new), size):
            self.pieces(candidates[new[first : first + size]])
        return np.array([self._known[key] for key in keys])

    def tried(self) -> Floats:
        """Every candidate so far that the space allows."""
        rows = np.frombuffer(b"".join(self._known)).reshape(-1, len(self.space.variables))
        return rows[self.space.allows(rows)]

    def violation(self, scores: Floats, target: Target) -> Floats:
        """By how much each row of scores misses the constraints: 0 if it meets them, and infinite if it has none."""
        margins = scores[:, self.aims :]
        # Misses that differ only by the solver's error are a tie, which the objective decides.
        excess = np.ceil(np.maximum(margins, 0).sum(axis=1) / CLEARANCE) * CLEARANCE
        excess += ((margins < 0) & (margins > -CLEARANCE / 2)).any(axis=1) * CLEARANCE / 10
        if self.aims > 1:
            excess += np.maximum(scores[:, 1 - target.aim] - target.cap, 0) / target.unit
        return np.where(np.isnan(scores).any(axis=1), np.inf, excess)

    def order(self, scores: Floats, target: Target) -> Indices:
        """From the best: those that meet the constraints by their objective, and then the others by their miss."""
        return np.lexsort((scores[:, target.aim], self.violation(scores, target)))

    def ranked(self, candidates: Floats, target: Target) -> Floats:
        """The candidates from the best. Of equals, the earlier stays first."""
        return candidates[self.order(self.scores(candidates), target)]

    def best(self, target: Target, *candidates: Floats) -> Floats:
        """The best of these candidates or arrays of them, or else of all that were tried."""
        return self.ranked(np.vstack(candidates) if candidates else self.tried(), target)[0]

    def is_gain(self, before: Floats, after: Floats, target: Target, least: float) -> bool:
        """Whether `after` misses the constraints by less or, if by as much, is better by more than that share."""
        scores = self.scores(np.array([before, after]))
        (old, new), values = self.violation(scores, target), scores[:, target.aim]
        return bool(new < old or (new == old and values[1] < values[0] - least * abs(values[0])))

    def is_feasible(self, candidate: Floats) -> bool:
        """Whether it meets the scenario's conditions."""
        scores = self.scores(candidate[None])[0]
        return bool((scores[self.aims :] <= 0).all() and not np.isnan(scores).any())

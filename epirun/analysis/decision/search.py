"""The search for the best candidate: all of them if they are few, and else a global search and a local one.

The global one runs on a few draws that stand for all. Its effort follows from the size of the model, never from a
clock, so a scenario always gives the same answer.
"""

import math
from collections.abc import Callable

import numpy as np

from epirun.analysis.decision.exploration import explore
from epirun.analysis.decision.landscape import Landscape, Target
from epirun.analysis.decision.polishing import DirectSearch, polished
from epirun.analysis.decision.space import SearchSpace
from epirun.analysis.decision.tidying import rounded, with_idle_turns_as
from epirun.analysis.decision.trials import TrialRunner
from epirun.results import Floats, Indices, Mapper

# The equations times days that the global search may solve: a second or two of one core.
_WORK = 200_000_000
# So many are always tried one by one, and up to so many if that takes no more than a few global searches.
_ALWAYS_ALL, _MOST_ALL, _SEARCHES_FOR_ALL = 150, 50_000, 5
# The local searches on the few draws, and how far apart in the unit cube their starts must be.
_STARTS, _APART = 4, 0.15
# Of an order's neighbours, this many are run for all draws, if all would take too long.
_SCREENED = 16
# With up to this many other listed values, the real variables are refined for each.
_MOST_ALTERNATIVES = 24
# From so many draws a fixed mesh pays, and so many runs choose it.
_WORTH_A_MESH, _PILOT = 50, 256
# A smaller gain, as a share of the objective, may be the solver's error.
_GAIN = 1e-9


class PolicySearch:
    """Searches a space on the given draws. `starts` are candidates worth trying, such as the scenario's own.

    `full` is the landscape of all those draws. `progress` is told a share, which nears 1 as the runs add up.
    """

    def __init__(
        self,
        space: SearchSpace,
        runner: TrialRunner,
        mapper: Mapper,
        draws: Indices,
        starts: Floats,
        seed: int,
        progress: Callable[[float], None],
    ):
        self.space, self._starts, self._random, self.runs = space, starts, np.random.default_rng(seed), 0
        self._budget, self._progress, self._mapper = _WORK / runner.work, progress, mapper
        on_all = (150 if len(space.variables) > 1 else 50) * len(draws)
        self._expected = max(2 * self._budget, on_all) * (6 if len(runner.goals.aims) > 1 else 1)
        self.full = self.coarse = Landscape(space, runner, mapper, draws, self._tick)
        affordable = min(_SEARCHES_FOR_ALL * self._budget / len(draws), _MOST_ALL)
        self.is_exhaustive = space.size <= max(_ALWAYS_ALL, affordable)

    def _tick(self, runs: int) -> None:
        self.runs += runs
        self._progress(1 - math.exp(-self.runs / self._expected))

    def best(self, target: Target) -> Floats:
        """The best candidate that is found, or the nearest to meeting the constraints."""
        if self.is_exhaustive:
            return self._tidied(self.full.best(target, self._starts, self.space.everything()), target)
        if not self.runs:
            self._prepare()
        self._explore(self.coarse, target)
        found = self._spread_out(self.coarse, target)
        # A grid along one variable leaves the few draws nothing to add.
        if len(self.space.variables) > 1 or self.coarse is self.full:
            found = [self._refined(self.coarse, start, target) for start in found]
        best = self._on_all_draws(np.array(found), target)
        if (
            not self.full.is_feasible(best)
            and self.coarse is not self.full
            and any(map(self.coarse.is_feasible, found))
        ):
            # The few draws misled.
            self._explore(self.full, target)
            best = self._tidied(self._refined(self.full, self.full.best(target), target), target)
        return best

    def _prepare(self) -> None:
        full = self.full
        if len(full.draws) >= _WORTH_A_MESH:
            shape = (_PILOT, len(self.space.variables))
            # Some of its runs lie on each bound.
            pilot = self.space.candidates(np.random.default_rng(0).uniform(-0.1, 1.1, shape))
            full.runner.calibrate(pilot, full.draws, int(self._expected))
        self.coarse = self._thinned()

    def best_so_far(self) -> Floats | None:
        """For the first objective, in a search that was cut short. None if nothing has been tried."""
        landscape = max(self.full, self.coarse, key=lambda own: min(len(own.tried()), 10))
        return landscape.best(Target()) if len(landscape.tried()) else None

    def best_nearby(self, target: Target) -> Floats:
        """As `best`, but without a global search: from the best of what earlier searches have tried."""
        if self.is_exhaustive:
            return self.full.best(target)
        return self._on_all_draws(self._refined(self.coarse, self.coarse.best(target), target)[None], target)

    def _on_all_draws(self, found: Floats, target: Target) -> Floats:
        if self.coarse is not self.full:
            # The few draws may rank two optima wrongly, but their miss of a limit on all draws says nothing.
            first, *others = _apart(self.space, self.coarse.ranked(found, target), 2)
            near = [other for other in others if self._is_close_second(first, other, target)]
            self.full.scores(np.vstack([self._starts, first, *near]))
            for start in (first, *near):
                self._refined(self.full, start, target)
        return self._tidied(self.full.best(target), target)

    def _tidied(self, best: Floats, target: Target) -> Floats:
        return rounded(self.full, with_idle_turns_as(self.full, best, self._starts[0], target), target)

    def _is_close_second(self, first: Floats, second: Floats, target: Target) -> bool:
        values = self.coarse.scores(np.array([first, second]))[:, target.aim]
        return self.coarse.is_feasible(second) and values[1] - values[0] < 0.05 * abs(values[0])

    def _thinned(self) -> Landscape:
        """A few draws, evenly spaced in the order of the first condition's margin at the middle of the space."""
        full, runner = self.full, self.full.runner
        fewest = 64 if runner.settings.stochastic else 20 if full.goals.constraints else 8
        count = int(np.clip(self._budget / 600, fewest, 200))
        if len(full.draws) <= 1.5 * count:
            return full
        middle = self.space.candidates(np.full((1, len(self.space.variables)), 0.5))
        order = full.pieces(middle)[0, full.aims if full.goals.constraints else 0, 0].argsort(kind="stable")
        draws = full.draws[order[np.linspace(0, len(order) - 1, count).round().astype(int)]]
        return Landscape(self.space, runner, self._mapper, draws, self._tick)

    def _explore(self, landscape: Landscape, target: Target) -> None:
        explore(landscape, target, self._starts, self._budget / len(landscape.draws), self._random)

    def _spread_out(self, landscape: Landscape, target: Target) -> list[Floats]:
        """The best candidates that are not near one another, and some that beat those but miss a constraint.

        The best choices often lie in a narrow region, which is more easily reached from that side.
        """
        space, ranked = self.space, landscape.ranked(landscape.tried(), target)
        is_costly = len(landscape.draws) * len(space.variables) ** 2 * 30 > self._budget
        if len(space.variables) == 1:
            # The position in the ranking of each, from left to right.
            ranks = np.pad(ranked[:, 0].argsort(), 1, constant_values=len(ranked))
            ranked = ranked[np.sort(ranks[1:-1][(ranks[1:-1] < ranks[:-2]) & (ranks[1:-1] < ranks[2:])])]
        starts = _apart(space, ranked, 2 if is_costly else _STARTS)
        values = landscape.scores(ranked)[:, target.aim]
        if len(space.real) > 2 and (values < values[0]).any():
            least = np.nanmin(values)
            starts += [ranked[np.argmax(values <= least + share * (values[0] - least))] for share in (0, 1 / 3, 2 / 3)]
        return [*starts, landscape.best(target, self._starts)] if space.orders and not is_costly else starts

    def _refined(self, landscape: Landscape, start: Floats, target: Target) -> Floats:
        """A local optimum: no small step in the real variables is better, nor any one discrete move."""
        space, best = self.space, self._polished(landscape, start, target)
        while len(space.listed) or space.orders or not len(space.real):
            before, best = best, self._climbed(landscape, best, target)
            if not len(space.real):
                break
            others = [self._polished(landscape, own, target) for own in self._alternatives(landscape, best, target)]
            if not landscape.is_gain(before, best := landscape.best(target, best, *others), target, 1e-4):
                break
        return best

    def _alternatives(self, landscape: Landscape, best: Floats, target: Target) -> list[Floats]:
        """The candidate, and those with another listed value, which may be better once the real ones are refitted."""
        space, found = self.space, [best]
        moves = [(index, level) for index in space.listed for level in space.variables[index].levels]
        if len(moves) <= _MOST_ALTERNATIVES:
            tried = self.coarse.ranked(self.coarse.tried(), target)
            for index, level in (move for move in moves if best[move[0]] != move[1]):
                found += list(tried[tried[:, index] == level][:1])
        if landscape is self.coarse:
            return found
        return [best, *(other for other in found[1:] if self._is_close_second(self.coarse.best(target), other, target))]

    def _climbed(self, landscape: Landscape, best: Floats, target: Target) -> Floats:
        """Steepest descent by discrete moves."""
        while True:
            near = self.space.neighbours(best)
            if landscape is not self.coarse and len(near) * len(landscape.draws) > self._budget:
                shift = landscape.scores(best[None]) - self.coarse.scores(best[None])
                near = near[landscape.order(self.coarse.scores(near) + shift, target)[:_SCREENED]]
            ranked = landscape.ranked(near, target)
            if not landscape.is_gain(best, ranked[0], target, _GAIN):
                return best
            # The best moves are mostly as good together, which saves many rounds.
            here = self.space.coordinates(best)
            together = here + np.cumsum(self.space.coordinates(ranked[:_SCREENED]) - here, axis=0)
            together = self.space.candidates(together)
            together[:, self.space.real] = best[self.space.real]
            best = landscape.best(target, ranked[0], together)

    def _polished(self, landscape: Landscape, start: Floats, target: Target) -> Floats:
        # Chance makes the landscape rough, so a round of stochastic runs has more candidates.
        is_stochastic, draws = landscape.runner.settings.stochastic, len(landscape.draws)
        count = int(np.clip(max(self._budget / 100, landscape.runner.runs_a_part * bool(is_stochastic)) / draws, 6, 64))
        finest = 1e-6 if draws == 1 else 2e-3 if is_stochastic or landscape is not self.full else 2e-4
        return polished(landscape, start, target, DirectSearch(count, finest, self._random))


def _apart(space: SearchSpace, ranked: Floats, most: int) -> list[Floats]:
    """The first candidates, without those near an earlier one."""
    places, found = space.coordinates(ranked), list[Floats]()
    while len(ranked) and len(found) < most:
        found.append(ranked[0])
        is_far = np.sqrt(((places - places[0]) ** 2).mean(axis=1)) > _APART
        ranked, places = ranked[is_far], places[is_far]
    return found

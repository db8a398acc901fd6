"""Looking for the lowest cost in the whole cube."""

from collections.abc import Iterator

import numpy as np

from epirun.analysis.fit.descent import Descent, descend
from epirun.analysis.fit.objective import Objective
from epirun.analysis.fit.region import Region
from epirun.results import Floats

STARTS = 24
# For each start, this many points near the best so far are tried, and as many anywhere.
LOOKS_A_START = 6
# A search ends once a round of restarts gains less than this in log likelihood.
_WORTH_ANOTHER_ROUND, _MOST_ROUNDS = 0.02, 5
_CHAINS, _TEMPERATURES, _MOVES = 48, 50, 12


def search(objective: Objective, method: str, random: np.random.Generator, starts: int = STARTS) -> Descent:
    """The optima that were found. The first is the best, and is polished."""
    stages = list((annealing if method == "annealing" else multistart)(objective, random, starts))
    return polished(objective, *stages)


def polished(objective: Objective, *tried: Descent | Region) -> Descent:
    """All the points that were tried, led by the best of them after a last, fine descent."""
    points, costs = np.vstack([each.points for each in tried]), np.concatenate([each.costs for each in tried])
    found = Descent(points, costs, np.zeros(len(costs), bool))
    if not np.isfinite(found.costs).any():
        return found
    best = descend(objective, found.best(1), 150, 1e-7, central=True)
    # On a long flat ridge the last digits never settle, and need not.
    settled = best.converged | (best.costs - descend(objective, best.points, 10, central=True).costs < 1e-3)
    costs = np.append(best.costs, found.costs)
    return Descent(np.vstack([best.points, found.points]), costs, np.append(settled, found.converged))


def multistart(objective: Objective, random: np.random.Generator, starts: int = STARTS) -> Iterator[Descent]:
    """Each stage's result. Every round descends from many points, and drops the worse half as it goes."""
    centre, best = objective.start, np.inf
    for round_number in range(_MOST_ROUNDS):
        near = _around(centre, LOOKS_A_START * starts, random)
        spread = random.random((LOOKS_A_START * starts, len(centre)))
        # The best of each kind, since a flat "no epidemic" would otherwise crowd out the rest.
        costs = objective(np.vstack([near, spread])).reshape(2, -1)
        chosen = [
            group[np.argsort(each)[: max(starts // 2, 1)]] for group, each in zip((near, spread), costs, strict=True)
        ]
        points = np.vstack([centre, *chosen])
        for iterations in (6, 8, 12, 25):
            yield (found := descend(objective, points, iterations))
            if not len(points := found.best(max(len(points) // 2, 2))):
                break
        lowest = found.costs.min()
        if round_number and not lowest < best - _WORTH_ANOTHER_ROUND:
            return
        if lowest < best:
            centre, best = found.best(1)[0], lowest


def _around(centre: Floats, count: int, random: np.random.Generator) -> Floats:
    widths = np.exp(random.uniform(np.log(0.02), np.log(0.4), (count, 1)))
    return _reflected(centre + widths * random.normal(size=(count, len(centre))))


def _reflected(points: Floats) -> Floats:
    return 1 - abs(1 - points % 2)


def annealing(objective: Objective, random: np.random.Generator, starts: int = STARTS) -> Iterator[Descent]:
    """Simulated annealing in many chains from the given start, and a descent from where they freeze.

    As in Goffe, Ferrier and Rogers (1994), "Global optimization of statistical functions with simulated
    annealing", each chain adapts its step so that it accepts a steady share of its moves.
    """
    count = _CHAINS * starts // STARTS + 2
    points = np.tile(objective.start, (count, 1))
    costs, widths = objective(points), np.full((count, 1), 0.1)
    best_points, best_costs = points.copy(), costs.copy()
    for temperature in np.geomspace(objective.observations / 2, 0.05, _TEMPERATURES):
        for _ in range(_MOVES):
            # Half of the moves follow the line between two chains, which tends to lie along a ridge.
            lines = points[random.permutation(count)] - points[random.permutation(count)]
            shifts = np.where(
                random.random((count, 1)) < 0.5,
                lines * random.normal(size=(count, 1)) * 3,
                random.normal(size=points.shape),
            )
            trials = _reflected(points + widths * shifts)
            found = objective(trials)
            taken = (found < costs - temperature * np.log(random.random(count))) | np.isinf(costs)
            points[taken], costs[taken] = trials[taken], found[taken]
            widths = np.minimum(widths * np.where(taken, 1.25, 0.9)[:, None], 0.5)
            lower = costs < best_costs
            best_points[lower], best_costs[lower] = points[lower], costs[lower]
    yield (frozen := Descent(best_points, best_costs, np.zeros(count, bool)))
    if len(kept := frozen.best(starts // 2 + 1)):
        yield descend(objective, kept, 40)

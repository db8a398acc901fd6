"""The trade-off between two objectives: the Pareto front, by the epsilon-constraint method."""

import numpy as np

from epirun.analysis.decision.landscape import Target
from epirun.analysis.decision.search import PolicySearch
from epirun.results import Floats, Indices

# Each objective in turn is held at so many levels between its ends, so that both steep and flat parts get points.
_LEVELS = 10
_MOST_POINTS = 200


def pareto_front(search: PolicySearch) -> Floats:
    """The candidates in which neither objective can gain unless the other loses, from the best in the first.

    If none meets the constraints, it is the nearest one alone.
    """
    full, ends = search.full, np.array([search.best(Target(aim)) for aim in (0, 1)])
    if not any(map(full.is_feasible, ends)):
        return full.best(Target(), ends)[None]
    found, scores = list(ends), full.scores(ends)[:, :2]
    low, high = scores.min(axis=0), scores.max(axis=0)
    if search.is_exhaustive:
        found = list(full.tried())
    elif (high > low).all():
        for held in (0, 1):
            # At the first level, an end gets the best of the other objective among its equals.
            for share in (1e-4, *np.arange(1, _LEVELS) / _LEVELS):
                width = high[held] - low[held]
                found.append(search.best_nearby(Target(1 - held, low[held] + share * width, width)))
    feasible = np.array([candidate for candidate in found if full.is_feasible(candidate)])
    front = feasible[_undominated(full.scores(feasible)[:, :2], 1e-6 if search.is_exhaustive else 1e-3)]
    return front[np.unique(np.linspace(0, len(front) - 1, _MOST_POINTS).round().astype(int))]


def _undominated(scores: Floats, resolution: float) -> Indices:
    """In the order of the first score. Differences below that share of a score's range count as none."""
    least, kept = resolution * np.ptp(scores, axis=0), list[int]()
    for index in np.lexsort(scores.T[::-1]):
        if kept and scores[index, 1] >= scores[kept[-1], 1] - least[1]:
            continue
        if kept and scores[index, 0] <= scores[kept[-1], 0] + least[0]:
            # It is a tie in the first, which only a clear gain in the second decides.
            if scores[index, 1] < scores[kept[-1], 1] - 20 * least[1]:
                kept[-1] = index
        else:
            kept.append(index)
    return np.array(kept)


def knee(scores: Floats) -> int:
    """The point nearest to having both objectives at their best, with each scaled by its range."""
    ranges = np.ptp(scores, axis=0)
    return int(np.hypot(*((scores - scores.min(axis=0)) / np.where(ranges > 0, ranges, 1)).T).argmin())

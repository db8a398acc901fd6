"""Global optimisation over the unit cube: multistart or simulated annealing, and then a local refinement."""

from collections.abc import Iterator

import numpy as np

from epirun.analysis.fit.confidence_region import ConfidenceRegion
from epirun.analysis.fit.levenberg_marquardt import Optima, levenberg_marquardt
from epirun.analysis.fit.objective import Objective
from epirun.results import Floats

STARTS = 24
# For each start, this many candidates are drawn near the best point so far, and as many from the whole cube.
CANDIDATES_A_START = 6
# Multistart ends once a round gains less than this in log likelihood.
_WORTH_ANOTHER_ROUND, _MOST_ROUNDS = 0.02, 5
# Annealing makes so many moves at each temperature.
_CHAINS, _TEMPERATURES, _MOVES = 48, 50, 12


def global_search(objective: Objective, method: str, random: np.random.Generator, starts: int) -> Optima:
    """All the local optima that the method found. The first is the best, and is refined."""
    search = simulated_annealing if method == "annealing" else multistart
    return refined(objective, *search(objective, random, starts))


def refined(objective: Objective, *tried: Optima | ConfidenceRegion) -> Optima:
    """All the points that were tried, led by the best of them after minimising to a tight tolerance."""
    points, nll = np.vstack([stage.points for stage in tried]), np.concatenate([stage.nll for stage in tried])
    found = Optima(points, nll, np.zeros(len(nll), bool))
    if not np.isfinite(nll).any():
        return found
    best = levenberg_marquardt(objective, found.best(1), 150, 1e-7, central=True)
    # On a long flat ridge the last digits never settle, and need not.
    settled = best.converged | (best.nll - levenberg_marquardt(objective, best.points, 10, central=True).nll < 1e-3)
    return Optima(np.vstack([best.points, points]), np.append(best.nll, nll), np.append(settled, found.converged))


def multistart(objective: Objective, random: np.random.Generator, starts: int = STARTS) -> Iterator[Optima]:
    """Multistart with successive halving: each stage minimises, yields its optima, and drops the worse half."""
    centre, best, count = objective.start, np.inf, CANDIDATES_A_START * starts
    for round_number in range(_MOST_ROUNDS):
        widths = np.exp(random.uniform(np.log(0.02), np.log(0.4), (count, 1)))
        near = _reflected(centre + widths * random.normal(size=(count, len(centre))))
        anywhere = random.random(near.shape)
        # The best of each kind, since a flat "no epidemic" would otherwise crowd out the rest.
        best_near, best_anywhere = np.argsort(objective(np.vstack([near, anywhere])).reshape(2, -1))[:, : starts // 2]
        points = np.vstack([centre, near[best_near], anywhere[best_anywhere]])
        for iterations in (6, 8, 12, 25):
            yield (found := levenberg_marquardt(objective, points, iterations))
            if not len(points := found.best(max(len(points) // 2, 2))):
                break
        lowest = found.nll.min()
        if round_number and not lowest < best - _WORTH_ANOTHER_ROUND:
            return
        if lowest < best:
            centre, best = found.best(1)[0], lowest


def _reflected(points: Floats) -> Floats:
    """Points outside the cube, mirrored back into it."""
    return 1 - abs(1 - points % 2)


def simulated_annealing(objective: Objective, random: np.random.Generator, starts: int) -> Iterator[Optima]:
    """The best points of many chains from the given start, and then the local optima near them.

    The Metropolis rule accepts a move with probability exp(-rise in nll / temperature). After Goffe, Ferrier and
    Rogers (1994), "Global optimization of statistical functions with simulated annealing", each chain adapts its
    step, here so that it accepts about a third of its moves.
    """
    count = _CHAINS * starts // STARTS + 2
    points = np.tile(objective.start, (count, 1))
    nll, widths = objective(points), np.full((count, 1), 0.1)
    best = Optima(points.copy(), nll.copy(), np.zeros(count, bool))
    for temperature in np.geomspace(objective.observations / 2, 0.05, _TEMPERATURES):
        for _ in range(_MOVES):
            # Half of the moves follow the line between two chains, which tends to lie along a ridge.
            lines = points[random.permutation(count)] - points[random.permutation(count)]
            on_line = random.random((count, 1)) < 0.5
            shifts = np.where(on_line, lines * random.normal(size=(count, 1)) * 3, random.normal(size=points.shape))
            trials = _reflected(points + widths * shifts)
            trial_nll = objective(trials)
            taken = (trial_nll < nll - temperature * np.log(random.random(count))) | np.isinf(nll)
            points[taken], nll[taken] = trials[taken], trial_nll[taken]
            widths = np.minimum(widths * np.where(taken, 1.25, 0.9)[:, None], 0.5)
            lower = nll < best.nll
            best.points[lower], best.nll[lower] = points[lower], nll[lower]
    yield best
    if len(kept := best.best(starts // 2 + 1)):
        yield levenberg_marquardt(objective, kept, 40)

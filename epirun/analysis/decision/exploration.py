"""The global search: a grid along one variable, and for more SciPy's differential evolution."""

import math
from collections.abc import Callable

import numpy as np

from epirun.analysis.decision.landscape import Landscape, Target
from epirun.analysis.decision.space import SearchSpace
from epirun.results import Floats

# The candidates of a search: at least so many, and at most so many a dimension, on one draw and on several.
_FEWEST, _MOST_ON_ONE, _MOST_ON_SEVERAL = 200, 1500, 400
# A long schedule is searched as a line through so many knots. They reach beyond its bounds, so that it can rest there.
_KNOTS, _OVERSHOOT = 7, 0.3
# With more listed values to choose than this, the search starts afresh so many times, if it can afford to.
_FEW_LISTED, _MOST_RESTARTS = 4, 9


def explore(
    landscape: Landscape, target: Target, starts: Floats, affordable: float, random: np.random.Generator
) -> None:
    """Try about as many candidates as are `affordable`, which the landscape remembers."""
    space, (basis, offset) = landscape.space, _smooth_schedules(landscape.space)
    size, most = len(basis), _MOST_ON_ONE if len(landscape.draws) == 1 else _MOST_ON_SEVERAL
    budget = int(np.clip(affordable, _FEWEST, most * min(size, 6)))

    def scored(points: Floats) -> Floats:
        return landscape.scores(space.candidates(points @ basis + offset))

    if size == 1:
        grid = np.linspace(0, 1, 2 ** int(math.log2(budget / 4)) + 1)[:, None]
        landscape.scores(np.vstack([starts, space.candidates(grid)]))
        return
    landscape.scores(starts)
    # Along the diagonal, a schedule is level.
    given = np.linspace(np.zeros(size), 1, 9)
    if size == len(space.variables):
        given = np.vstack([space.coordinates(starts), given])
    _evolve(landscape, target, scored, given, budget, random)
    # Listed values give wide plateaus, on which a population soon agrees, and not always on the best.
    for _ in range(min(int(affordable // budget) - 1, _MOST_RESTARTS) if len(space.listed) > _FEW_LISTED else 0):
        _evolve(landscape, target, scored, given[:0], budget, random)


def _evolve(
    landscape: Landscape,
    target: Target,
    scored: Callable[[Floats], Floats],
    given: Floats,
    budget: int,
    random: np.random.Generator,
) -> None:
    """One run of differential evolution, from the best of the `given` points and of a new sample."""
    from scipy.optimize import differential_evolution

    size = given.shape[1]
    members = int(np.clip(min(12 * size, budget // 12), 12, 80))
    sample = np.vstack([given, _kronecker_points(max(budget // 3, members), size, random)])
    scores = scored(sample)
    known = scores[np.isfinite(scores[:, target.aim]), target.aim]
    middle, spread = (np.median(known), known.std() or 1) if len(known) else (0, 1)

    def merit(columns: Floats) -> Floats:
        # Only comparisons matter to it, so the landscape's order can be one number.
        own = scored(columns.T)
        violation = np.minimum(landscape.violation(own, target), 1e6)
        return np.where(violation > 0, 1e3 + violation, np.arcsinh((own[:, target.aim] - middle) / spread))

    differential_evolution(
        merit,
        [(0, 1)] * size,
        strategy="randtobest1bin",
        maxiter=max((budget - len(sample)) // members, 1),
        tol=0,
        atol=1e-6,
        recombination=0.9,
        rng=random,
        polish=False,
        init=sample[landscape.order(scores, target)[:members]],
        updating="deferred",
        vectorized=True,
    )


def _kronecker_points(count: int, size: int, random: np.random.Generator) -> Floats:
    """A low-discrepancy sequence in the unit cube, in steps of the generalised golden ratio, with a random shift.

    SciPy's Sobol' points are no better here, and take as long to import as the search takes.
    """
    ratio = np.roots([1, *[0] * (size - 1), -1, -1]).real.max()
    return (random.random(size) + np.outer(np.arange(count), ratio ** -np.arange(1.0, size + 1))) % 1


def _smooth_schedules(space: SearchSpace) -> tuple[Floats, Floats]:
    """The matrix and the offset that take the search's own point to coordinates of the space."""
    identity, offset = np.eye(len(space.variables)), np.zeros(len(space.variables))
    long = [periods for periods in space.schedules if len(periods) > _KNOTS]
    rows = list(np.delete(identity, [index for periods in long for index in periods], axis=0))
    for periods in long:
        offset[periods], times = -_OVERSHOOT, np.linspace(0, _KNOTS - 1, len(periods))
        rows += [
            (1 + 2 * _OVERSHOOT) * np.maximum(1 - abs(times - knot), 0) @ identity[periods] for knot in range(_KNOTS)
        ]
    return np.array(rows), offset

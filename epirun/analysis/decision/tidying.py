"""A best candidate without the detail that makes no difference, so that it can be quoted."""

import numpy as np

from epirun.analysis.decision.landscape import Landscape, Target
from epirun.results import Floats, Indices

# The shares of the objective that rounding may cost, and that are the solver's error.
_ROUNDING_LOSS, _NO_LOSS = 2e-5, 1e-7
# A value within this share of its range from a bound is put on it, if that is as good.
_NEAR_A_BOUND = 1e-3


def rounded(landscape: Landscape, best: Floats, target: Target) -> Floats:
    """The candidate with as few digits as leave it as safe, and nearly as good."""
    space, real = landscape.space, landscape.space.real
    sizes = np.minimum(space.high - space.low, np.where(space.low > 0, 10 * best, np.inf))[real]
    # With draws the sampling error is far larger, and the roundings of many values add up.
    loss = _ROUNDING_LOSS * (len(real) if len(landscape.draws) == 1 else 30)
    if len(real):
        snapped = best.copy()
        for bounds in (space.low, space.high):
            near = real[abs(best - bounds)[real] < _NEAR_A_BOUND * sizes]
            snapped[near] = bounds[near]
        best = snapped if _is_as_good(landscape, snapped, best, target, loss) else best
    for share in (1e-4, 1e-5, 1e-6, 1e-7) if len(real) else ():
        units, rows = 10 ** np.floor(np.log10(share * sizes) + 0.3), np.tile(best, (3, 1))
        steps = np.round(best[real] / units, 2)
        for row, whole in zip(rows, (np.round(steps), np.ceil(steps), np.floor(steps)), strict=True):
            row[real] = [float(f"{value:.12g}") for value in whole * units]
        other = landscape.best(target, np.clip(rows, space.low, space.high))
        if _is_as_good(landscape, other, best, target, loss):
            return other
    return best


def with_idle_turns_as(landscape: Landscape, best: Floats, written: Floats, target: Target) -> Floats:
    """The candidate with its last groups in their written order, as far as that costs nothing, as for the unserved."""
    for order in landscape.space.orders:
        tails = np.array([with_tail(best, order, count, written) for count in range(len(order), 1, -1)])
        landscape.scores(tails)
        best = next((other for other in tails if _is_as_good(landscape, other, best, target, _NO_LOSS)), best)
    return best


def with_tail(candidate: Floats, order: Indices, count: int, keys: Floats) -> Floats:
    """The candidate with the last `count` groups of an order sorted by their keys."""
    changed, tail = candidate.copy(), order[candidate[order].argsort()][-count:]
    changed[tail[keys[tail].argsort()]] = candidate[tail]
    return changed


def _is_as_good(landscape: Landscape, other: Floats, best: Floats, target: Target, loss: float) -> bool:
    scores = landscape.scores(np.array([other, best]))
    misses, (value, reference) = landscape.violation(scores, target), scores[:, target.aim]
    return bool(misses[0] <= misses[1] and value - reference <= loss * abs(reference))

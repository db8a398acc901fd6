"""Event location for stochastic runs, so that no step passes over a bend, jump, pulse or condition in time."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from epirun.expressions.evaluate import Evaluator
from epirun.expressions.tree import Node
from epirun.results import Floats, Indices
from epirun.solvers.crossings import Crossing
from epirun.solvers.event_location import Locator

# Within a step, a propensity changes by at most this share, unless that makes fewer than so many people.
_STEADY, _NEGLIGIBLE = 0.1, 0.005
_SHORTEST = 1e-7


class TimedEvents:
    """The next crossing of each of `count` runs, among those that depend on no state.

    `evaluator` compiles expressions to take the time, and then the values of the process's other leaves.
    """

    def __init__(self, crossings: Sequence[Crossing], evaluator: Callable[[Iterable[Node]], Evaluator], count: int):
        self._locator = Locator(crossings, evaluator)
        # The instants just before and after each run's next crossing, or else its next edge.
        self._next = np.zeros((2, count))
        self._last_step = np.ones(count)

    def next_stop(self, runs: Indices, leaf_values: list[Any], stop: Floats) -> Floats:
        """Where each run's step must end at the latest. It stops on both sides of a crossing, to test triggers."""
        now = leaf_values[0]
        if (passed := now >= self._next[1, runs]).any():
            others = [values[..., passed] for values in leaf_values[1:]]
            self._next[:, runs[passed]] = self._locator.first(lambda t: [t, *others], now[passed], stop[passed], 0.25)
        before, after = self._next[:, runs]
        return np.minimum(stop, np.where(now < before, before, after))

    def forget(self, runs: Indices) -> None:
        """Drop the crossings that were found for these runs, since after a jump other conditions apply."""
        self._next[:, runs] = 0

    def steady_step(self, runs: Indices, propensities_after: Callable[[Any], Floats], longest: Floats) -> Floats:
        """The leap condition in time: a step over which no propensity changes much, as it can just after a bend.

        `propensities_after` gives them, by channel, group and run, so many days later in the same state.
        """
        now, allowed = propensities_after(0), np.minimum(self._last_step[runs] * 2, 1)
        while True:
            step = np.minimum(allowed, longest)
            change = np.maximum(abs(propensities_after(step / 2) - now), abs(propensities_after(step) - now))
            is_steep = ((change > _STEADY * now) & (change * step > _NEGLIGIBLE)).any(axis=(0, 1)) & (step > _SHORTEST)
            if not is_steep.any():
                self._last_step[runs] = allowed
                return allowed
            allowed = np.where(is_steep, step / 2, allowed)

"""Keeps stochastic steps from passing over what happens in time alone: bends, jumps, pulses and conditions."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from epirun.expressions.evaluate import Evaluator
from epirun.expressions.tree import Node
from epirun.results import Floats
from epirun.solvers.crossings import Crossing
from epirun.solvers.location import Locator

# Within a step, a flow changes by at most this share, unless that makes fewer than so many people.
_STEADY, _NEGLIGIBLE = 0.1, 0.005
_SHORTEST = 1e-7


class Lookout:
    """For `count` runs. `evaluator` makes expressions that take the time, and then a process's other values."""

    def __init__(self, crossings: Sequence[Crossing], evaluator: Callable[[Iterable[Node]], Evaluator], count: int):
        self._locator = Locator(crossings)
        self._readings = evaluator(node for each in crossings for node in each.readings)
        # The instants just before and after each run's next crossing, or else its next edge.
        self._next = np.zeros((2, count))
        self._last_step = np.ones(count)

    def up_to_crossing(self, runs: NDArray[np.intp], given: list[Any], stop: Floats) -> Floats:
        """Where each run's step must end at the latest. It stops on both sides of a crossing, to test triggers."""
        now = given[0]
        if (passed := now >= self._next[1, runs]).any():
            others = [values[..., passed] for values in given[1:]]
            self._next[:, runs[passed]] = self._locator.first(
                lambda times: self._readings([times, *others]), now[passed], stop[passed], 0.25
            )
        before, after = self._next[:, runs]
        return np.minimum(stop, np.where(now < before, before, after))

    def forget(self, runs: NDArray[np.intp]) -> None:
        """After a jump, other conditions are awaited."""
        self._next[:, runs] = 0

    def steady_step(self, runs: NDArray[np.intp], people_after: Callable[[Any], Floats], longest: Floats) -> Floats:
        """A step over which the flows hardly change, for after a bend they can do so within minutes.

        `people_after` gives the people a day, by channel, group and run, so much later in the same state.
        """
        now, allowed = people_after(0), np.minimum(self._last_step[runs] * 2, 1)
        while True:
            step = np.minimum(allowed, longest)
            change = np.maximum(abs(people_after(step / 2) - now), abs(people_after(step) - now))
            is_steep = ((change > _STEADY * now) & (change * step > _NEGLIGIBLE)).any(axis=(0, 1)) & (step > _SHORTEST)
            if not is_steep.any():
                self._last_step[runs] = allowed
                return allowed
            allowed = np.where(is_steep, step / 2, allowed)

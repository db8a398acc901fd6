"""Event location, or zero-crossing detection: the root finding that every engine shares, as expressions.

A step that holds a crossing is refused. The next ones aim just short of it by interpolation, or by bisection
if that is slow, and then a "hop" of about 1e-12 day crosses. So no step that error control judges holds a
bend or a jump. Flags are 1 or 0, so that a product is their "and", and a maximum their "or".
"""

from collections.abc import Callable, Container, Iterable, Sequence
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any

import numpy as np

from epirun.expressions.evaluate import Evaluator
from epirun.expressions.tree import ONE, ZERO, Node, at_most, call, choose, contains, least, make
from epirun.results import Floats
from epirun.solvers.crossings import Crossing, readings_of

# Stands for infinity, which would make NaN of a product with 0.
FAR = 1e300
# Within this share of the size of its terms, a value is at its level, for all that rounding can tell.
_ROUNDING = 1e-14
# An empty compartment can be off by this many people.
_NOBODY = 1e-25
_MOST_AIMED_TRIES = 12
# After so many crossings in a day, those that can chatter are left to error control until the next.
MOST_CROSSINGS_A_DAY = 100

# The `readings_of` some crossings at one instant.
Readings = Sequence[Node]


def longer_than_hop(start: Any, end: Any) -> Any:
    """The days by which a step exceeds 1e-12 (t + 10), the longest hop: the unchecked step across a crossing."""
    return (end - start) - (start + 10) * 1e-12


@dataclass(frozen=True)
class RootSearch:
    """The variables of the search for a crossing, which last from one trial step to the next."""

    # The time beyond which the next step should not go.
    aim: Node
    # The earliest time known to lie beyond a crossing.
    beyond: Node
    tries: Node

    @property
    def cleared(self) -> dict[Node, float]:
        """Their values while no crossing is being sought."""
        return {self.aim: FAR, self.beyond: FAR, self.tries: 0}


class _Passage:
    """How one event function moved in a step.

    `crossed` is 1 if it ended on the other side of its level, and `may_have_turned` if it may have been there and back.
    `flatness` is the time in which it would change by the size of its terms, at its last rate.
    """

    def __init__(self, crossing: Crossing, before: Readings, after: Readings, start: Node, end: Node, is_busy: Node):
        (first, self._first_rate, first_scale), (last, self._last_rate, last_scale) = before, after
        self.crossing, self._is_floor, self._step = crossing, crossing.is_floor, end - start
        self.flatness = last_scale / call("max", call("abs", self._last_rate), 1 / FAR)
        self._slack = (start + 10) * 1e-15
        self._is_shortest = at_most(self._step, self._slack * 4)
        self._band = call("max", first_scale, last_scale) * _ROUNDING + _NOBODY
        level = turning_level = ZERO
        if crossing.is_floor:
            below = call("floor", first)
            level, turning_level = below + at_most(first, last), below + at_most(0, self._first_rate)
            self.crossed = 1 - at_most(call("abs", call("floor", last) - below), 0)
            # A compartment that passes whole numbers by the handful hides nothing from error control.
            self.crossed *= at_most(call("abs", last - first), 2) if not crossing.is_timed else ONE
        else:
            self.crossed = call("abs", at_most(first, 0) - at_most(last, 0))
        self.crossed *= at_most(call("abs", last - first), FAR)
        self._first, self._last = first - level, last - level
        is_straight = not contains(crossing.rate, "time", "state", "derivative")
        self.may_have_turned = ZERO if is_straight else self._turned(first - turning_level, last - turning_level)
        if crossing.can_chatter:
            self.crossed, self.may_have_turned = self.crossed * (1 - is_busy), self.may_have_turned * (1 - is_busy)

    def _turned(self, first: Node, last: Node) -> Node:
        """1 if it headed for its level and then away, steeply enough to have been beyond it in between."""
        side = choose(at_most(first, 0), -1, 1)
        side = choose(at_most(0, self._first_rate), -1, 1) if self._is_floor else side
        falling, rising = -side * self._first_rate * self._step, side * self._last_rate * self._step
        overshoot = call("max", falling - side * first, rising - side * last)
        turns = at_most(self._band, call("min", call("min", falling, rising), overshoot))
        return turns * (1 - self.crossed) * (1 - self._is_shortest)

    def _is_at_level(self, distance: Node) -> Node:
        return at_most(call("abs", distance), self._band)

    @property
    def overshot(self) -> Node:
        """1 if the step crossed, and was more than a hop."""
        is_located = call("max", self._is_at_level(self._first) * self._is_at_level(self._last), self._is_shortest)
        return self.crossed * (1 - is_located)

    @property
    def is_near(self) -> Node:
        """1 if a stage may have been beyond the level, since the stages of a long step stray from the solution."""
        distances = [call("abs", self._first), call("abs", self._last)]
        if self._is_floor:
            distances += [call("abs", 1 - distance) for distance in distances]
        bending = call("abs", self._last_rate - self._first_rate) * self._step
        reach = bending * 0.25 + call("abs", self._last - self._first) * 0.05
        return 1 - at_most(reach, reduce(partial(call, "min"), distances))

    def aim(self, origin: float) -> Node:
        """Where a step from `origin` should end, just short of the level or across it, as a fraction of this step.

        The secant through its ends has its root at g0 / (g0 - g1). Where the slopes at both ends are near the secant's,
        inverse Hermite interpolation improves on that.
        """
        change = self._first - self._last
        secant = self._first / change
        first, last = (-change / (rate * self._step) - 1 for rate in (self._first_rate, self._last_rate))
        is_smooth = at_most(call("abs", first) + call("abs", last), 0.5) * at_most(secant, 2)
        root = secant + choose(is_smooth, secant * (1 - secant) * ((1 - secant) * first - secant * last), 0)
        margin = call("max", self._slack / self._step, self._band / call("abs", change * 4))
        aim = choose(at_most(root - origin, margin * 2), root + margin, root - margin)
        return choose(at_most(origin, root) * at_most(aim, FAR), aim, FAR)

    @property
    def turning_aim(self) -> Node:
        """The fraction of the step at which the function turns, if its derivative is linear in time."""
        share = self._first_rate / (self._first_rate - self._last_rate)
        return choose(at_most(0.1, share), call("min", share, 0.9), 0.1)


class TrialStep:
    """What the event functions say of a trial step from `start` to `end`.

    It `fits` if it holds no crossing, other than in a hop. `crossed` is 1 if any of them did, and `is_eventful`
    also if one may have turned. `is_busy` is 1 once the day has had too many crossings.
    """

    def __init__(
        self, crossings: Sequence[Crossing], before: Readings, after: Readings, start: Node, end: Node, is_busy: Node
    ):
        self._start, self._end = start, end
        self._passages = [
            _Passage(crossing, before[3 * index : 3 * index + 3], after[3 * index : 3 * index + 3], start, end, is_busy)
            for index, crossing in enumerate(crossings)
        ]
        self.crossed = any_of(passage.crossed for passage in self._passages)
        may_have_turned = any_of(passage.may_have_turned for passage in self._passages)
        self.is_eventful = call("max", self.crossed, may_have_turned)
        self._overshot = any_of(passage.overshot for passage in self._passages)
        self.fits = 1 - call("max", self._overshot, may_have_turned)

    def is_near_bend(self, comparisons: Container[Node]) -> Node:
        """1 if the stages may have met a bend or a jump of a rate. The triggers' `comparisons` are no such thing."""
        of_states = (each for each in self._passages if not each.crossing.is_timed)
        return any_of(each.is_near for each in of_states if each.crossing.value not in comparisons)

    def grazing(self, comparisons: Container[Node]) -> Node:
        """The days by which a trigger that switches here moves, for each unit of relative error in the states."""
        watched = [each for each in self._passages if each.crossing.value in comparisons and not each.crossing.is_timed]
        return reduce(partial(call, "max"), (choose(each.crossed, each.flatness, 0) for each in watched), ZERO)

    def next_search(self, search: RootSearch, accepted: Node) -> dict[Node, Node]:
        """The search after this trial. One that fits but was not accepted, for its error, changes nothing."""
        start, end, passages = self._start, self._end, self._passages
        is_slow = at_most(_MOST_AIMED_TRIES, search.tries)
        within = _lowest(
            choose(passage.overshot, passage.aim(0), choose(passage.may_have_turned, passage.turning_aim, FAR))
            for passage in passages
        )
        refused = {
            search.aim: start + (end - start) * choose(call("max", is_slow, at_most(1, within)), 0.5, within),
            search.beyond: choose(self._overshot, end, search.beyond),
            search.tries: search.tries + 1,
        }
        ahead = start + (end - start) * _lowest(passage.aim(1) for passage in passages)
        is_far = 1 - at_most(search.beyond - end, (end + 10) * 4e-15)
        onward = {
            search.aim: choose(is_slow * is_far, (end + search.beyond) / 2, call("min", ahead, search.beyond)),
            search.beyond: search.beyond,
            search.tries: search.tries + 1,
        }
        is_over = call("max", self.crossed, call("max", at_most(search.beyond, end), at_most(FAR, search.beyond)))
        return {
            key: choose(self.fits, choose(accepted, choose(is_over, cleared, onward[key]), key), refused[key])
            for key, cleared in search.cleared.items()
        }


def any_of(flags: Iterable[Node]) -> Node:
    """1 if any flag is, in any group."""
    raised = [1 - least(1 - flag) if flag.grouped else flag for flag in flags if flag is not ZERO]
    return reduce(partial(call, "max"), raised or [ZERO])


def _lowest(values: Iterable[Node]) -> Node:
    return reduce(partial(call, "min"), map(least, values))


class Locator:
    """Event location with NumPy, in many intervals of time at once. Callers silence NumPy's warnings.

    `evaluator` compiles expressions for the caller's own leaves.
    """

    def __init__(self, crossings: Sequence[Crossing], evaluator: Callable[[list[Node]], Evaluator]):
        self._read = evaluator(readings_of(crossings))
        start, end, *remembered = (make("search", data=name) for name in ("start", "end", "aim", "beyond", "tries"))
        before, after = (
            [make("search", (), (side, i), crossings[i // 3].value.grouped) for i in range(3 * len(crossings))]
            for side in ("before", "after")
        )
        trial, search = TrialStep(crossings, before, after, start, end, ZERO), RootSearch(*remembered)
        leaves = [start, end, *remembered, *before, *after]
        self._is_eventful = Evaluator([trial.is_eventful], leaves)
        self._judge = Evaluator([trial.fits, trial.crossed, *trial.next_search(search, ONE).values()], leaves)

    def first(
        self, leaves_at: Callable[[Floats], list[Any]], start: Floats, stop: Floats, longest: float
    ) -> tuple[Floats, Floats]:
        """The times just before and just after each interval's first crossing. Both are `stop` where there is none.

        `leaves_at` gives the leaves' values at some times, one for each interval. No trial step exceeds `longest`.
        """
        now, before, after, is_open = start, stop, stop, start < stop
        aim, beyond, tries = np.full(len(start), FAR), np.full(len(start), FAR), np.zeros(len(start))
        at_now = self._read(leaves_at(now))
        while is_open.any():
            end = np.where(is_open, np.minimum(np.minimum(stop, now + longest), np.where(aim > now, aim, FAR)), now)
            at_end = self._read(leaves_at(end))
            given = [now, end, aim, beyond, tries, *at_now, *at_end]
            if tries.any() or np.any(self._is_eventful(given)[0]):
                fits, crossed, aim, beyond, tries = self._judge(given)
                found = is_open & (fits * crossed != 0)
                before = np.where(found, np.where(longer_than_hop(now, end) <= 0, now, end), before)
                after, is_open = np.where(found, end, after), is_open & ~found
                now = np.where(fits != 0, end, now)
                at_now = at_end if np.all(fits) else self._read(leaves_at(now))
            else:
                now, at_now = end, at_end
            is_open = is_open & (now < stop)
        return before, after

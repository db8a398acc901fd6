"""Piecewise constant (`steps`) and piecewise linear (`linear`) parameters, as expressions of time."""

from itertools import pairwise

import numpy as np

from epirun.expressions.tree import ZERO, Array, Node, at_most, call, choose, make, number, pick, sum_of
from epirun.model.definition import Schedule, Written
from epirun.model.draft import Draft
from epirun.model.form import START, TIME
from epirun.results import Floats

# A longer schedule on fixed days is looked up by day, not searched point by point.
MOST_SEARCHED = 12


def schedule_node(draft: Draft, schedule: Schedule, points: list[tuple[Node, Node, Written]], at_start: bool) -> Node:
    """The schedule's value during the run or, if `at_start`, at t = 0.

    Each of `points` is a resolved day, its resolved value, and the day as it was written.
    """
    if all(day.op == "number" for day, _, _ in points):
        points = sorted(points, key=lambda point: point[0].data)
    for (earlier, _, before), (later, _, after) in pairwise(points):
        message = f"In the schedule, '{after.text}' does not come after '{before.text}'."
        problem = (message, after.place, "Give each day once, in order.")
        if earlier is later:
            draft.refuse(*problem)
        draft.require(at_most(earlier, later), "schedule out of order", *problem)
    days, values = [point[0] for point in points], [point[1] for point in points]
    if schedule.kind == "steps":
        late = ("The steps begin on day ", days[0], ", so there is no value before then.")
        draft.require(at_most(days[0], 0), "no step for day 0", late, schedule.place, "Add a step for day 0.")

    start, time = (ZERO, ZERO) if at_start else (START, TIME)
    plain = all(node.op == "number" for node in days + values) and all(day.data % 1 == 0 for day in days)
    if plain and len(days) > MOST_SEARCHED:
        return _by_day(schedule.kind, days, values, draft.definition.days, start, time)
    is_fixed = all(day.op == "number" for day in days) and not any(value.grouped for value in values)
    if is_fixed and len(days) > MOST_SEARCHED and schedule.kind == "linear":
        draft.edges.extend(day for day in days if day.data % 1 and not at_start)
        return _by_piece(np.array([day.data for day in days]), values, draft.definition.days, start, time)
    days = list(map(draft.as_input, days))
    # A level that never changes stays a number, as it would be without a schedule.
    if len(set(values)) > 1:
        values = list(map(draft.as_input, values))
    if not at_start:
        draft.edges.extend(days)
    return _steps(days, values, start) if schedule.kind == "steps" else _linear(draft, days, values, start, time)


def _steps(days: list[Node], values: list[Node], start: Node) -> Node:
    node = values[0]
    for day, value in zip(days[1:], values[1:], strict=True):
        node = choose(at_most(day, start), value, node)
    return node


def _linear(draft: Draft, days: list[Node], values: list[Node], start: Node, time: Node) -> Node:
    if len(days) == 1:
        return values[0]
    # The current piece's ends are chosen once a step. This form cannot dip below the lower of the two values.
    first, last = _steps(days[:-1], days[:-1], start), _steps(days[:-1], days[1:], start)
    share = draft.progress(time - first, last - first)
    return (1 - share) * _steps(days[:-1], values[:-1], start) + share * _steps(days[:-1], values[1:], start)


def _by_day(kind: str, days: list[Node], values: list[Node], length: int, start: Node, time: Node) -> Node:
    """The schedule as a look-up table with an entry for each day of the run."""
    known_days, known = np.array([day.data for day in days]), np.array([value.data for value in values])
    every_day = np.arange(length + 2)
    if kind == "steps":
        return make("daily", [start], Array(known[np.searchsorted(known_days, every_day, side="right") - 1]))
    levels = np.interp(every_day, known_days, known)
    share = time - call("floor", start)
    return (1 - share) * make("daily", [start], Array(levels[:-1])) + share * make("daily", [start], Array(levels[1:]))


def _by_piece(days: Floats, values: list[Node], length: int, start: Node, time: Node) -> Node:
    """A linear schedule whose piece is looked up by day. The first and the last piece are the level ones outside it."""
    is_whole = days % 1 == 0
    piece = make("daily", [start], Array(np.searchsorted(days[is_whole], np.arange(length + 1), side="right")))
    piece += sum_of(at_most(day, start) for day in days[~is_whole].tolist())
    first, pace = (pick(piece, map(number, row)) for row in ([0, *days], [0, *(1 / np.diff(days)), 0]))
    share = (time - first) * pace
    return (1 - share) * pick(piece, [values[0], *values]) + share * pick(piece, [*values, values[-1]])

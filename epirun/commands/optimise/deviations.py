"""What happens if a choice is a little off: by some days or points, or by another of its values or orders."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from epirun.analysis.decision.appraisal import DrawSplit, Performance, checked_performances
from epirun.analysis.decision.landscape import Landscape
from epirun.analysis.decision.tidying import with_tail
from epirun.analysis.decision.trials import TrialRunner
from epirun.commands.optimise.choices import BEFORE, Choice, positions
from epirun.data.messages import counted
from epirun.results import Floats, Mapper
from epirun.writers.wording import number_text, with_units

# In days, points or like steps: the errors that are tried, and the one that the sentences quote.
_STEPS, _QUOTED = (1, 3, 6, 10), 3
# Of a list, so many values on each side.
_LISTED = 4
# An order of more groups is given by its ends.
_MOST_NAMED = 5


@dataclass(frozen=True)
class Deviation:
    """The answer with one choice changed, by an `offset` unless it is an order. `words` say how."""

    choice: Choice
    offset: float
    words: str
    is_quoted: bool
    performance: Performance


def deviations(
    runner: TrialRunner, mapper: Mapper, choices: Sequence[Choice], answer: Floats, draws: DrawSplit
) -> list[Deviation]:
    """For each choice, its changes that stay within its bounds. All share the draws that check the answer."""
    changes, candidates = [], []
    for choice, where in positions(choices).items():
        for offset, words, is_quoted, own in _changes(choice, answer[where]):
            if not np.array_equal(own, answer[where]):
                changes.append((choice, float(offset), words, is_quoted))
                candidates.append(np.concatenate([answer[: where.start], own, answer[where.stop :]]))
    found = checked_performances(runner, mapper, np.array(candidates), draws) if candidates else []
    return [Deviation(*change, own) for change, own in zip(changes, found, strict=True)]


def _changes(choice: Choice, values: Floats) -> Iterator[tuple[float, str, bool, Floats]]:
    variable = choice.variables[0]
    if choice.labels:
        written = np.array(choice.written, float)
        yield math.nan, _queue_words(choice.queue(written)), True, written
        if not np.array_equal(backwards := len(values) - 1 - values, written):
            yield math.nan, "reversed", True, backwards
    elif variable.levels:
        levels = np.array(variable.levels)
        indices = np.searchsorted(levels, values)
        for step in (*range(-_LISTED, 0), *range(1, _LISTED + 1)) if choice.is_single else (-1, 1):
            if choice.periods:
                yield (
                    step,
                    f"one level {'higher' if step > 0 else 'lower'}",
                    True,
                    levels[np.clip(indices + step, 0, len(levels) - 1)],
                )
            elif 0 <= indices[0] + step < len(levels):
                other = levels[indices + step]
                yield other[0] - values[0], _words(choice, other[0] - values[0]), abs(step) == 1, other
    else:
        unit = _unit(choice, values)
        for step in (*(-own for own in reversed(_STEPS)), *_STEPS):
            moved, offset = values + step * unit, float(f"{step * unit:.6g}")
            if choice.periods or variable.low <= moved[0] <= variable.high:
                yield offset, _words(choice, offset), abs(step) == _QUOTED, np.clip(moved, variable.low, variable.high)


def _queue_words(queue: list[str]) -> str:
    return BEFORE.join(queue if len(queue) <= _MOST_NAMED else [*queue[:2], "...", queue[-1]])


def _is_share(choice: Choice) -> bool:
    variable = choice.variables[0]
    return variable.low >= 0 and variable.low + 0.2 <= variable.high <= 1 and not choice.quantity.unit


def _unit(choice: Choice, values: Floats) -> float:
    """A day, a percentage point, or a round number near a hundredth of the range."""
    variable = choice.variables[0]
    if choice.quantity.is_day or (choice.quantity.unit == "days" and variable.high - variable.low >= 10):
        return 1
    if _is_share(choice):
        return 0.01
    size = min((variable.high - variable.low) / 100, abs(values).max() / 20 or math.inf)
    power = 10 ** math.floor(math.log10(size))
    return float(min((1, 2, 5, 10), key=lambda factor: abs(math.log(factor * power / size))) * power)


def _words(choice: Choice, offset: float) -> str:
    size = float(f"{abs(offset):.6g}")
    if choice.quantity.is_day:
        return f"{number_text(size)} {'day' if size == 1 else 'days'} {'later' if offset > 0 else 'earlier'}"
    points = round(100 * size, 6)
    amount = (
        counted(int(points), "point")
        if _is_share(choice) and not points % 1
        else with_units(number_text(size), choice.quantity)
    )
    return f"{amount} {'higher' if offset > 0 else 'lower'}"


def idle_turns(landscape: Landscape, choices: Sequence[Choice], answer: Floats) -> dict[Choice, int]:
    """For each order, how many of its last groups can be reversed with no effect, as when none of them is served."""
    found, reference = {}, landscape.scores(answer[None])
    for choice, where in ((own, where) for own, where in positions(choices).items() if own.labels):
        order = np.arange(where.start, where.stop)
        tails = np.array([with_tail(answer, order, count, -answer) for count in range(2, len(order) + 1)])
        is_same = np.isclose(landscape.scores(tails), reference, rtol=1e-6, atol=0).all(axis=1)
        if count := int(np.cumprod(is_same).sum()):
            found[choice] = count + 1
    return found

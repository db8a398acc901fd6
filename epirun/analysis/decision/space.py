"""The decision variables. A candidate is a row with a value for each, and the search moves in the unit cube."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from epirun.results import Floats, Indices, Mask

# A range of positive numbers that is wider than this factor is searched on a logarithmic scale.
_WIDE = 100


@dataclass(frozen=True, eq=False)
class Variable:
    """An input of the model: any number from `low` to `high`, a whole one, one of the `levels`, or a `turn`.

    Those of one `group` are the periods of a schedule, or turns, which are a permutation of 0 to `high`.
    """

    input: str
    kind: Literal["real", "whole", "listed", "turn"]
    low: float
    high: float
    levels: tuple[float, ...] = ()
    group: str = ""

    @property
    def options(self) -> Sequence[float]:
        """The values of one that is whole or listed, from the lowest."""
        return self.levels or range(int(self.low), int(self.high) + 1)


class SearchSpace:
    """Candidates have shape (candidates, variables), as do their coordinates in the unit cube."""

    def __init__(self, variables: Sequence[Variable]):
        self.variables, self.inputs = list(variables), [variable.input for variable in variables]
        self.low, self.high = np.array([(own.low, own.high) for own in variables], float).reshape(-1, 2).T
        self.real, self.whole, self.listed = (self._of_kind(kind) for kind in ("real", "whole", "listed"))
        names = dict.fromkeys(variable.group for variable in variables if variable.group)
        groups = [np.flatnonzero([variable.group == name for variable in variables]) for name in names]
        self.orders, self.schedules = ([g for g in groups if variables[g[0]].kind == kind] for kind in ("turn", "real"))
        self._is_log = np.isin(np.arange(len(variables)), self.real) & (self.low > 0) & (self.high > _WIDE * self.low)

    def _of_kind(self, kind: str) -> Indices:
        return np.flatnonzero([variable.kind == kind for variable in self.variables])

    @property
    def size(self) -> float:
        """How many candidates there are, which is infinite if any variable is real."""
        counts = [len(self.variables[index].options) for index in (*self.whole, *self.listed)]
        count = math.prod([*counts, *(math.factorial(len(order)) for order in self.orders)])
        return math.inf if len(self.real) or count > 1e300 else count

    def everything(self) -> Floats:
        """All candidates, where there are few."""
        columns = [*self.whole, *self.listed, *(index for order in self.orders for index in order)]
        options: list[list[tuple[float, ...]]] = [
            [(value,) for value in self.variables[index].options] for index in (*self.whole, *self.listed)
        ]
        options += [list(itertools.permutations(range(len(order)))) for order in self.orders]
        rows = np.array([[value for part in row for value in part] for row in itertools.product(*options)], float)
        return rows[:, np.argsort(columns)]

    def _scaled(self, values: Floats) -> Floats:
        return np.where(self._is_log, np.log(np.where(self._is_log, values, 1)), values)

    def spread(self, coordinates: Floats) -> Floats:
        """The values at these coordinates, as if all variables were real."""
        low, high, inside = self._scaled(self.low), self._scaled(self.high), np.clip(coordinates, 0, 1)
        scaled = low + inside * (high - low)
        values = np.where(self._is_log, np.exp(np.where(self._is_log, scaled, 0)), scaled)
        return np.where(inside == 1, self.high, np.where(inside == 0, self.low, values))

    def candidates(self, coordinates: Floats) -> Floats:
        """The candidates at these coordinates. Those of an order are random keys, whose ranks are the turns."""
        values = self.spread(coordinates)
        values[:, self.whole] = values[:, self.whole].round()
        for index in self.listed:
            levels = np.array(self.variables[index].levels)
            values[:, index] = levels[np.clip(coordinates[:, index] * len(levels), 0, len(levels) - 1).astype(int)]
        for order in self.orders:
            values[:, order] = coordinates[:, order].argsort(axis=1, kind="stable").argsort(axis=1)
        return values

    def coordinates(self, candidates: Floats) -> Floats:
        """Coordinates that give these candidates."""
        low, high = self._scaled(self.low), self._scaled(self.high)
        found = (self._scaled(candidates) - low) / np.where(high > low, high - low, 1)
        for index in self.listed:
            levels = self.variables[index].levels
            found[..., index] = (np.searchsorted(levels, candidates[..., index]) + 0.5) / len(levels)
        return found

    def allows(self, candidates: Floats) -> Mask:
        """Which of them are whole where they must be. A search may pass through others."""
        return np.all(candidates[:, self.whole] % 1 == 0, axis=1)

    def neighbours(self, candidate: Floats) -> Floats:
        """Those that differ by one discrete move: another listed value, a near day, a swap or a shift in an order."""
        moves = [{index: level} for index in self.listed for level in self.variables[index].levels]
        moves += [{index: candidate[index] + step} for index in self.whole for step in (-8, -4, -2, -1, 1, 2, 4, 8)]
        for order in self.orders:
            queue = order[candidate[order].argsort()].tolist()
            moves += [{index: turn for turn, index in enumerate(other)} for other in _rearranged(queue)]
        rows = np.tile(candidate, (len(moves), 1))
        for row, move in zip(rows, moves, strict=True):
            row[list(move)] = list(move.values())
        return np.unique(np.clip(rows, self.low, self.high), axis=0)


def _rearranged(queue: list[int]) -> Iterator[list[int]]:
    """Each swap of two, and each move of one to another position."""
    for one, other in itertools.permutations(range(len(queue)), 2):
        swapped, shifted = list(queue), list(queue)
        swapped[one], swapped[other] = queue[other], queue[one]
        shifted.insert(other, shifted.pop(one))
        yield from (swapped, shifted)

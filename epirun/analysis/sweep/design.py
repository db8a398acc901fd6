"""Which values the runs of a sweep take. They are made a chunk at a time, and never held whole."""

import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from epirun.analysis.distributions import Distribution
from epirun.model.form import scale_input
from epirun.results import Floats
from epirun.solvers.random_streams import key_of, shuffled, uniform

_PILOT_RUNS = 192
_PILOT_CORNERS = 64


@dataclass(frozen=True, eq=False)
class Axis:
    name: str
    # Whether it multiplies the variant's own value, or replaces it.
    scaled: bool
    spread: Floats | Distribution

    @property
    def input(self) -> str:
        return scale_input(self.name) if self.scaled else self.name

    @property
    def column(self) -> str:
        """The column of sweep.csv that holds its values."""
        return f"{self.name}_scale" if self.scaled else self.name

    def quantile(self, shares: Floats) -> Floats:
        if isinstance(self.spread, Distribution):
            return self.spread.quantile(shares)
        return np.sort(self.spread)[np.minimum(shares * len(self.spread), len(self.spread) - 1).astype(np.intp)]


@dataclass(frozen=True)
class Design:
    """In a grid the last axis changes fastest.

    `sobol` is Saltelli's scheme. Each sample is a run at a point A, one at a point B, and for each axis one at
    A with that axis's value from B.
    """

    kind: Literal["grid", "lhs", "sobol"]
    axes: tuple[Axis, ...]
    samples: int = 0
    seed: int = 1

    @property
    def levels(self) -> list[Floats]:
        """The values of each axis of a grid."""
        return [axis.spread for axis in self.axes if isinstance(axis.spread, np.ndarray)]

    @property
    def runs_a_sample(self) -> int:
        return len(self.axes) + 2 if self.kind == "sobol" else 1

    @property
    def runs(self) -> int:
        return math.prod(map(len, self.levels)) if self.kind == "grid" else self.samples * self.runs_a_sample

    def chunks(self, size: int) -> Iterator[Floats]:
        """Arrays of shape (axes, runs). `size` is a multiple of `runs_a_sample`."""
        if self.kind == "sobol":
            yield from self._saltelli(size // self.runs_a_sample)
            return
        for first in range(0, self.runs, size):
            runs = np.arange(first, min(first + size, self.runs))
            yield self._grid(runs) if self.kind == "grid" else self._latin(runs, self.samples, self.seed)

    def pilot(self) -> Floats:
        """Runs that span the design: corners as far out as its own runs reach, and points spread inside."""
        corners = shuffled(np.arange(_PILOT_CORNERS), _PILOT_CORNERS, key_of("corners"))
        margin = 0.5 / max(self.runs, 2)
        sides = [
            (corners >> index) & 1 if index < 6 else uniform(key_of("corner", index), corners) < 0.5
            for index in range(len(self.axes))
        ]
        outer = [axis.quantile(np.where(side, 1 - margin, margin)) for axis, side in zip(self.axes, sides, strict=True)]
        return np.hstack([outer, self._latin(np.arange(_PILOT_RUNS), _PILOT_RUNS, 0)])

    def shown_runs(self, most: int) -> NDArray[np.int64]:
        """Up to about `most` runs that stand for all in a plot, in order."""
        if self.kind == "grid" and len(self.axes) <= 2:
            shape = [len(levels) for levels in self.levels]
            kept = min(min(shape), round(most ** (1 / len(shape))))
            counts = [min(size, most // kept ** (len(shape) - 1)) for size in shape]
            picks = [np.linspace(0, size - 1, n).round().astype(int) for size, n in zip(shape, counts, strict=True)]
            return np.ravel_multi_index(np.ix_(*picks), shape).ravel().astype(np.int64)
        count = self.runs // self.runs_a_sample
        if self.kind == "sobol":
            return np.arange(min(most, count)) * self.runs_a_sample
        return np.sort(shuffled(np.arange(min(most, count)), count, key_of("shown")))

    def _grid(self, runs: NDArray[np.int64]) -> Floats:
        indices = np.unravel_index(runs, [len(levels) for levels in self.levels])
        return np.array([levels[index] for levels, index in zip(self.levels, indices, strict=True)])

    def _latin(self, runs: NDArray[np.int64], count: int, seed: int) -> Floats:
        """SciPy's Latin hypercube would have to be held whole."""
        rows = []
        for axis in self.axes:
            strata = shuffled(runs, count, key_of(seed, axis.name, "stratum"))
            rows.append(axis.quantile((strata + uniform(key_of(seed, axis.name), runs)) / count))
        return np.array(rows)

    def _saltelli(self, samples_a_chunk: int) -> Iterator[Floats]:
        from scipy.stats import qmc

        count = len(self.axes)
        points = qmc.Sobol(2 * count, rng=np.random.default_rng(self.seed))
        takes_b = np.hstack([np.zeros((count, 1)), np.ones((count, 1)), np.eye(count)]).astype(bool)
        for first in range(0, self.samples, samples_a_chunk):
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", message="The balance properties")
                # Half a step of its 30 bits keeps it off 0, where a normal has no quantile.
                shares = points.random(min(samples_a_chunk, self.samples - first)).T + 2.0**-31
            values = np.array([axis.quantile(row) for axis, row in zip(self.axes * 2, shares, strict=True)])
            yield np.where(takes_b[:, None], values[count:, :, None], values[:count, :, None]).reshape(count, -1)

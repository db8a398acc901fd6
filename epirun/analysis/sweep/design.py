"""The design of a sweep: a full factorial grid, a Latin hypercube, or Saltelli's design for Sobol indices.

Its values are made a chunk at a time, and never held whole.
"""

import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from epirun.analysis.distributions import Distribution, Levels, latin_hypercube
from epirun.model.form import scale_input
from epirun.results import Floats
from epirun.solvers.random_streams import key_of, shuffled, uniform

# The runs of a pilot that lie inside the design, and those at its corners: all corners of up to six axes.
_PILOT_RUNS, _PILOT_CORNERS = 192, 64


@dataclass(frozen=True, eq=False)
class Axis:
    """One swept parameter."""

    name: str
    # Whether it multiplies the variant's own value, or replaces it.
    scaled: bool
    # Its levels, or the distribution from which it is sampled.
    domain: Floats | Distribution

    @property
    def input(self) -> str:
        """The input of the model that takes its values."""
        return scale_input(self.name) if self.scaled else self.name

    @property
    def column(self) -> str:
        """The column of sweep.csv that holds its values."""
        return f"{self.name}_scale" if self.scaled else self.name

    @property
    def is_logarithmic(self) -> bool:
        """Whether its values are spread more evenly on a logarithmic scale."""
        if isinstance(self.domain, Distribution):
            return self.domain.is_logarithmic
        low, middle, high = np.quantile(self.domain, [0, 0.5, 1])
        return bool(low > 0 and high > 20 * low and middle < high / 3)

    def quantile(self, probabilities: Floats) -> Floats:
        """Its inverse distribution function, in which levels are equally likely."""
        return (self.domain if isinstance(self.domain, Distribution) else Levels(self.domain)).quantile(probabilities)


@dataclass(frozen=True)
class Design:
    """Which values each run of a sweep takes.

    - `grid`: every combination of the axes' levels, the last axis changing fastest
    - `lhs`: a Latin hypercube, with one run in each of `samples` equally likely strata of every axis
    - `sobol`: Saltelli's design, in which a sample is a run at a point A, one at a point B, and for each axis one at
      A with that axis's value from B. `SobolSums` gives the source.
    """

    kind: Literal["grid", "lhs", "sobol"]
    axes: tuple[Axis, ...]
    samples: int = 0
    seed: int = 1

    @property
    def levels(self) -> list[Floats]:
        """The values of each axis of a grid."""
        return [axis.domain for axis in self.axes if isinstance(axis.domain, np.ndarray)]

    @property
    def is_line(self) -> bool:
        """Whether it steps along a single axis."""
        return self.kind == "grid" and len(self.axes) == 1

    @property
    def runs_a_sample(self) -> int:
        """How many consecutive runs belong together, and so stay in one chunk."""
        return len(self.axes) + 2 if self.kind == "sobol" else 1

    @property
    def runs(self) -> int:
        """The number of runs, which is that of the rows of sweep.csv."""
        return math.prod(map(len, self.levels)) if self.kind == "grid" else self.samples * self.runs_a_sample

    def chunks(self, size: int) -> Iterator[Floats]:
        """The runs' values, as arrays of shape (axes, up to `size`). `size` is a multiple of `runs_a_sample`."""
        if self.kind == "sobol":
            yield from self._saltelli(size // self.runs_a_sample)
            return
        for first in range(0, self.runs, size):
            runs = np.arange(first, min(first + size, self.runs))
            yield self._grid(runs) if self.kind == "grid" else self._latin_hypercube(runs, self.samples, self.seed)

    def pilot(self) -> Floats:
        """Runs that span the design: corners as far out as its own runs reach, and points spread inside."""
        corners = shuffled(np.arange(_PILOT_CORNERS), _PILOT_CORNERS, key_of("corners"))
        margin = 0.5 / max(self.runs, 2)
        sides = [
            (corners >> index) & 1 if index < 6 else uniform(key_of("corner", index), corners) < 0.5
            for index in range(len(self.axes))
        ]
        outer = [axis.quantile(np.where(side, 1 - margin, margin)) for axis, side in zip(self.axes, sides, strict=True)]
        return np.hstack([outer, self._latin_hypercube(np.arange(_PILOT_RUNS), _PILOT_RUNS, 0)])

    def subsample(self, most: int) -> NDArray[np.int64]:
        """The numbers of up to about `most` runs that stand for all in a plot, in order. A grid stays a grid."""
        if self.kind == "grid" and len(self.axes) <= 2:
            shape = [len(levels) for levels in self.levels]
            kept = min(min(shape), round(most ** (1 / len(shape))))
            picks = [evenly_spaced(size, most // kept ** (len(shape) - 1)) for size in shape]
            return np.ravel_multi_index(np.ix_(*picks), shape).ravel()
        count = self.runs // self.runs_a_sample
        if self.kind == "sobol":
            return np.arange(min(most, count)) * self.runs_a_sample
        return np.sort(shuffled(np.arange(min(most, count)), count, key_of("shown")))

    def _grid(self, runs: NDArray[np.int64]) -> Floats:
        indices = np.unravel_index(runs, [len(levels) for levels in self.levels])
        return np.array([levels[index] for levels, index in zip(self.levels, indices, strict=True)])

    def _latin_hypercube(self, runs: NDArray[np.int64], count: int, seed: int) -> Floats:
        return np.array([axis.quantile(latin_hypercube(runs, count, seed, axis.name)) for axis in self.axes])

    def _saltelli(self, samples_a_chunk: int) -> Iterator[Floats]:
        """A and B are the two halves of a point of a scrambled Sobol' sequence, of twice as many dimensions."""
        from scipy.stats import qmc

        count = len(self.axes)
        points = qmc.Sobol(2 * count, rng=np.random.default_rng(self.seed))
        takes_b = np.hstack([np.zeros((count, 1)), np.ones((count, 1)), np.eye(count)]).astype(bool)
        for first in range(0, self.samples, samples_a_chunk):
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", message="The balance properties")
                # Half a step of its 30 bits keeps it off 0, where a normal has no quantile.
                uniforms = points.random(min(samples_a_chunk, self.samples - first)).T + 2.0**-31
            values = np.array([axis.quantile(row) for axis, row in zip(self.axes * 2, uniforms, strict=True)])
            yield np.where(takes_b[:, None], values[count:, :, None], values[:count, :, None]).reshape(count, -1)


def evenly_spaced(count: int, most: int) -> NDArray[np.int64]:
    """Up to `most` of the indices below `count`, evenly spaced from the first to the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.int64)

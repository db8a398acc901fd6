"""The groups of a population: the labels that a scenario gives, in each cell of any line or grid."""

import itertools
import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import numpy as np

from epirun.results import Floats, Indices

CELL_DIMENSIONS = ("y", "x")


@dataclass(frozen=True)
class Lattice:
    """Square cells with sides of `spacing`: so many `columns` along x, and `rows` along y. A line has one row."""

    columns: int
    rows: int
    spacing: float

    @property
    def xs(self) -> Floats:
        """The centres of the columns."""
        return (np.arange(self.columns) + 0.5) * self.spacing

    @property
    def ys(self) -> Floats:
        """The centres of the rows."""
        return (np.arange(self.rows) + 0.5) * self.spacing

    @property
    def extent(self) -> tuple[float, float]:
        """Its length along x and along y."""
        return self.columns * self.spacing, self.rows * self.spacing

    def labels(self, dimension: str) -> tuple[str, ...]:
        """The centres as text. They are rounded, since 3.5 * 0.1 is 0.35000000000000003."""
        return tuple(f"{centre:.12g}" for centre in self.centres(dimension))

    def centres(self, dimension: str) -> Floats:
        """`xs` or `ys`."""
        return self.xs if dimension == "x" else self.ys

    def __str__(self) -> str:
        return f"{self.columns:,} by {self.rows:,} cells" if self.rows > 1 else f"a line of {self.columns:,} cells"


@dataclass(frozen=True)
class Strata:
    """The stratification: dimensions, such as age, and their labels.

    The groups are all combinations of labels, with the last dimension changing fastest. With a `lattice`, the last two
    are CELL_DIMENSIONS.
    """

    labels: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    lattice: Lattice | None = None

    def on(self, lattice: Lattice) -> "Strata":
        """These groups, in each cell."""
        cells = {name: lattice.labels(name) for name in CELL_DIMENSIONS}
        return Strata({**self.labels, **cells}, lattice)

    @property
    def within_cell(self) -> "Strata":
        """The dimensions that the scenario gives under `strata`."""
        if self.lattice is None:
            return self
        return Strata({name: labels for name, labels in self.labels.items() if name not in CELL_DIMENSIONS})

    @property
    def cells(self) -> int:
        """The number of cells, which is 1 without space."""
        return self.lattice.columns * self.lattice.rows if self.lattice else 1

    def group_text(self, index: int) -> str:
        """A group, by its position, in a message."""
        labels = [own[at] for own, at in zip(self.labels.values(), np.unravel_index(index, self.shape), strict=True)]
        if self.lattice is None:
            return f"the group {', '.join(labels)}"
        *named, y, x = labels
        cell = f"the cell at x = {x}" + (f", y = {y}" if self.lattice.rows > 1 else "")
        return f"the group {', '.join(named)} of {cell}" if named else cell

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of labels in each dimension."""
        return tuple(map(len, self.labels.values()))

    @property
    def size(self) -> int:
        """The number of groups, which is 1 for an unstratified model."""
        return math.prod(self.shape)

    @property
    def groups(self) -> list[tuple[str, ...]]:
        """Each group's labels, in the order that every array by group follows."""
        return list(itertools.product(*self.labels.values()))

    def axis(self, dimension: str) -> int:
        """The position of a dimension in `shape`."""
        return list(self.labels).index(dimension)

    def classes(self, dimensions: Collection[str]) -> Indices:
        """For each group, the position of its labels among all combinations of the given dimensions."""
        position = np.zeros(self.size, dtype=np.intp)
        indices = np.unravel_index(np.arange(self.size), self.shape or (1,))
        for dimension in dimensions:
            position = position * len(self.labels[dimension]) + indices[self.axis(dimension)]
        return position

"""How large each variant's model is, from its keys alone. Building thousands of models would take many seconds."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from math import prod

from epirun.errors import InputError
from epirun.scenario.load import Scenario
from epirun.scenario.model.matrices import MOST_IN_A_MATRIX
from epirun.scenario.model.space import MOST_CELLS, USUAL_MAPS
from epirun.scenario.model.strata import Groups
from epirun.scenario.spec import USUAL_DAYS
from epirun.scenario.variant import Variant


@dataclass(frozen=True)
class ModelSize:
    """The days, groups and columns of a variant's model."""

    variant: Variant
    days: int
    # The number of labels of each dimension of the strata.
    dimensions: Mapping[str, int]
    # The number of its compartments and outputs.
    columns: int
    cells: int

    @property
    def groups(self) -> int:
        """The number of combinations of labels and cells, which is 1 without strata and space."""
        return prod(self.dimensions.values()) * self.cells

    @property
    def mapped_days(self) -> int:
        """The days on which each compartment is mapped."""
        space = self.variant.spec.space
        return 0 if space is None else USUAL_MAPS if space.maps is None else len(space.maps)

    @property
    def repeats(self) -> int:
        """The stochastic runs of each set of values."""
        return self.variant.spec.stochastic.runs if self.variant.spec.stochastic else 1

    @property
    def matrix_entries(self) -> int:
        """The entries of its contact and movement matrices, but for one so large that it has an error of its own."""
        spec = self.variant.spec
        along = [movement.along for movement in (spec.movement or {}).values()]
        for dimension, mixing in (spec.mixing or {}).items():
            if not isinstance(mixing, str) and mixing.coupling is None:
                along += [dimension] * (len(mixing.layers) if mixing.layers else 1)
        return sum(size**2 for name in along if (size := self.dimensions.get(name, 0)) <= MOST_IN_A_MATRIX)

    def __str__(self) -> str:
        if self.cells > 1:
            groups = f"{self.groups // self.cells:,} groups in " if self.groups > self.cells else ""
            return f"{groups}{self.cells:,} cells for {self.days:,} days"
        return f"{self.groups:,} groups for {self.days:,} days" if self.groups > 1 else f"{self.days:,} days"


def model_sizes(scenario: Scenario) -> Iterator[ModelSize]:
    """The sizes of the chosen variants that have a model."""
    known: dict[int, dict[str, int]] = {}
    for variant in scenario.having("model").variants:
        # Variants that inherit their strata hold the same object.
        key, model = id(variant.spec.strata), variant.model_keys
        if key not in known:
            known[key] = _dimensions(variant)
        columns = len(model.compartments) + len(model.outputs)
        # More cells than their limit have an error of their own.
        cells = min(prod(variant.spec.space.cells), MOST_CELLS) if variant.spec.space else 1
        yield ModelSize(variant, variant.spec.days or USUAL_DAYS, known[key], columns, cells)


def _dimensions(variant: Variant) -> dict[str, int]:
    try:
        return {name: len(labels) for name, labels in Groups(variant).strata.within_cell.labels.items()}
    except InputError:
        # Building the model reports this together with its other faults.
        return {}

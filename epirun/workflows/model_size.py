"""How large each variant's model is, from its keys alone. Building thousands of models would take many seconds."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from math import prod

from epirun.errors import InputError
from epirun.scenario.definition import USUAL_DAYS
from epirun.scenario.document import Entries
from epirun.scenario.load import Scenario
from epirun.scenario.matrices import MOST_IN_A_MATRIX
from epirun.scenario.strata import Groups
from epirun.scenario.variant import Variant


@dataclass(frozen=True)
class ModelSize:
    variant: Variant
    days: int
    # The number of labels of each dimension of the strata.
    dimensions: Mapping[str, int]
    # Its compartments and outputs.
    columns: int

    @property
    def groups(self) -> int:
        return prod(self.dimensions.values())

    @property
    def repeats(self) -> int:
        """The stochastic runs of each set of values."""
        return self.variant.spec.stochastic.runs if self.variant.spec.stochastic else 1

    @property
    def matrix_entries(self) -> int:
        """In its contacts and movements. A matrix that is too large by itself has an error of its own."""
        document = self.variant.document
        along = [movement["along"] for movement in document.get("movement", {}).values()]
        for dimension, mixing in document.get("mixing", {}).items():
            if isinstance(mixing, Entries):
                along += [dimension] * (len(mixing.get("layers", ())) + ("contacts" in mixing))
        return sum(size**2 for name in along if (size := self.dimensions.get(name, 0)) <= MOST_IN_A_MATRIX)

    def __str__(self) -> str:
        return f"{self.groups:,} groups for " * (self.groups > 1) + f"{self.days:,} days"


def model_sizes(scenario: Scenario) -> Iterator[ModelSize]:
    """Of the chosen variants that have a model."""
    known: dict[tuple[object, ...], dict[str, int]] = {}
    for variant in scenario.having("model").variants:
        # Variants that inherit a list of labels hold the same object.
        strata, model = variant.document.get("strata", {}), variant.model_document
        key = tuple((name, id(v) if isinstance(v, list) else (name.place, repr(v))) for name, v in strata.items())
        if key not in known:
            known[key] = _dimensions(variant)
        columns = len(model["compartments"]) + len(model.get("outputs", {}))
        yield ModelSize(variant, variant.spec.days or USUAL_DAYS, known[key], columns)


def _dimensions(variant: Variant) -> dict[str, int]:
    try:
        return {name: len(labels) for name, labels in Groups(variant).strata.labels.items()}
    except InputError:
        # Building the model reports this together with its other faults.
        return {}

"""The groups of a scenario, and the values, masks and matrices that refer to them."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from epirun.errors import InputError
from epirun.model.definition import ByGroup, Mask, Mixing, Movement, Strata, Value
from epirun.scenario.document import Entries
from epirun.scenario.formulas import Formulas

if TYPE_CHECKING:
    from epirun.scenario.variant import Variant


class Groups:
    def __init__(self, variant: "Variant", formulas: Formulas):
        self.variant, self.formulas = variant, formulas
        self.strata = Strata({key: tuple(labels) for key, labels in (variant.spec.strata or {}).items()})

    def by_group(self, written: Entries, read: Callable[[Any], Value]) -> ByGroup:
        raise InputError("Strata are not read yet.", written.place)

    def selection(self, section: Entries) -> tuple[Mask | None, NDArray[np.intp] | None]:
        """The groups that a flow's or an intervention's `where` and `priority` choose, and their turns."""
        if section.get("where") or section.get("priority"):
            raise InputError("Strata are not read yet.", section.place)
        return None, None

    def mixing(self) -> dict[str, Mixing]:
        return {}

    def movement(self, compartments: tuple[str, ...]) -> tuple[Movement, ...]:
        return ()

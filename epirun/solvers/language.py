"""The language in which solvers are written: expressions assigned to variables, within branches and loops.

Every statement acts on many runs at once, one in each lane. The kernel compiles it, and without the kernel
`interpreter` runs it on NumPy.
"""

from collections.abc import Hashable, Mapping
from contextlib import AbstractContextManager
from typing import Any, Protocol

from epirun.expressions.tree import Node, Operand, at_most, choose, make
from epirun.model.form import CHANGING
from epirun.solvers.request import Status

# The operations that are variables: cells, and a model's states, switches and times.
VARIABLES = ("cell", *CHANGING)


class Code(Protocol):
    """What a solver writes its statements to."""

    def assign(self, updates: Mapping[Any, Any]) -> None:
        """Give variables new values, which are all worked out from the old ones."""

    def if_any(self, condition: Node, is_rare: bool = False) -> AbstractContextManager[None]:
        """A branch that all lanes take if the condition is not 0 in any of them."""

    def while_any(self, condition: Node) -> AbstractContextManager[None]:
        """A loop that all lanes repeat for as long as the condition is not 0 in any of them."""


def cell(name: Hashable, grouped: bool = False) -> Node:
    """A variable with a value in each lane, and in each group if `grouped`. Its name identifies it."""
    return make("cell", data=name, grouped=grouped)


DAY, STATUS, CULPRIT, FAILED_ON = cell("day"), cell("status"), cell("culprit"), cell("failed on")


def where(condition: Node, updates: Mapping[Node, Operand]) -> dict[Node, Node]:
    """The updates, limited to the lanes in which the condition is not 0."""
    return {variable: choose(condition, value, variable) for variable, value in updates.items()}


def is_set(flag: Node) -> Node:
    """A variable that is 1 or 0, as a comparison. Products of those compile to operations on bits."""
    return at_most(1, flag)


def stop_runs(code: Code, lanes: Node, status: Node | float, culprit: int) -> None:
    """Write the code that fails the runs in the given lanes, unless they have failed already."""
    code.assign(where(lanes * at_most(STATUS, Status.OK), {STATUS: status, CULPRIT: culprit, FAILED_ON: DAY}))

"""The language in which solvers are written: expressions assigned to variables, within branches and loops.

Every statement acts on many runs at once, one in each lane. The kernel compiles it, and without the kernel
`interpreter` runs it on NumPy.
"""

from collections.abc import Callable, Hashable, Mapping
from contextlib import AbstractContextManager
from typing import Any, Protocol

from epirun.expressions.tree import Node, Operand, at_most, choose, make
from epirun.model.form import CHANGING
from epirun.solvers.regroup import Dependence
from epirun.solvers.request import Status

# The operations that are variables: cells, and a model's states, switches and times.
VARIABLES = ("cell", "indexed cell", *CHANGING)


class Code(Protocol):
    """What a solver writes its statements to."""

    groups: int
    dependence: Dependence
    can_scan: bool

    def assign(self, updates: Mapping[Any, Any]) -> None:
        """Give variables new values, which are all worked out from the old ones."""

    def for_each(self, count: int, updates: Mapping[Node, Node], sums: Mapping[Node, Node]) -> None:
        """For each INDEX below `count`, give indexed cells new values, and add a term to each variable in `sums`."""

    def scan(self, updates: Mapping[Node, Node], is_backward: bool = False) -> None:
        """Assign group after group, so that a `neighbour` that has had its turn is read with its new value."""

    def procedure(self, write: Callable[[], None], inline: bool) -> Callable[[], None]:
        """Write some code once. The result calls it."""

    def if_any(self, condition: Node, is_rare: bool = False) -> AbstractContextManager[None]:
        """A branch that all lanes take if the condition is not 0 in any of them."""

    def while_any(self, condition: Node) -> AbstractContextManager[None]:
        """A loop that all lanes repeat for as long as the condition is not 0 in any of them."""


def cell(name: Hashable, grouped: bool = False) -> Node:
    """A variable with a value in each lane, and in each group if `grouped`. Its name identifies it."""
    return make("cell", data=name, grouped=grouped)


def indexed_cell(name: Hashable, grouped: bool = False) -> Node:
    """A cell with a value for each INDEX. It can be used only in `for_each`."""
    return make("indexed cell", data=name, grouped=grouped)


INDEX = cell("index")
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

"""Values that are worked out once in a step, and then read many times."""

from epirun.expressions.tree import Node, finite_or
from epirun.solvers.language import Code, cell


class Frozen:
    """Hands out a variable for each expression. `store` writes the code that fills those handed out since the last."""

    def __init__(self, code: Code):
        self._code, self._pending = code, dict[Node, Node]()

    def value(self, node: Node) -> Node:
        """What stands for the expression from then on. A constant needs no variable."""
        if self._code.dependence.is_constant(node):
            return node
        variable = cell(("linearised", node), node.grouped)
        self._pending[variable] = node
        return variable

    def slope(self, entry: Node) -> Node:
        """The same for a partial derivative. A root's is infinite at 0, and taking 0 leaves that to error control."""
        return entry if entry.op == "number" else self.value(finite_or(entry, 0))

    def store(self) -> None:
        """Write the assignment."""
        self._code.assign(self._pending)
        self._pending = {}

"""Symbolic differentiation of expressions, in forward mode."""

from collections.abc import Callable, Mapping, Sequence

from epirun.expressions.tree import ACROSS_GROUPS, ONE, ZERO, Node, at_most, call, choose, rebuilt, sum_of, walk


def derivative(root: Node, changes: Mapping[Node, Node]) -> Node:
    """The directional derivative, where each leaf in `changes` moves at that rate and the others stay."""
    found = dict(changes)
    for node in walk([root], found):
        found[node] = chain_rule(node, [found[arg] for arg in node.args])
    return found[root]


def chain_rule(node: Node, changes: Sequence[Node]) -> Node:
    """A node's derivative from those of its arguments. That of a step function is taken as 0."""
    if all(change is ZERO for change in changes) or node.op in ("at_most", "floor", "daily"):
        return ZERO
    op, first, last = node.op, node.args[0], node.args[-1]
    if op in ("people", "nudge"):
        return changes[0]
    if op in ("add", "sub", "neg", *ACROSS_GROUPS):
        return rebuilt(node, changes)
    if op == "choose":
        return choose(first, *changes[1:])
    if op in ("min", "max"):
        return choose(at_most(first, last) if op == "min" else at_most(last, first), *changes)
    partials: dict[str, Callable[[], list[Node]]] = {
        "mul": lambda: [last, first],
        "div": lambda: [ONE / last, -node / last],
        "pow": lambda: [last * call("pow", first, last - 1), node * call("log", first)],
        "sqrt": lambda: [ONE / (node * 2)],
        "exp": lambda: [node],
        "log": lambda: [ONE / first],
        "tanh": lambda: [1 - node * node],
        "sin": lambda: [call("cos", first)],
        "cos": lambda: [-call("sin", first)],
        "abs": lambda: [choose(at_most(0, first), 1, -1)],
    }
    terms = zip(partials[op](), changes, strict=True)
    return sum_of(partial * change for partial, change in terms if change is not ZERO)

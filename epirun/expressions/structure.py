"""Static analysis of expressions: what their form says about dependence, zeros, signs and scaling."""

from collections.abc import Callable, Container, Iterable

from epirun.expressions.tree import ACROSS_GROUPS, ONE, ZERO, Node, rebuilt, value_args, walk


def depending_on(roots: Iterable[Node], is_source: Callable[[Node], bool]) -> set[Node]:
    """The nodes that are a source, or have one anywhere inside them."""
    found: set[Node] = set()
    for node in walk(roots):
        if is_source(node) or not found.isdisjoint(node.args):
            found.add(node)
    return found


def vanishing(roots: Iterable[Node], zeros: Container[Node]) -> set[Node]:
    """The nodes that are 0 whenever all of `zeros` are, whatever the other values."""
    return {node for node, result in _with_zeros(roots, zeros).items() if result is ZERO}


def zeroed(root: Node, zeros: Container[Node]) -> Node:
    """What is left of an expression when all of `zeros` are 0."""
    return _with_zeros([root], zeros)[root]


def _with_zeros(roots: Iterable[Node], zeros: Container[Node]) -> dict[Node, Node]:
    value: dict[Node, Node] = {}
    for node in walk(roots):
        args = [value[arg] for arg in node.args]
        if node in zeros or _is_zero(node.op, args):
            value[node] = ZERO
        else:
            # 1^k and x^0 are 1 whatever k and x are, as in 1 - (1 - p)^I.
            value[node] = ONE if node.op == "pow" and (args[0] is ONE or args[1] is ZERO) else rebuilt(node, args)
    return value


def _is_zero(op: str, args: list[Node]) -> bool:
    if op in ("mul", "min"):
        return ZERO in args and all(arg.op != "number" or arg.data >= 0 or op == "mul" for arg in args)
    return op in ("div", "pow", *ACROSS_GROUPS) and args[0] is ZERO


def signed_part(node: Node, never_negative: Callable[[Node], bool]) -> Node:
    """A product without those of its factors that cannot be negative.

    What is left has the product's sign, and shows it even while another factor is tiny.
    """
    signed: dict[Node, Node] = {}
    for part in walk([node]):
        args = [signed[arg] for arg in part.args]
        keeps_sign = part.op in ("add", "min", "max", *ACROSS_GROUPS) and all(arg is ONE for arg in args)
        if never_negative(part) or keeps_sign or (part.op == "number" and part.data > 0):
            signed[part] = ONE
        else:
            signed[part] = rebuilt(part, args) if part.op in ("mul", "div") else part
    return signed[node]


def degrees(
    roots: Iterable[Node],
    is_amount: Callable[[Node], bool],
    exact: bool = True,
    is_held: Callable[[Node], bool] = lambda _node: False,
) -> dict[Node, float | None]:
    """Each node's degree of homogeneity: the k for which doubling every amount multiplies it by 2^k.

    Held nodes have degree 0. A node with no such k gets None or, unless `exact`, the k of its leading term.
    """
    degree: dict[Node, float | None] = {}
    for node in walk(roots):
        args = value_args(node)
        known = [found for arg in args if arg is not ZERO and (found := degree[arg]) is not None]
        if is_held(node):
            degree[node] = 0
        elif is_amount(node):
            degree[node] = 1
        elif any(degree[arg] is None for arg in args):
            degree[node] = None
        else:
            degree[node] = _degree(node, known, exact)
    return degree


def _degree(node: Node, args: list[float], exact: bool) -> float | None:
    if not any(args):
        return 0
    if node.op == "mul":
        return sum(args)
    if node.op == "div" and len(args) == 2:
        return args[0] - args[1]
    if node.op == "sqrt":
        return args[0] / 2
    if node.op == "pow" and node.args[1].op == "number":
        return args[0] * float(node.args[1].data)
    if node.op in ("add", "sub", "neg", "abs", "min", "max", "choose", *ACROSS_GROUPS):
        if len(set(args)) == 1:
            return args[0]
        return None if exact else (min if node.op == "min" else max)(args)
    return None if exact else 0

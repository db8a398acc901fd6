"""Reassociation of sums and products, so that the least is left to do in each stage of a step."""

from collections import Counter
from collections.abc import Collection, Iterable
from functools import reduce

from epirun.expressions.tree import ONE, ZERO, Node, call, rebuilt, total, walk

# What a value depends on: the run's inputs, the time, the start of the step, or any variable.
ON_RUN, ON_TIME, ON_START, ON_STATE = 1, 2, 4, 8
_LEAVES = {"time": ON_TIME, "start": ON_START}
_LEAVES |= dict.fromkeys(("state", "switch", "cell", "indexed cell", "derivative"), ON_STATE)
# Rounding inside these would move an edge.
_EXACT = ("at_most", "floor", "daily")
_FAMILIES = {"add": "sum", "sub": "sum", "neg": "sum", "mul": "product", "div": "product"}


class Dependence:
    """Called with a node, it gives the bit flags of what that node depends on."""

    def __init__(self, varying: Collection[Node]):
        self._known: dict[Node, int] = dict.fromkeys(varying, ON_RUN)

    def __call__(self, root: Node) -> int:
        """The flags of a node, which are those of all its leaves."""
        if root not in self._known:
            for node in walk([root], self._known):
                flags = _LEAVES.get(node.op, 0)
                for arg in node.args:
                    flags |= self._known[arg]
                self._known[node] = flags
        return self._known[root]

    def is_constant(self, node: Node) -> bool:
        """Whether it keeps one value throughout a run."""
        return self(node) in (0, ON_RUN)

    def is_tabulable(self, node: Node) -> bool:
        """Whether it is a single function of time, the same in every run."""
        return not node.grouped and self(node) != 0 and not self(node) & (ON_RUN | ON_STATE)


def regrouped(roots: Iterable[Node], dependence: Dependence) -> list[Node]:
    """Equal expressions in which constants stand together, and so do the terms of time alone.

    `Rt / T_inf * I / N * S` becomes `(1 / T_inf / N) * Rt * (I * S)`: the first factor is worked out once a
    run and the second can be tabulated.
    """
    roots = list(roots)
    kept = {node for node in walk(roots) if node.op in _EXACT or dependence.is_constant(node)}
    order = walk(roots, kept)
    uses = Counter([*roots, *(arg for node in order for arg in node.args)])
    done = {node: node for node in kept}
    # For each sum or product, its terms, each with whether it is subtracted or divided by.
    terms: dict[Node, list[tuple[Node, bool]]] = {}
    for node in order:
        family = _FAMILIES.get(node.op)
        if family is None:
            done[node] = _factored(rebuilt(node, (done[arg] for arg in node.args)))
            continue
        terms[node] = []
        for position, arg in enumerate(node.args):
            inverse = node.op == "neg" or (position == 1 and node.op in ("sub", "div"))
            # A part that is used elsewhere too stays whole, so that it is still worked out once.
            opened = arg in terms and _FAMILIES[arg.op] == family and uses[arg] == 1
            terms[node] += [(t, i != inverse) for t, i in terms[arg]] if opened else [(done[arg], inverse)]
        done[node] = _by_rank(family, terms[node], dependence)
    return [done[root] for root in roots]


def _factored(node: Node) -> Node:
    """A sum over groups with a factor that they share taken out of it. Any other node stays as it is."""
    if node.op == "total" and node.args[0].op == "mul" and not node.args[0].args[0].grouped:
        factor, rest = node.args[0].args
        return factor * total(rest, node.data)
    return node


def _by_rank(family: str, terms: list[tuple[Node, bool]], dependence: Dependence) -> Node:
    """The sum or product of the terms in this order: constants, tabulable terms, others of time, states."""
    ranks: dict[tuple[int, bool], list[tuple[Node, bool]]] = {}
    for term, inverse in terms:
        kind = 1 if dependence.is_tabulable(term) else 3 if dependence(term) & ON_STATE else 2
        rank = (0, False) if dependence.is_constant(term) else (kind, term.grouped)
        ranks.setdefault(rank, []).append((term, inverse))
    forward, backward, neutral = ("add", "sub", ZERO) if family == "sum" else ("mul", "div", ONE)

    def joined(left: Node, right: tuple[Node, bool]) -> Node:
        if left is ZERO and family == "sum" and right[1]:
            return -right[0]
        return call(backward if right[1] else forward, left, right[0])

    result = neutral
    for rank, members in sorted(ranks.items()):
        members.sort(key=lambda member: member[1])
        if rank[0] <= 1 or (family == "product" and not members[0][1]):
            result = call(forward, result, reduce(joined, members, neutral))
        else:
            result = reduce(joined, members, result)
    return result

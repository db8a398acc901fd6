"""An expression of groups as one number for the whole population, or for some of its groups."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from epirun.expressions.structure import degrees, depending_on
from epirun.expressions.tree import ACROSS_GROUPS, ONE, Node, contains, make, rebuilt, substitute, table, total, walk
from epirun.model.form import Column, Model, is_constant
from epirun.results import Mask

# The operations whose arguments are all in one unit.
LIKE_WITH_LIKE = ("add", "sub", "min", "max")
# A numerator, and a denominator that is None for a value that is no ratio of its group's people.
_Fraction = tuple[Node, Node | None]


def is_people(node: Node) -> bool:
    """Whether a node is a number of people, or of people a day."""
    return node.op in ("state", "people", "flow")


def group_degrees(roots: Iterable[Node], exact: bool = True) -> dict[Node, float | None]:
    """Each node's degree of homogeneity in its own group's people: 1 for an amount, and 0 for a rate or a share.

    Sums over all groups are held. `exact` is as in `degrees`.
    """
    return degrees(roots, is_people, exact, is_held=lambda node: not node.grouped)


@dataclass(frozen=True, eq=False)
class Totals:
    """Takes totals over all groups, or over those in `where`."""

    groups: int
    population: Node
    # The values of a constant expression.
    values_of: Callable[[Node], Any]
    where: Mask | None = None

    @classmethod
    def for_model(cls, model: Model, where: Mask | None = None) -> "Totals":
        """The totals of a finished model, at its inputs' own values."""
        return cls(model.strata.size, model.population, model.constant, where)

    def of(self, node: Node) -> Node:
        """An expression as one number. People are summed over the groups first, so a ratio is a ratio of totals.

        Any other value that differs by group weighs the people that it multiplies, or else is averaged by population.
        """
        node = self.with_sizes_marked(node)
        degree = group_degrees([node])
        fractions: dict[Node, _Fraction] = {}
        done: dict[Node, Node] = {}
        for part in walk([node]):
            if fraction := _fraction(part, degree, fractions):
                fractions[part] = fraction
            numerator, denominator = fraction or (part, None)
            if not part.grouped:
                done[part] = part
            elif degree[part] == 1:
                done[part] = self.sum(part)
            elif denominator:
                done[part] = self.sum(numerator) / self.sum(denominator)
            elif not fraction and part.data is None and not (part.op == "choose" and part.args[0].grouped):
                done[part] = rebuilt(part, (done[arg] for arg in part.args))
            else:
                done[part] = self.mean(part)
        return done[node]

    def sum(self, node: Node) -> Node:
        """The plain sum of an expression over the chosen groups."""
        return total(node * (ONE if self.where is None else table(self.where)), self.groups)

    def mean(self, node: Node) -> Node:
        """Its mean over them, weighted by population."""
        return self.sum(node * self.population) / self.sum(self.population)

    def column(self, by_group: Column, flows: dict[Node, Node]) -> Column:
        """The total of a column by group. `flows` has the people a day for each `flow_leaf`."""
        if by_group.kind == "level":
            return Column("level", self.of(by_group.node))
        tally, magnitude = by_group.tally, self.sum(by_group.magnitude)
        if tally is None or self.adds_up(by_group):
            return Column("count", self.sum(by_group.node), magnitude, tally and self.sum(tally))
        tally = self.of(tally)
        return Column("count", substitute(tally, flows), magnitude, tally)

    def adds_up(self, by_group: Column) -> bool:
        """Whether the total is the sum of the groups' values, as it is not for a ratio."""
        node = self.with_sizes_marked(by_group.tally or by_group.node)
        if not node.grouped or group_degrees([node])[node] == 1:
            return node.grouped or self.groups == 1
        if by_group.kind == "level" or contains(node, "total"):
            return False
        # Each event is counted with a weight of its own group, however that depends on the compartments.
        is_weighted = degrees([node], lambda part: part.op == "flow")[node] == 1
        return is_weighted and (group_degrees([node], exact=False)[node] or 0) >= 1

    def with_sizes_marked(self, root: Node) -> Node:
        """The expression with a `people` node around each value by group that is an amount, as beds are.

        Such a value is added to people, compared with them or divided by them, or is a divisor that equals the
        population. Once marked, it is summed over the groups and not averaged.
        """
        # One mark can reveal another, or let `beta / N * I` become `beta * I / N`.
        while (marked := self._marked_once(_with_people_divided_last(root))) is not root:
            root = marked
        return root

    def _marked_once(self, root: Node) -> Node:
        leading = group_degrees([root], exact=False)
        peopled = depending_on([root], is_people)
        in_products = set(walk(node for node in peopled if node.op == "mul" and peopled.issuperset(node.args)))
        done: dict[Node, Node] = {}
        for node in walk([root]):
            args = [done[arg] for arg in node.args]
            for index, arg in enumerate(node.args):
                if not arg.grouped or arg in peopled or node.op not in (*LIKE_WITH_LIKE, "div"):
                    continue
                meets_people = leading[node.args[1 - index]] == 1
                if node.op == "div":
                    meets_people = self._is_population(arg) if index == 1 else meets_people and node not in in_products
                if meets_people:
                    args[index] = make("people", [arg])
            done[node] = node if is_people(node) else rebuilt(node, args)
        return done[root]

    def _is_population(self, node: Node) -> bool:
        """Whether a constant equals each group's population, to three digits, in people or in thousands and the like.

        Where all groups are equally large, only people count, since any value that they share could match otherwise.
        """
        if not is_constant(node):
            return False
        sizes, people = np.broadcast_arrays(self.values_of(node), self.values_of(self.population))
        units = (1, 1e3, 1e4, 1e5, 1e6) if np.ptp(people) > 0 else (1,)
        return any(np.allclose(sizes * unit, people, rtol=1e-3, atol=0) for unit in units)


def _with_people_divided_last(root: Node) -> Node:
    """`beta / N * I` as `beta * I / N`, which is a ratio of two numbers of people."""
    degree = group_degrees([root])
    # The numerator and denominator of each part that is a plain value divided by people.
    quotients: dict[Node, tuple[Node, Node]] = {}
    done: dict[Node, Node] = {}
    for node in walk([root]):
        args = [done[arg] for arg in node.args]
        done[node] = node if is_people(node) else rebuilt(node, args)
        inner = [index for index, arg in enumerate(node.args) if arg in quotients]
        if node.op == "div" and [degree[arg] for arg in node.args] == [0, 1]:
            quotients[node] = (args[0], args[1])
        elif (node.op == "mul" and len(inner) == 1) or (node.op == "div" and inner == [0]):
            args[inner[0]], people = quotients[node.args[inner[0]]]
            done[node] = rebuilt(node, args) / people
            if degree[node] == -1:
                quotients[node] = (rebuilt(node, args), people)
    return done[root]


def _fraction(node: Node, degree: dict[Node, float | None], known: dict[Node, _Fraction]) -> _Fraction | None:
    """A ratio over one denominator, with the factors and terms beside it taken into the numerator."""
    if degree[node] != 0:
        return None
    is_plain_value = all(arg in known and known[arg][1] is None for arg in node.args)
    if is_plain_value or not node.grouped or node.op in ACROSS_GROUPS:
        return node, None
    if node.op == "div" and all(degree[arg] == 1 for arg in node.args):
        return node.args[0], node.args[1]
    if node.op not in ("add", "sub", "neg", "mul", "div", "choose") or not all(arg in known for arg in node.args):
        return None
    parts = [known[arg] for arg in node.args]
    denominator, *others = dict.fromkeys(below for _, below in parts if below)
    is_plain = [below is None for _, below in parts]
    if others:
        return None
    if node.op in ("mul", "div"):
        is_linear = is_plain[1] or (node.op == "mul" and is_plain[0])
        return (rebuilt(node, (above for above, _ in parts)), denominator) if is_linear else None
    terms = [above * denominator if below is None else above for above, below in parts]
    if node.op == "choose":
        return (rebuilt(node, [node.args[0], *terms[1:]]), denominator) if is_plain[0] else None
    return rebuilt(node, terms), denominator

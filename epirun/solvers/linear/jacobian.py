"""The exact Jacobian of a vector field, from its expression graph, by sparse forward-mode differentiation."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial, reduce

from epirun.expressions.derivative import chain_rule, derivative
from epirun.expressions.structure import depending_on
from epirun.expressions.tree import ACROSS_GROUPS, ONE, ZERO, Node, call, least, rebuilt, sum_of, walk

# The partial derivatives that are not always 0, by the state or the link with respect to which they are taken.
Gradient = Mapping[Node, Node]


@dataclass(frozen=True)
class Jacobian:
    """The partial derivatives of f, with one of `rows` for each of its components.

    A group's equations read other groups only through links: sums over groups, neighbours, and products with a
    contact matrix. A row treats a link as one more variable, and `links` holds the gradient of each link's argument,
    inner links first. So the Jacobian of many groups is never stored, and a product with it costs as much as f does.
    """

    rows: Sequence[Gradient]
    links: Mapping[Node, Gradient]

    @classmethod
    def of(cls, derivatives: Sequence[Node]) -> "Jacobian":
        """The Jacobian with respect to the states that the expressions hold."""
        gradients: dict[Node, Gradient] = {}
        links = {}
        for node in walk(derivatives):
            inner = [gradients[arg] for arg in node.args]
            if node.op in ACROSS_GROUPS and inner[0]:
                links[node] = inner[0]
            gradients[node] = {node: ONE} if node.op == "state" or node in links else _chained(node, inner)
        return cls([gradients[root] for root in derivatives], links)

    @property
    def entries(self) -> list[Node]:
        """Every partial derivative."""
        return [entry for gradient in (*self.rows, *self.links.values()) for entry in gradient.values()]

    def with_entries(self, change: Callable[[Node], Node]) -> "Jacobian":
        """The same pattern, with a function applied to every partial derivative."""

        def changed(gradient: Gradient) -> Gradient:
            return {variable: change(entry) for variable, entry in gradient.items()}

        return Jacobian(list(map(changed, self.rows)), {link: changed(inner) for link, inner in self.links.items()})

    def without_other_states(self, states: Sequence[Node]) -> "Jacobian":
        """The same, but in the rows of the `states`, which come first, each keeps only itself and the links."""
        pairs = zip(states, self.rows, strict=False)
        rows = [{key: entry for key, entry in row.items() if key is own or key in self.links} for own, row in pairs]
        return Jacobian([*rows, *self.rows[len(rows) :]], self.links)

    def times(self, vector: Mapping[Node, Node], through_links_only: bool = False) -> list[Node]:
        """The product with a vector that has an entry for each state."""
        known = dict(vector)
        for link, gradient in self.links.items():
            known[link] = rebuilt(link, [sum_of(entry * known[variable] for variable, entry in gradient.items())])
        used = self.links if through_links_only else known
        return [sum_of(entry * known[key] for key, entry in row.items() if key in used) for row in self.rows]


def _chained(node: Node, inner: Sequence[Gradient]) -> Gradient:
    variables = dict.fromkeys(variable for gradient in inner for variable in gradient)
    entries = {key: chain_rule(node, [gradient.get(key, ZERO) for gradient in inner]) for key in variables}
    return {variable: entry for variable, entry in entries.items() if entry is not ZERO}


def fastest_rate(states: Sequence[Node], derivatives: Sequence[Node], left_out: Mapping[Node, Node]) -> Node:
    """The largest -df/dy on the Jacobian's diagonal, in any group: the rate at which a compartment is left.

    What leaves one compartment enters others, so by Gershgorin's theorem no eigenvalue is much over twice as large.
    `left_out` has, for some states, a part of that rate that does not count.
    """
    moving = depending_on(derivatives, lambda node: node.op == "state")
    held = {node: ZERO for node in moving if node.op in ACROSS_GROUPS}
    pairs = zip(states, derivatives, strict=True)
    diagonal = [least(derivative(f, held | {y: ONE}) + left_out.get(y, ZERO)) for y, f in pairs]
    return -reduce(partial(call, "min"), diagonal, ZERO)

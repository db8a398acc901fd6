"""Expressions of metrics, and of what a variant averts, as expressions of the metrics that are read from a run."""

from collections.abc import Callable, Collection, Mapping

from epirun.errors import InputError, suggest
from epirun.expressions.structure import depending_on
from epirun.expressions.tree import Node, at_most, call, choose, contains, make, name, names_in, substitute, walk
from epirun.model.definition import Written

# The relative difference from the baseline below which nothing is averted, since it may be the solver's error.
RESOLUTION = make("resolution")


def metric_leaf(metric: str) -> Node:
    """The leaf that stands for a metric that is read from the run's daily rows."""
    return make("metric", data=metric)


def baseline_leaf(metric: str) -> Node:
    """The leaf that stands for the baseline's value of a metric."""
    return make("baseline", data=metric)


def leaves_in(node: Node, op: str) -> list[str]:
    """The names of an expression's leaves of one kind: "metric", "baseline" or "input"."""
    return [part.data for part in walk([node]) if part.op == op]


def total_term(output: str) -> str:
    """The name of the hidden metric that adds up an output that is a count."""
    return f"all that {output} counts"


def has_metrics(node: Node, metrics: Collection[str]) -> bool:
    """Whether a parsed expression names one of these metrics, or says what is averted."""
    return contains(node, "averted") or any(used in metrics for used in names_in(node))


class MetricResolver:
    """Resolves the metrics in parsed expressions. `node_of` gives that of any of the `known` metrics.

    A name in `shadowed` is something else, such as a parameter, except within averted().
    """

    def __init__(self, known: Collection[str], shadowed: Collection[str], node_of: Callable[[str], Node]):
        self._known, self._node_of = known, node_of
        # As the summary's columns of these names.
        self._averted = {f"{out}_averted": out for out in ("cases", "deaths") if total_term(out) in known}
        self.names = [own for own in (*known, *self._averted) if own not in shadowed and " " not in own]

    def expression(self, written: Written, plain: Callable[[Node], Node]) -> Node:
        """The expression with its metrics resolved. `plain` resolves each largest part that has none."""
        columns = {name(own): call("averted", name(out)) for own, out in self._averted.items() if own in self.names}
        root = substitute(written.node, columns)
        ends = [n for n in walk([root]) if n.op == "averted" or (n.op == "name" and n.data in self.names)]
        mixed = depending_on([root], ends.__contains__)
        if root not in mixed:
            return plain(root)
        done: dict[Node, Node] = {}
        inner = walk([root], {node for node in walk([root]) if node not in mixed or node in ends})
        for node in inner:
            if node.op in ("mix", "into", "overall"):
                message = f"'{written.text}' puts a metric inside {node.op}()."
                raise InputError(message, written.place, "A metric is one number already.")
        for node in dict.fromkeys([root, *(arg for parent in inner for arg in parent.args)]):
            if node.op == "averted":
                done[node] = self._difference(node.args[0], written)
            elif node in ends:
                done[node] = self._node_of(node.data)
            elif node not in mixed:
                done[node] = plain(node)
        return substitute(root, done)

    def _difference(self, argument: Node, written: Written) -> Node:
        """The baseline's value of an expression of metrics, less this variant's."""
        metrics: Mapping[Node, str] = {name(used): self._compared(used, written) for used in names_in(argument)}
        ours = substitute(argument, {leaf: self._node_of(metric) for leaf, metric in metrics.items()})
        if not metrics or contains(ours, "averted", "baseline", "mix", "into", "overall"):
            remedy = "Give it a metric that is not itself a difference from the baseline."
            raise InputError(f"In '{written.text}', averted() has nothing to compare.", written.place, remedy)
        theirs = substitute(argument, {leaf: baseline_leaf(metric) for leaf, metric in metrics.items()})
        return choose(at_most(call("abs", theirs - ours), RESOLUTION * call("abs", theirs)), 0, theirs - ours)

    def _compared(self, used: str, written: Written) -> str:
        if found := next((own for own in (used, total_term(used)) if own in self._known), None):
            return found
        remedy = f"{suggest(used, self.names)} Anything else needs a metric of its own, such as `{{value: {used}}}`."
        message = f"averted() compares metrics and outputs that count, and '{used}' is neither."
        raise InputError(message, written.place, remedy)

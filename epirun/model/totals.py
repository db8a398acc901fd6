"""An expression of groups as one number for the whole population."""

from epirun.expressions.structure import degrees
from epirun.expressions.tree import Node, rebuilt, total, walk
from epirun.model.definition import Written
from epirun.model.resolver import Resolver


def is_people(node: Node) -> bool:
    return node.op in ("state", "people")


def totalled(resolver: Resolver, node: Node, exact: Written | None = None) -> Node:
    """Numbers of people are summed over the groups first, so that `I / N` is the share of everyone.

    Any other value that differs by group is averaged by population. If `exact` gives the expression's
    source, such a value is refused instead, since an average of capacities or thresholds would mislead.
    """
    groups = resolver.definition.strata.size
    degree = degrees([node], is_people)
    done: dict[Node, Node] = {}
    for part in walk([node]):
        if not part.grouped:
            done[part] = part
        elif degree[part] == 1:
            done[part] = total(part, groups)
        elif part.data is None and any(degree[inner] != 0 for inner in part.args):
            done[part] = rebuilt(part, (done[arg] for arg in part.args))
        else:
            people = resolver.population()
            done[part] = total(part * people, groups) / total(people, groups)
    if exact and _averages(node, degree):
        return resolver.draft.refuse(
            f"'{exact.text}' holds a value that differs by group and is not a number of people.",
            exact.place,
            "Compartments are totals here. Use a plain parameter, or multiply the value by a compartment.",
        )
    return done[node]


def _averages(node: Node, degree: dict[Node, float | None]) -> bool:
    summed = {part for part in degree if not part.grouped or degree[part] == 1}
    return any(part.op == "table" for part in walk([node], summed))

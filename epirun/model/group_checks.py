"""Warnings and refusals for expressions that mean something else in a stratified model than they seem to."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from epirun.expressions.tree import ACROSS_GROUPS, Node, contains, value_args, walk
from epirun.model.definition import Written
from epirun.model.form import is_constant
from epirun.model.resolver import Resolver
from epirun.model.totals import LIKE_WITH_LIKE, group_degrees, is_people
from epirun.results import Mask


def one_number(resolver: Resolver, node: Node, written: Written, where: Mask | None = None) -> Node:
    """The total over the groups of one side of a trigger's condition, or of a metric's `value`.

    A value that differs by group and weighs no people is refused, since an average of capacities would mislead.
    """
    node = resolver.totals.with_sizes_marked(node if where is not None else resolver.with_means(node))
    degree = group_degrees([node])
    summed = {part for part in degree if not part.grouped or degree[part] == 1 or _is_weighted_ratio(part, degree)}
    if any(part.op == "table" for part in walk([node], summed)):
        message = f"'{written.text}' holds a value that differs by group and is not a number of people."
        remedy = "Compartments are totals here. Add the value up with overall(), or multiply it by a compartment."
        return resolver.draft.refuse(message, written.place, remedy)
    warn_of_summed_ratio(resolver, node, written)
    return replace(resolver.totals, where=where).of(node)


def _is_weighted_ratio(node: Node, degree: dict[Node, float | None]) -> bool:
    return node.op == "mul" and degree[node] == 0 and contains(node, "state")


def warn_of_summed_ratio(resolver: Resolver, node: Node, written: Written) -> None:
    """Warn where a total sums people divided by a value by group: right for a duration, wrong for a capacity."""
    if not node.grouped or resolver.draft.problems:
        return
    node = resolver.totals.with_sizes_marked(node)
    degree = group_degrees([node])
    if degree[node] == 0:
        return
    for part in walk([node], {part for part in degree if not part.grouped}):
        if part.op == "div" and degree[part] == 1 and (divisor := part.args[1]).grouped and degree[divisor] == 0:
            is_share = is_constant(divisor) and np.all(resolver.draft.values_of(divisor) <= 1)
            if not (is_share or contains(divisor, "state") or _is_duration(resolver, divisor)):
                resolver.draft.warnings.append(
                    f"{written.place}: '{written.text}' divides by a value that differs by group, and its total is "
                    "the sum of the groups' ratios. For a ratio of totals, write it as overall(x) / overall(y). "
                    "If the sum is meant, write x * (1 / y)."
                )


def _is_duration(resolver: Resolver, node: Node) -> bool:
    """Whether some flow's rate divides a value that names no compartment by this node, as in `1 / T_inf`."""
    rates = (resolver.expression(flow.amount) for flow in resolver.definition.flows)
    return any(part.op == "div" and part.args[1] is node and not contains(part, "state") for part in walk(rates))


def warn_of_repeated_rate(resolver: Resolver, rate: Node, written: Written, where: Mask | None) -> None:
    """Warn of a per-capita rate such as `1000 / S`, which moves 1,000 people a day in each group, not in all."""
    count = resolver.definition.strata.size if where is None else int(where.sum())
    if count <= 1 or resolver.draft.problems:
        return
    leading = group_degrees([rate], exact=False)
    for term in _terms(rate):
        if leading[term] == -1 and not _differs_by_group(term):
            _warn(resolver, term, written, count)
            return


def warn_of_repeated_number(resolver: Resolver, node: Node, written: Written, where: Mask | None) -> None:
    """Warn of a `total` or a move such as `1000 - V / 42`, whose 1,000 counts once in each group.

    An amount that names a compartment or a value by group is worked out whole in each group, not shared out.
    """
    strata = resolver.definition.strata
    chosen = np.ones(strata.size, bool) if where is None else where

    def cells(dimensions: list[str]) -> int:
        return len(np.unique(strata.classes(dimensions)[chosen]))

    given = resolver.dimensions([written])
    for change in resolver.definition.interventions:
        for name in change.set.keys() & resolver.parameters_in(written):
            if cells(list({*given, *resolver.dimensions([change.set[name]])})) > cells(given):
                resolver.draft.warnings.append(
                    f"{change.set[name].place}: '{change.name}' sets '{name}' by group, but '{written.text}' is one "
                    "number that is shared out by population. Give the sum with overall(), or give the parameter "
                    "`by` group."
                )
    if cells(given) <= 1 or resolver.draft.problems:
        return
    has_own_values = cells(resolver.dimensions([written], by_compartments=False)) == cells(given)
    if number := next(_repeated(resolver, node, has_own_values), None):
        _warn(resolver, number, written, cells(given))


def _warn(resolver: Resolver, number: Node, written: Written, groups: int) -> None:
    resolver.draft.warnings.append(
        f"{written.place}: In '{written.text}', {_named(resolver, number)} counts once in each of {groups:,} "
        "groups, since the whole is worked out in each. For one amount that they share, put compartments and "
        "values by group inside overall(). For an amount in each group, give it `by` group"
        + (" or `per_cell`." if resolver.definition.space else ".")
    )


def _terms(root: Node) -> list[Node]:
    """The parts that are added, compared or chosen among."""
    found, pending = [], [root]
    for part in pending:
        if part.grouped and part.op in (*LIKE_WITH_LIKE, "neg", "choose"):
            pending += [arg for arg in value_args(part) if arg not in pending]
        else:
            found.append(part)
    return found


def _repeated(resolver: Resolver, root: Node, has_own_values: bool) -> Iterator[Node]:
    """The terms that stand for people and are the same in every group, so that each group gets them in full."""
    leading = group_degrees([root], exact=False)

    def is_shared(node: Node, least: float) -> bool:
        if leading[node] != 0 or (has_own_values and _differs_by_group(node)):
            return False
        return not is_constant(node) or bool(np.any(np.abs(resolver.draft.values_of(node)) > least))

    yield from (term for term in _terms(root) if is_shared(term, 0))
    for node in walk([root], {part for part in leading if not part.grouped or is_people(part)}):
        for one, other in (node.args, node.args[::-1]) if node.op in LIKE_WITH_LIKE else ():
            # Not a number up to 1, which keeps a denominator from 0; nor overall(I) - I, the people in other groups.
            if (leading[other] or 0) >= 1 and one.op != "total" and is_shared(one, 1):
                yield one


def _differs_by_group(root: Node) -> bool:
    """Whether it holds a value that was given by group. Where an intervention acts does not count."""
    differs: set[Node] = set()
    for node in walk([root]):
        args = () if is_people(node) or node.op in ACROSS_GROUPS else value_args(node)
        if node.op == "table" or any(arg in differs for arg in args):
            differs.add(node)
    return root in differs


def _named(resolver: Resolver, node: Node) -> str:
    """What a message calls a term: its largest parameter or number, outside its denominators."""
    names = {resolver.name(name): name for name in reversed(list(resolver.definition.parameters))}
    sizes, pending = {}, [node]
    numbers = {leaf: number for number, leaf in resolver.draft.literals.items()}
    for part in pending:
        if (number := numbers.get(part, part)).op == "number":
            sizes[f"the {number.data:,.10g}"] = abs(number.data)
        elif part in names and not contains(part, "state", "people"):
            sizes[f"'{names[part]}'"] = np.max(np.abs(resolver.draft.values_of(part))) if is_constant(part) else np.inf
        elif not is_people(part):
            pending += [arg for arg in (part.args[:1] if part.op == "div" else part.args) if arg not in pending]
    return max(sizes, key=sizes.__getitem__, default="a number")

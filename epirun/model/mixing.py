"""`mix(x)`: the contact-weighted sum over groups, taken one dimension after another."""

from collections.abc import Collection
from typing import TYPE_CHECKING

import numpy as np

from epirun.errors import Place, Problem
from epirun.expressions.tree import (
    ONE,
    Node,
    at_most,
    couple,
    number,
    pool,
    radius,
    ratio,
    sum_of,
    table,
    total,
)
from epirun.model.definition import Mixing, Strata, Written
from epirun.model.form import is_constant
from epirun.results import Floats

if TYPE_CHECKING:
    from epirun.model.resolver import Resolver

# Above this size a full eigenvalue solve takes longer than the run.
MOST_DENSE = 200


def pooled(node: Node, strata: Strata, kept: Collection[str]) -> Node:
    """The sum over the groups that agree in the `kept` dimensions."""
    return pool(node, strata.classes(kept)) if kept else total(node, strata.size)


def mixed(resolver: "Resolver", node: Node, place: Place | None) -> Node:
    definition = resolver.definition
    strata = definition.strata
    for dimension in strata.labels:
        mixing = definition.mixing.get(dimension)
        if mixing is None:
            resolver.draft.refuse(
                f"The model uses mix(), but nothing says how the groups of '{dimension}' mix.",
                definition.place or place,
                f"Under `mixing`, give '{dimension}' a contact matrix, or `separate` or `proportional`.",
            )
        elif mixing.layers:
            node = _through_contacts(resolver, node, mixing, strata.axis(dimension))
        elif not mixing.separate:
            others = [other for other in strata.labels if other != dimension]
            people = resolver.population()
            mean = ratio(pooled(node * people, strata, others), pooled(people, strata, others))
            share = _weight(resolver, mixing.coupling, 1) if mixing.coupling else ONE
            node = mean if share is ONE else (1 - share) * node + share * mean
    return node


def _weight(resolver: "Resolver", written: Written, most: float = 1e300) -> Node:
    node = resolver.expression(written)
    if is_constant(node):
        remedy = "Make it 0 or more" + (", and 1 at most." if most == 1 else ".")
        problem = Problem(f"The mixing weight '{written.text}' is {{value}}.", written.place, remedy)
        resolver.draft.require(at_most(0, node) * at_most(node, most), "mixing weight out of range", problem, node)
    return node


def _through_contacts(resolver: "Resolver", node: Node, mixing: Mixing, axis: int) -> Node:
    strata = resolver.definition.strata
    node = node if node.grouped else node * table(np.ones(strata.size))
    contacts = sum_of(
        _weight(resolver, weight) * couple(node, matrix, strata.shape, axis) for weight, matrix in mixing.layers
    )
    if not mixing.normalise:
        return contacts
    weights = [resolver.start.constant(weight, "A normalised layer's weight") for weight, _ in mixing.layers]
    matrices = [matrix for _, matrix in mixing.layers]
    if len(matrices) == 1:
        dominant = weights[0] * number(_dominant_eigenvalue(matrices[0]))
    else:
        dominant = radius(weights, matrices)
    message = "The contacts at t = 0 have a dominant eigenvalue of {value}, which cannot be scaled to 1."
    problem = Problem(message, mixing.place, "Give some contacts, or set `normalise: false`.")
    resolver.draft.require(at_most(1e-300, dominant), "no contacts", problem, dominant)
    return contacts / dominant


def check_mixing(resolver: "Resolver", is_used: bool) -> None:
    """Warn of mixing that nothing uses, and of contacts that the two sides do not agree on."""
    definition, draft = resolver.definition, resolver.draft
    for dimension, mixing in definition.mixing.items():
        if not is_used:
            message = "`mixing` has no effect, since no flow uses mix()."
            draft.refuse(message, mixing.place, "Write the infection's rate like beta * mix(I / N).")
        if not mixing.layers or draft.problems:
            continue
        people = np.ravel(draft.values_of(resolver.population()))
        if len(people) < definition.strata.size:
            continue
        people = np.bincount(definition.strata.classes([dimension]), people)[:, None]
        contacts = sum(matrix for _, matrix in mixing.layers)
        as_given, transposed = _imbalance(people * contacts), _imbalance(people * np.transpose(contacts))
        seems_transposed = as_given > max(0.05, 1.5 * transposed)
        if seems_transposed or as_given > 0.4:
            hint = "Its transpose is nearer. " if seems_transposed else ""
            draft.warnings.append(
                f"{mixing.place}: The contacts of '{dimension}' are not reciprocal: given the groups' sizes, "
                f"{as_given:.0%} of those between groups are reported by one side only. {hint}"
                "Check that the matrix is not transposed: a row is the group being infected."
            )


def _imbalance(meetings: np.ndarray) -> float:
    between = meetings.sum() - np.trace(meetings)
    return float(abs(meetings - meetings.T).sum() / 2 / between) if between > 0 else 0.0


def _dominant_eigenvalue(matrix: Floats) -> float:
    if len(matrix) > MOST_DENSE and matrix.any():
        from scipy.sparse.linalg import ArpackError, eigs

        try:
            return float(abs(eigs(matrix, 1, v0=np.ones(len(matrix)), return_eigenvectors=False)[0]))
        except ArpackError:
            pass
    return float(np.abs(np.linalg.eigvals(matrix)).max())

"""Mixing between groups: `mix(x)`, from which a stratified force of infection is written, as in beta * mix(I / N).

Along a dimension with the contact matrix C, whose rows are the groups being infected,

    mix(x)[i] = sum over j of C[i, j] * x[j]

`proportional` mixing is C[i, j] = N[j] / sum(N), and `separate` is the identity. A `coupling` c gives c times the
first plus 1 - c times the second (preferred mixing). The dimensions are taken one after another.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass

import numpy as np

from epirun.errors import Place
from epirun.expressions.tree import ONE, Node, at_most, couple, number, pool, radius, ratio, sum_of, table, total
from epirun.model.definition import Mixing, Written
from epirun.model.draft import Draft
from epirun.model.form import is_constant
from epirun.model.strata import CELL_DIMENSIONS, Strata
from epirun.results import Floats

# Above this size a full eigenvalue solve takes longer than the run.
MOST_DENSE = 200


def pooled(node: Node, strata: Strata, kept: Collection[str]) -> Node:
    """The sum over the groups that agree in the `kept` dimensions."""
    return pool(node, strata.classes(kept)) if kept else total(node, strata.size)


def in_cell(node: Node, strata: Strata) -> Node:
    """With space: for each group, the sum over the groups of its cell."""
    return pooled(node, strata, CELL_DIMENSIONS) if strata.within_cell.labels else node


@dataclass(frozen=True)
class Mixer:
    """Writes `mix(x)` out, with the given ways to resolve the weights and the population that it needs."""

    draft: Draft
    resolve: Callable[[Written], Node]
    # Also takes the words that name the value in messages.
    resolve_at_start: Callable[[Written, str], Node]
    # Called only where it is needed, since the population may be the sum of initial counts that use mix().
    population: Callable[[], Node]

    def mixed(self, node: Node, place: Place | None) -> Node:
        """`mix(node)` in each group. `place` is where it is written."""
        definition = self.draft.definition
        strata = definition.strata
        # Contacts stay within a cell.
        for dimension in strata.within_cell.labels:
            mixing = definition.mixing.get(dimension)
            if mixing is None:
                message = f"The model uses mix(), but nothing says how the groups of '{dimension}' mix."
                remedy = f"Under `mixing`, give '{dimension}' a contact matrix, or `separate` or `proportional`."
                self.draft.refuse(message, definition.place or place, remedy)
            elif mixing.layers:
                node = self._through_contacts(node, mixing, strata.axis(dimension))
            elif not mixing.separate:
                others = [other for other in strata.labels if other != dimension]
                people = self.population()
                mean = ratio(pooled(node * people, strata, others), pooled(people, strata, others))
                share = self._weight(mixing.coupling, 1) if mixing.coupling else ONE
                node = mean if share is ONE else (1 - share) * node + share * mean
        return node

    def _weight(self, written: Written, most: float = 1e300) -> Node:
        node = self.resolve(written)
        if is_constant(node):
            holds = at_most(0, node) * at_most(node, most)
            message = f"The mixing weight '{written.text}' is ", node, "."
            remedy = "Make it 0 or more" + (", and 1 at most." if most == 1 else ".")
            self.draft.require(holds, "mixing weight out of range", message, written.place, remedy)
        return node

    def _through_contacts(self, node: Node, mixing: Mixing, axis: int) -> Node:
        """The weighted sum of the layers' matrices times `node`; if normalised, over its spectral radius at t = 0."""
        strata = self.draft.definition.strata
        node = node if node.grouped else node * table(np.ones(strata.size))
        contacts = sum_of(
            self._weight(weight) * couple(node, matrix, strata.shape, axis) for weight, matrix in mixing.layers
        )
        if not mixing.normalise:
            return contacts
        weights = [self.resolve_at_start(weight, "A normalised layer's weight") for weight, _ in mixing.layers]
        matrices = [matrix for _, matrix in mixing.layers]
        if len(matrices) == 1:
            dominant = weights[0] * number(_dominant_eigenvalue(matrices[0]))
        else:
            dominant = radius(weights, matrices)
        message = ("The contacts at t = 0 have a dominant eigenvalue of ", dominant, ", which cannot be scaled to 1.")
        remedy = "Give some contacts, or set `normalise: false`."
        self.draft.require(at_most(1e-300, dominant), "no contacts", message, mixing.place, remedy)
        return contacts / dominant


def check_mixing(draft: Draft, population: Node) -> None:
    """Refuse mixing that nothing uses, and warn of a contact matrix that is far from reciprocal.

    Reciprocity is N[i] C[i, j] = N[j] C[j, i]: both sides report the same number of meetings.
    """
    definition = draft.definition
    for dimension, mixing in definition.mixing.items():
        if not draft.uses_mix:
            message = "`mixing` has no effect, since no flow uses mix()."
            draft.refuse(message, mixing.place, "Write the infection's rate like beta * mix(I / N).")
        if not mixing.layers or draft.problems:
            continue
        people = np.ravel(draft.values_of(population))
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
    """The share of the contacts between groups that one side alone reports. `meetings` is N[i] C[i, j]."""
    between = meetings.sum() - np.trace(meetings)
    return float(abs(meetings - meetings.T).sum() / 2 / between) if between > 0 else 0.0


def _dominant_eigenvalue(matrix: Floats) -> float:
    """The spectral radius, by ARPACK's Arnoldi iteration if the matrix is large."""
    if len(matrix) > MOST_DENSE and matrix.any():
        from scipy.sparse.linalg import ArpackError, eigs

        try:
            return float(abs(eigs(matrix, 1, v0=np.ones(len(matrix)), return_eigenvectors=False)[0]))
        except ArpackError:
            pass
    return float(np.abs(np.linalg.eigvals(matrix)).max())

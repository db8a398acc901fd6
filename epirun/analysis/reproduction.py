"""Reproduction numbers from the next-generation matrix, and the exponential growth rate.

The infected states x obey the linearised ODEs dx/dt = (F - V) x, where F holds the new infections and V all other
transitions. Then R is the spectral radius of F V^-1, and the growth rate is the largest real part of an eigenvalue of
F - V. V^-1 holds the sojourn times: the days that a person in one state goes on to spend in each.

See van den Driessche and Watmough (2002), "Reproduction numbers and sub-threshold endemic equilibria for compartmental
models of disease transmission". The matrix is restricted to the states-at-infection, those that new infections enter,
as in Diekmann, Heesterbeek and Roberts (2010), "The construction of next-generation matrices for compartmental epidemic
models".
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from epirun.analysis.eigenvalues import Operator, dominant_among
from epirun.expressions.evaluate import Evaluator, evaluate
from epirun.expressions.structure import depending_on
from epirun.expressions.tree import Node, walk
from epirun.model.infection import InfectedSystem
from epirun.results import Floats, Indices, Mask

# Up to this many infected states over all groups, the matrices of all days are formed at once.
_MOST_DENSE = 100
_NUMBERS_AT_ONCE = 4_000_000
# Added to the diagonal of V, so that a state that nobody leaves gives a huge number, not a singular matrix.
_SLOWEST = 1e-100


class _Linear(NamedTuple):
    """A system's matrices in some groups, at several moments. Each part is as the function of its name gives it."""

    groups: int
    transitions: list[Any]
    infections: Operator
    present: Floats

    @classmethod
    def of(cls, system: InfectedSystem, groups: int, values: Mapping[Node, Any], count: int) -> "_Linear":
        parts = (part(system, groups, values, count) for part in (_transitions, _infections, _present))
        return cls(groups, *parts)  # type: ignore[arg-type]

    def in_cells(self, cells: int, chosen: Indices) -> "_Linear":
        """From one moment on a lattice: the groups of one cell, with the chosen cells as its moments."""
        (rows, columns, rates), size = self.transitions, len(self.present) // cells
        pairs, pair = np.unique(rows // cells * size + columns // cells, return_inverse=True)
        by_cell = np.bincount(pair * cells + rows % cells, rates[:, 0], len(pairs) * cells).reshape(-1, cells)

        def infections(seeds: Floats) -> Floats:
            everywhere = np.zeros((*seeds.shape[:2], cells))
            everywhere[..., chosen] = seeds
            new = self.infections(everywhere.reshape(len(seeds), -1, 1))
            return new.reshape(len(new), -1, cells)[..., chosen]

        # What is anywhere may get to every cell.
        present = np.repeat(self.present.reshape(-1, cells).max(axis=1, keepdims=True), len(chosen), axis=1)
        return _Linear(self.groups // cells, [pairs // size, pairs % size, by_cell[:, chosen]], infections, present)


def reproduction_numbers(system: InfectedSystem, groups: int, values: Mapping[Node, Any], count: int) -> Floats:
    """The reproduction number at each of `count` moments, such as the days of a run. NaN where it is undefined.

    Each of `values` is one number, or has the moments along its last axis.
    """
    # The coefficients of the seeds decide the matrix, which is formed only at the moments when one of them changes.
    order = walk(system.nodes)
    seeded = depending_on(order, set(system.seeds).__contains__)
    inside = [*system.nodes, *(arg for node in order if node in seeded for arg in node.args)]
    coefficients = [node for node in dict.fromkeys(inside) if node not in seeded]
    known = dict(zip(coefficients, evaluate(coefficients, values), strict=True))
    moving = [node for node, value in known.items() if np.shape(value)[-1:] == (count,) and count > 1]
    finite, changed = np.ones(count, bool), np.arange(count) == 0
    for node, value in known.items():
        rows = np.reshape(value, (-1, count if node in moving else 1))
        finite &= np.isfinite(rows).all(axis=0)
        if node in moving:
            changed[1:] |= (rows[:, 1:] != rows[:, :-1]).any(axis=0)
    moments, numbers = np.flatnonzero(changed & finite), np.full(count, np.nan)

    def at(chosen: Any) -> dict[Node, Any]:
        return known | {node: known[node][..., chosen] for node in moving}

    size = len(system.seeds) * groups
    with np.errstate(all="ignore"):
        if size <= _MOST_DENSE:
            for part in np.array_split(moments, len(moments) * size**2 // _NUMBERS_AT_ONCE + 1):
                numbers[part] = (
                    _dense_radius(system, _Linear.of(system, groups, at(part), len(part))) if len(part) else np.nan
                )
        else:
            radius = _MatrixFreeRadius(system, groups)
            numbers[moments] = [radius(at([moment])) for moment in moments]
    # Every other moment takes the number of the last change before it.
    numbers = numbers[np.maximum.accumulate(np.where(changed, np.arange(count), 0))]
    return _with_infinities(numbers)


def _with_infinities(numbers: Floats) -> Floats:
    return np.where(numbers >= 1e-20 / _SLOWEST, np.inf, numbers)


def reproduction_number(system: InfectedSystem, groups: int, values: Mapping[Node, Any]) -> float:
    """The reproduction number at one moment. With space, it is the highest of the cells' own."""
    if system.cells > 1:
        return float(numbers_by_cell(system, groups, values).max())
    return float(reproduction_numbers(system, groups, values, 1)[0])


def numbers_by_cell(system: InfectedSystem, groups: int, values: Mapping[Node, Any]) -> Floats:
    """The reproduction number that each cell would have by itself, at one moment."""
    cells, size = system.cells, len(system.seeds) * groups // system.cells
    with np.errstate(all="ignore"):
        whole = _Linear.of(system, groups, values, 1)
        parts = np.array_split(np.arange(cells), min(cells * size**2 // _NUMBERS_AT_ONCE + 1, cells))
        return _with_infinities(np.concatenate([_dense_radius(system, whole.in_cells(cells, own)) for own in parts]))


def growth_rate(system: InfectedSystem, groups: int, values: Mapping[Node, Any], cell: int = 0) -> float:
    """The Malthusian growth rate r, a day, at one moment. Up to 400 states, those that infect nobody are left out.

    With space, it is that of the one `cell` by itself.
    """
    linear = _Linear.of(system, groups, values, 1)
    if system.cells > 1:
        linear = linear.in_cells(system.cells, np.array([cell]))
    groups, (rows, columns, rates), infect, present = linear
    size = len(system.seeds) * groups

    def derivatives(seeds: Floats) -> Floats:
        flat = np.ravel(seeds)
        result: Any = np.bincount(rows, rates[:, 0] * flat[columns], size).reshape(-1, groups)
        result[list(system.infections)] += infect(flat.reshape(-1, groups, 1))[..., 0]
        return result.ravel()

    with np.errstate(all="ignore"):
        if not np.isfinite(derivatives(np.ones(size))).all():
            return np.nan
        kept = _reachable(derivatives, present[:, 0] > 0)
        if size > 4 * _MOST_DENSE:
            return dominant_among(derivatives, np.ones(size), kept)[0]
        jacobian = np.transpose([derivatives(seeds) for seeds in np.eye(size)])
        # A state from which nobody goes on to infect has no say in how fast infections fall.
        infecting = np.array([infect(seeds.reshape(-1, groups, 1)).any() for seeds in np.eye(size)])
        feeding = kept & _reachable(lambda seeds: seeds @ jacobian, infecting)
        kept = feeding if feeding.any() else kept
        return float(np.linalg.eigvals(jacobian[np.ix_(kept, kept)]).real.max())


def _present(system: InfectedSystem, groups: int, values: Mapping[Node, Any], count: int) -> Floats:
    """1 for the infected states and groups that hold anyone, with shape (states * groups, moments)."""
    present = evaluate(system.present, values) or [1.0] * len(system.seeds)
    return np.concatenate([np.broadcast_to(state, (groups, count)) for state in present])


def _reachable(multiply: Operator, reached: Mask) -> Mask:
    """All the entries that a matrix leads to from the given ones, in any number of steps."""
    while not reached.all():
        further = reached | (multiply(reached.astype(float)) != 0)
        if np.array_equal(further, reached):
            break
        reached = further
    return reached


def _transitions(system: InfectedSystem, groups: int, values: Mapping[Node, Any], count: int) -> list[Any]:
    """-V in coordinate form: rows, columns, and rates of shape (entries, moments), which add up where they meet."""
    every = np.arange(groups)
    entries = [(every[:0], every[:0], np.empty((0, count)))]
    for pooled in (transition for transition in system.transitions if transition.is_pooled):
        form = Evaluator([pooled.rate], [system.seeds[pooled.source]], values)
        for group in every:
            rates = np.broadcast_to(form([1.0 * (every == group)[:, None]])[0], (groups, count))
            to = np.flatnonzero(rates.any(axis=1))
            entries.append((pooled.target * groups + to, np.full(len(to), pooled.source * groups + group), rates[to]))
    local = [transition for transition in system.transitions if not transition.is_pooled]
    for transition, rate in zip(local, evaluate([transition.rate for transition in local], values), strict=True):
        to, origin, share = _routes(transition.routing) if transition.routing else (every, every, np.ones(groups))
        rates = np.broadcast_to(rate, (groups, count))[origin] * share[:, None]
        entries.append((transition.target * groups + to, transition.source * groups + origin, rates))
    return [np.concatenate(part) for part in zip(*entries, strict=True)]


def _routes(routing: Node) -> tuple[Any, Any, Floats]:
    """For movement between groups: each route's destination, its origin, and its share of those who leave."""
    matrix, outer, inner = routing.data
    to, origin = np.nonzero(matrix.values)
    bases = (np.arange(outer)[:, None] * len(matrix.values) * inner + np.arange(inner)).reshape(-1, 1)
    shares = np.tile(matrix.values[to, origin], len(bases))
    return (bases + to * inner).ravel(), (bases + origin * inner).ravel(), shares


def _infections(system: InfectedSystem, groups: int, values: Mapping[Node, Any], count: int) -> Operator:
    """F: from infected people, with shape (states, groups, moments), to the incidence in each state-at-infection."""
    evaluator = Evaluator(system.infections.values(), system.seeds, values)
    return lambda seeds: np.array([np.broadcast_to(new, (groups, count)) for new in evaluator(seeds)])


def _dense_radius(system: InfectedSystem, linear: _Linear) -> Floats:
    """The spectral radius at many moments at once, from the matrices themselves."""
    groups, (rows, columns, rates), infect, present = linear
    size, count = present.shape
    if np.all(rates == rates[:, :1]):
        rates = rates[:, :1]
    v_matrices = np.repeat(np.eye(size)[:, :, None] * _SLOWEST, rates.shape[1], axis=2)
    np.subtract.at(v_matrices, (rows, columns), rates)
    try:
        all_sojourns = np.linalg.inv(v_matrices.transpose(2, 0, 1))
    except np.linalg.LinAlgError:
        return np.full(count, np.inf)
    at_infection = (np.array(list(system.infections))[:, None] * groups + np.arange(groups)).ravel()
    sojourns = all_sojourns[:, :, at_infection]
    offspring = np.array([infect(days.reshape(-1, groups, days.shape[-1])) for days in sojourns.transpose(2, 1, 0)])
    # Transposed next-generation matrices: a row is the state and group of the case that infects.
    matrices = offspring.reshape(len(at_infection), len(at_infection), count).transpose(2, 0, 1)
    if len(at_infection) == 1:
        radii = abs(matrices[:, 0, 0])
    else:
        # Only the strains and groups count that those who are infected now can reach.
        their_sojourns = (all_sojourns @ present.T[:, :, None])[..., 0].T.reshape(-1, groups, count)
        next_cases = infect(their_sojourns).reshape(-1, count).T != 0
        reached = _reachable(lambda cases: (cases[:, None, :] @ matrices)[:, 0], next_cases)
        matrices = np.where(reached[:, None, :], matrices, 0)
        finite = np.isfinite(matrices).all(axis=(1, 2))
        radii = np.full(count, np.nan)
        radii[finite] = abs(np.linalg.eigvals(matrices[finite])).max(axis=1)
    return np.where(_is_self_sustaining(sojourns.transpose(1, 2, 0), rates[rows != columns]), np.inf, radii)


def _is_self_sustaining(sojourns: Any, feeding: Floats) -> Any:
    """By moment: whether the infected multiply with no new infection, as a pathogen may in water.

    Then V is no M-matrix, and V^-1 has a negative entry. That proves nothing where one state drains another, as in
    contact tracing. `feeding` are the rates between states.
    """
    return (sojourns.min(axis=(0, 1)) < -1e-9 * abs(sojourns).max(axis=(0, 1))) & (feeding >= 0).all(axis=0)


class _MatrixFreeRadius:
    """The spectral radius of a large system, from products with F and a sparse LU factorisation of V.

    It takes one moment after another, and each search starts from the last one's eigenvector.
    """

    def __init__(self, system: InfectedSystem, groups: int):
        self.system, self.groups = system, groups
        self._vector = np.ones(len(system.infections) * groups)
        self._rates = np.empty(0)
        self._is_clustered = False
        # The last moment's new cases, and all that they lead to.
        self._cases = self._reached = np.ones(len(self._vector), bool)

    def __call__(self, values: Mapping[Node, Any]) -> float:
        rows, columns, rates = _transitions(self.system, self.groups, values, 1)
        if not np.array_equal(rates, self._rates):
            try:
                self._all_sojourns, self._sojourns = self._inverses(rows, columns, rates[:, 0])
            except RuntimeError:  # V is singular.
                return np.inf
            self._rates = rates
        one_each = self._sojourns(np.ones((len(self.system.infections), self.groups)))
        if _is_self_sustaining(one_each, rates[rows != columns, 0]):
            return np.inf
        infect = _infections(self.system, self.groups, values, 1)

        def next_generation(cases: Floats) -> Floats:
            return infect(self._sojourns(cases.reshape(-1, self.groups))[..., None]).ravel()

        # A little of every group, in case the lead has passed to one that the old vector lacks.
        guess = self._vector + (1e-2 if self._is_clustered else 1e-5) * self._vector.max()
        sojourns = self._all_sojourns(_present(self.system, self.groups, values, 1)[:, 0])
        cases = infect(sojourns.reshape(-1, self.groups, 1)).ravel() != 0
        # While an infection only spreads, a long chain of regions need not be followed again.
        reached = cases | self._reached if np.all(cases >= self._cases) else cases
        self._cases, self._reached = cases, _reachable(next_generation, reached)
        radius, self._vector, self._is_clustered = dominant_among(
            next_generation, guess, self._reached, self._is_clustered
        )
        return radius

    def _inverses(self, rows: Any, columns: Any, rates: Floats) -> tuple[Operator, Operator]:
        """V^-1 twice: for people in all infected states, and for new cases, in the states-at-infection alone."""
        from scipy.sparse import csc_array, eye_array
        from scipy.sparse.linalg import splu

        shape, at_infection = (len(self.system.seeds), self.groups), list(self.system.infections)
        size = shape[0] * shape[1]
        factors = splu(csc_array(eye_array(size) * _SLOWEST - csc_array((rates, (rows, columns)), (size, size))))

        def solved(cases: Floats) -> Floats:
            seeds = np.zeros(shape)
            seeds[at_infection] = cases
            return factors.solve(seeds.ravel()).reshape(shape)

        if any(transition.routing or transition.is_pooled for transition in self.system.transitions):
            return factors.solve, solved
        # Where nobody changes group, one solution for each state-at-infection serves all groups.
        per_case = np.array([solved(unit[:, None]) for unit in np.eye(len(at_infection))])
        return factors.solve, lambda cases: np.einsum("esg,eg->sg", per_case, cases)

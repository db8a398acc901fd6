"""`Rt` and `R_eff` as the dominant eigenvalue of the next-generation matrix, and the growth rate."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from epirun.expressions.evaluate import Evaluator, evaluate
from epirun.expressions.structure import depending_on
from epirun.expressions.tree import Node, walk
from epirun.model.definition import Mask
from epirun.model.infection import InfectedSystem
from epirun.results import Floats

# Up to this many infected states over all groups, the matrices of all days are formed at once.
_MOST_DENSE = 100
_NUMBERS_AT_ONCE = 4_000_000
# A state that nobody leaves gives a huge number, not a singular matrix.
_SLOWEST = 1e-100


def reproduction_numbers(system: InfectedSystem, groups: int, values: Mapping[Node, Any], count: int) -> Floats:
    """For `count` moments. Each of `values` is one number, or has the moments along its last axis."""
    # The parts that do not depend on the seeds decide the matrix.
    order = walk(system.nodes)
    seeded = depending_on(order, set(system.seeds).__contains__)
    inside = [*system.nodes, *(arg for node in order if node in seeded for arg in node.args)]
    parts = [node for node in dict.fromkeys(inside) if node not in seeded]
    known = dict(zip(parts, evaluate(parts, values), strict=True))
    moving = [node for node, value in known.items() if np.shape(value)[-1:] == (count,) and count > 1]
    sound, changed = np.ones(count, bool), np.arange(count) == 0
    for node, value in known.items():
        rows = np.reshape(value, (-1, count if node in moving else 1))
        sound &= np.isfinite(rows).all(axis=0)
        changed[1:] |= (rows[:, 1:] != rows[:, :-1]).any(axis=0) if node in moving else False
    moments, numbers = np.flatnonzero(changed & sound), np.full(count, np.nan)

    def at(chosen: Any) -> dict[Node, Any]:
        return known | {node: known[node][..., chosen] for node in moving}

    size = len(system.seeds) * groups
    with np.errstate(all="ignore"):
        if size <= _MOST_DENSE:
            for part in np.array_split(moments, len(moments) * size**2 // _NUMBERS_AT_ONCE + 1):
                numbers[part] = _dense_radius(system, groups, at(part), len(part)) if len(part) else np.nan
        else:
            radius = _MatrixFree(system, groups)
            numbers[moments] = [radius(at([moment])) for moment in moments]
    numbers = numbers[np.maximum.accumulate(np.where(changed, np.arange(count), 0))]
    return np.where(numbers < 1e-20 / _SLOWEST, numbers, np.where(np.isnan(numbers), np.nan, np.inf))


def number_at(system: InfectedSystem, groups: int, values: Mapping[Node, Any]) -> float:
    """The reproduction number at one moment."""
    return float(reproduction_numbers(system, groups, values, 1)[0])


def growth_rate(system: InfectedSystem, groups: int, values: Mapping[Node, Any]) -> float:
    """The rate a day at which the infections that are present come to grow, at one moment."""
    size = len(system.seeds) * groups
    rows, columns, rates = _transitions(system, groups, values, 1)
    infect = _infections(system, groups, values, 1)

    def change(seeds: Floats) -> Floats:
        flat = np.ravel(seeds)
        result: Any = np.bincount(rows, rates[:, 0] * flat[columns], size).reshape(-1, groups)
        result[list(system.infections)] += infect(flat.reshape(-1, groups, 1))[..., 0]
        return result.ravel()

    with np.errstate(all="ignore"):
        if not np.isfinite(change(np.ones(size))).all():
            return np.nan
        kept = _spread(change, _present(system, groups, values, 1)[:, 0] > 0)
        if size > 4 * _MOST_DENSE:
            return _dominant_among(change, np.ones(size), kept)[0]
        jacobian = np.transpose([change(seeds) for seeds in np.eye(size)])
        # A state from which nobody goes on to infect has no say in how fast infections fall.
        infecting = np.array([infect(seeds.reshape(-1, groups, 1)).any() for seeds in np.eye(size)])
        feeding = kept & _spread(lambda seeds: seeds @ jacobian, infecting)
        kept = feeding if feeding.any() else kept
        return float(np.linalg.eigvals(jacobian[np.ix_(kept, kept)]).real.max())


def _present(system: InfectedSystem, groups: int, values: Mapping[Node, Any], count: int) -> Floats:
    """1 for the infected states and groups that hold anyone, with shape (states * groups, moments)."""
    present = evaluate(system.present, values) or [1.0] * len(system.seeds)
    return np.concatenate([np.broadcast_to(each, (groups, count)) for each in present])


def _spread(multiply: Callable[[Floats], Floats], reached: Mask) -> Mask:
    """All the entries that a matrix leads to from the given ones, in any number of steps."""
    while not reached.all():
        further = reached | (multiply(reached.astype(float)) != 0)
        if np.array_equal(further, reached):
            break
        reached = further
    return reached


def _transitions(system: InfectedSystem, groups: int, values: Mapping[Node, Any], count: int) -> list[Any]:
    """The matrix of transitions as rows, columns and entries, which add up where they meet."""
    every = np.arange(groups)
    entries = [(every[:0], every[:0], np.empty((0, count)))]
    for each in (each for each in system.transitions if each.is_pooled):
        form = Evaluator([each.rate], [system.seeds[each.source]], values)
        for group in every:
            rates = np.broadcast_to(form([1.0 * (every == group)[:, None]])[0], (groups, count))
            to = np.flatnonzero(rates.any(axis=1))
            entries.append((each.target * groups + to, np.full(len(to), each.source * groups + group), rates[to]))
    local = [each for each in system.transitions if not each.is_pooled]
    for each, rate in zip(local, evaluate([each.rate for each in local], values), strict=True):
        to, origin, share = (every, every, np.ones(groups)) if each.routing is None else _routes(each.routing)
        rates = np.broadcast_to(rate, (groups, count))[origin] * share[:, None]
        entries.append((each.target * groups + to, each.source * groups + origin, rates))
    return [np.concatenate(part) for part in zip(*entries, strict=True)]


def _routes(routing: Node) -> tuple[Any, Any, Floats]:
    matrix, outer, inner = routing.data
    to, origin = np.nonzero(matrix.values)
    bases = (np.arange(outer)[:, None] * len(matrix.values) * inner + np.arange(inner)).reshape(-1, 1)
    shares = np.tile(matrix.values[to, origin], len(bases))
    return (bases + to * inner).ravel(), (bases + origin * inner).ravel(), shares


def _infections(
    system: InfectedSystem, groups: int, values: Mapping[Node, Any], count: int
) -> Callable[[Floats], Floats]:
    """From seeds of shape (states, groups, moments) to new infections in the states that they enter."""
    evaluator = Evaluator(system.infections.values(), system.seeds, values)
    return lambda seeds: np.array([np.broadcast_to(new, (groups, count)) for new in evaluator(seeds)])


def _dense_radius(system: InfectedSystem, groups: int, values: Mapping[Node, Any], count: int) -> Floats:
    size = len(system.seeds) * groups
    rows, columns, rates = _transitions(system, groups, values, count)
    if np.all(rates == rates[:, :1]):
        rates = rates[:, :1]
    leaving = np.repeat(np.eye(size)[:, :, None] * _SLOWEST, rates.shape[1], axis=2)
    np.subtract.at(leaving, (rows, columns), rates)
    entered = (np.array(list(system.infections))[:, None] * groups + np.arange(groups)).ravel()
    # The days that a new case in each entered state and group goes on to spend in every one.
    try:
        all_stays = np.linalg.inv(leaving.transpose(2, 0, 1))
    except np.linalg.LinAlgError:
        return np.full(count, np.inf)
    stays, infect = all_stays[:, :, entered], _infections(system, groups, values, count)
    offspring = np.array([infect(stay.reshape(-1, groups, stay.shape[-1])) for stay in stays.transpose(2, 1, 0)])
    # A row is the state and group of the case that infects.
    matrices = offspring.reshape(len(entered), len(entered), count).transpose(2, 0, 1)
    if len(entered) == 1:
        radii = abs(matrices[:, 0, 0])
    else:
        present = _present(system, groups, values, count)
        their_stays = (all_stays @ present.T[:, :, None])[..., 0].T.reshape(-1, groups, count)
        next_cases = infect(their_stays).reshape(-1, count).T != 0
        reached = _spread(lambda cases: (cases[:, None, :] @ matrices)[:, 0], next_cases)
        matrices = np.where(reached[:, None, :], matrices, 0)
        sound = np.isfinite(matrices).all(axis=(1, 2))
        radii = np.full(count, np.nan)
        radii[sound] = abs(np.linalg.eigvals(matrices[sound])).max(axis=1)
    return np.where(_is_self_sustaining(stays.transpose(1, 2, 0), rates[rows != columns]), np.inf, radii)


def _is_self_sustaining(stays: Any, feeding: Floats) -> Any:
    """By moment: whether the infected multiply with no new infection, as a pathogen may in water.

    A negative stay shows it, unless one state drains another, as in tracing. `feeding` are the rates between states.
    """
    return (stays.min(axis=(0, 1)) < -1e-9 * abs(stays).max(axis=(0, 1))) & (feeding >= 0).all(axis=0)


class _MatrixFree:
    """One moment after another, each search starting from the last one's eigenvector."""

    def __init__(self, system: InfectedSystem, groups: int):
        self.system, self.groups = system, groups
        self._vector = np.ones(len(system.infections) * groups)
        self._rates = np.empty(0)
        self._is_hard = False
        # The last moment's new cases, and all that they lead to.
        self._cases = self._reached = np.ones(len(self._vector), bool)

    def __call__(self, values: Mapping[Node, Any]) -> float:
        rows, columns, rates = _transitions(self.system, self.groups, values, 1)
        if not np.array_equal(rates, self._rates):
            try:
                self._rates, (self._all_stays, self._stays) = rates, self._stays_of(rows, columns, rates[:, 0])
            except RuntimeError:
                return np.inf
        one_each = self._stays(np.ones((len(self.system.infections), self.groups)))
        if _is_self_sustaining(one_each, rates[rows != columns, 0]):
            return np.inf
        infect = _infections(self.system, self.groups, values, 1)

        def next_generation(cases: Floats) -> Floats:
            return infect(self._stays(cases.reshape(-1, self.groups))[..., None]).ravel()

        # A little of every group, in case the lead has passed to one that the old vector lacks.
        guess = self._vector + (1e-2 if self._is_hard else 1e-5) * self._vector.max()
        stays = self._all_stays(_present(self.system, self.groups, values, 1)[:, 0])
        cases = infect(stays.reshape(-1, self.groups, 1)).ravel() != 0
        # While an infection only spreads, a long chain of regions need not be followed again.
        reached = cases | self._reached if np.all(cases >= self._cases) else cases
        self._cases, self._reached = cases, _spread(next_generation, reached)
        radius, self._vector, self._is_hard = _dominant_among(next_generation, guess, self._reached, self._is_hard)
        return radius

    def _stays_of(self, rows: Any, columns: Any, rates: Floats) -> tuple[Callable[[Floats], Floats], ...]:
        """To the days spent in every state and group: from people in all of those, and from new cases alone."""
        from scipy.sparse import csc_array, eye_array
        from scipy.sparse.linalg import splu

        shape, entered = (len(self.system.seeds), self.groups), list(self.system.infections)
        size = shape[0] * shape[1]
        factors = splu(csc_array(eye_array(size) * _SLOWEST - csc_array((rates, (rows, columns)), (size, size))))

        def solved(cases: Floats) -> Floats:
            seeds = np.zeros(shape)
            seeds[entered] = cases
            return factors.solve(seeds.ravel()).reshape(shape)

        if any(each.routing or each.is_pooled for each in self.system.transitions):
            return factors.solve, solved
        # Where nobody changes group, one case in each group says it all.
        each_case = np.array([solved(unit[:, None]) for unit in np.eye(len(entered))])
        return factors.solve, lambda cases: np.einsum("esg,eg->sg", each_case, cases)


def _dominant_among(
    multiply: Callable[[Floats], Floats], guess: Floats, kept: Mask, is_hard: bool = False
) -> tuple[float, Floats, bool]:
    """As `_dominant`, for the rows and columns that are kept."""
    if kept.all():
        return _dominant(multiply, guess, is_hard)
    if not kept.any():
        return 0.0, guess, is_hard

    def widened(part: Floats) -> Floats:
        whole = np.zeros(len(kept))
        whole[kept] = np.ravel(part)
        return whole

    root, vector, is_hard = _dominant(lambda part: multiply(widened(part))[kept], guess[kept], is_hard)
    return root, widened(vector), is_hard


def _dominant(multiply: Callable[[Floats], Floats], guess: Floats, is_hard: bool = False) -> tuple[float, Floats, bool]:
    """The eigenvalue with the largest real part, which is real for these matrices; its vector; and if it was hard.

    Thousands of weakly coupled groups have many eigenvalues nearly alike. Telling them apart would take minutes,
    and any of them gives the value to about four digits.
    """
    from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

    size = len(guess)
    if not multiply(guess).any():
        return 0.0, guess, is_hard
    attempts = [(1e-8, max(3, 30_000 // size)), (1e-4, 300)]
    for tolerance, restarts in attempts[is_hard:] if size > 20 else ():
        with suppress(ArpackError):
            operator = LinearOperator((size, size), multiply, dtype=float)
            roots, vectors = eigs(operator, 1, which="LR", v0=guess, tol=tolerance, maxiter=restarts)
            return float(roots[0].real), abs(vectors[:, 0]), tolerance > 1e-8
    if size > 2000:
        return np.nan, guess, True
    return float(np.linalg.eigvals([multiply(unit) for unit in np.eye(size)]).real.max()), guess, is_hard

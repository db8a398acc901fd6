"""Refining real variables by sequential quadratic programming, with SciPy's SLSQP and batched finite differences.

The problem is put in epigraph form: the least t such that each piece of the objective is at most t, and each piece of
each constraint at most 0. A quantile has a kink wherever two draws change places, so a chance constraint is taken as a
weighted mean of the order statistics around it. One that must hold in nearly all draws has pieces instead: the largest
among the draws in which it comes nearest to holding. With many variables, the second form follows the first.
"""

import math
import warnings

import numpy as np

from epirun.analysis.decision.goals import ChanceConstraint
from epirun.analysis.decision.landscape import CLEARANCE, Landscape, Target
from epirun.results import Floats, Indices

# The stretches of days: as many as there are days for a single run, and so many for several draws.
_MOST_PIECES, _PIECES_WITH_DRAWS = 400, 50
# Up to this many variables, differences are central.
_FEW = 3
_FAILED = 1e3
# A line search of more steps has met nothing but kinks and noise.
_LONGEST_LINE_SEARCH = 4
# A constraint whose margin is above this is one that holds the answer back.
_ACTIVE = -0.03


def descended(landscape: Landscape, start: Floats, target: Target, free: Indices) -> tuple[Floats, bool]:
    """The best candidate met on the way from `start`, with only the `free` variables changed.

    Also whether the slopes were of use: they led to a candidate that meets the constraints.
    """
    best, is_of_use = _descent(landscape, start, target, free, is_smoothed=True)
    has_quantile = any(_smoothing_weights(own, len(landscape.draws)) is not None for own in landscape.goals.constraints)
    # Many variables can hold a curve at its limit on many days, and a smoothed quantile still has those kinks.
    if has_quantile and len(free) > _FEW and landscape.runner.has_peaks:
        best, is_second_of_use = _descent(landscape, best, target, free, is_smoothed=False)
        return best, is_of_use or is_second_of_use
    return best, is_of_use


def _descent(
    landscape: Landscape, start: Floats, target: Target, free: Indices, is_smoothed: bool
) -> tuple[Floats, bool]:
    from scipy.optimize import minimize

    problem = _Epigraph(landscape, start, target, free, is_smoothed)
    if not problem.is_sloped:
        return start, False
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Values in x were outside bounds")
        found = minimize(
            lambda point: point[-1],
            problem.first,
            jac=lambda point: np.eye(len(point))[-1],
            method="SLSQP",
            bounds=[*[(0, 1)] * len(free), (None, None)],
            constraints={"type": "ineq", "fun": problem.slack, "jac": problem.jacobian},
            options={
                "maxiter": 20 + 5 * len(free),
                "ftol": problem.step**2 if problem.is_single else problem.step / 30,
            },
            callback=problem.stop_if_idle,
        )
    last = problem.on_limits(np.clip(found.x[:-1], 0, 1))
    is_of_use = found.success and landscape.violation(landscape.scores(last[None]), target)[0] == 0
    return landscape.best(target, start, last, *problem.visited), bool(is_of_use)


def _smoothing_weights(constraint: ChanceConstraint, draws: int) -> Floats | None:
    """By rank, triangular weights that reach about two standard errors of the quantile. None at the very end."""
    needed, share = constraint.needed(draws), constraint.probability
    reach = min(round(2 * math.sqrt(draws * share * (1 - share))), draws - needed, needed - 1)
    weights = np.maximum(reach + 1 - abs(np.arange(1, draws + 1) - needed), 0)
    return weights / weights.sum() if reach >= 2 else None


class _Epigraph:
    """A point has the free coordinates, and then t. The objective is scaled so that its slope is 1 at the start."""

    def __init__(self, landscape: Landscape, start: Floats, target: Target, free: Indices, is_smoothed: bool):
        self._landscape, self._start, self._target, self._free = landscape, start, target, free
        runner, self.is_single = landscape.runner, len(landscape.draws) == 1
        self.step = 3e-2 if runner.settings.stochastic else 1e-4 if self.is_single else 2e-3
        self._weights = [
            _smoothing_weights(own, len(landscape.draws)) if is_smoothed else None
            for own in landscape.goals.constraints
        ]
        has_pieces = runner.has_peaks and (self.is_single or any(own is None for own in self._weights))
        most = _MOST_PIECES if self.is_single else _PIECES_WITH_DRAWS
        self._pieces = min(most, runner.model.days) if has_pieces else 1
        self._origin, self.visited = landscape.space.coordinates(start), list[Floats]()
        self._values: dict[bytes, tuple[Floats, list[Indices]]] = {}
        self._slopes: dict[bytes, Floats] = {}
        self._calls_before = 0
        place = self._origin[free]
        values, slopes = self._at(place)[0], self._slopes_at(place)
        self._is_objective = np.arange(len(values)) < (self._pieces if self.is_single else 1)
        top = int(np.argmax(values[self._is_objective]))
        self._scale = np.where(self._is_objective, np.linalg.norm(slopes[top]) or abs(values[top]) or 1, 1)
        self._offset = np.where(self._is_objective, values[top], -CLEARANCE)
        self.first, self.is_sloped = np.append(place, 0), bool(slopes.any() and np.isfinite(values).all())

    def _candidates(self, places: Floats) -> Floats:
        coordinates, rows = (np.tile(own, (len(places), 1)) for own in (self._origin, self._start))
        coordinates[:, self._free] = places
        rows[:, self._free] = self._landscape.space.spread(coordinates)[:, self._free]
        return rows

    def _rows(self, goals: Floats, kept: list[Indices]) -> Floats:
        """The objective's and the constraints' pieces, from goals of shape (candidates, goals, pieces, draws)."""
        landscape, target = self._landscape, self._target
        aims, margins = goals[:, : landscape.aims], np.moveaxis(goals[:, landscape.aims :], 1, 0)
        aims = aims[..., 0] if self.is_single else aims.max(axis=2, keepdims=True).mean(axis=-1)
        rows = [aims[:, target.aim]]
        if np.isfinite(target.cap):
            rows.append((aims[:, 1 - target.aim] - target.cap) / target.unit)
        for own, weights, draws in zip(margins, self._weights, kept, strict=True):
            is_whole = weights is not None
            rows.append(np.sort(own.max(axis=1, keepdims=True)) @ weights if is_whole else own[..., draws].max(axis=-1))
        return np.hstack(rows)

    def _at(self, place: Floats) -> tuple[Floats, list[Indices]]:
        """The pieces at a place, and for each constraint the draws in which it comes nearest to holding."""
        if place.tobytes() not in self._values:
            landscape, candidate = self._landscape, self._candidates(place[None])
            goals = landscape.pieces(candidate, self._pieces)
            kept = [
                goals[0, index].max(axis=0).argsort(kind="stable")[: constraint.needed(len(landscape.draws))]
                for index, constraint in enumerate(landscape.goals.constraints, landscape.aims)
            ]
            rows = self._rows(goals, kept)[0]
            self._values[place.tobytes()] = (np.full_like(rows, np.nan) if np.isnan(goals).any() else rows), kept
            self.visited.append(candidate[0])
        return self._values[place.tobytes()]

    def _slopes_at(self, place: Floats) -> Floats:
        if place.tobytes() not in self._slopes:
            (values, kept), steps = self._at(place), self.step * np.eye(len(place))
            is_central = len(place) <= _FEW
            ahead = np.clip(place + steps, 0, 1) if is_central else place + np.where(place < 0.5, steps, -steps)
            behind = np.clip(place - steps, 0, 1) if is_central else np.tile(place, (len(place), 1))
            places = np.vstack([ahead, behind]) if is_central else ahead
            rows = self._rows(self._landscape.pieces(self._candidates(places), self._pieces), kept)
            rises = rows[: len(place)] - (rows[len(place) :] if is_central else values)
            self._slopes[place.tobytes()] = np.nan_to_num(rises.T / np.diag(ahead - behind))
        return self._slopes[place.tobytes()]

    def slack(self, point: Floats) -> Floats:
        """What must be 0 or more."""
        values = (self._at(point[:-1])[0] - self._offset) / self._scale
        return np.nan_to_num(self._is_objective * point[-1] - values, nan=-_FAILED)

    def jacobian(self, point: Floats) -> Floats:
        """That of `slack`."""
        return np.column_stack([-self._slopes_at(point[:-1]) / self._scale[:, None], self._is_objective])

    def stop_if_idle(self, _point: Floats) -> None:
        """End the search after a long line search, unless runs are cheap."""
        calls, self._calls_before = len(self._values) - self._calls_before, len(self._values)
        if calls > _LONGEST_LINE_SEARCH and not self.is_single:
            raise StopIteration

    def on_limits(self, place: Floats) -> Floats:
        """The candidate at a place, moved by Newton's steps until the true quantiles are just within their limits."""
        landscape, best = self._landscape, self._candidates(place[None])[0]
        if self.is_single or not self._weights:
            return best
        # A variable that rests on its bound stays there, unless all do.
        is_free = (place > 1e-9) & (place < 1 - 1e-9)
        slopes = list(self._slopes.values())[-1][1:] * (is_free if is_free.any() else 1)
        for _ in range(4):
            values, margins = self._at(place)[0][1:].copy(), landscape.scores(self._candidates(place[None]))[0]
            counts = [1 if weights is not None else self._pieces for weights in self._weights]
            firsts = len(values) - sum(counts) + np.cumsum([0, *counts[:-1]])
            is_smoothed = np.array([weights is not None for weights in self._weights])
            values[firsts[is_smoothed]] = margins[landscape.aims :][is_smoothed]
            if not (is_active := values > _ACTIVE).any() or -self.step / 4 < values.max() < -CLEARANCE:
                break
            wanted = np.minimum(-values, 0 if values.max() > 0 else -values.max()) - self.step / 20
            place = np.clip(place + np.linalg.lstsq(slopes[is_active], wanted[is_active], rcond=1e-2)[0], 0, 1)
            best = landscape.best(self._target, best, self._candidates(place[None]))
        return best

"""Integration of the ODEs with SciPy, from event to event: DOP853 first, and LSODA where the system is stiff.

DOP853 is the explicit Runge-Kutta method of order 8 in Hairer, Nørsett and Wanner (1993), "Solving Ordinary
Differential Equations I". LSODA switches between Adams and BDF formulas, after Petzold (1983), "Automatic selection
of methods for solving stiff and nonstiff systems of ordinary differential equations".
"""

import warnings
from collections.abc import Callable, Iterable, Mapping
from functools import cache, partial
from typing import Any

import numpy as np
from scipy.integrate import DOP853, LSODA
from scipy.optimize import brentq

from epirun.expressions.evaluate import Evaluator, evaluate
from epirun.expressions.tree import Node, substitute
from epirun.model.form import START, TIME, Column
from epirun.results import Floats
from epirun.solvers.crossings import Crossing, derivative_leaf
from epirun.solvers.engine import InitialValueProblem
from epirun.solvers.event_location import MOST_CROSSINGS_A_DAY, Locator, longer_than_hop
from epirun.solvers.maps import MapKeeper
from epirun.solvers.request import LOWEST_RATE, MOST_EVENTS_A_DAY, Status

# Tried in turn on each piece of a day: the method, its absolute tolerance and its most steps. The looser
# tolerance gets past a bend in a rate that begins to fill an empty compartment.
_METHODS = ((DOP853, 1e-26, 400), (DOP853, 1e-13, 400), (LSODA, 1e-20, 20_000), (LSODA, 1e-11, 100_000))
_FIRST_STIFF = 2
# LSODA's Jacobian is dense.
_MOST_FOR_LSODA = 3000


class Stopped(Exception):
    """A run cannot go on. `values` holds time, states and switches at that moment."""

    def __init__(self, status: Status, culprit: int, day: int, values: dict[Node, Any]):
        self.status, self.culprit, self.day, self.values = status, culprit, day, values


class Integration:
    """The state of one run or, where no run has events of its own, of several runs as one system of ODEs."""

    def __init__(self, problem: InitialValueProblem, inputs: Floats):
        system, runs, bound = problem.system, inputs.shape[1], problem.bound(inputs)
        self._problem, self.system, self.runs, self.max_step = problem, system, runs, problem.max_step
        # SciPy judges the root mean square error over all equations.
        self.tolerance = max(problem.tolerance / 10 / runs**0.5, 1e-13)
        self.events: list[tuple[int, float]] = []
        ends = np.cumsum([0] + [system.size(integral.grouped) for integral in system.integrals])
        self._rows: dict[Node | Column, Any] = {
            integral.of: slice(first, end) if integral.grouped else first
            for integral, first, end in zip(system.integrals, ends, ends[1:], strict=False)
        }
        self._first_count = ends[len(system.states)]
        # A spare row, so that there is something to solve even if no state is needed.
        self._y = np.zeros((ends[-1] + 1, runs))
        self._states = [integral.of for integral in system.states if isinstance(integral.of, Node)]
        self._is_scalar = runs == system.groups == 1 and not any(state.grouped for state in self._states)
        self._switches: dict[Node, Any] = {}
        self._set(dict(system.initial), evaluate([node for _, node in system.initial], bound))
        self._leaves = [TIME, START, *self._states, *self._switches]

        def evaluator(roots: Iterable[Node]) -> Evaluator:
            return Evaluator(roots, self._leaves, bound)

        self._read_levels = evaluator(column.node for column in system.levels)
        self.maps = MapKeeper(system.maps, system.groups, runs)
        self._read_maps = evaluator(self.maps.nodes)
        self._derivatives = evaluator(integral.derivative for integral in system.integrals)
        self._magnitudes = evaluator(integral.magnitude for integral in system.integrals)
        self._checks = evaluator(node for _, node in system.checks)
        self._edges, self._barriers = evaluator(system.edges), evaluator(system.barriers)
        self._guards = evaluator(jump.guard for jump in system.jumps)
        self._latches = evaluator(node for _, node in system.latches)
        self._jumps = [evaluator([jump.guard, *(node for _, node in jump.updates)]) for jump in system.jumps]
        leaves = {derivative_leaf(y): state.derivative for y, state in zip(self._states, system.states, strict=True)}
        in_states = partial(substitute, replacements=leaves)

        def locator(crossings: list[Crossing]) -> Locator | None:
            return Locator(crossings, lambda roots: evaluator(map(in_states, roots))) if crossings else None

        of_states = [crossing for crossing in system.crossings if not crossing.is_timed]
        calm = [crossing for crossing in of_states if not crossing.can_chatter]
        self._timed_events = locator([crossing for crossing in system.crossings if crossing.is_timed])
        self._state_events = locator(of_states)
        self._calm_events = self._state_events if calm == of_states else locator(calm)
        self._t = self._start = 0.0
        self._day = self._events_today = self._method = self._steps = self._restarts = 0
        self._step = self.max_step / 4
        self._not_finite: Stopped | None = None

    def solve(self) -> dict[Column, Floats]:
        """Each recorded column, with shape (rows, runs) or (rows, groups, runs). Raises `Stopped` if a run fails."""
        days, levels, columns = self._problem.days, self.system.levels, self._problem.empty_rows(self.runs)
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            self._apply_jumps()
            busy_days = 0
            for self._day in range(days + 1):
                for column, value in zip(levels, self._read_levels(self._now()), strict=True):
                    columns[column][self._day] = value
                self.maps.note(self._day, self._read_maps(self._now()))
                if self._day == days:
                    break
                self._solve_day()
                for column in columns.keys() & self._rows.keys():
                    columns[column][self._day] = self._y[self._rows[column]]
                # Many steps, day after day, are the sign of stiffness.
                busy_days = busy_days + 1 if self._steps > 25 else 0
                if busy_days > 3 and self._y.size <= _MOST_FOR_LSODA:
                    self._method = _FIRST_STIFF
        return columns

    def _solve_day(self) -> None:
        self._y[self._first_count :] = 0
        self._steps = self._events_today = self._restarts = 0
        while self._t < self._day + 1:
            edges = np.concatenate([[self._day + 1], *map(np.ravel, self._edges(self._now()))])
            stop = float(edges[edges > self._t].min())
            before, after = self._first_crossing(self._timed_events, self._t, stop, lambda _: self._y.ravel())
            if longer_than_hop(self._t, after) <= 0:
                self._hop(after)
            else:
                self._advance(before)
                self._restarts += 1
            np.maximum(self._y[: self._first_count], 0, out=self._y[: self._first_count])
            self._apply_jumps()

    def _leaf_values(self, t: float, y: Floats) -> list[Any]:
        """What the evaluators take: the time, the start of the step, the states and the switches."""
        # NumPy's single numbers are ten times as quick as its arrays of one.
        rows = y if self._is_scalar else y.reshape(-1, self.runs)
        states = (rows[self._rows[state]] for state in self._states)
        return [np.float64(t), np.float64(self._start), *states, *self._switches.values()]

    def _now(self) -> list[Any]:
        return self._leaf_values(self._t, self._y.ravel())

    def _packed(self, values: list[Any]) -> Floats:
        """A value for each integral, as the flat vector that SciPy takes."""
        rows = np.zeros_like(self._y)
        for row, value in zip(self._rows.values(), values, strict=True):
            rows[row] = value
        return rows.ravel()

    def _vector_field(self, t: float, y: Floats) -> Floats:
        values = self._leaf_values(t, y)
        derivatives = self._packed(self._derivatives(values))
        if not np.isfinite(derivatives).all() and np.isfinite(y).all():
            self._not_finite = self._stopped(Status.STALLED, 0, values)
        return derivatives

    def _set(self, targets: Iterable[Node], values: Iterable[Any]) -> None:
        for target, value in zip(targets, [np.copy(value) for value in values], strict=True):
            if target.op == "state":
                self._y[self._rows[target]] = value
            else:
                self._switches[target] = value[()]

    def _apply_jumps(self) -> None:
        """Make every jump that is due, such as a trigger's or a move's, then set the latches."""
        self._start = self._t
        unsettled = True
        while unsettled:
            unsettled = False
            for index, jump in enumerate(self.system.jumps):
                guard, *values = self._jumps[index](self._now())
                if np.all(guard <= 0):
                    self._set(dict(jump.updates), values)
                    unsettled = True
                    if jump.event:
                        self.events.append((index, self._t))
                        self._events_today += 1
                    if self._events_today > MOST_EVENTS_A_DAY:
                        raise self._stopped(Status.CHATTER, index, self._now())
        self._set(dict(self.system.latches), self._latches(self._now()))

    def _stopped(self, status: Status, culprit: int, values: list[Any]) -> Stopped:
        return Stopped(status, culprit, self._day, dict(zip(self._leaves, map(np.copy, values), strict=True)))

    def _first_crossing(
        self, locator: Locator | None, start: float, stop: float, y_at: Callable[[float], Floats]
    ) -> tuple[float, float]:
        """The times just before and just after the first crossing, or else `stop` twice."""
        if locator is None:
            return stop, stop
        before, after = locator.first(
            lambda t: self._leaf_values(t[0], y_at(t[0])), np.array([start]), np.array([stop]), self.max_step
        )
        return float(before[0]), float(after[0])

    def _hop(self, end: float) -> None:
        """One Euler step across a crossing, which SciPy's error control would not let pass."""
        self._check_rates(self._now())
        self._y = self._y + (end - self._t) * self._vector_field(self._t, self._y.ravel()).reshape(self._y.shape)
        self._t = end

    def _advance(self, stop: float) -> None:
        """Go on to `stop`, or to the first barrier or crossing before it."""
        self._check_rates(self._now())
        self._not_finite = None
        if np.isfinite(self._vector_field(self._t, self._y.ravel())).all():
            for method, floor, most_steps in _METHODS[self._method :]:
                if method is LSODA and self._y.size > _MOST_FOR_LSODA:
                    method, most_steps = DOP853, 5000
                if self._try(stop, method, floor, most_steps + 20 * self.system.groups):
                    return
        raise self._not_finite or self._stopped(Status.STALLED, 0, self._now())

    def _try(self, stop: float, method: Any, floor: float, most_steps: int) -> bool:
        """Advance with one method, whose absolute tolerance is `floor`. False if it fails, or runs out of steps."""
        floors = floor + self.tolerance * np.abs(self._packed(self._magnitudes(self._now())))
        options = {"first_step": min(self._step, stop - self._t)} if method is DOP853 else {}
        options |= {"rtol": self.tolerance, "atol": floors, "max_step": self.max_step}  # type: ignore[dict-item]
        solver = method(self._vector_field, self._t, self._y.flatten(), stop, **options)
        for _ in range(most_steps):
            known = {solver.t: np.copy(solver.y)}
            solver.step()
            self._steps += 1
            if solver.status == "failed" or not np.isfinite(solver.y).all():
                return False
            y_at = _dense_output(solver, known | {solver.t: solver.y})
            events = self._state_events if self._restarts < MOST_CROSSINGS_A_DAY else self._calm_events
            t = self._first_crossing(events, solver.t_old, self._first_barrier(solver, y_at), y_at)[1]
            y = y_at(t)
            self._check_rates(self._leaf_values(t, y))
            if t < solver.t or solver.status == "finished" or self._is_due(t, y):
                self._t, self._y = t, np.array(y).reshape(-1, self.runs)
                self._step = max(getattr(solver, "h_abs", 0), 1e-3)
                return True
        return False

    def _lowest_barrier(self, t: float, y: Floats) -> float:
        return min(map(np.min, self._barriers(self._leaf_values(t, y)))) if self.system.barriers else 1.0

    def _is_due(self, t: float, y: Floats) -> bool:
        """Whether a step ended on the very instant of an event."""
        values = self._leaf_values(t, y)
        return self._lowest_barrier(t, y) <= 0 or any(np.all(guard <= 0) for guard in self._guards(values))

    def _first_barrier(self, solver: Any, y_at: Callable[[float], Floats]) -> float:
        """The first moment of the last step at which a barrier is 0 or less, by Brent's method. Or else its end."""

        def lowest(t: float) -> float:
            return self._lowest_barrier(t, y_at(t))

        if not lowest(solver.t) < 0:
            return solver.t
        t, slack = solver.t_old, 2e-15 * (solver.t + 10)
        if lowest(t) > 0:
            t = brentq(lowest, t, solver.t, xtol=slack, disp=False)
        while t < solver.t and (lowest(t) > 0 or t == self._t):
            t, slack = t + slack, slack * 2
        return min(t, solver.t)

    def _check_rates(self, values: list[Any]) -> None:
        for (flow, _), rate in zip(self.system.checks, self._checks(values), strict=True):
            if not np.all(abs(rate) <= 1e300):
                raise self._stopped(Status.NOT_FINITE, flow, values)
            if np.any(rate < LOWEST_RATE):
                raise self._stopped(Status.NEGATIVE, flow, values)


def _dense_output(solver: Any, known: Mapping[float, Floats]) -> Callable[[float], Floats]:
    """The solution within the last step. The interpolant costs more evaluations, so it is made only if needed."""
    interpolant = cache(solver.dense_output)
    return lambda t: known[t] if t in known else interpolant()(t)

"""The second engine: SciPy's DOP853, and LSODA for stiff runs."""

import warnings
from collections.abc import Callable, Iterable, Mapping
from functools import cache
from typing import Any

import numpy as np
from scipy.integrate import DOP853, LSODA
from scipy.optimize import brentq

from epirun.expressions.evaluate import Evaluator, evaluate
from epirun.expressions.tree import Node, substitute
from epirun.model.form import START, TIME, Column
from epirun.results import Floats
from epirun.solvers.crossings import Crossing, slope_of
from epirun.solvers.location import MOST_CROSSINGS_A_DAY, Locator, longer_than_hop
from epirun.solvers.request import LOWEST_RATE, MOST_EVENTS_A_DAY, Status
from epirun.solvers.system import System

# Tried in turn on each piece of a day: the method, its absolute tolerance and its most steps. The looser
# tolerance gets past a bend in a rate that begins to fill an empty compartment.
_METHODS = ((DOP853, 1e-26, 400), (DOP853, 1e-13, 400), (LSODA, 1e-20, 20_000), (LSODA, 1e-11, 100_000))
_FIRST_STIFF = 2
# LSODA's Jacobian is dense.
_MOST_FOR_LSODA = 3000
# How to read some crossings, and how to locate them.
_Watch = tuple[Evaluator, Locator]


class Stopped(Exception):
    """A run cannot go on. `values` holds time, states and switches at that moment."""

    def __init__(self, status: Status, culprit: int, day: int, values: dict[Node, Any]):
        self.status, self.culprit, self.day, self.values = status, culprit, day, values


class Integration:
    """One run or, where no run has events of its own, several runs as one set of equations."""

    def __init__(self, system: System, inputs: Mapping[Node, Any], runs: int, tolerance: float, max_step: float):
        self.system, self.runs, self.max_step = system, runs, max_step
        # SciPy judges the mean error over all equations.
        self.tolerance = max(tolerance / 10 / runs**0.5, 1e-13)
        self.events: list[tuple[int, float]] = []
        ends = np.cumsum([0] + [system.size(each.grouped) for each in system.integrals])
        self._rows: dict[Node | Column, Any] = {
            each.of: slice(first, end) if each.grouped else first
            for each, first, end in zip(system.integrals, ends, ends[1:], strict=False)
        }
        self._first_count = ends[len(system.states)]
        # A spare row, so that there is something to solve even if no state is needed.
        self._y = np.zeros((ends[-1] + 1, runs))
        self._states = [each.of for each in system.states if isinstance(each.of, Node)]
        self._switches: dict[Node, Any] = {}
        self._set(dict(system.initial), evaluate([node for _, node in system.initial], inputs))
        self._leaves = [TIME, START, *self._states, *self._switches]

        def evaluator(roots: Iterable[Node]) -> Evaluator:
            return Evaluator(roots, self._leaves, inputs)

        self._levels = [column for column in system.recorded if column.kind == "level"]
        self._read_levels = evaluator(column.node for column in self._levels)
        self._slopes = evaluator(each.slope for each in system.integrals)
        self._magnitudes = evaluator(each.magnitude for each in system.integrals)
        self._checks = evaluator(node for _, node in system.checks)
        self._edges, self._barriers = evaluator(system.edges), evaluator(system.barriers)
        self._guards = evaluator(jump.guard for jump in system.jumps)
        self._latches = evaluator(node for _, node in system.latches)
        self._jumps = [evaluator([jump.guard, *(node for _, node in jump.updates)]) for jump in system.jumps]
        slopes = {slope_of(each.of): each.slope for each in system.states if isinstance(each.of, Node)}

        def watch(crossings: list[Crossing]) -> _Watch | None:
            readings = evaluator(substitute(node, slopes) for each in crossings for node in each.readings)
            return (readings, Locator(crossings)) if crossings else None

        of_states = [each for each in system.crossings if not each.is_timed]
        self._timed = watch([each for each in system.crossings if each.is_timed])
        calm = [each for each in of_states if not each.can_chatter]
        self._of_states = watch(of_states)
        self._when_busy = self._of_states if calm == of_states else watch(calm)
        self._t = self._start = 0.0
        self._day = self._events_today = self._method = self._steps = self._restarts = 0
        self._step = max_step / 4
        self._first_not_finite: Stopped | None = None

    def solve(self, days: int) -> dict[Column, Floats]:
        """Each recorded column, with shape (rows, runs) or (rows, groups, runs)."""
        columns = {
            column: np.empty((days + (column.kind == "level"), *self._shape(column.node.grouped)))
            for column in self.system.recorded
        }
        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            self._settle()
            busy_days = 0
            for self._day in range(days + 1):
                for column, value in zip(self._levels, self._read_levels(self._now()), strict=True):
                    columns[column][self._day] = value
                if self._day == days:
                    break
                self._solve_day()
                for column in columns.keys() & self._rows.keys():
                    columns[column][self._day] = self._y[self._rows[column]]
                busy_days = busy_days + 1 if self._steps > 25 else 0
                if busy_days > 3 and self._y.size <= _MOST_FOR_LSODA:
                    self._method = _FIRST_STIFF
        return columns

    def _shape(self, grouped: bool) -> tuple[int, ...]:
        return (self.system.groups, self.runs) if grouped else (self.runs,)

    def _solve_day(self) -> None:
        self._y[self._first_count :] = 0
        self._steps = self._events_today = self._restarts = 0
        while self._t < self._day + 1:
            edges = np.concatenate([[self._day + 1], *map(np.ravel, self._edges(self._now()))])
            stop = float(edges[edges > self._t].min())
            before, after = self._first_crossing(self._timed, self._t, stop, lambda _: self._y.ravel())
            if longer_than_hop(self._t, after) <= 0:
                self._hop(after)
            else:
                self._advance(before)
                self._restarts += 1
            np.maximum(self._y[: self._first_count], 0, out=self._y[: self._first_count])
            self._settle()

    def _given(self, t: float, y: Floats) -> list[Any]:
        # NumPy's single numbers are ten times as quick as its arrays of one.
        rows = y if self.runs == self.system.groups == 1 and not self._is_grouped else y.reshape(-1, self.runs)
        states = (rows[self._rows[state]] for state in self._states)
        return [np.float64(t), np.float64(self._start), *states, *self._switches.values()]

    @property
    def _is_grouped(self) -> bool:
        return bool(self._states) and self._states[0].grouped

    def _now(self) -> list[Any]:
        return self._given(self._t, self._y.ravel())

    def _laid_out(self, values: list[Any]) -> Floats:
        rows = np.zeros_like(self._y)
        for row, value in zip(self._rows.values(), values, strict=True):
            rows[row] = value
        return rows.ravel()

    def _derivative(self, t: float, y: Floats) -> Floats:
        given = self._given(t, y)
        slopes = self._laid_out(self._slopes(given))
        if not np.isfinite(slopes).all() and np.isfinite(y).all():
            self._first_not_finite = self._stopped(Status.STALLED, 0, given)
        return slopes

    def _set(self, targets: Iterable[Node], values: Iterable[Any]) -> None:
        for target, value in zip(targets, [np.copy(value) for value in values], strict=True):
            if target.op == "state":
                self._y[self._rows[target]] = value
            else:
                self._switches[target] = value[()]

    def _settle(self) -> None:
        """Make every jump that is due, then set the latches."""
        self._start = self._t
        unsettled = True
        while unsettled:
            unsettled = False
            for index, jump in enumerate(self.system.jumps):
                guard, *values = self._jumps[index](self._now())
                if np.all(guard <= 0):
                    self._set(dict(jump.updates), values)
                    unsettled = True
                    self._log(index)
        self._set(dict(self.system.latches), self._latches(self._now()))

    def _log(self, jump: int) -> None:
        if self.system.jumps[jump].event:
            self.events.append((jump, self._t))
            self._events_today += 1
            if self._events_today > MOST_EVENTS_A_DAY:
                raise self._stopped(Status.CHATTER, jump, self._now())

    def _stopped(self, status: Status, culprit: int, given: list[Any]) -> Stopped:
        return Stopped(status, culprit, self._day, dict(zip(self._leaves, map(np.copy, given), strict=True)))

    def _first_crossing(
        self, watch: _Watch | None, start: float, stop: float, curve: Callable[[float], Floats]
    ) -> tuple[float, float]:
        """Just before and after it, where `curve` gives the states at a time."""
        if watch is None:
            return stop, stop
        readings, locator = watch

        def read(times: Floats) -> list[Any]:
            return readings(self._given(times[0], curve(times[0])))

        before, after = locator.first(read, np.array([start]), np.array([stop]), self.max_step)
        return float(before[0]), float(after[0])

    def _hop(self, end: float) -> None:
        """One Euler step across a crossing, which SciPy's error control would not let pass."""
        self._check(self._now())
        self._y = self._y + (end - self._t) * self._derivative(self._t, self._y.ravel()).reshape(self._y.shape)
        self._t = end

    def _advance(self, stop: float) -> None:
        """Go on to `stop`, or to the first barrier or crossing before it."""
        self._check(self._now())
        self._first_not_finite = None
        if np.isfinite(self._derivative(self._t, self._y.ravel())).all():
            for method, floor, most_steps in _METHODS[self._method :]:
                if method is LSODA and self._y.size > _MOST_FOR_LSODA:
                    method, most_steps = DOP853, 5000
                if self._try(stop, method, floor, most_steps + 20 * self.system.groups):
                    return
        raise self._first_not_finite or self._stopped(Status.STALLED, 0, self._now())

    def _try(self, stop: float, method: Any, floor: float, most_steps: int) -> bool:
        floors = floor + self.tolerance * np.abs(self._laid_out(self._magnitudes(self._now())))
        options = {"first_step": min(self._step, stop - self._t)} if method is DOP853 else {}
        options |= {"rtol": self.tolerance, "atol": floors, "max_step": self.max_step}  # type: ignore[dict-item]
        solver = method(self._derivative, self._t, self._y.flatten(), stop, **options)
        for _ in range(most_steps):
            known = {solver.t: np.copy(solver.y)}
            solver.step()
            self._steps += 1
            if solver.status == "failed" or not np.isfinite(solver.y).all():
                return False
            curve = _curve(solver, known | {solver.t: solver.y})
            watch = self._of_states if self._restarts < MOST_CROSSINGS_A_DAY else self._when_busy
            t = self._first_crossing(watch, solver.t_old, self._first_barrier(solver, curve), curve)[1]
            y = curve(t)
            self._check(self._given(t, y))
            if t < solver.t or solver.status == "finished" or self._is_due(t, y):
                self._t, self._y = t, np.array(y).reshape(-1, self.runs)
                self._step = max(getattr(solver, "h_abs", 0), 1e-3)
                return True
        return False

    def _lowest_barrier(self, t: float, y: Floats) -> float:
        return min(map(np.min, self._barriers(self._given(t, y)))) if self.system.barriers else 1.0

    def _is_due(self, t: float, y: Floats) -> bool:
        """Whether a step ended on the very instant of an event."""
        given = self._given(t, y)
        return self._lowest_barrier(t, y) <= 0 or any(np.all(guard <= 0) for guard in self._guards(given))

    def _first_barrier(self, solver: Any, curve: Callable[[float], Floats]) -> float:
        """The first moment of the last step at which a barrier is 0 or less, or else its end."""

        def lowest(t: float) -> float:
            return self._lowest_barrier(t, curve(t))

        if not lowest(solver.t) < 0:
            return solver.t
        t, slack = solver.t_old, 2e-15 * (solver.t + 10)
        if lowest(t) > 0:
            t = brentq(lowest, t, solver.t, xtol=slack, disp=False)
        while t < solver.t and (lowest(t) > 0 or t == self._t):
            t, slack = t + slack, slack * 2
        return min(t, solver.t)

    def _check(self, given: list[Any]) -> None:
        for (flow, _), rate in zip(self.system.checks, self._checks(given), strict=True):
            if not np.all(abs(rate) <= 1e300):
                raise self._stopped(Status.NOT_FINITE, flow, given)
            if np.any(rate < LOWEST_RATE):
                raise self._stopped(Status.NEGATIVE, flow, given)


def _curve(solver: Any, known: Mapping[float, Floats]) -> Callable[[float], Floats]:
    """The values within the last step. Its interpolant costs more slopes, so it is made only if it is needed."""
    interpolant = cache(solver.dense_output)
    return lambda t: known[t] if t in known else interpolant()(t)

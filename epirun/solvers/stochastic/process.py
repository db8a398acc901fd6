"""The Markov jump process of many runs at once, each on its own clock within the day.

It is a hybrid of exact simulation and tau-leaping. Busy channels leap. The others are exact, and their next event
ends the step. It is due when their integrated propensity reaches -log(u), for a uniform u (the random time change).
Its time is found from the propensity at the start of the step, so it is exact only for rates constant within a step.
"""

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np

from epirun.expressions.evaluate import Evaluator
from epirun.expressions.tree import Node, walk
from epirun.model.form import START, TIME, flow_leaf, input_named
from epirun.results import Floats, Indices
from epirun.solvers.engine import InitialValueProblem
from epirun.solvers.random_streams import bits, key_of, uniform
from epirun.solvers.request import LOWEST_RATE, MOST_EVENTS_A_DAY, RUN_NUMBER, Batch, Status, StochasticSettings
from epirun.solvers.stochastic.firings import fire_one, tau_leap
from epirun.solvers.stochastic.reactions import ReactionNetwork
from epirun.solvers.stochastic.tau_selection import select_tau
from epirun.solvers.stochastic.timed_events import TimedEvents
from epirun.solvers.stochastic.variates import binomial_quantile, systematic_rounding

_MOST_STEPS_A_DAY, _MOST_EXACT_STEPS_A_DAY = 5_000, 200_000
# The random streams for the time of an exact event, and for its channel.
_WAIT, _CHOICE = key_of("wait"), key_of("choice")

Runs = Indices


class JumpProcess:
    """The state of a batch of runs, with shapes as in `ReactionNetwork`.

    `longest` has each day's longest step. States change only between steps, where triggers are tested.
    """

    def __init__(self, problem: InitialValueProblem, settings: StochasticSettings, longest: Floats, inputs: Floats):
        model, system, count = problem.model, problem.system, inputs.shape[1]
        self._problem, self._model, self._longest_steps, self._is_exact = problem, model, longest, settings.is_exact
        self._keys = bits(key_of(settings.seed), inputs[system.varying.index(input_named(RUN_NUMBER))])
        self._groups, self._daily, self._batch = system.groups, problem.empty_rows(count), Batch(count, {}, {})
        self._network, self._inputs = ReactionNetwork(model), inputs
        switches = [leaf for leaf in model.initial if leaf.op == "switch"]
        self._switches = {leaf: np.zeros((self._groups, count) if leaf.grouped else count) for leaf in switches}
        self._leaves = [TIME, START, *model.states, *switches, *system.varying]

        def evaluator(roots: Iterable[Node], more: Iterable[Node] = ()) -> Evaluator:
            return Evaluator(roots, [*self._leaves, *more], problem.fixed)

        self._levels, self._counts = system.levels, [column for column in system.recorded if column.kind == "count"]
        self._read_levels = evaluator(column.node for column in self._levels)
        self._read_counts = evaluator(
            (column.tally or column.node for column in self._counts),
            (flow_leaf(index, bool(model.strata.labels)) for index in range(len(model.flows))),
        )
        self._read_rates = evaluator(flow.rate if flow.per_person else flow.people for flow in model.flows)
        self._read_edges, self._read_latches = evaluator(model.edges), evaluator(model.latches.values())
        self._jumps = [(evaluator([jump.guard]), evaluator(node for _, node in jump.updates)) for jump in model.jumps]
        timed = [crossing for crossing in system.crossings if crossing.is_timed]
        self._timed = TimedEvents(timed, evaluator, count) if timed else None
        needed = set(walk(flow.people for flow in model.flows))
        self._drives = np.array([state in needed for state in model.states])
        self._changes_in_time = TIME in needed
        self._t, self._events_today = np.zeros((2, count))
        self._y = np.zeros((len(model.states), self._groups, count))
        self._initialise(evaluator(model.initial[state] for state in model.states))
        self._exact_events, self._leaps_today = np.zeros((2, count), np.int64)
        # The integrated propensity that is left until each run's next exact event.
        self._hazard_left = -np.log(uniform(self._keys ^ _WAIT, 0))
        self._day = 0

    def _initialise(self, initial: Evaluator) -> None:
        """Round the initial state to whole people. The compartment that holds the rest keeps each group's size."""
        y, uniforms = self._y, uniform(self._keys ^ key_of("start"), 0)
        for rows, value in zip(y, initial(self._leaf_values(np.arange(len(self._keys)))), strict=True):
            rows[:] = value
        everyone = systematic_rounding(y.sum(axis=0), 0.5)
        for rows in y:
            rows[:] = systematic_rounding(rows, uniforms)
        if rest := self._model.definition.rest:
            first = self._model.states.index(self._model.compartments[rest][0])
            y[first] = np.maximum(y[first] + everyone - y.sum(axis=0), 0)

    def solve(self) -> Batch:
        """Simulate every day of every run."""
        everyone, days, status = np.arange(len(self._keys)), self._problem.days, self._batch.status
        self._apply_jumps(everyone)
        for self._day in range(days + 1):
            for column, value in zip(self._levels, self._read_levels(self._leaf_values(everyone)), strict=True):
                self._daily[column][self._day] = value
            steps = self._events_today[:] = self._leaps_today[:] = 0
            while self._day < days and (runs := np.flatnonzero((self._t < self._day + 1) & (status == 0))).size:
                self._step(runs)
                self._apply_jumps(runs)
                steps += 1
                if steps > (_MOST_EXACT_STEPS_A_DAY if self._is_exact else _MOST_STEPS_A_DAY):
                    self._stop(runs, Status.TOO_BUSY, 0)
        results = self._problem.collected(self._inputs, self._daily)
        self._batch.columns, self._batch.reductions = results.columns, results.reductions
        return self._batch

    def _leaf_values(self, runs: Runs, y: Floats | None = None, ahead: Any = 0) -> list[Any]:
        """What the evaluators take, for the states `y` at `ahead` days into the step."""
        y = self._y[..., runs] if y is None else y
        states = y if self._model.strata.labels else y[:, 0]
        others = [values[..., runs] for values in (*self._switches.values(), *self._inputs)]
        return [self._t[runs] + ahead, self._t[runs], *states, *others]

    def _uniforms(self, runs: Runs, key: np.uint64) -> Floats:
        """Uniform variates of shape (groups, runs). They depend on the run, the stream, the day and its leap."""
        stream = bits(key, (self._day << 24) + self._leaps_today[runs]) ^ self._keys[runs]
        return uniform(stream, np.arange(self._groups)[:, None])

    def _stop(self, runs: Runs, status: Status, culprit: int, ahead: Any = 0) -> None:
        values = dict(zip(self._leaves, self._leaf_values(runs, ahead=ahead), strict=True))
        for index, run in enumerate(runs):
            if self._batch.status[run] == Status.OK:
                self._batch.set_status(run, status, culprit, self._day)
                self._batch.last_values[int(run)] = {leaf: value[..., [index]] for leaf, value in values.items()}

    def _rates(self, runs: Runs, y: Floats, ahead: Any = 0) -> tuple[Floats, Floats]:
        """Each channel's rate as written, and its propensity. A run with an impossible rate is stopped."""
        by_flow, channels = self._read_rates(self._leaf_values(runs, y, ahead)), self._network.channels
        rates = np.empty((len(channels), *y.shape[1:]))
        for row, channel in zip(rates, channels, strict=True):
            row[:] = by_flow[channel.flow] if channel.share is None else by_flow[channel.flow] * channel.share
        if (faulty := ~((rates >= LOWEST_RATE) & (rates < np.inf))).any():
            for row, fault, channel in zip(rates, faulty.max(axis=1), channels, strict=True):
                for status, where in ((Status.NOT_FINITE, ~np.isfinite(row).all(axis=0)), (Status.NEGATIVE, fault)):
                    self._stop(runs[where], status, channel.flow, np.broadcast_to(ahead, runs.shape)[where])
            rates[faulty] = 0
        propensities = np.maximum(rates, 0, out=rates).copy()
        for row, channel in zip(propensities, channels, strict=True):
            if channel.per_person:
                row *= y[channel.source]
        return rates, propensities

    def _limits(self, runs: Runs, y: Floats, tau: Floats) -> tuple[Floats, Floats]:
        """The time of the next midnight, edge or timed event, and `tau` cut to what the rates in time allow."""
        t, stop = self._t[runs], np.full(len(runs), self._day + 1.0)
        for edge in self._read_edges(self._leaf_values(runs, y)) if self._model.edges else ():
            stop = np.where(edge > t, np.minimum(stop, edge), stop)
        if not self._timed:
            return stop, tau
        stop = self._timed.next_stop(runs, self._leaf_values(runs, y), stop)
        longest = np.minimum(stop - t, self._longest_steps[self._day])
        steady = self._timed.steady_step(runs, lambda ahead: self._rates(runs, y, ahead)[1], longest)
        return stop, np.minimum(tau, steady)

    def _step(self, runs: Runs) -> None:
        """Take one step of each run: a leap, which an exact event may cut short."""
        network, y, t, hazard_left = self._network, self._y[..., runs], self._t[runs], self._hazard_left[runs]
        propensities = self._rates(runs, y)[1]
        passing = network.pass_through(y, propensities) if self._model.latches else {}
        drives = np.broadcast_to(self._drives[:, None, None], y.shape).copy()
        for index, share in passing.items():
            drives[network.channels[index].source] &= share == 0
            propensities[index] *= share == 0
        tau, exact = select_tau(network, y, propensities, drives, self._longest_steps[self._day], self._is_exact)
        stop, tau = self._limits(runs, y, tau)
        pieces = np.ceil((stop - t) / tau - 1e-9)
        hazard = (propensities * exact).sum(axis=(0, 1))
        waiting = np.where(hazard > 0, np.maximum(hazard_left, 0) / hazard, np.inf)
        step = np.minimum((stop - t) / np.maximum(pieces, 1), waiting)
        fires = waiting <= step

        midpoint, firings, leaps = y, np.zeros(propensities.shape), not exact.all()
        if leaps:
            leaping = propensities * ~exact
            midpoint = np.maximum(y + step / 2 * network.net_change(leaping), 0)
        if leaps or self._changes_in_time:
            rates, propensities = self._rates(runs, midpoint, step / 2)
            for index, share in passing.items():
                rates[index] = propensities[index] = propensities[index] * (share == 0)
        if leaps:
            firings = tau_leap(network, y, midpoint, leaping, rates * ~exact, step, partial(self._uniforms, runs))
            self._leaps_today[runs] += ~exact.all(axis=(0, 1))
        # What a changing rate took too much or too little is carried over to the next event.
        hazard_left -= (propensities * exact).sum(axis=(0, 1)) * step
        if fires.any():
            choice = uniform(self._keys[runs] ^ _CHOICE, self._exact_events[runs])
            fire_one(network, y, propensities * exact * fires, choice, firings)
            self._exact_events[runs] += fires
            hazard_left[fires] -= np.log(uniform(self._keys[runs[fires]] ^ _WAIT, self._exact_events[runs[fires]]))
        for index, share in passing.items():
            arrived = (y + network.net_change(firings))[network.channels[index].source]
            drawn = binomial_quantile(self._uniforms(runs, network.channels[index].key), arrived * share, share)
            firings[index] += np.where(share > 0.999, arrived, np.minimum(drawn, arrived))

        self._count(runs, midpoint, firings, step)
        self._y[..., runs], self._hazard_left[runs] = y + network.net_change(firings), hazard_left
        self._t[runs] = np.where(~fires & (pieces <= 1), stop, np.minimum(t + step, stop))

    def _count(self, runs: Runs, midpoint: Floats, firings: Floats, step: Floats) -> None:
        """Add a step to the day's counts: its events for those of flows, and the midpoint rule for the others."""
        by_flow = np.zeros((len(self._model.flows), *firings.shape[1:]))
        np.add.at(by_flow, [channel.flow for channel in self._network.channels], firings)
        flows = by_flow if self._model.strata.labels else by_flow[:, 0]
        values = self._read_counts([*self._leaf_values(runs, midpoint, step / 2), *flows])
        for column, value in zip(self._counts, values, strict=True):
            self._daily[column][self._day][..., runs] += value if column.tally else value * step

    def _apply_jumps(self, runs: Runs) -> None:
        """Make every jump that is due, such as a trigger's or a move's, then set the latches."""
        unsettled = bool(self._jumps)
        while unsettled:
            unsettled = False
            for index, (guard, _) in enumerate(self._jumps):
                if (due := runs[(guard(self._leaf_values(runs))[0] <= 0) & (self._batch.status[runs] == 0)]).size:
                    self._jump(index, due)
                    unsettled = True
        if self._model.latches:
            for latch, value in zip(self._model.latches, self._read_latches(self._leaf_values(runs)), strict=True):
                self._switches[latch][..., runs] = value

    def _jump(self, index: int, runs: Runs) -> None:
        """Make one jump, in whole people."""
        jump, y = self._model.jumps[index], self._y[..., runs]
        change = np.zeros_like(y)
        for (target, _), value in zip(jump.updates, self._jumps[index][1](self._leaf_values(runs)), strict=True):
            if target.op == "switch":
                self._switches[target][..., runs] = value
            else:
                state = self._model.states.index(target)
                change[state] = value - y[state]
        uniforms = self._uniforms(runs, key_of(jump.name))[0]
        taken = systematic_rounding(np.maximum(-change, 0), uniforms)
        given = (change > 0) * taken.sum(axis=0) if (change < 0).any() else systematic_rounding(change, uniforms)
        self._y[..., runs] = y + given - taken
        if self._timed:
            self._timed.forget(runs)
        if jump.event:
            self._events_today[runs] += 1
            self._stop(runs[self._events_today[runs] > MOST_EVENTS_A_DAY], Status.CHATTER, index)

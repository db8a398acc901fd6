"""Many stochastic runs at once, each on its own clock within the day.

Where few events are expected, they happen one at a time. Busy flows leap, with their rates taken half-way
through the step. A flow into or out of a nearly empty compartment stays exact, and its event ends the leap.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from epirun.expressions.evaluate import Evaluator
from epirun.expressions.tree import Node, contains, walk
from epirun.model.form import START, TIME, Column, Model, flow_leaf
from epirun.results import Floats
from epirun.solvers.crossings import Crossing
from epirun.solvers.random_streams import bits, key_of, uniform
from epirun.solvers.request import MOST_EVENTS_A_DAY, Status
from epirun.solvers.stochastic.channels import channels_of
from epirun.solvers.stochastic.counts import count_quantile, rounded_together
from epirun.solvers.stochastic.lookout import Lookout

# In one leap, those who enter and leave a compartment are at most this share of it.
_TURNOVER = 0.2
# A compartment of fewer people than this is nearly empty.
_FEW = 10
# Events are made one by one if a leap would hold no more than the first number of them, and those of nearly
# empty compartments if it would hold no more than the second.
_ALL_EXACT, _FEW_EXACT = 8, 16
_MOST_STEPS_A_DAY = {False: 5_000, True: 200_000}

_WAIT, _CHOICE = key_of("wait"), key_of("choice")

Runs = NDArray[np.intp]


class Process:
    """States have shape (states, groups, runs), and the rates of channels (channels, groups, runs)."""

    def __init__(
        self,
        model: Model,
        columns: Sequence[Column],
        fixed: Mapping[Node, Any],
        varying: Mapping[Node, Floats],
        keys: NDArray[np.uint64],
        longest_steps: Floats,
        is_exact: bool,
        crossings: Sequence[Crossing],
    ):
        """`crossings` are those of time alone. States change only between steps, where triggers are tested."""
        self.model, self.keys, self.longest_steps, self.is_exact = model, keys, longest_steps, is_exact
        self.groups, count = model.strata.size, len(keys)
        self.status, self.culprit, self.failed_on = np.zeros((3, count), np.int32)
        # For a failed run: time, states and switches at that moment.
        self.last_values: dict[int, dict[Node, Any]] = {}
        self._channels, self._inputs = channels_of(model), list(varying.values())
        switches = [leaf for leaf in model.initial if leaf.op == "switch"]
        self._switches = {each: np.zeros((self.groups, count) if each.grouped else count) for each in switches}
        self._leaves = [TIME, START, *model.states, *switches, *varying]

        def evaluator(roots: Iterable[Node], more: Iterable[Node] = ()) -> Evaluator:
            return Evaluator(roots, [*self._leaves, *more], fixed)

        self._levels = [column for column in columns if column.kind == "level"]
        self._counts = [column for column in columns if column.kind == "count"]
        self._read_levels = evaluator(column.node for column in self._levels)
        self._read_counts = evaluator(
            (c.tally or c.node for c in self._counts),
            (flow_leaf(index, bool(model.strata.labels)) for index in range(len(model.flows))),
        )
        self._read_rates = evaluator(flow.rate if flow.per_person else flow.people for flow in model.flows)
        self._read_edges, self._read_latches = evaluator(model.edges), evaluator(model.latches.values())
        self._jumps = [(evaluator([j.guard]), evaluator(node for _, node in j.updates)) for j in model.jumps]
        self._lookout = Lookout(crossings, evaluator, count) if crossings else None
        needed = set(walk(flow.people for flow in model.flows))
        self._matters = np.array([state in needed for state in model.states])
        self._changes_in_time = any(contains(flow.people, "time") for flow in model.flows)
        self._t, self._events_today = np.zeros((2, count))
        self._y = np.zeros((len(model.states), self.groups, count))
        self._start(evaluator(model.initial[state] for state in model.states))
        # The integrated rate that is left until each run's next exact event.
        self._events, self._leaps_today = np.zeros((2, count), np.int64)
        self._budget = -np.log(uniform(keys ^ _WAIT, 0))
        self._day = self._step = 0

    def _start(self, initial: Evaluator) -> None:
        y, shares = self._y, uniform(self.keys ^ key_of("start"), 0)
        for rows, value in zip(y, initial(self._given(np.arange(len(self.keys)))), strict=True):
            rows[:] = value
        everyone = rounded_together(y.sum(axis=0), 0.5)
        for rows in y:
            rows[:] = rounded_together(rows, shares)
        if rest := self.model.definition.rest:
            first = self.model.states.index(self.model.compartments[rest][0])
            y[first] = np.maximum(y[first] + everyone - y.sum(axis=0), 0)

    def solve(self, days: int) -> dict[Column, Floats]:
        """Each column, with shape (rows, runs) or (rows, groups, runs)."""
        everyone = np.arange(len(self.keys))
        columns = {
            column: np.zeros((days + (column.kind == "level"), *[self.groups][: column.node.grouped], len(everyone)))
            for column in (*self._levels, *self._counts)
        }
        self._settle(everyone)
        for self._day in range(days + 1):
            for column, value in zip(self._levels, self._read_levels(self._given(everyone)), strict=True):
                columns[column][self._day] = value
            self._step = self._events_today[:] = self._leaps_today[:] = 0
            while self._day < days and (runs := np.flatnonzero((self._t < self._day + 1) & (self.status == 0))).size:
                for column, value in zip(self._counts, self._advance(runs), strict=True):
                    columns[column][self._day][..., runs] += value
                self._settle(runs)
                self._step += 1
                if self._step > _MOST_STEPS_A_DAY[self.is_exact]:
                    self._stop(runs, Status.TOO_BUSY, 0)
        return columns

    def _given(self, runs: Runs, y: Floats | None = None, ahead: Any = 0) -> list[Any]:
        y = self._y[..., runs] if y is None else y
        states = y if self.model.strata.labels else y[:, 0]
        others = [values[..., runs] for values in (*self._switches.values(), *self._inputs)]
        return [self._t[runs] + ahead, self._t[runs], *states, *others]

    def _shares(self, key: np.uint64, runs: Runs) -> Floats:
        """Shape (groups, runs). They depend on the run, the stream, the day and the leap within it."""
        stream = bits(key, (self._day << 24) + self._leaps_today[runs]) ^ self.keys[runs]
        return uniform(stream, np.arange(self.groups)[:, None])

    def _stop(self, runs: Runs, status: Status, culprit: int, ahead: Any = 0) -> None:
        values = self._given(runs, ahead=ahead)
        for index, run in enumerate(runs):
            if self.status[run] == Status.OK:
                self.status[run], self.culprit[run], self.failed_on[run] = status, culprit, self._day
                self.last_values[run] = {k: v[..., [index]] for k, v in zip(self._leaves, values, strict=True)}

    def _rates(self, runs: Runs, y: Floats, ahead: Any = 0) -> tuple[Floats, Floats]:
        """For each channel, its rate as written, and its people a day."""
        by_flow = self._read_rates(self._given(runs, y, ahead))
        rates = np.empty((len(self._channels), *y.shape[1:]))
        for row, channel in zip(rates, self._channels, strict=True):
            row[:] = by_flow[channel.flow] if channel.share is None else by_flow[channel.flow] * channel.share
        if (faulty := ~((rates >= -1e-12) & (rates < np.inf))).any():
            for row, fault, channel in zip(rates, faulty.max(axis=1), self._channels, strict=True):
                for status, where in (
                    (Status.NOT_FINITE, ~np.isfinite(row).all(axis=0)),
                    (Status.NEGATIVE, fault),
                ):
                    self._stop(runs[where], status, channel.flow, np.broadcast_to(ahead, runs.shape)[where])
            rates[faulty] = 0
        people = np.maximum(rates, 0, out=rates).copy()
        for row, channel in zip(people, self._channels, strict=True):
            if channel.per_person:
                row *= y[channel.source]
        return rates, people

    def _traffic(self, people: Floats) -> tuple[Floats, Floats]:
        """The people who enter and who leave each state."""
        entering, leaving = np.zeros((2, len(self._y), *people.shape[1:]))
        for row, channel in zip(people, self._channels, strict=True):
            if channel.source is not None:
                leaving[channel.source] += row
            if channel.target is not None:
                entering[channel.target, slice(None) if channel.destination is None else channel.destination] += row
        return entering, leaving

    def _passing(self, y: Floats, people: Floats) -> dict[int, Floats]:
        """A total that has emptied its source takes each newcomer at once. By channel: its share of those left."""
        shares: dict[int, Floats] = {}
        if self.model.latches:
            entering, leaving = self._traffic(people)
            keeps_up = (y == 0) & (entering > 0) & (leaving > 0.999 * entering)
            for index, channel in enumerate(self._channels):
                if channel.source is not None and not channel.per_person:
                    left = leaving[channel.source]
                    shares[index] = np.where(keeps_up[channel.source] & (left > 0), people[index] / left, 0)
                    left -= people[index]
        return shares

    def _plan(self, y: Floats, people: Floats, matters: NDArray[np.bool_]) -> tuple[Floats, NDArray[np.bool_]]:
        """The longest leap, and which channels are exact."""
        turnover = np.add(*self._traffic(people)) / np.maximum(y, _FEW) * matters
        leap = np.minimum(_TURNOVER / turnover.max(axis=(0, 1), initial=1e-9), self.longest_steps[self._day])
        is_few = (y < _FEW) & matters
        exact = np.zeros(people.shape, bool)
        for row, channel in zip(exact, self._channels, strict=True):
            for state in (channel.source, channel.target):
                row |= False if state is None else is_few[state]
        exact &= (people * exact).sum(axis=(0, 1)) * leap <= _FEW_EXACT
        exact |= self.is_exact | (people.sum(axis=(0, 1)) * leap <= _ALL_EXACT)
        return np.where(exact.all(axis=(0, 1)), self.longest_steps[self._day], leap), exact

    def _advance(self, runs: Runs) -> list[Any]:
        """One step of each run. Returns what it adds to each count."""
        y, t, budget = self._y[..., runs], self._t[runs], self._budget[runs]
        rates, people = self._rates(runs, y)
        passing = self._passing(y, people)
        matters = np.broadcast_to(self._matters[:, None, None], y.shape).copy()
        for index, share in passing.items():
            matters[self._channels[index].source] &= share == 0
            people[index] *= share == 0
        stop = np.full(len(runs), self._day + 1.0)
        for edge in self._read_edges(self._given(runs, y)) if self.model.edges else ():
            stop = np.where(edge > t, np.minimum(stop, edge), stop)
        leap, exact = self._plan(y, people, matters)
        if self._lookout:
            stop = self._lookout.up_to_crossing(runs, self._given(runs, y), stop)
            longest = np.minimum(stop - t, self.longest_steps[self._day])
            leap = np.minimum(
                leap, self._lookout.steady_step(runs, lambda ahead: self._rates(runs, y, ahead)[1], longest)
            )
        pieces = np.ceil((stop - t) / leap - 1e-9)
        hazard = (people * exact).sum(axis=(0, 1))
        waiting = np.where(hazard > 0, np.maximum(budget, 0) / hazard, np.inf)
        step = np.minimum((stop - t) / np.maximum(pieces, 1), waiting)
        fires = waiting <= step

        middle, moved, leaps = y, np.zeros(people.shape), not exact.all()
        if leaps:
            middle = np.maximum(y + step / 2 * np.subtract(*self._traffic(people * ~exact)), 0)
        if leaps or self._changes_in_time:
            rates, later = self._rates(runs, middle, step / 2)
            for index, share in passing.items():
                rates[index] = later[index] = later[index] * (share == 0)
            if leaps:
                self._leap(runs, y, middle, (people * ~exact, rates * ~exact), step, moved)
                self._leaps_today[runs] += ~exact.all(axis=(0, 1))
            people = later
        # What a changing rate took too much or too little is carried over to the next event.
        budget -= (people * exact).sum(axis=(0, 1)) * step
        if fires.any():
            self._fire(runs, y, people * exact * fires, moved)
            self._events[runs] += fires
            budget[fires] -= np.log(uniform(self.keys[runs[fires]] ^ _WAIT, self._events[runs[fires]]))

        for index, share in passing.items():
            arrived = (y + np.subtract(*self._traffic(moved)))[self._channels[index].source]
            drawn = count_quantile(self._shares(self._channels[index].key, runs), arrived * share, share)
            moved[index] += np.where(share > 0.999, arrived, np.minimum(drawn, arrived))

        by_flow = np.zeros((len(self.model.flows), *y.shape[1:]))
        np.add.at(by_flow, [channel.flow for channel in self._channels], moved)
        counts = self._read_counts(
            [*self._given(runs, middle, step / 2), *(by_flow if self.model.strata.labels else by_flow[:, 0])]
        )
        self._y[..., runs], self._budget[runs] = y + np.subtract(*self._traffic(moved)), budget
        self._t[runs] = np.where(~fires & (pieces <= 1), stop, np.minimum(t + step, stop))
        return [value if column.tally else value * step for column, value in zip(self._counts, counts, strict=True)]

    def _leap(
        self, runs: Runs, y: Floats, middle: Floats, flows: tuple[Floats, Floats], step: Floats, moved: Floats
    ) -> None:
        """`flows` holds the people a day at the start, and the rates half-way."""
        # `held` are those who can still leave, and `expected` their mean given the arrivals so far.
        held, expected, exposed = y.copy(), y.copy(), middle.copy()
        for row, at_start, rate, channel in zip(moved, *flows, self._channels, strict=True):
            if not rate.any():
                continue
            mean, chance, source = rate * step, np.zeros_like(row), channel.source
            if channel.per_person:
                chance = np.minimum(mean * np.maximum(exposed[source], 0) / np.maximum(expected[source], 1e-300), 1)
                mean = chance * held[source]
                expected[source] *= 1 - chance
            row[:] = count_quantile(self._shares(channel.key, runs), mean, chance)
            if source is not None:
                held[source] -= np.minimum(row, held[source], out=row)
                expected[source] -= 0 if channel.per_person else row
            if channel.target is not None:
                reached = (
                    channel.target,
                    slice(None) if channel.destination is None else channel.destination,
                )
                held[reached] += row
                expected[reached] += row
                # The people who did arrive, not those who were due, are there for half the step.
                exposed[reached] += (row - at_start * step) / 2

    def _fire(self, runs: Runs, y: Floats, hazards: Floats, moved: Floats) -> None:
        """One event in each run that has a hazard, on a channel and in a group chosen by their shares."""
        sums = np.cumsum(hazards.reshape(-1, len(runs)), axis=0)
        firing = np.flatnonzero(sums[-1] > 0)
        chosen = (sums < uniform(self.keys[runs] ^ _CHOICE, self._events[runs]) * sums[-1]).sum(axis=0)[firing]
        channel, group = np.divmod(chosen, self.groups)
        source = np.array([-1 if each.source is None else each.source for each in self._channels])[channel]
        left = y + np.subtract(*self._traffic(moved))
        moved[channel, group, firing] += (source < 0) | (left[source, group, firing] >= 1)

    def _settle(self, runs: Runs) -> None:
        """Make every jump that is due, then set the latches."""
        unsettled = bool(self._jumps)
        while unsettled:
            unsettled = False
            for index, (guard, _) in enumerate(self._jumps):
                if (due := runs[(guard(self._given(runs))[0] <= 0) & (self.status[runs] == 0)]).size:
                    self._jump(index, due)
                    unsettled = True
        if self.model.latches:
            for latch, value in zip(self.model.latches, self._read_latches(self._given(runs)), strict=True):
                self._switches[latch][..., runs] = value

    def _jump(self, index: int, runs: Runs) -> None:
        jump, y = self.model.jumps[index], self._y[..., runs]
        change = np.zeros_like(y)
        for (target, _), value in zip(jump.updates, self._jumps[index][1](self._given(runs)), strict=True):
            if target.op == "switch":
                self._switches[target][..., runs] = value
            else:
                state = self.model.states.index(target)
                change[state] = value - y[state]
        shares = self._shares(key_of(jump.name), runs)[0]
        taken = rounded_together(np.maximum(-change, 0), shares)
        given = (change > 0) * taken.sum(axis=0) if (change < 0).any() else rounded_together(change, shares)
        self._y[..., runs] = y + given - taken
        if self._lookout:
            self._lookout.forget(runs)
        self._events_today[runs] += bool(jump.event)
        self._stop(runs[self._events_today[runs] > MOST_EVENTS_A_DAY], Status.CHATTER, index)

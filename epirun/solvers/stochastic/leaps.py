"""Tau-leaping, of the fourth order in the mean of a large population, and of the second in the whole distribution.

A leap goes through the channels one at a time for half of its length, and then back through them for the other half:
the splitting of Strang (1968), "On the construction and comparison of difference schemes". Each fires a binomial or a
Poisson number of times, from the state that the one before left. So nobody leaves twice, and a compartment may hold one
person or a billion.

A shadow of the state makes the same passes with every number at its mean. On the way back, each channel is scaled so
that its shadow ends with the events that the classical Runge-Kutta method gives the equations.
"""

import operator
from functools import partial, reduce

from epirun.expressions.intervals import Interval
from epirun.expressions.tree import (
    ONE,
    ZERO,
    Node,
    at_most,
    call,
    choose,
    least,
    ratio,
    substitute,
    sum_of,
    walk,
)
from epirun.model.form import START, TIME
from epirun.solvers.language import cell, where
from epirun.solvers.stochastic.events import DAY_KEY, END, STEPS_DRAWN, Events, Point, Transfer
from epirun.solvers.stochastic.reactions import Channel, Firings, inflow, mean_arrivals, outflow

# In one leap, those who leave a compartment, and those who enter it, are at most this share of it.
_TURNOVER = 0.25
# The midpoint rule may differ from Runge-Kutta's by this share of a channel's events, and by so many more.
_TOLERANCE, _NEGLIGIBLE = 0.005, 0.01
# A total empties the last so many of its source in leaps of one length.
_LAST_FEW = 4
# In days, the shortest leaps that are taken to keep a trigger beyond the reach of chance, and of a single event.
_NEAR_TRIGGER, _NEXT_TO_TRIGGER = 2.0**-10, 2.0**-5
_MOST_SCALED = 4

_TAU, _STAGE = cell("tau"), cell("stage")


class TauLeaps:
    """Writes the code of leaps, each of which lasts from START until END."""

    def __init__(self, events: Events):
        self._events, self._code, self._network = events, events.code, events.network
        # What `predict` leaves for `leap`: the state and the flows at the midpoint, and the events to expect.
        self._midpoint: Point = {}
        self._at_midpoint: Firings = {}
        self._expected: Firings = {}

    def longest(self, people: Firings) -> Node:
        """The leap condition: the days in which no state that a rate depends on turns over by too much."""
        arrivals, speeds = mean_arrivals(people), []
        for state in self._network.driving:
            exits = [channel for channel in self._network.channels if channel.flow.source is state]
            totals = [(channel.latch, people[channel]) for channel in exits if channel.latch]
            entering = inflow(state, arrivals) - sum_of(latch * size for latch, size in totals)
            leaving = choose(at_most(state + entering, 1e-9), 0, sum_of(own.hazard for own in exits if own.hazard))
            leaving += sum_of((1 - latch) * size / call("max", state, _LAST_FEW) for latch, size in totals)
            speeds.append(call("max", leaving, entering / call("max", state, 1)))
        return ONE * _TURNOVER / -least(-reduce(partial(call, "max"), speeds, ONE * 1e-9))

    def predict(self, people: Firings) -> Node:
        """Solve the equations over the leap. The result is 1 if they are accurate, and no trigger is within reach."""
        code, events, states = self._code, self._events, self._network.states
        point, self._midpoint = (
            {state: cell((name, state.data), state.grouped) for state in states} for name in ("stage", "midpoint")
        )
        stage, first, middles = (
            events.stored(name, start)
            for name, start in (("stage", people), ("first", people), ("middles", dict.fromkeys(people, ZERO)))
        )
        code.assign({_TAU: END - START, _STAGE: 2})
        with code.while_any(at_most(_STAGE, 4)):
            ahead, slope = _TAU * choose(at_most(_STAGE, 3), 0.5, 1), Transfer(stage, mean_arrivals(stage))
            code.assign({own: call("max", state + slope.change(state) * ahead, 0) for state, own in point.items()})
            known = {**point, TIME: START + ahead}
            code.assign({own: call("max", substitute(channel.people, known), 0) for channel, own in stage.items()})
            with code.if_any(at_most(_STAGE, 3)):
                code.assign({middles[channel]: middles[channel] + own for channel, own in stage.items()})
                code.assign({self._midpoint[state]: own for state, own in point.items()})
            code.assign({_STAGE: _STAGE + 1})
        self._midpoint = {**self._midpoint, TIME: START + _TAU * 0.5}
        self._at_midpoint = {channel: own * 0.5 for channel, own in middles.items()}
        ends = {channel: first[channel] + own for channel, own in stage.items()}
        self._expected = events.stored("expected", {own: (ends[own] + middles[own] * 2) * (_TAU / 6) for own in ends})
        is_smooth = reduce(
            operator.mul,
            (
                at_most(call("abs", ends[own] - middles[own]) * (_TAU / 6), expected * _TOLERANCE + _NEGLIGIBLE)
                for own, expected in self._expected.items()
            ),
            ONE,
        )
        return least(is_smooth) * (1 - self._may_trigger())

    def _may_trigger(self) -> Node:
        """1 if a condition on the states could come true within their drift and three standard deviations."""
        expected, ranges = Transfer(self._expected, mean_arrivals(self._expected)), {TIME: Interval(START, END)}
        for state in self._network.states:
            change, traffic = (
                expected.change(state),
                inflow(state, expected.arrivals) + outflow(state, expected.firings),
            )
            noise = call("sqrt", call("max", traffic, 0)) * 3 + at_most(1e-9, traffic) * at_most(_NEXT_TO_TRIGGER, _TAU)
            lowest = call("max", state + call("min", change, 0) - noise, 0)
            ranges[state] = Interval(lowest, state + call("max", change, 0) + noise)
        return self._events.may_jump(ranges) * at_most(_NEAR_TRIGGER, _TAU)

    def leap(self, lanes: Node) -> None:
        """Take the leap that was predicted. In the other lanes it has no length."""
        code, events, channels = self._code, self._events, self._network.channels
        shadow = {state: cell(("shadow", state.data), state.grouped) for state in self._network.states}
        code.assign({_TAU: choose(lanes, _TAU, 0)} | {own: state for state, own in shadow.items()})
        passes = _Passes(events, shadow, events.passing_shares(self._at_midpoint), self._expected)
        for channel in channels:
            passes.forward(channel)
        for channel in reversed(channels):
            passes.backward(channel)
        events.count(passes.fired, self._midpoint)
        events.count_time(self._midpoint, _TAU)
        code.assign(where(lanes, {TIME: END, STEPS_DRAWN: STEPS_DRAWN + 1}))


class _Passes:
    """Writes both passes of a leap through the channels, for the state and for its `shadow`.

    `fired` has each channel's events so far.
    """

    def __init__(self, events: Events, shadow: Point, shares: Firings, expected: Firings):
        self._events, self._shadow, self._shares, self._expected = events, shadow, shares, expected
        self._draws = events.draws(DAY_KEY, STEPS_DRAWN)
        self.fired = events.stored("fired in leap", dict.fromkeys(events.network.channels, ZERO))
        self._shadow_fired: dict[Channel, Node] = {}
        # For the state and then its shadow: how far each channel's first half has changed its own rate.
        self._feedback: tuple[dict[Channel, Node], ...] = ({}, {})

    def forward(self, channel: Channel) -> None:
        """The first half of a channel's events."""
        real, shadow = (
            self._stored(("rate", side), channel, rate) for side, rate in enumerate(self._rates(channel, 0.25))
        )
        self._shadow_fired[channel] = self._stored("shadow fired", channel, self._mean(channel, shadow))
        moved = self._fire(channel, _intensity(channel, real), self._shadow_fired[channel], "forward")
        # Holding the rate misses half of that change in each pass. Adding it to the second is the trapezoidal rule.
        source = channel.flow.source
        if not channel.flow.routing and {source, channel.flow.target}.isdisjoint(walk([_rate(channel)])):
            return
        for side, (before, after) in enumerate(zip((real, shadow), self._rates(channel, 0.25), strict=True)):
            feedback = after - before
            if channel.flow.routing and source:
                # Likewise, those who came from another group could have moved on within the same pass.
                feedback += after * ratio(moved[side].arrivals[channel], self._shadow[source] if side else source)
            self._feedback[side][channel] = self._stored(("feedback", side), channel, feedback)

    def backward(self, channel: Channel) -> None:
        """The second half, scaled to make up the events of the equations."""
        pairs = zip(self._rates(channel, 0.75), self._feedback, strict=True)
        real, shadow = (rate + feedback.get(channel, ZERO) for rate, feedback in pairs)
        mean = self._stored("mean", channel, self._mean(channel, shadow))
        wanted = call(
            "min", call("max", (self._expected[channel] - self._shadow_fired[channel]) / mean, 0), _MOST_SCALED
        )
        scale = self._stored("scale", channel, choose(at_most(1e-12, mean), wanted, 1))
        self._fire(channel, _intensity(channel, real) * scale, mean * scale, "backward")

    def _stored(self, name: object, channel: Channel, value: Node) -> Node:
        return self._events.stored(name, {channel: value})[channel]

    def _rates(self, channel: Channel, share: float) -> list[Node]:
        """The channel's rate in the state and in its shadow, at a share of the leap."""
        time = {TIME: START + _TAU * share}
        return [substitute(_rate(channel), {**point, **time}) for point in ({}, self._shadow)]

    def _mean(self, channel: Channel, rate: Node) -> Node:
        source = channel.flow.source
        return _intensity(channel, rate) * (self._shadow[source] if source and channel.hazard else ONE)

    def _fire(self, channel: Channel, intensity: Node, mean: Node, half: str) -> tuple[Transfer, Transfer]:
        events, source = self._events, channel.flow.source
        if source and channel.hazard:
            drawn = self._draws.binomial(source, call("min", intensity, 1), channel.name, half)
        else:
            drawn = self._draws.poisson(intensity, channel.name, half)
            drawn = call("min", drawn, source) if source else drawn
        mean = call("min", mean, self._shadow[source]) if source else mean
        real = events.transfer(events.stored("drawn", {channel: drawn}), self._shares, self._draws, channel.name, half)
        events.code.assign({self.fired[own]: self.fired[own] + more for own, more in real.firings.items()})
        events.move(real)
        shadow = events.transfer(events.stored("drawn", {channel: mean}), self._shares, None)
        events.move(shadow, self._shadow)
        return real, shadow


def _rate(channel: Channel) -> Node:
    """For each person in the source, or else in all. An empty source has only its newcomers passed on."""
    return channel.hazard or (channel.people * (1 - channel.latch) if channel.latch else channel.people)


def _intensity(channel: Channel, rate: Node) -> Node:
    """In half a leap: each person's probability, which is 1 - exp(-x) to the second order, or else the mean count."""
    x = call("max", rate * (_TAU * 0.5), 0)
    return x / (x * 0.5 + 1) if channel.hazard else x

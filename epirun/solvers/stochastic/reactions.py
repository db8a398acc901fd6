"""A model's flows as reaction channels: the ways in which one person can move."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epirun.expressions.tree import Array, Node, at_most, contains, ratio, rebuilt, sum_of, walk
from epirun.model.form import Flow, Model, empty_latch
from epirun.solvers.regroup import Dependence, regrouped
from epirun.solvers.stochastic.variates import Routes

# By channel, its events in a step or its events a day.
Firings = Mapping["Channel", Node]


@dataclass(frozen=True)
class Channel:
    """One kind of event, in every group. `index` is that of its flow in the model."""

    index: int
    flow: Flow
    # It names the channel's random streams, which are thus the same in every variant that has the flow.
    name: Hashable
    # Its size in the equations, in people a day.
    people: Node
    # The rate for each person in the source. None for arrivals from outside, and for a total that can empty its source.
    hazard: Node | None
    # For such a total: 1 while the source is empty.
    latch: Node | None

    def propensity(self, people: Node) -> Node:
        """The events to expect a day, from the flow's size. An empty source has none: its newcomers are passed on."""
        return people * at_most(1, self.flow.source) if self.latch and self.flow.source else people

    @cached_property
    def routes(self) -> Routes | None:
        """For movement, where its leavers go. Those of diffusion have no choice."""
        if self.flow.routing is None or self.flow.is_diffusion:
            return None
        matrix, outer, inner = self.flow.routing.data
        size = len(matrix.values)
        groups = np.arange(outer * size * inner)
        labels, shares = groups // inner % size, matrix.values.T
        left_over = np.cumsum(shares[:, ::-1], axis=1)[:, ::-1]
        origins, reached = np.nonzero((shares > 0)[labels])
        own = labels[origins], reached
        starts = np.searchsorted(origins, np.arange(len(groups) + 1))
        return Routes(Array(starts), Array(origins + (reached - own[0]) * inner), Array(shares[own] / left_over[own]))


@dataclass(frozen=True)
class ReactionNetwork:
    """The states and channels, and their stoichiometry: what the channels' events do to the states."""

    states: tuple[Node, ...]
    channels: tuple[Channel, ...]
    # The totals that can empty their source, each after those that feed it.
    limited: tuple[Channel, ...]

    @classmethod
    def of(cls, model: Model, varying: Sequence[Node]) -> "ReactionNetwork":
        """That of a model, with the constants of its rates drawn together."""
        channels = tuple(_channels(model, Dependence(varying)))
        limited = (channel for latch in model.latches for channel in channels if channel.latch is latch)
        return cls(tuple(model.states), channels, tuple(limited))

    @cached_property
    def changes_in_time(self) -> bool:
        """Whether any rate changes between one event, or edge, and the next."""
        return any(contains(channel.people, "time") for channel in self.channels)

    @cached_property
    def driving(self) -> list[Node]:
        """The states on which some rate depends, as that of a total does on whether its source is empty."""
        used = {*walk(channel.people for channel in self.channels), *(own.flow.source for own in self.limited)}
        return [state for state in self.states if state in used]


def inflow(state: Node, arrivals: Firings) -> Node:
    """Those who reach a state, from the arrivals of some channels."""
    return sum_of(people for channel, people in arrivals.items() if channel.flow.target is state)


def outflow(state: Node, firings: Firings) -> Node:
    """Those who leave a state."""
    return sum_of(people for channel, people in firings.items() if channel.flow.source is state)


def mean_arrivals(firings: Firings) -> Firings:
    """Those who are expected to arrive by each channel, in the groups that they reach."""
    return {
        channel: rebuilt(channel.flow.routing, [people]) if channel.flow.routing else people
        for channel, people in firings.items()
    }


def _channels(model: Model, dependence: Dependence) -> Iterator[Channel]:
    people, rates = (
        regrouped([getattr(flow, part) for flow in model.flows], dependence) for part in ("people", "rate")
    )
    for index, flow in enumerate(model.flows):
        source, hazard, latch = flow.source, None, None
        if source and flow.per_person:
            hazard = rates[index]
        elif source and empty_latch(source) in model.latches:
            latch = empty_latch(source)
        elif source:
            hazard = ratio(people[index], source)
        name = flow.name, source and source.data, flow.counted, flow.routing is None
        yield Channel(
            index,
            flow,
            (*name, flow.routing.data) if flow.routing and flow.is_diffusion else name,
            people[index],
            hazard,
            latch,
        )

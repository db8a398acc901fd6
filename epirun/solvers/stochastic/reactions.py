"""A model's flows as reaction channels: the ways in which one person can move."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from epirun.model.form import Model
from epirun.results import Floats, Indices
from epirun.solvers.random_streams import key_of


class Channel(NamedTuple):
    """One kind of event, in every group. `flow`, `source` and `target` index the model's flows and states."""

    flow: int
    source: int | None
    target: int | None
    per_person: bool
    # It names the channel's random stream, which is thus the same in every variant that has the flow.
    key: np.uint64
    # For movement: the share of the flow that goes this way, by group, and the group that it reaches.
    share: Floats | None = None
    destination: Indices | slice = slice(None)


class ReactionNetwork:
    """The channels, and their stoichiometry: what their events do to the states.

    States have shape (states, groups, runs). Propensities, which are the events expected a day, and firings,
    which are the events made in a step, have shape (channels, groups, runs).
    """

    def __init__(self, model: Model):
        # In the order of their sources, so that arrivals are mostly known before departures are drawn.
        self.channels = sorted(_channels(model), key=lambda channel: -1 if channel.source is None else channel.source)
        self._states = len(model.states)

    def traffic(self, events: Floats) -> tuple[Floats, Floats]:
        """The inflow and the outflow of each state, for propensities or for firings."""
        inflow, outflow = np.zeros((2, self._states, *events.shape[1:]))
        for row, channel in zip(events, self.channels, strict=True):
            if channel.source is not None:
                outflow[channel.source] += row
            if channel.target is not None:
                inflow[channel.target, channel.destination] += row
        return inflow, outflow

    def net_change(self, events: Floats) -> Floats:
        """The inflow less the outflow of each state."""
        return np.subtract(*self.traffic(events))

    def pass_through(self, y: Floats, propensities: Floats) -> dict[int, Floats]:
        """By channel, the share of its source's newcomers that it takes at once, of those that earlier ones left.

        That is what a flow given as a `total` does once it has emptied its source. Elsewhere the share is 0.
        """
        inflow, outflow = self.traffic(propensities)
        keeps_up, shares = (y == 0) & (inflow > 0) & (outflow > 0.999 * inflow), {}
        for index, channel in enumerate(self.channels):
            if channel.source is not None and not channel.per_person:
                left = outflow[channel.source]
                shares[index] = np.where(keeps_up[channel.source] & (left > 0), propensities[index] / left, 0)
                left -= propensities[index]
        return shares


def _channels(model: Model) -> Iterator[Channel]:
    index = {state: position for position, state in enumerate(model.states)}
    for number, flow in enumerate(model.flows):
        source, target = (index[state] if state else None for state in (flow.source, flow.target))
        name = (flow.name, flow.source and flow.source.data, flow.counted)
        if flow.routing is None:
            yield Channel(number, source, target, flow.per_person, key_of(*name))
            continue
        matrix, outer, inner = flow.routing.data
        size = len(matrix.values)
        groups = np.arange(outer * size * inner)
        label = groups // inner % size
        to, origin = np.nonzero(matrix.values)
        # One channel for each distance between labels, so that ageing needs only one.
        for offset in np.unique((to - origin) % size).tolist():
            reached = (label + offset) % size
            share, destination = matrix.values[reached, label][:, None], groups + (reached - label) * inner
            yield Channel(number, source, target, True, key_of(*name, offset), share, destination)

"""A model's flows as the ways in which one person can move."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from epirun.model.form import Model
from epirun.results import Floats
from epirun.solvers.random_streams import key_of


@dataclass(frozen=True)
class Channel:
    # Indices into the model's flows and states.
    flow: int
    source: int | None
    target: int | None
    per_person: bool
    # It names the channel's random stream, which is thus the same in every variant that has the flow.
    key: np.uint64
    # For movement: the share of the flow that goes this way, by group, and the group that it reaches.
    share: Floats | None = None
    destination: NDArray[np.intp] | None = None


def channels_of(model: Model) -> list[Channel]:
    """In the order of their sources, so that arrivals are mostly known before departures are drawn."""
    index = {state: position for position, state in enumerate(model.states)}
    channels = []
    for number, flow in enumerate(model.flows):
        source, target = (index[state] if state else None for state in (flow.source, flow.target))
        name = (flow.name, flow.source and flow.source.data, flow.counted)
        if flow.routing is None:
            channels.append(Channel(number, source, target, flow.per_person, key_of(*name)))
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
            channels.append(Channel(number, source, target, True, key_of(*name, offset), share, destination))
    return sorted(channels, key=lambda channel: -1 if channel.source is None else channel.source)

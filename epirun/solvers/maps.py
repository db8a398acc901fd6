"""Keeping a run's maps in NumPy, for the engines that are not compiled."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from epirun.solvers.request import Map


class MapKeeper:
    """Is shown the value of each of `nodes` day by day, and fills `found` in the shapes of `Batch.maps`."""

    def __init__(self, maps: Sequence[Map], groups: int, runs: int):
        self.nodes = [own.node for own in maps]
        self.found = {own: np.full((runs, own.rows, groups), np.nan) for own in maps}

    def note(self, day: int, values: Iterable[Any]) -> None:
        """Keep what is wanted of the start of a day."""
        for (own, kept), value in zip(self.found.items(), values, strict=True):
            by_run = np.broadcast_to(value, kept[:, 0].T.shape).T
            if own.days is None:
                kept[:, 0][np.isnan(kept[:, 0]) & (by_run != 0)] = day
            elif day in own.days:
                kept[:, own.days.index(day)] = by_run

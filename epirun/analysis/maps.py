"""Where people are on a line or a grid, and when an outbreak reaches each cell."""

from dataclasses import dataclass

import numpy as np

from epirun.expressions.tree import at_most, sum_of
from epirun.model.form import Model
from epirun.model.hosts import human_states
from epirun.model.mixing import in_cell
from epirun.model.roles import roles_of
from epirun.model.strata import Lattice
from epirun.results import Floats, Mask
from epirun.solvers.request import Batch, Map

_MOST_FRAMES = 50


@dataclass(frozen=True)
class Maps:
    """The maps of a run, or the means of several. Each ends in the axes (rows, columns), and sums any other groups."""

    lattice: Lattice
    inhabited: Mask
    # By compartment, a map for each of `days`.
    days: tuple[int, ...]
    people: dict[str, Floats]
    # The compartments whose spread is followed, whether they are the infected, and their sum on each of `frame_days`.
    followed: tuple[str, ...]
    are_infected: bool
    frame_days: tuple[int, ...]
    frames: Floats
    # The first day by which half of the runs have reached a cell, or NaN; and the share of them that ever do.
    arrival: Floats
    reached: Floats


class MapMaker:
    """Says in `requests` what a model's runs must keep, and makes `Maps` of the batches that it is given."""

    def __init__(self, model: Model):
        self._model, self._space, strata = model, model.definition.space, model.strata
        self.requests: tuple[Map, ...] = ()
        if self._space is None:
            return
        roles = roles_of(model)
        humans = (roles and human_states(model, roles)) or set(model.states)
        ill = humans.intersection(roles.infected if roles else ())
        infected = [name for name, stages in model.compartments.items() if stages[0] in ill]
        self._followed = tuple(infected or self._space.diffusion or list(model.compartments)[-1:])
        self._are_infected = bool(infected)
        people = {name: sum_of(stages) for name, stages in model.compartments.items()}
        followed = sum_of(people[name] for name in self._followed)
        hosts = model.population
        if humans != set(model.states):
            hosts = sum_of(model.initial[state] for state in model.states if state in humans)
        self._population = in_cell(hosts if hosts.grouped else model.population, strata)
        has_arrived = at_most(self._population * self._space.arrival, in_cell(followed, strata))
        self._people = {name: Map(node, self._space.map_days) for name, node in people.items() if self._space.map_days}
        self._frames = Map(followed, (*range(0, model.days, -(-model.days // _MOST_FRAMES)), model.days))
        self._arrival = Map(has_arrived * (1 - at_most(self._population, 0)))
        self.requests = tuple(dict.fromkeys([*self._people.values(), self._frames, self._arrival]))
        self._sums = {own: np.zeros(1) for own in self.requests if own.days}
        self._arrivals: list[Floats] = []

    def add(self, batch: Batch) -> None:
        """Take in some runs."""
        if self.requests:
            self._sums = {own: sums + batch.maps[own].sum(axis=0) for own, sums in self._sums.items()}
            # All groups of a cell are reached together. A float32 holds any day exactly.
            self._arrivals.append(batch.maps[self._arrival][:, 0, : self._model.strata.cells].astype(np.float32))

    def maps(self) -> Maps | None:
        """Those of the runs so far. None without space."""
        if self._space is None or (lattice := self._model.strata.lattice) is None:
            return None
        shape, arrivals = (lattice.rows, lattice.columns), np.sort(np.concatenate(self._arrivals), axis=0)

        def mean(own: Map) -> Floats:
            return self._sums[own].reshape(own.rows, -1, *shape).sum(axis=1) / len(arrivals)

        return Maps(
            lattice,
            np.reshape(self._model.constant(self._population), (-1, *shape))[0] > 0,
            self._space.map_days,
            {name: mean(own) for name, own in self._people.items()},
            self._followed,
            self._are_infected,
            self._frames.days or (),
            mean(self._frames),
            # Sorting puts NaN last.
            arrivals[(len(arrivals) - 1) // 2].astype(float).reshape(shape),
            np.mean(~np.isnan(arrivals), axis=0).reshape(shape),
        )

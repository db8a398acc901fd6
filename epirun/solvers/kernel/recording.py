"""What a kernel keeps of each day: rows of columns, maps, and running peaks and totals."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager

import numpy as np

from epirun.expressions.tree import Array, Node, Operand, at_most, choose, make
from epirun.model.form import Column
from epirun.solvers.kernel.program import Entry, Program
from epirun.solvers.kernel.vectors import DOUBLE, Value
from epirun.solvers.language import DAY, cell, where
from epirun.solvers.system import System

_MAP_ROW = cell("map row")


class Recorder:
    """Writes the code that saves a run's results. In its methods, `day` is the counter of the loop over days.

    `counts` has the variable in which each count adds up.
    """

    def __init__(self, program: Program, system: System, counts: Mapping[Column, Node]):
        self.program, self._system, self._counts = program, system, counts
        for column in system.columns:
            program.layout.daily.start(column, system.size(column.node.grouped))
        self._running = {
            key: (cell(("reduced", index)), cell(("peak day", index))) for index, key in enumerate(system.reductions)
        }
        for key, (value, day) in self._running.items():
            program.assign({value: -math.inf if key.kind == "peak" else 0, day: math.nan})
        self._first_days = {own: cell(("first day", own), grouped=True) for own in system.maps if own.days is None}
        program.assign(dict.fromkeys(self._first_days.values(), math.nan))

    def each_day(self, simulate_day: Callable[[], None], first: Value = 0) -> None:
        """Write the loop over the days from `first`, which keeps all that is asked for."""
        vectors = self.program.vectors
        with vectors.loop(vectors.index(self.program.days, 1)) as row:
            self.begin_day(vectors.index(first, row))
            self.record(row, {column: column.node for column in self._system.levels})
            self._record_maps()
            with self.counting(row):
                simulate_day()

    def _record_maps(self) -> None:
        program, groups = self.program, self._system.groups
        for own in self._system.maps:
            start = program.layout.final.start(own, own.rows * groups)
            if own.days is None:
                first = self._first_days[own]
                program.assign({first: choose(own.node * (1 - at_most(0, first)), DAY, first)})
                continue
            # By day, its row counted from 1, or else 0.
            rows = np.zeros(max(own.days) + 2)
            rows[list(own.days)] = np.arange(own.rows) + 1
            program.assign({_MAP_ROW: make("daily", [DAY], Array(rows))})
            with program.if_any(_MAP_ROW):
                place = program.vectors.index(start - groups, (program.as_index(_MAP_ROW), groups))
                program.assign({Entry("final", place, grouped=True): own.node})

    def begin_day(self, day: Value) -> None:
        """Set the cell DAY."""
        self.program.put(DAY, self.program.vectors.spread(self.program.builder.sitofp(day, DOUBLE)))

    @contextmanager
    def counting(self, day: Value) -> Iterator[None]:
        """Around the steps of a day: start its counts from 0, then record them. The end of the run has no steps."""
        program = self.program
        with program.builder.if_then(program.builder.icmp_signed("<", day, program.days)):
            program.assign(dict.fromkeys(self._counts.values(), 0))
            yield
            self.record(day, self._counts)

    def record(self, day: Value, values: Mapping[Column, Node]) -> None:
        """Save the day's values of some columns, and bring their peaks and totals up to date."""
        program, daily = self.program, self.program.layout.daily
        rows = {
            Entry("daily", program.vectors.index((day, daily.size), daily.start(column)), node.grouped): node
            for column, node in values.items()
            if column in daily.places
        }
        program.assign(rows)
        updates: dict[Node, Operand] = {}
        for key, (so_far, peak_day) in self._running.items():
            if (value := values.get(key.column)) is None:
                continue
            inside = at_most(key.first, DAY) * (1 - at_most(key.end, DAY))
            if key.kind == "total":
                updates[so_far] = so_far + choose(inside, value, 0)
            else:
                higher = inside * at_most(so_far, value) * (1 - at_most(value, so_far))
                updates |= where(higher, {so_far: value, peak_day: DAY})
        program.assign(updates)

    def finish(self, *cells: Node) -> None:
        """Save the peaks and totals, and the final values of the given cells."""
        final = self.program.layout.final
        entries = {
            Entry("final", final.start(node, self._system.size(node.grouped)), node.grouped): node for node in cells
        }
        entries |= {Entry("final", final.start(own), grouped=True): days for own, days in self._first_days.items()}
        for key, (value, day) in self._running.items():
            first = final.start(key, 2)
            found = choose(at_most(0, day), value, math.nan) if key.kind == "peak" else value
            entries |= {Entry("final", first): found, Entry("final", first + 1): day}
        self.program.assign(entries)

"""What a kernel keeps of each day: rows of columns, and running peaks and totals."""

import math
from collections.abc import Hashable, Mapping

from epirun.expressions.tree import Node, Operand, at_most, choose
from epirun.model.form import Column
from epirun.solvers.kernel.program import Entry, Program, cell
from epirun.solvers.kernel.vectors import DOUBLE, Value
from epirun.solvers.system import System

DAY = cell("day")


class Recorder:
    def __init__(self, program: Program, system: System):
        self.program, self.system = program, system
        for column in system.columns:
            program.layout.daily.start(column, system.size(column.node.grouped))
        self._running = {
            each: (cell(("reduced", index)), cell(("peak day", index))) for index, each in enumerate(system.reductions)
        }
        for each, (value, day) in self._running.items():
            program.assign({value: -math.inf if each.kind == "peak" else 0, day: math.nan})

    def begin_day(self, day: Value) -> None:
        self.program.put(DAY, self.program.vectors.spread(self.program.builder.sitofp(day, DOUBLE)))

    def record(self, day: Value, values: Mapping[Column, Node]) -> None:
        program, daily = self.program, self.program.layout.daily
        rows = {
            Entry("daily", program.vectors.index((day, daily.size), daily.start(column)), node.grouped): node
            for column, node in values.items()
            if column in daily.places
        }
        program.assign(rows)
        updates: dict[Node, Operand] = {}
        for each, (so_far, peak_day) in self._running.items():
            if (value := values.get(each.column)) is None:
                continue
            inside = at_most(each.first, DAY) * (1 - at_most(each.end, DAY))
            if each.kind == "total":
                updates[so_far] = so_far + choose(inside, value, 0)
            else:
                higher = inside * at_most(so_far, value) * (1 - at_most(value, so_far))
                updates |= {so_far: choose(higher, value, so_far), peak_day: choose(higher, DAY, peak_day)}
        program.assign(updates)

    def finish(self, others: Mapping[Hashable, Node]) -> None:
        final = self.program.layout.final
        entries = {Entry("final", final.start(key)): node for key, node in others.items()}
        for each, (value, day) in self._running.items():
            first = final.start(each, 2)
            found = choose(at_most(0, day), value, math.nan) if each.kind == "peak" else value
            entries |= {Entry("final", first): found, Entry("final", first + 1): day}
        self.program.assign(entries)

"""A compiled kernel with its constants: arrays in, a batch out."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from epirun.expressions.evaluate import Evaluator, evaluate
from epirun.expressions.tree import Node
from epirun.results import Floats
from epirun.solvers.kernel.compiler import Kernel
from epirun.solvers.request import Batch
from epirun.solvers.system import System

_NOTHING = np.empty(0)


def lane_count(system: System) -> int:
    """Two vectors' worth keep the processor busy while one waits. Large models would outgrow its cache."""
    if not system.varying:
        return 1
    return 8 if system.groups <= 200 and len(system.integrals) <= 40 else 4


class BoundKernel:
    def __init__(self, kernel: Kernel, system: System, fixed: Mapping[Node, Any], days: int):
        self._kernel, self._system, self._days, self.width = kernel, system, days, kernel.layout.width
        layout = kernel.layout
        self._shared = np.empty(layout.shared.size)
        nodes = [key for key in layout.shared.places if isinstance(key, Node)]
        values = dict(zip(nodes, evaluate(nodes, fixed), strict=True))
        for key, place in layout.shared.places.items():
            self._shared[place] = np.ravel(values[key] if isinstance(key, Node) else key.values)
        self._own = Evaluator(layout.own.places, system.varying, fixed)

    def blocks(self, inputs: Floats, *shape: int) -> Floats:
        """Room for vectors of the given shape, for each block of the runs."""
        return _aligned((-(-inputs.shape[1] // self.width), *shape, self.width))

    def call(
        self, inputs: Floats, table: Floats = _NOTHING, log: Floats = _NOTHING, room: int = 0
    ) -> tuple[Batch, dict[str, Floats]]:
        """`inputs` has shape (varying inputs, runs). Also returns the kernel's other final values."""
        layout, runs, days = self._kernel.layout, inputs.shape[1], self._days
        own = self.blocks(inputs, layout.own.size)
        daily, final = (
            self.blocks(inputs, days + 1, layout.daily.size),
            self.blocks(inputs, layout.final.size),
        )
        # Spare lanes repeat the last run.
        padded = inputs[:, np.minimum(np.arange(len(own) * self.width), runs - 1)] if runs % self.width else inputs
        with np.errstate(all="ignore"):
            for place, value in zip(layout.own.places.values(), self._own(padded), strict=True):
                own[:, place] = value.reshape(-1, len(own), self.width).transpose(1, 0, 2)
        arrays = (self._shared, own, _aligned((layout.work.size, self.width)), daily, final, table, log)
        self._kernel.run(*(array.ctypes.data for array in arrays), days, room, len(own))

        columns = {}
        for column in self._system.columns:
            rows = daily[:, : days + (column.kind == "level"), layout.daily.places[column]].transpose(0, 3, 2, 1)
            rows = rows.reshape(-1, *rows.shape[2:])[:runs]
            columns[column] = rows if column.node.grouped else rows[:, 0]
        by_run = final.transpose(1, 0, 2).reshape(layout.final.size, -1)[:, :runs]
        reductions = {each: by_run[layout.final.places[each]] for each in self._system.reductions}
        others = {key: by_run[place.start] for key, place in layout.final.places.items() if isinstance(key, str)}
        return Batch.sound(runs, columns, reductions), others


def _aligned(shape: tuple[int, ...]) -> Floats:
    """A vector that straddles two cache lines takes twice as long to load."""
    size = 1
    for length in shape:
        size *= length
    memory = np.empty(size + 8)
    first = -memory.ctypes.data % 64 // 8
    return memory[first : first + size].reshape(shape)

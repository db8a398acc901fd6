"""A compiled kernel with its constants: arrays in, a batch out."""

import math
from collections.abc import Mapping

import numpy as np

from epirun.expressions.evaluate import Evaluator, evaluate
from epirun.expressions.tree import Node
from epirun.results import Floats
from epirun.solvers.engine import InitialValueProblem
from epirun.solvers.kernel.compiler import Kernel
from epirun.solvers.kernel.program import Program
from epirun.solvers.kernel.regroup import Dependence
from epirun.solvers.request import Batch
from epirun.solvers.system import System

_NOTHING = np.empty(0)


def program_for(system: System) -> Program:
    """An empty program with as many SIMD lanes as suit the system."""
    # Two vectors' worth keep the processor busy while one waits. Large models would outgrow its cache.
    lanes = 8 if system.groups <= 200 and len(system.integrals) <= 40 else 4
    return Program(lanes if system.varying else 1, system.groups, Dependence(system.varying))


class BoundKernel:
    """A kernel with the values of a problem's fixed inputs, and of the engine's own `constants`."""

    def __init__(self, kernel: Kernel, problem: InitialValueProblem, constants: Mapping[Node, float]):
        self._kernel, self._problem, self.width = kernel, problem, kernel.layout.width
        layout, fixed = kernel.layout, {**problem.fixed, **constants}
        self._shared = np.empty(layout.shared.size)
        nodes = [key for key in layout.shared.places if isinstance(key, Node)]
        values = dict(zip(nodes, evaluate(nodes, fixed), strict=True))
        for key, place in layout.shared.places.items():
            self._shared[place] = np.ravel(values[key] if isinstance(key, Node) else key.values)
        self._own = Evaluator(layout.own.places, problem.system.varying, fixed)

    def blocks(self, inputs: Floats, *shape: int) -> Floats:
        """Room for vectors of the given shape, for each block of the runs."""
        return _aligned((-(-inputs.shape[1] // self.width), *shape, self.width))

    def call(
        self, inputs: Floats, table: Floats = _NOTHING, log: Floats = _NOTHING, room: int = 0
    ) -> tuple[Batch, dict[Node, Floats]]:
        """Run the kernel on `inputs` of shape (varying inputs, runs). Returns the batch, and the cells that it saved.

        `table` is a mesh's. The kernel writes events or errors to `log`, which has `room` for so many events a block.
        """
        layout, runs, days, system = self._kernel.layout, inputs.shape[1], self._problem.days, self._problem.system
        own = self.blocks(inputs, layout.own.size)
        daily, final = self.blocks(inputs, days + 1, layout.daily.size), self.blocks(inputs, layout.final.size)
        # Spare lanes repeat the last run.
        padded = inputs[:, np.minimum(np.arange(len(own) * self.width), runs - 1)] if runs % self.width else inputs
        with np.errstate(all="ignore"):
            for place, value in zip(layout.own.places.values(), self._own(padded), strict=True):
                own[:, place] = value.reshape(-1, len(own), self.width).transpose(1, 0, 2)
        arrays = (self._shared, own, _aligned((layout.work.size, self.width)), daily, final, table, log)
        self._kernel.run(*(array.ctypes.data for array in arrays), days, room, len(own))

        columns = {}
        for column in system.columns:
            rows = daily[:, : days + (column.kind == "level"), layout.daily.places[column]].transpose(0, 3, 2, 1)
            rows = rows.reshape(-1, *rows.shape[2:])[:runs]
            columns[column] = rows if column.node.grouped else rows[:, 0]
        by_run = final.transpose(1, 0, 2).reshape(layout.final.size, -1)[:, :runs]
        reductions = {key: by_run[layout.final.places[key]] for key in system.reductions}
        others = {key: by_run[place.start] for key, place in layout.final.places.items() if isinstance(key, Node)}
        return Batch(runs, columns, reductions), others


def _aligned(shape: tuple[int, ...]) -> Floats:
    """An empty array that starts on a cache line. A vector that straddles two takes twice as long to load."""
    size = math.prod(shape)
    memory = np.empty(size + 8)
    first = -memory.ctypes.data % 64 // 8
    return memory[first : first + size].reshape(shape)

"""A compiled kernel with its constants: arrays in, a batch out."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from epirun.expressions.evaluate import Evaluator, evaluate
from epirun.expressions.tree import Node
from epirun.results import Floats
from epirun.solvers.engine import InitialValueProblem
from epirun.solvers.kernel.compiler import Kernel
from epirun.solvers.kernel.host import add_diffusion, run_beside
from epirun.solvers.kernel.program import Program
from epirun.solvers.kernel.triggers import LOG_STRIDE, LOGGED
from epirun.solvers.language import CULPRIT, FAILED_ON, STATUS
from epirun.solvers.regroup import Dependence
from epirun.solvers.request import Batch
from epirun.solvers.system import System

_NOTHING = np.empty(0)
# The entries of the event log for which there is room at first.
_FIRST_ROOM = 64


def program_for(system: System) -> Program:
    """An empty program with as many SIMD lanes as suit the system."""
    # Two vectors' worth keep the processor busy while one waits. Large models would outgrow its cache.
    lanes = 8 if system.groups <= 200 and len(system.integrals) <= 40 else 4
    program = Program(lanes if system.varying else 1, system.groups, Dependence(system.varying))
    add_diffusion(program)
    return program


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

    def logged_call(self, inputs: Floats, **keywords: Any) -> tuple[Batch, dict[Node, Floats]]:
        """`call`, with each run's status and events. It is repeated with more room if their log overflows."""
        has_events = self._problem.system.events
        room = _FIRST_ROOM if has_events else 0
        while True:
            log = self.blocks(inputs, room * LOG_STRIDE)
            batch, final = self.call(inputs, log=log, room=room, **keywords)
            if not has_events or final[LOGGED].max() <= room:
                break
            room = int(final[LOGGED].max())
        if final[STATUS].any():
            batch.set_status(slice(None), final[STATUS], final[CULPRIT], final[FAILED_ON])
        for run in range(inputs.shape[1] if has_events else 0):
            block, lane = divmod(run, self.width)
            entries = log[block, : int(final[LOGGED][run]) * LOG_STRIDE, lane].reshape(-1, LOG_STRIDE)
            batch.events[run] = [(int(jump), t) for jump, t in entries.tolist() if not math.isnan(t)]
        return batch, final

    def call(
        self,
        inputs: Floats,
        table: Floats = _NOTHING,
        log: Floats = _NOTHING,
        room: int = 0,
        days: int | None = None,
        given: Mapping[Node, Floats] | None = None,
    ) -> tuple[Batch, dict[Node, Floats]]:
        """Run the kernel on `inputs` of shape (varying inputs, runs). Returns the batch, and the cells that it saved.

        `table` is a mesh's. The kernel writes events or errors to `log`, which has `room` for so many events a block.
        A kernel that goes on from a state runs for `days` days, and finds the `given` variables where it saves them.
        """
        layout, runs, system = self._kernel.layout, inputs.shape[1], self._problem.system
        days = self._problem.days if days is None else days
        own = self.blocks(inputs, layout.own.size)
        daily, final = self.blocks(inputs, days + 1, layout.daily.size), self.blocks(inputs, layout.final.size)
        # Spare lanes repeat the last run.
        lanes = np.minimum(np.arange(len(own) * self.width), runs - 1) if runs % self.width else slice(None)
        with np.errstate(all="ignore"):
            for place, value in zip(layout.own.places.values(), self._own(inputs[:, lanes]), strict=True):
                own[:, place] = _by_block(value, own)
        for variable, value in (given or {}).items():
            final[:, layout.final.places[variable]] = _by_block(value[..., lanes], final)
        arrays = (self._shared, own, _aligned((layout.work.size, self.width)), daily, final, table, log)

        def run() -> None:
            self._kernel.run(*(array.ctypes.data for array in arrays), days, room, len(own))

        run_beside(run) if system.diffusion else run()

        columns = {}
        for column in system.columns:
            rows = daily[:, : days + (column.kind == "level"), layout.daily.places[column]]
            if given is None:
                rows = rows.transpose(0, 3, 2, 1).reshape(len(own) * self.width, *rows.shape[2:0:-1])[:runs]
            else:
                # A day's rows stay together, which is how a particle filter reads them.
                rows = rows.transpose(1, 2, 0, 3).reshape(*rows.shape[1:3], len(own) * self.width).T[:runs]
            columns[column] = rows if column.node.grouped else rows[:, 0]
        by_run = final.transpose(1, 0, 2).reshape(layout.final.size, -1)[:, :runs]
        reductions = {key: by_run[layout.final.places[key]] for key in system.reductions}
        saved = ((key, place) for key, place in layout.final.places.items() if isinstance(key, Node))
        others = {key: by_run[place if key.grouped else place.start] for key, place in saved}
        maps = {own: by_run[layout.final.places[own]].T.reshape(runs, own.rows, -1) for own in system.maps}
        return Batch(runs, columns, reductions, maps), others


def _by_block(values: Floats, array: Floats) -> Floats:
    """Values whose last axis is the runs, in the shape of the array: (blocks, entries, lanes)."""
    return values.reshape(-1, len(array), array.shape[-1]).transpose(1, 0, 2)


def _aligned(shape: tuple[int, ...]) -> Floats:
    """An empty array that starts on a cache line. A vector that straddles two takes twice as long to load."""
    size = math.prod(shape)
    memory = np.empty(size + 8)
    first = -memory.ctypes.data % 64 // 8
    return memory[first : first + size].reshape(shape)

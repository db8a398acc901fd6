"""The kernel with adaptive steps from the first day to the last."""

from functools import cached_property, lru_cache

import numpy as np

from epirun.results import Floats
from epirun.solvers.engine import InitialValueProblem
from epirun.solvers.kernel.adaptive_steps import AdaptiveSteps, Watched, step_limits
from epirun.solvers.kernel.binding import BoundKernel, program_for
from epirun.solvers.kernel.compiler import Kernel, compiled
from epirun.solvers.kernel.recording import DAY, Recorder
from epirun.solvers.kernel.regroup import regrouped
from epirun.solvers.kernel.sparse_lu import TooDense
from epirun.solvers.kernel.stepper import Stepper, VectorField
from epirun.solvers.kernel.triggers import CULPRIT, FAILED_ON, LOG_STRIDE, LOGGED, STATUS
from epirun.solvers.request import Batch, Status
from epirun.solvers.system import System

# The entries of the event log for which there is room at first.
_FIRST_ROOM = 64
_FIRST_STEP = 0.1


class AdaptiveEngine:
    """Solves any system with the given stepper. A run that needs too many steps stalls.

    With `leaves_stiff_runs`, so does one that turns out to be stiff, within a few steps.
    """

    working_numbers = 0

    def __init__(
        self, problem: InitialValueProblem, stepper: Stepper, name: str = "kernel", leaves_stiff_runs: bool = False
    ):
        self._problem, self._stepper, self.name = problem, stepper, name
        self._limits = step_limits(problem, problem.max_step, leaves_stiff_runs)

    @cached_property
    def _kernel(self) -> BoundKernel | None:
        """It is compiled on first use, since behind another engine it may never be needed."""
        kernel = _kernel_for(self._problem.system, self._stepper)
        return BoundKernel(kernel, self._problem, self._limits) if kernel else None

    def run(self, inputs: Floats) -> Batch:
        """Solve the runs, and solve them again with more room if their event log overflows."""
        if self._kernel is None:
            batch = self._problem.blank(inputs.shape[1])
            batch.status[:] = Status.STALLED
            return batch
        has_events = self._problem.system.events
        room = _FIRST_ROOM if has_events else 0
        while True:
            log = self._kernel.blocks(inputs, room * LOG_STRIDE)
            batch, final = self._kernel.call(inputs, log=log, room=room)
            if not has_events or final[LOGGED].max() <= room:
                break
            room = int(final[LOGGED].max())
        batch.set_status(slice(None), final[STATUS], final[CULPRIT], final[FAILED_ON])
        for run in range(inputs.shape[1] if has_events else 0):
            block, lane = divmod(run, log.shape[-1])
            entries = log[block, : int(final[LOGGED][run]) * LOG_STRIDE, lane].reshape(-1, LOG_STRIDE)
            batch.events[run] = [(int(jump), t) for jump, t in entries.tolist() if not np.isnan(t)]
        return batch


@lru_cache(maxsize=64)
def _kernel_for(system: System, stepper: Stepper) -> Kernel | None:
    """The kernel, in which all lanes are on the same day. None if the system is too large for the stepper."""
    program = program_for(system)
    derivatives = regrouped((integral.derivative for integral in system.integrals), program.dependence)
    field = VectorField(program, system, derivatives, len(stepper.nodes))
    recorder, magnitudes = Recorder(program, system, field), [integral.magnitude for integral in system.integrals]
    watched = Watched(system.edges, system.crossings, magnitudes, system.checks)
    steps = AdaptiveSteps(system, stepper, field, watched, stop=DAY + 1)
    program.assign(dict(system.initial))
    steps.begin(_FIRST_STEP)
    try:
        with program.vectors.loop(program.vectors.index(program.days, 1)) as day:
            recorder.begin_day(day)
            recorder.record(day, {column: column.node for column in system.levels})
            with recorder.counting(day):
                steps.begin_day()
                steps.advance()
    except TooDense:
        return None
    recorder.finish(STATUS, CULPRIT, FAILED_ON, LOGGED)
    return compiled(program.finish(LOG_STRIDE), program.layout)

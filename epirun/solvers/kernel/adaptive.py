"""The kernel with adaptive steps from the first day to the last."""

from dataclasses import replace
from functools import cached_property, lru_cache

from epirun.results import Floats
from epirun.solvers.engine import InitialValueProblem
from epirun.solvers.kernel.adaptive_steps import LEAST_STIFF_RATE, AdaptiveSteps, Watched, kernel_limits
from epirun.solvers.kernel.binding import BoundKernel, program_for
from epirun.solvers.kernel.compiler import Kernel, compiled
from epirun.solvers.kernel.draining import LONGEST_DRAINING_STEP, without_emptying_events
from epirun.solvers.kernel.recording import Recorder
from epirun.solvers.kernel.stepper import Stepper, VectorField
from epirun.solvers.kernel.triggers import LOG_STRIDE, LOGGED
from epirun.solvers.language import CULPRIT, DAY, FAILED_ON, STATUS
from epirun.solvers.linear.sparse_lu import TooDense
from epirun.solvers.regroup import regrouped
from epirun.solvers.request import Batch, Status
from epirun.solvers.system import System

_FIRST_STEP = 0.1


class AdaptiveEngine:
    """Solves any system with the given stepper. A run that needs too many steps stalls.

    With `leaves_stiff_runs`, so does one that turns out to be stiff, within a few steps. With diffusion, that takes
    a rate a day of `least_stiff_rate`.
    """

    def __init__(
        self,
        problem: InitialValueProblem,
        stepper: Stepper,
        name: str = "kernel",
        leaves_stiff_runs: bool = False,
        least_stiff_rate: float = 0,
    ):
        problem = replace(problem, system=without_emptying_events(problem.system))
        max_step = min(problem.max_step, LONGEST_DRAINING_STEP) if problem.system.drained else problem.max_step
        self._problem, self._stepper, self.name = problem, stepper, name
        # With space, a run has constants of its own in every cell.
        self.working_numbers = 2 * problem.system.equations if problem.model.definition.space else 0
        self._limits = kernel_limits(problem, stepper, max_step, leaves_stiff_runs) | {
            LEAST_STIFF_RATE: least_stiff_rate
        }

    @cached_property
    def _kernel(self) -> BoundKernel | None:
        """It is compiled on first use, since behind another engine it may never be needed."""
        kernel = _kernel_for(self._problem.system, self._stepper)
        return BoundKernel(kernel, self._problem, self._limits) if kernel else None

    def run(self, inputs: Floats) -> Batch:
        """Solve the runs. All of them stall if the system is too large for the stepper."""
        if self._kernel is None:
            batch = self._problem.blank(inputs.shape[1])
            batch.status[:] = Status.STALLED
            return batch
        return self._kernel.logged_call(inputs)[0]


@lru_cache(maxsize=64)
def _kernel_for(system: System, stepper: Stepper) -> Kernel | None:
    """The kernel, in which all lanes are on the same day. None if the system is too large for the stepper."""
    program = program_for(system)
    derivatives = regrouped((integral.derivative for integral in system.integrals), program.dependence)
    field = VectorField(program, system, derivatives, len(stepper.nodes))
    recorder = Recorder(program, system, field.counts)
    magnitudes = [integral.magnitude for integral in system.integrals]
    watched = Watched(system.edges, system.crossings, magnitudes, system.checks)
    steps = AdaptiveSteps(system, stepper, field, watched, stop=DAY + 1)
    program.assign(dict(system.initial))
    steps.begin(_FIRST_STEP)

    def simulate_day() -> None:
        steps.begin_day()
        steps.advance()

    try:
        recorder.each_day(simulate_day)
    except TooDense:
        return None
    recorder.finish(STATUS, CULPRIT, FAILED_ON, LOGGED)
    return compiled(program.finish(LOG_STRIDE), program.layout)

"""The kernel of equations with memory."""

from collections.abc import Callable
from functools import lru_cache, partial

from epirun.expressions.tree import Node
from epirun.results import Floats
from epirun.solvers.engine import InitialValueProblem
from epirun.solvers.fractional.engine import Solve, last_variables
from epirun.solvers.fractional.steps import FractionalSteps
from epirun.solvers.kernel.binding import BoundKernel, program_for
from epirun.solvers.kernel.compiler import Kernel, compiled
from epirun.solvers.kernel.recording import Recorder
from epirun.solvers.kernel.triggers import LOG_STRIDE, LOGGED, log_event
from epirun.solvers.language import CULPRIT, FAILED_ON, STATUS
from epirun.solvers.request import Batch
from epirun.solvers.system import System


def compiled_steps(problem: InitialValueProblem, by_lines: bool = False) -> Solve:
    """The steps in machine code."""
    kernel = BoundKernel(_kernel_for(problem.system, by_lines), problem, {})

    def solve(inputs: Floats) -> tuple[Batch, Callable[[Node], Floats]]:
        batch, final = kernel.logged_call(inputs)
        return batch, final.__getitem__

    return solve


@lru_cache(maxsize=64)
def _kernel_for(system: System, by_lines: bool) -> Kernel:
    program = program_for(system)
    steps = FractionalSteps(program, partial(log_event, program), system, by_lines)
    recorder = Recorder(program, system, steps.counts)
    program.assign({LOGGED: 0})
    steps.begin()
    recorder.each_day(steps.simulate_day)
    recorder.finish(*last_variables(system), STATUS, CULPRIT, FAILED_ON, LOGGED)
    return compiled(program.finish(LOG_STRIDE), program.layout)

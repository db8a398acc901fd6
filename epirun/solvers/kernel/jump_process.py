"""The kernel of stochastic runs."""

from functools import lru_cache, partial

import numpy as np

from epirun.expressions.tree import Node
from epirun.model.form import START, TIME
from epirun.results import Floats
from epirun.solvers.engine import InitialValueProblem
from epirun.solvers.kernel.binding import BoundKernel, program_for
from epirun.solvers.kernel.compiler import Kernel, compiled
from epirun.solvers.kernel.program import Program
from epirun.solvers.kernel.recording import Recorder
from epirun.solvers.kernel.sampling import add_sampling
from epirun.solvers.kernel.triggers import LOG_STRIDE, LOGGED, log_event
from epirun.solvers.language import CULPRIT, FAILED_ON, STATUS
from epirun.solvers.request import Batch, State
from epirun.solvers.stochastic.chain import MarkovChain
from epirun.solvers.stochastic.process import JumpProcess


class CompiledProcess:
    """A `Process` in machine code."""

    def __init__(self, chain: MarkovChain, problem: InitialValueProblem):
        self._variables = (*chain.variables, TIME, START)
        self._kernel = BoundKernel(_kernel_for(chain), problem, {})

    def __call__(self, inputs: Floats, state: State, first: int, days: int) -> tuple[Batch, State]:
        """As in `Process`."""
        batch, final = self._kernel.logged_call(inputs, table=np.array([first], float), days=days, given=state)
        return batch, {variable: final[variable] for variable in self._variables}


@lru_cache(maxsize=64)
def _kernel_for(chain: MarkovChain) -> Kernel:
    """The kernel, in which all lanes are on the same day. Its `table` holds the first."""
    system = chain.system
    program = program_for(system)
    add_sampling(program)
    process = JumpProcess(program, partial(log_event, program), chain)
    recorder = Recorder(program, system, process.counts)
    for variable in chain.variables:
        _load(program, variable, system.size(variable.grouped))
    first = program.vectors.load_index(program.arrays["table"], 0)
    recorder.begin_day(first)
    program.assign({LOGGED: 0})
    process.begin()
    recorder.each_day(process.simulate_day, first)
    recorder.finish(*chain.variables, TIME, START, STATUS, CULPRIT, FAILED_ON, LOGGED)
    return compiled(program.finish(LOG_STRIDE), program.layout)


def _load(program: Program, variable: Node, size: int) -> None:
    """Take a variable from where it is saved at the end."""
    first = program.layout.final.start(variable, size)
    with program.vectors.loop(size) as group:
        program.put(variable, program.vectors.load(program.arrays["final"], first, group), group)

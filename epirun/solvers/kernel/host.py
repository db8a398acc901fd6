"""The one operation for which a kernel calls back into Python, and the thread in which such a kernel runs."""

import ctypes
import threading
from collections.abc import Callable
from functools import partial

import numpy as np
from llvmlite import binding, ir

from epirun.expressions.tree import Node
from epirun.solvers.kernel.program import Program
from epirun.solvers.kernel.vectors import INDEX, POINTER
from epirun.solvers.linear.superlu import DiffusionFactors

_SYMBOL = "epirun_diffused"
# After the array `work`: its width, the groups, the number of strides, those, and the places of the result, the right
# side, the weight and the rates.
_NUMBERS = 10
_state = threading.local()


def add_diffusion(program: Program) -> None:
    """Let the program use `diffused`."""
    program.across_groups["diffused"] = partial(_write_call, program)


def _write_call(program: Program, node: Node, *places: int) -> None:
    if _SYMBOL not in program.module.globals:
        ir.Function(program.module, ir.FunctionType(ir.VoidType(), [POINTER] + [INDEX] * _NUMBERS), _SYMBOL)
    numbers = [program.layout.width, program.groups, len(node.data), *(*node.data, 0)[:2], *(*places, 0)[:5]]
    program.builder.call(program.module.globals[_SYMBOL], [program.arrays["work"], *map(INDEX, numbers)])


@ctypes.CFUNCTYPE(None, ctypes.c_void_p, *[ctypes.c_int64] * _NUMBERS)
def _diffused(work: int, width: int, groups: int, axes: int, *numbers: int) -> None:
    strides, places = numbers[:axes], numbers[2 : 5 + axes]
    block = ctypes.c_double * (groups * width)
    result, right_side, weights, *rates = (
        np.ctypeslib.as_array(block.from_address(work + 8 * width * place)).reshape(groups, width) for place in places
    )
    try:
        result[:] = np.nan if _state.errors else _state.factors.solve(strides, right_side, weights[0], np.array(rates))
    except Exception as error:
        # It cannot pass through machine code. With NaN the run soon stalls, and then it is raised.
        _state.errors.append(error)
        result[:] = np.nan


binding.add_symbol(_SYMBOL, ctypes.cast(_diffused, ctypes.c_void_p).value)


def run_beside(kernel: Callable[[], None]) -> None:
    """Run a kernel in a thread of its own, so that Ctrl-C neither waits for its end nor is lost in a call back."""
    errors: list[BaseException] = []

    def run() -> None:
        _state.errors, _state.factors = errors, DiffusionFactors()
        kernel()
        # SuperLU frees memory only in the thread that took it, and while that still runs.
        del _state.factors

    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    try:
        thread.join()
    except KeyboardInterrupt as interrupt:
        errors.append(interrupt)
    if errors:
        raise errors[0]

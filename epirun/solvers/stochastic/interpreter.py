"""The jump process without the kernel, and its random variates in NumPy."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np

from epirun.expressions.tree import Node
from epirun.model.form import START, TIME
from epirun.results import Floats
from epirun.solvers import random_streams
from epirun.solvers.engine import InitialValueProblem
from epirun.solvers.interpreter import InterpretedDays, Interpreter
from epirun.solvers.language import cell
from epirun.solvers.request import Batch, State
from epirun.solvers.stochastic.chain import MarkovChain
from epirun.solvers.stochastic.process import JumpProcess
from epirun.solvers.stochastic.variates import BINOMIAL_PARAMETERS, COUNTERS_A_DRAW, NO_LOG, write_binomial

_RESULT = cell("result")


class InterpretedProcess:
    """A `Process` on NumPy."""

    def __init__(self, chain: MarkovChain, problem: InitialValueProblem):
        self._variables = (*chain.variables, TIME, START)
        self._days = InterpretedDays(chain.system, problem.fixed, partial(JumpProcess, chain=chain), _OPERATIONS)

    def __call__(self, inputs: Floats, state: State, first: int, days: int) -> tuple[Batch, State]:
        """As in `Process`."""
        batch, last = self._days(inputs, state, first, days)
        return batch, {variable: last(variable) for variable in self._variables}


def _uniform(_node: Node | None, key: Any, counter: Any) -> Floats:
    return random_streams.uniform(np.asarray(key).view(np.uint64), counter)


def _coarse_uniform(_node: Node, key: Any, counter: Any) -> Floats:
    return (random_streams.bits(np.asarray(key).view(np.uint64), counter).astype(np.uint32) + 0.5) * 2.0**-32


@cache
def _sampler() -> Interpreter:
    code = Interpreter({}, _OPERATIONS)
    code.assign({_RESULT: write_binomial(code)})
    return code


def _binomial(_node: Node | None, *arguments: Any) -> Floats:
    trials, probability, *_ = spread = np.broadcast_arrays(*arguments)
    counts = np.zeros(trials.shape)
    if (is_drawn := trials * probability > 0).any():
        memory = {parameter: values[is_drawn] for parameter, values in zip(BINOMIAL_PARAMETERS, spread, strict=True)}
        _sampler()(memory)
        counts[is_drawn] = memory[_RESULT]
    return counts


def _multinomial(node: Node, leavers: Floats, keys: Floats) -> Floats:
    routes, left = node.data, leavers + np.zeros(keys.shape)
    starts, arrivals = routes.starts.values.astype(np.intp), np.zeros(left.shape)
    for position in range(np.diff(starts).max()):
        origins = np.flatnonzero((np.diff(starts) > position) & left.any(axis=1))
        entries = starts[origins] + position
        shares = routes.shares.values[entries, None]
        taken = _binomial(None, left[origins], shares, NO_LOG, keys[origins], float(position * COUNTERS_A_DRAW))
        np.add.at(arrivals, routes.destinations.values[entries].astype(np.intp), taken)
        left[origins] -= taken
    return arrivals


_OPERATIONS: dict[str, Callable[..., Any]] = {
    "uniform": _uniform,
    "coarse_uniform": _coarse_uniform,
    "binomial": _binomial,
    "multinomial": _multinomial,
    "positive_log": lambda _node, value: np.log(value),
    "running": lambda _node, amounts: np.cumsum(amounts, axis=0),
}

"""The jump process without the kernel: its statements are carried out by NumPy, with a lane for every run."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from functools import cache
from typing import Any

import numpy as np

from epirun.expressions.evaluate import Evaluator
from epirun.expressions.tree import Node, number, walk
from epirun.model.form import START, TIME, Column
from epirun.results import Floats
from epirun.solvers import random_streams
from epirun.solvers.engine import InitialValueProblem
from epirun.solvers.language import CULPRIT, DAY, FAILED_ON, STATUS, VARIABLES, cell
from epirun.solvers.request import Batch, State
from epirun.solvers.stochastic.chain import MarkovChain
from epirun.solvers.stochastic.events import count_cell
from epirun.solvers.stochastic.process import JumpProcess
from epirun.solvers.stochastic.variates import BINOMIAL_PARAMETERS, COUNTERS_A_DRAW, NO_LOG, write_binomial

# The variables' values, by node. Under _EVENTS is a list of the jumps that were logged.
Memory = dict[Node, Any]
Statement = Callable[[Memory], None]
_EVENTS, _RESULT = cell("events"), cell("result")


class Interpreter:
    """Collects statements. Calling it carries them out."""

    def __init__(self, fixed: Mapping[Node, Any]):
        self._fixed, self.block = fixed, list[Statement]()

    def __call__(self, memory: Memory) -> None:
        """Carry out the statements, on the variables and varying inputs in `memory`."""
        _carry_out(self.block, memory)

    def reader(self, nodes: list[Node]) -> Callable[[Memory], list[Any]]:
        """What gives the values of some expressions. A variable that has not been assigned is 0."""
        given = [node for node in walk(nodes) if node.op in (*VARIABLES, "input") and node not in self._fixed]
        evaluator, unset = Evaluator(nodes, given, self._fixed, _OPERATIONS), np.float64(0)
        return lambda memory: evaluator([memory.get(node, unset) for node in given])

    def assign(self, updates: Mapping[Any, Any]) -> None:
        """As in `Code`."""
        read = self.reader([value if isinstance(value, Node) else number(value) for value in updates.values()])
        variables = list(updates)
        self.block.append(lambda memory: memory.update(zip(variables, read(memory), strict=True)))

    def if_any(self, condition: Node, is_rare: bool = False) -> AbstractContextManager[None]:
        """As in `Code`."""
        return self._branch(condition, repeats=False)

    def while_any(self, condition: Node) -> AbstractContextManager[None]:
        """As in `Code`."""
        return self._branch(condition, repeats=True)

    @contextmanager
    def _branch(self, condition: Node, repeats: bool) -> Iterator[None]:
        read, outer, inner = self.reader([condition]), self.block, list[Statement]()

        def branch(memory: Memory) -> None:
            while read(memory)[0].any():
                _carry_out(inner, memory)
                if not repeats:
                    break

        self.block = inner
        yield
        self.block = outer
        outer.append(branch)


def _carry_out(block: list[Statement], memory: Memory) -> None:
    for statement in block:
        statement(memory)


class InterpretedProcess:
    """A `Process` on NumPy."""

    def __init__(self, chain: MarkovChain, problem: InitialValueProblem):
        self._chain, code = chain, Interpreter(problem.fixed)

        def log(jump: int, lanes: Node) -> None:
            code.block.append(lambda memory: memory[_EVENTS].append((jump, memory[lanes], memory[START])))

        process = JumpProcess(code, chain, log)
        process.begin()
        self._begin, code.block = code.block, []
        process.simulate_day()
        self._simulate_day, self._read_levels = code, code.reader([column.node for column in chain.system.levels])

    def __call__(self, inputs: Floats, state: State, first: int, days: int) -> tuple[Batch, State]:
        """As in `Process`."""
        chain, runs = self._chain, inputs.shape[1]
        memory: Memory = {**dict(zip(chain.system.varying, inputs, strict=True)), **state}
        memory |= {DAY: np.float64(first), _EVENTS: []}
        rows: dict[Column, list[Floats]] = {column: [] for column in chain.system.columns}

        def full(node: Node, value: Any) -> Floats:
            return np.broadcast_to(value, (chain.system.groups, runs) if node.grouped else runs)

        _carry_out(self._begin, memory)
        for day in range(first, first + days + 1):
            memory[DAY] = np.float64(day)
            found = dict(zip(chain.system.levels, self._read_levels(memory), strict=True))
            if day < first + days:
                self._simulate_day(memory)
                found |= {column: memory[count_cell(column)] for column in chain.counts}
            for column, value in found.items():
                rows[column].append(full(column.node, value))
        shapes = {column: (-1, *full(column.node, 0).shape) for column in rows}
        batch = Batch(runs, {column: np.reshape(own, shapes[column]).T for column, own in rows.items()}, {})
        batch.set_status(slice(None), memory[STATUS], memory[CULPRIT], memory[FAILED_ON])
        for jump, lanes, times in memory[_EVENTS]:
            for run in np.flatnonzero(full(STATUS, lanes)).tolist():
                batch.events.setdefault(run, []).append((jump, float(full(START, times)[run])))
        return batch, {variable: full(variable, memory[variable]) for variable in (*chain.variables, TIME, START)}


def _uniform(_node: Node | None, key: Any, counter: Any) -> Floats:
    return random_streams.uniform(np.asarray(key).view(np.uint64), counter)


def _coarse_uniform(_node: Node, key: Any, counter: Any) -> Floats:
    return (random_streams.bits(np.asarray(key).view(np.uint64), counter).astype(np.uint32) + 0.5) * 2.0**-32


@cache
def _sampler() -> Interpreter:
    code = Interpreter({})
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

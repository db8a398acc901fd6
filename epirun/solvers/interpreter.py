"""The solvers' language without the kernel: its statements are carried out by NumPy, with a lane for every run."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from typing import Any, Protocol

import numpy as np

from epirun.expressions.evaluate import Evaluator
from epirun.expressions.tree import Node, number, walk
from epirun.model.form import START, Column
from epirun.results import Floats
from epirun.solvers.jumps import EventLog
from epirun.solvers.language import CULPRIT, DAY, FAILED_ON, INDEX, STATUS, VARIABLES, cell
from epirun.solvers.maps import MapKeeper
from epirun.solvers.regroup import Dependence
from epirun.solvers.request import Batch, State
from epirun.solvers.system import System

# The variables' values, by node. Under _EVENTS is a list of the jumps that were logged.
Memory = dict[Node, Any]
Statement = Callable[[Memory], None]
Operations = Mapping[str, Callable[..., Any]]
_EVENTS = cell("events")


class Interpreter:
    """A `Code` that collects statements. Calling it carries them out. `operations` are as an Evaluator's `extra`."""

    # Group by group, NumPy would be far too slow.
    can_scan = False

    def __init__(self, fixed: Mapping[Node, Any], operations: Operations, system: System | None = None):
        self._fixed, self._operations, self.block = fixed, operations, list[Statement]()
        self.groups, self.dependence = system.groups if system else 1, Dependence(system.varying if system else ())

    def __call__(self, memory: Memory) -> None:
        """Carry out the statements, on the variables and varying inputs in `memory`."""
        _carry_out(self.block, memory)

    def reader(self, nodes: list[Node]) -> Callable[[Memory], list[Any]]:
        """What gives the values of some expressions. A variable that has not been assigned is 0.

        What follows from the varying inputs alone is worked out once, and kept in the memory too.
        """
        changing = [node for node in walk(nodes) if not self.dependence.is_constant(node)]
        parts = dict.fromkeys([*nodes, *(arg for node in changing for arg in node.args)])
        own = [node for node in parts if node.args and self.dependence.is_constant(node) and self.dependence(node)]
        read_own = self._evaluator(own, [])
        read = self._evaluator(nodes, own)

        def values(memory: Memory) -> list[Any]:
            if own and any(node not in memory for node in own):
                memory.update(zip(own, read_own(memory), strict=True))
            return read(memory)

        return values

    def _evaluator(self, nodes: list[Node], known: list[Node]) -> Callable[[Memory], list[Any]]:
        leaves = (node for node in walk(nodes, set(known)) if node.op in (*VARIABLES, "input"))
        given = [*known, *(node for node in leaves if node not in self._fixed)]
        evaluator, unset = Evaluator(nodes, given, self._fixed, self._operations), np.float64(0)
        return lambda memory: evaluator([memory.get(node, unset) for node in given])

    def assign(self, updates: Mapping[Any, Any]) -> None:
        """As in `Code`."""
        read = self.reader([value if isinstance(value, Node) else number(value) for value in updates.values()])
        variables = list(updates)
        self.block.append(lambda memory: memory.update(zip(variables, read(memory), strict=True)))

    def for_each(self, count: int, updates: Mapping[Node, Node], sums: Mapping[Node, Node]) -> None:
        """As in `Code`. The index is a first axis, before those of the groups and the runs."""
        read, indices = self.reader([*sums.values(), *updates.values()]), np.arange(float(count))[:, None, None]

        def statement(memory: Memory) -> None:
            memory[INDEX] = indices
            values = read(memory)
            for variable, terms in zip(sums, values, strict=False):
                memory[variable] = memory[variable] + terms.sum(axis=0)[slice(None) if variable.grouped else 0]
            memory.update(zip(updates, values[len(sums) :], strict=True))

        self.block.append(statement)

    def scan(self, updates: Mapping[Node, Node], is_backward: bool = False) -> None:
        """Not available: see `can_scan`."""
        raise NotImplementedError

    def procedure(self, write: Callable[[], None], inline: bool) -> Callable[[], None]:
        """As in `Code`."""
        inner = self.written(write)
        return lambda: self.block.extend(inner)

    def written(self, write: Callable[[], None]) -> list[Statement]:
        """The statements that a function writes, which are not added to the others."""
        outer, self.block = self.block, []
        write()
        inner, self.block = self.block, outer
        return inner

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


class DayWriter(Protocol):
    """Writes the code of a run, day by day."""

    @property
    def counts(self) -> Mapping[Column, Node]:
        """The variable in which each count adds up."""

    def begin(self) -> None:
        """Write what comes before the first day."""

    def simulate_day(self) -> None:
        """Write the passing of the DAY."""


class InterpretedDays:
    """Makes runs on NumPy, and keeps the rows of all that the system records."""

    def __init__(
        self,
        system: System,
        fixed: Mapping[Node, Any],
        writer_for: Callable[[Interpreter, EventLog], DayWriter],
        operations: Operations,
    ):
        self._system, code = system, Interpreter(fixed, operations, system)

        def log(jump: int, lanes: Node) -> None:
            code.block.append(lambda memory: memory[_EVENTS].append((jump, memory[lanes], memory[START])))

        writer = writer_for(code, log)
        self._begin, self._simulate_day = code.written(writer.begin), code.written(writer.simulate_day)
        self._counts, self._read_levels = writer.counts, code.reader([column.node for column in system.levels])
        self._read_maps = code.reader([own.node for own in system.maps])

    def __call__(self, inputs: Floats, state: State, first: int, days: int) -> tuple[Batch, Callable[[Node], Floats]]:
        """Go on from a state, for so many days from the day `first`. It also gives a reader of the last variables."""
        system, runs = self._system, inputs.shape[1]
        memory: Memory = {**dict(zip(system.varying, inputs, strict=True)), **state}
        memory |= {DAY: np.float64(first), _EVENTS: []}
        rows: dict[Column, list[Floats]] = {column: [] for column in system.recorded}
        maps = MapKeeper(system.maps, system.groups, runs)

        def full(node: Node, value: Any) -> Floats:
            return np.broadcast_to(value, (system.groups, runs) if node.grouped else runs)

        _carry_out(self._begin, memory)
        for day in range(first, first + days + 1):
            memory[DAY] = np.float64(day)
            found = dict(zip(system.levels, self._read_levels(memory), strict=True))
            maps.note(day, self._read_maps(memory))
            if day < first + days:
                _carry_out(self._simulate_day, memory)
                found |= {column: memory[variable] for column, variable in self._counts.items()}
            for column, value in found.items():
                rows[column].append(full(column.node, value))
        shapes = {column: (-1, *full(column.node, 0).shape) for column in rows}
        batch = Batch(runs, {column: np.reshape(own, shapes[column]).T for column, own in rows.items()}, {}, maps.found)
        batch.set_status(slice(None), memory[STATUS], memory[CULPRIT], memory[FAILED_ON])
        for jump, lanes, times in memory[_EVENTS]:
            for run in np.flatnonzero(full(STATUS, lanes)).tolist():
                batch.events.setdefault(run, []).append((jump, float(full(START, times)[run])))
        return batch, lambda variable: full(variable, memory[variable])

"""The solver's call, for stochastic runs."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from epirun.errors import InputError
from epirun.expressions.evaluate import evaluate
from epirun.expressions.structure import degrees
from epirun.expressions.tree import Node, walk
from epirun.model.form import Model
from epirun.results import Floats
from epirun.solvers.random_streams import bits, key_of
from epirun.solvers.request import RUN_NUMBER, Batch, Request, Settings, reduced
from epirun.solvers.solver import Solver
from epirun.solvers.stochastic.pacing import longest_steps
from epirun.solvers.stochastic.process import Process


class StochasticSolver(Solver):
    """One of the `varying` inputs is RUN_NUMBER, which with the seed decides all of a run's draws."""

    engine_name = "stochastic"

    def __init__(self, model: Model, request: Request, varying: Sequence[str], settings: Settings):
        super().__init__(model, request, varying, settings)
        with np.errstate(all="ignore"):
            self._longest_steps = longest_steps(model, settings.max_step)
        for name, output in model.definition.outputs.items():
            tally = model.columns[name].tally
            if tally and not _is_linear(tally):
                message = f"A stochastic run counts events, and '{output.formula.text}' is not a sum of flows."
                raise InputError(message, output.formula.place, "Count flows, each times a factor at most.")

    @property
    def uses_kernel(self) -> bool:
        return False

    def _process(self, inputs: Floats) -> Process:
        assert self.settings.stochastic
        keys = bits(key_of(self.settings.stochastic.seed), inputs[self.varying.index(RUN_NUMBER)])
        varying = dict(zip(self._leaves, inputs, strict=True))
        is_exact = self.settings.stochastic.is_exact
        timed = [each for each in self.system.crossings if each.is_timed]
        columns = self.system.recorded
        return Process(self.model, columns, self._fixed, varying, keys, self._longest_steps, is_exact, timed)

    def _solve(self, inputs: Floats) -> Batch:
        with np.errstate(all="ignore"):
            process = self._process(inputs)
            rows = {key: np.moveaxis(v, (0, -1), (-1, 0)) for key, v in process.solve(self.days).items()}
        reductions = {
            each: reduced(each.kind, rows[each.column], *evaluate([each.first, each.end], self._bound(inputs)))
            for each in self.system.reductions
        }
        batch = Batch.sound(inputs.shape[1], {column: rows[column] for column in self.system.columns}, reductions)
        batch.status[:], batch.culprit[:], batch.failed_on[:] = (
            process.status,
            process.culprit,
            process.failed_on,
        )
        return batch

    def _values_at_fault(self, inputs: Floats, day: int) -> dict[Node, Any]:
        with np.errstate(all="ignore"):
            process = self._process(inputs)
            process.solve(day + 1)
        return process.last_values.get(0, {})


def _is_linear(tally: Node) -> bool:
    degree = degrees([tally], lambda node: node.op == "flow")
    return degree[tally] in (0, 1) and all(
        degree[node] == 0
        or node.op in ("flow", "add", "sub", "neg", "total")
        or (node.op in ("mul", "div") and degree[node] == 1 and 0 in (degree[arg] for arg in node.args))
        for node in walk([tally])
    )

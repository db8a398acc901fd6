"""The engine for stochastic runs."""

import numpy as np

from epirun.errors import InputError
from epirun.expressions.structure import degrees
from epirun.expressions.tree import Node, walk
from epirun.results import Floats
from epirun.solvers.engine import InitialValueProblem
from epirun.solvers.request import Batch, StochasticSettings
from epirun.solvers.stochastic.process import JumpProcess
from epirun.solvers.stochastic.tau_selection import longest_steps

# A step holds about this many numbers for each state.
_NUMBERS_A_STATE = 10


class StochasticEngine:
    """Simulates with NumPy. One varying input is RUN_NUMBER, which with the seed decides all of a run's draws."""

    name = "stochastic"

    def __init__(self, problem: InitialValueProblem, settings: StochasticSettings):
        self._problem, self._settings, model, system = problem, settings, problem.model, problem.system
        with np.errstate(all="ignore"):
            self._longest_steps = longest_steps(model, problem.settings.max_step)
        for name, output in model.definition.outputs.items():
            tally = model.columns[name].tally
            if tally and not _is_linear(tally):
                message = f"A stochastic run counts events, and '{output.formula.text}' is not a sum of flows."
                raise InputError(message, output.formula.place, "Count flows, each times a factor at most.")
        # It keeps the daily rows behind peaks and totals too.
        rows = (problem.days + 1) * (len(system.recorded) - len(system.columns))
        self.working_numbers = rows + _NUMBERS_A_STATE * len(model.states) * system.groups

    def run(self, inputs: Floats) -> Batch:
        """Simulate all the runs side by side."""
        with np.errstate(all="ignore"):
            return JumpProcess(self._problem, self._settings, self._longest_steps, inputs).solve()


def _is_linear(tally: Node) -> bool:
    """Whether a count is linear in the flows, and so can be added up event by event."""
    degree = degrees([tally], lambda node: node.op == "flow")
    return degree[tally] in (0, 1) and all(
        degree[node] == 0
        or node.op in ("flow", "add", "sub", "neg", "total")
        or (node.op in ("mul", "div") and degree[node] == 1 and 0 in (degree[arg] for arg in node.args))
        for node in walk([tally])
    )

"""The engine for equations with memory."""

import threading
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from epirun.expressions.tree import Node
from epirun.model.form import START, TIME
from epirun.results import Floats
from epirun.solvers.diagnosis import flow_not_finite
from epirun.solvers.engine import InitialValueProblem
from epirun.solvers.fractional.modes import MODES
from epirun.solvers.fractional.steps import FractionalSteps
from epirun.solvers.interpreter import InterpretedDays
from epirun.solvers.linear.superlu import DiffusionFactors
from epirun.solvers.request import Batch, Status
from epirun.solvers.stepping import step_limits
from epirun.solvers.system import System

# Solves runs, and also gives a reader of their `last_variables`.
Solve = Callable[[Floats], tuple[Batch, Callable[[Node], Floats]]]


def last_variables(system: System) -> list[Node]:
    """What explains a failure."""
    return [TIME, START, *(leaf for leaf, _ in system.initial)]


class FractionalEngine:
    """Solves a system with a fractional order, by the kernel or on NumPy."""

    def __init__(self, problem: InitialValueProblem, solver_for: Callable[[InitialValueProblem], Solve], name: str):
        self.name, self._solver_for = name, solver_for
        self._problem = replace(problem, fixed={**problem.fixed, **step_limits(problem, problem.max_step)})
        # On NumPy every run holds its modes at once, and their intermediate results.
        self.working_numbers = (5 * MODES if solver_for is interpreted else 4) * problem.system.equations

    @cached_property
    def _solve(self) -> Solve:
        return self._solver_for(self._problem)

    def run(self, inputs: Floats) -> Batch:
        """Solve the runs."""
        with np.errstate(all="ignore"):
            batch, last = self._solve(inputs)
        for run in np.flatnonzero(batch.status).tolist():
            values = batch.last_values[run] = {
                own: last(own)[..., [run]] for own in last_variables(self._problem.system)
            }
            if batch.status[run] == Status.STALLED:
                known = self._problem.bound(inputs[:, [run]]) | values | {TIME: values[TIME] + 1e-9}
                if (flow := flow_not_finite(self._problem.model, known)) is not None:
                    batch.status[run], batch.culprit[run] = Status.NOT_FINITE, flow
        return batch


def interpreted(problem: InitialValueProblem) -> Solve:
    """The steps on NumPy."""
    system, own = problem.system, threading.local()

    def diffused(node: Node, *arguments: Any) -> Floats:
        right_side, weights, *rates = np.broadcast_arrays(*arguments)
        return own.factors.solve(node.data, right_side, weights[0], np.array(rates))

    days = InterpretedDays(system, problem.fixed, partial(FractionalSteps, system=system), {"diffused": diffused})

    def solve(inputs: Floats) -> tuple[Batch, Callable[[Node], Floats]]:
        own.factors = DiffusionFactors()
        batch, last = days(inputs, {}, 0, problem.days)
        del own.factors
        problem.summarise(inputs, batch)
        return batch, last

    return solve

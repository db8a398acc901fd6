"""The engine for runs on which the kernel stalls, and for all runs where there is no kernel."""

import numpy as np

from epirun.results import Floats
from epirun.solvers.diagnosis import flow_not_finite
from epirun.solvers.engine import InitialValueProblem
from epirun.solvers.request import Batch, Status

# The most equations in one stack of runs.
_MOST_STACKED = 2000


class ScipyEngine:
    """Solves the ODEs with SciPy.

    With `may_stack`, runs without events of their own are solved as one larger system. That is far quicker, but
    they then share their steps, so a run's last digits depend on the others.
    """

    name, working_numbers = "scipy", 0

    def __init__(self, problem: InitialValueProblem, may_stack: bool = False):
        self._problem, system = problem, problem.system
        has_own_events = system.jumps or system.latches or system.own_crossings
        self._stack = max(_MOST_STACKED // (system.equations + 1), 1) if may_stack and not has_own_events else 1

    def run(self, inputs: Floats) -> Batch:
        """Solve the runs. A stack that fails is halved until the runs at fault stand alone."""
        from epirun.solvers.scipy_integration import Integration, Stopped

        problem, runs = self._problem, inputs.shape[1]
        batch = problem.blank(runs)
        # As the last resort, it is named even if no run succeeds.
        batch.engines.add(self.name)
        pending = np.array_split(np.arange(runs), -(-runs // self._stack))
        while pending:
            part = pending.pop()
            own, first = inputs[:, part], int(part[0])
            integration = Integration(problem, own)
            try:
                solved = problem.collected(own, integration.solve())
                solved.maps = integration.maps.found
                batch.put(part, solved)
                if problem.system.events:
                    batch.events[first] = integration.events
            except Stopped as stop:
                if len(part) > 1:
                    pending += np.array_split(part, 2)
                    continue
                flow = flow_not_finite(problem.model, problem.bound(own) | stop.values)
                if stop.status == Status.STALLED and flow is not None:
                    stop.status, stop.culprit = Status.NOT_FINITE, flow
                batch.set_status(part, stop.status, stop.culprit, stop.day)
                batch.last_values[first] = stop.values
        return batch

"""What all solvers with adaptive steps share: their limits, where the next step ends, and when a run fails."""

from collections.abc import Sequence

from epirun.expressions.tree import ZERO, Node, at_most, call, choose, least
from epirun.model.form import START, input_named
from epirun.solvers.engine import InitialValueProblem
from epirun.solvers.language import Code, cell, stop_runs
from epirun.solvers.request import Status
from epirun.solvers.system import are_valid

# The step size h, in days.
STEP = cell("step")
# The space keeps these apart from a scenario's names.
TOLERANCE, MAX_STEP, STEPS_A_DAY = (input_named(f"solver {name}") for name in ("tolerance", "step", "steps"))
# Errors are relative down to this many people, so that the tail of an epidemic keeps its digits.
ERROR_FLOOR = 1e-20


def step_limits(problem: InitialValueProblem, max_step: float) -> dict[Node, float]:
    """The values of those inputs."""
    return {
        TOLERANCE: problem.tolerance,
        MAX_STEP: max_step,
        STEPS_A_DAY: problem.settings.most_steps_a_day + 2 / max_step,
    }


def next_edge(edges: Sequence[Node], latest: Node) -> Node:
    """The first of the edges that comes after START, or else `latest`."""
    for edge in edges:
        latest = choose(at_most(edge, START), latest, call("min", latest, edge))
    return latest


def equal_step_end(stop: Node, proposed: Node) -> Node:
    """The end of the first of the fewest equal steps that reach `stop`, and are no longer than proposed."""
    steps = -call("floor", 1e-9 - (stop - START) / proposed)
    return choose(at_most(steps, 1), stop, START + (stop - START) / steps)


def stop_at_impossible_rates(code: Code, checks: Sequence[tuple[int, Node]], lanes: Node, stalled: Node = ZERO) -> None:
    """Write the code that fails the `lanes` with a negative rate, and those or the `stalled` with one not finite."""
    for flow, rate in checks:
        finite = least(at_most(call("abs", rate), 1e300))
        at_fault = choose(finite, lanes * (1 - are_valid([rate])), lanes + stalled)
        stop_runs(code, at_fault, choose(finite, Status.NEGATIVE, Status.NOT_FINITE), flow)

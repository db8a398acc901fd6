"""What all solvers with adaptive steps share: their limits, and where the next step ends."""

from collections.abc import Sequence

from epirun.expressions.tree import Node, at_most, call, choose
from epirun.model.form import START, input_named
from epirun.solvers.engine import InitialValueProblem
from epirun.solvers.language import cell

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

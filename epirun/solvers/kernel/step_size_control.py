"""Step-size control: the norm of a step's local error, and the size of the next step.

See Hairer, Nørsett and Wanner (1993), "Solving Ordinary Differential Equations I: Nonstiff Problems".
"""

from collections.abc import Sequence

from epirun.expressions.tree import ZERO, Node, Operand, at_most, call, choose, least, make, sum_of
from epirun.solvers.kernel.stepper import VectorField
from epirun.solvers.language import cell
from epirun.solvers.stepping import ERROR_FLOOR, STEP

# The squared error norm of the last step.
ERROR = cell("error")
_SAFETY = 0.85
# The bounds on the squared ratio of error to tolerance, which limit how fast the step grows and shrinks.
_LEAST_RATIO, _MOST_RATIO = 1e-8, 1e7


def squared_error_norm(
    field: VectorField, errors: Sequence[Node], magnitudes: Sequence[Node], floor: Operand = ERROR_FLOOR
) -> Node:
    """The sum over the integrals of (error / scale)^2 in the worst group, for the `errors` that a stepper returns.

    The scale is |y| + |magnitude| + floor, plus y0 for a state. A sum over groups would shorten the steps as they grow.
    """
    squares = []
    for (y0, y, _), error, magnitude in zip(field.integrals, errors, magnitudes, strict=True):
        if error is ZERO:
            continue
        scale = call("abs", y) + call("abs", magnitude) + floor
        relative = error / (scale + y0 if y.op == "state" else scale)
        squares.append(relative * relative)
    grouped = sum_of(square for square in squares if square.grouped)
    single = sum_of(square for square in squares if not square.grouped)
    return single - least(-grouped)


def next_step_size(squared_ratio: Node, error_order: int, proposed: Node) -> Node:
    """The integral (I) controller: 0.85 h (tolerance / error)^(1 / error_order).

    `squared_ratio` is (error / tolerance)^2, and `proposed` the size that was proposed for the step just tried.
    """
    # Unlike `min`, this also takes NaN to the upper bound.
    bounded = choose(at_most(squared_ratio, _MOST_RATIO), squared_ratio, _MOST_RATIO)
    size = STEP * _SAFETY / make("rough_root", [call("max", bounded, _LEAST_RATIO)], 2 * error_order)
    # A step that was cut short by an edge says nothing against longer ones.
    return choose(at_most(squared_ratio, _LEAST_RATIO), call("max", size, proposed), size)

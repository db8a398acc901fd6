"""The weights of one step. Within it, f is taken as the polynomial through its values at the Radau nodes.

The Caputo equation of order a is x(t) = x(0) + the integral of (t - s)^(a - 1) / Gamma(a) f(s) ds. For a power of s
that integral is known, so the step's own part of x at node j is h^a times the sum over k of W[j][k] f[k]. At order 1
this is the Runge-Kutta method Radau IIA.
"""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from epirun.expressions.tree import ZERO, Node, Operand, call, sum_of

STAGES = 5
# As shares of the step: the zeros of the fourth derivative of x^4 (x - 1)^5, of which the last is 1.
NODES = [*np.sort(np.roots(np.polyder(np.poly([0] * (STAGES - 1) + [1] * STAGES), STAGES - 1)))[:-1].tolist(), 1.0]
# By power, the weights of the values at the nodes that give its coefficient in the polynomial.
COEFFICIENTS: list[list[float]] = np.linalg.inv(np.vander(NODES, increasing=True)).tolist()
# Those that give the polynomial's mean.
MEAN = [sum(row[node] / (power + 1) for power, row in enumerate(COEFFICIENTS)) for node in range(STAGES)]


def weighted(values: Iterable[Node], weights: Iterable[Operand]) -> Node:
    """The sum of the products."""
    return sum_of(value * weight for value, weight in zip(values, weights, strict=False))


def integration_matrix(order: Node) -> list[list[Node]]:
    """W, whose entries are constants of a run."""
    factors = [call("div", math.factorial(power), call("gamma", order + (power + 1))) for power in range(STAGES)]
    rows = []
    for node in NODES:
        integrals = [call("pow", node, order + power) * factor for power, factor in enumerate(factors)]
        rows.append([weighted(integrals, column) for column in zip(*COEFFICIENTS, strict=True)])
    return rows


def lower_factor(matrix: Sequence[Sequence[Node]]) -> list[list[Node]]:
    """L of matrix = L U, where U has 1 on its diagonal.

    Iterating with L in place of W takes the nodes one at a time, and still converges for the stiffest rates.
    """
    rest, lower = [list(row) for row in matrix], [[ZERO] * STAGES for _ in matrix]
    for pivot in range(STAGES):
        for row in range(pivot, STAGES):
            lower[row][pivot] = rest[row][pivot]
            for column in range(pivot + 1, STAGES) if row > pivot else ():
                rest[row][column] -= rest[row][pivot] * rest[pivot][column] / rest[pivot][pivot]
    return lower

"""BiCGSTAB, the iteration that solves the linear systems of groups that are coupled.

Van der Vorst (1992), "Bi-CGSTAB: a fast and smoothly converging variant of Bi-CG for the solution of nonsymmetric
linear systems".
"""

import math
from collections.abc import Callable, Mapping

from epirun.expressions.tree import ONE, Node, at_most, call, choose, finite_or, least, sum_of, total
from epirun.solvers.language import Code, cell, where

Vector = Mapping[Node, Node]

_MOST_ITERATIONS = 60
_RHO, _ALPHA, _OMEGA, _BETA, _ITERATING, _ITERATIONS = (
    cell(("bicgstab", name)) for name in ("rho", "alpha", "omega", "beta", "iterating", "iterations")
)


def write_bicgstab(code: Code, x: Vector, times: Callable[[Vector, Vector], None], negligible: Vector) -> None:
    """Write the code that solves M x = b, for an M near the identity. The cells `x` hold b on entry.

    `times(product, vector)` writes a multiplication by M. A lane stops once each residual is at most its
    `negligible`. One that never gets there ends with NaN.
    """
    residual, shadow, direction, image, argument, product = (
        {key: cell(("bicgstab", name, index), x[key].grouped) for index, key in enumerate(x)}
        for name in ("residual", "shadow", "direction", "image", "argument", "product")
    )

    def dot(left: Vector, right: Vector) -> Node:
        terms = [left[key] * right[key] for key in x]
        grouped = total(sum_of(term for term in terms if term.grouped), code.groups)
        return grouped + sum_of(term for term in terms if not term.grouped)

    multiply = code.procedure(lambda: times(product, argument), inline=False)
    converged = ONE
    for key in x:
        # NaN counts as converged, since no iteration would mend it.
        converged *= least(1 - at_most(negligible[key], call("abs", residual[key])))

    code.assign({argument[key]: x[key] for key in x})
    multiply()
    code.assign({each[key]: x[key] - product[key] for each in (residual, shadow, direction) for key in x})
    code.assign({_RHO: dot(shadow, residual), _ITERATING: 1 - converged, _ITERATIONS: 0})
    with code.while_any(_ITERATING * at_most(_ITERATIONS, _MOST_ITERATIONS)):
        code.assign({argument[key]: direction[key] for key in x})
        multiply()
        # Any step lengths keep x and its residual in line, so a breakdown falls back on plain iteration.
        code.assign({_ALPHA: finite_or(_RHO / dot(shadow, product), 1)})
        halfway = {argument[key]: residual[key] - _ALPHA * product[key] for key in x}
        code.assign(halfway | {image[key]: product[key] for key in x})
        multiply()
        code.assign({_OMEGA: finite_or(dot(product, argument) / dot(product, product), 1)})
        improved = where(_ITERATING, {x[key]: x[key] + _ALPHA * direction[key] + _OMEGA * argument[key] for key in x})
        code.assign(improved | {residual[key]: argument[key] - _OMEGA * product[key] for key in x})
        rho = dot(shadow, residual)
        code.assign({_RHO: rho, _BETA: finite_or(rho / _RHO * _ALPHA / _OMEGA, 0)})
        turned = {direction[key]: residual[key] + _BETA * (direction[key] - _OMEGA * image[key]) for key in x}
        code.assign(turned | {_ITERATING: _ITERATING * (1 - converged), _ITERATIONS: _ITERATIONS + 1})
    code.assign({x[key]: choose(_ITERATING, math.nan, x[key]) for key in x})

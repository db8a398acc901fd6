"""What a mesh's table holds: the terms of a system that depend on time alone, and so are the same in every run."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from epirun.expressions.tree import Node, walk
from epirun.model.form import START, TIME
from epirun.results import Floats, Mask
from epirun.solvers.kernel.long_steps import WEIGHTS
from epirun.solvers.language import cell
from epirun.solvers.regroup import ON_TIME, Dependence
from epirun.solvers.stepping import STEP

# A step's row begins with its size, its highest ERROR, whether f may have jumped at its start, and its end.
ALLOWED, RESTART, STOP = cell("allowed"), cell("restart"), cell("stop")
STEP_HEAD = (STEP, ALLOWED, RESTART, STOP)

# Between the stages, a term is a polynomial of this degree in the time, scaled to run from -1 to 1 over the step.
DEGREE = 8
_FITTED = np.polynomial.chebyshev.chebpts1(DEGREE + 1)
# Interpolation at Chebyshev's points is at its worst on these.
_CHECKED = np.polynomial.chebyshev.chebpts2(DEGREE + 2)
# The error allowed, as a share of the term's largest value in the step, and of that in the whole run.
_SHARE_OF_STEP, _SHARE_OF_RUN = 1e-9, 1e-14


@dataclass(frozen=True)
class Tabulation:
    """The terms that the table holds once a day, once a step, and at each of the stepper's distinct `nodes`.

    A day's row has the index of its first step, that of the next day's, and the `daily` terms. A step's row has
    `STEP_HEAD`, the `stepwise` terms, its size times the stepper's `weights`, and the `staged` terms at each node.
    If the kernel `splits_steps`, it goes on with the step's start, 1 if its polynomials are accurate, and the
    coefficients of each `interpolated` term. If it `has_long_steps`, a day's row goes on with their `WEIGHTS`. No
    kernel does both.
    """

    daily: tuple[Node, ...]
    stepwise: tuple[Node, ...]
    staged: tuple[Node, ...]
    # The staged terms that f needs between the nodes. Event functions are worked out in full there.
    interpolated: tuple[Node, ...]
    nodes: tuple[float, ...]
    weights: tuple[float, ...]
    # Whether runs have events of their own, for which they take a step of the mesh in adaptive parts.
    splits_steps: bool
    has_long_steps: bool
    # Whether a run has a curve in time of its own, which could be a pulse that the pilot did not see.
    has_own_curve: bool

    @property
    def day_width(self) -> int:
        """The numbers in a day's row."""
        return 2 + len(self.daily) + (len(WEIGHTS) if self.has_long_steps else 0)

    @property
    def weights_offset(self) -> int:
        """Where in a step's row the products of its size with the `weights` begin."""
        return len(STEP_HEAD) + len(self.stepwise)

    def stage_offset(self, index: int) -> int:
        """Where in a step's row the terms at one of the nodes begin. After the last node comes the part for splits."""
        return self.weights_offset + len(self.weights) + index * len(self.staged)

    @property
    def step_width(self) -> int:
        """The numbers in a step's row."""
        for_splits = 2 + len(self.interpolated) * (DEGREE + 1) if self.splits_steps else 0
        return self.stage_offset(len(self.nodes)) + for_splits


def tabulated(roots: Sequence[Node], dependence: Dependence, name: str) -> dict[Node, Node]:
    """The largest parts of the roots that are functions of time alone, each with a variable to be read into."""
    parts = {node for node in walk(roots) if dependence.is_tabulable(node)}
    reached = dict.fromkeys([*roots, *(arg for node in walk(roots, parts) for arg in node.args)])
    return {
        node: node if node in (TIME, START) else cell((name, index))
        for index, node in enumerate(reached)
        if node in parts
    }


def is_own_curve(node: Node, dependence: Dependence) -> bool:
    """Whether it is a smooth, nonlinear function of time that differs between runs or groups."""
    curve = node.args[1] if node.op == "div" else node
    is_own = not dependence.is_tabulable(curve) and dependence(curve) & ON_TIME
    return bool(is_own) and node.op in ("exp", "tanh", "pow", "sin", "cos", "log", "div")


def polynomials(values_at: Callable[[float], Sequence[Floats]], steps: int) -> tuple[Mask, Floats]:
    """Whether each step's polynomials are accurate, and their coefficients, of shape (terms times powers, steps).

    `values_at` gives each term's value in every step, at a share of that step from 0 to 1.
    """
    fitted, checked = (
        np.array([values_at((point + 1) / 2) for point in points]).reshape(len(points), -1, steps)
        for points in (_FITTED, _CHECKED)
    )
    # Measured from its middle value, a constant term comes out exactly.
    middle = fitted[DEGREE // 2]
    coefficients = np.einsum("pk,kts->pts", np.linalg.inv(np.vander(_FITTED, increasing=True)), fitted - middle)
    coefficients[0] += middle
    errors = abs(np.einsum("kp,pts->kts", np.vander(_CHECKED, DEGREE + 1, increasing=True), coefficients) - checked)
    sizes = np.nan_to_num(abs(checked).max(axis=0), posinf=0)
    allowed = _SHARE_OF_STEP * sizes + _SHARE_OF_RUN * sizes.max(axis=1, keepdims=True)
    return np.all(errors <= allowed, axis=(0, 1)), coefficients.transpose(1, 0, 2).reshape(-1, steps)

"""The protocol of a one-step method for the ODE y' = f(t, y), and the vector field f that it works on."""

from collections.abc import Callable, Hashable, Sequence
from typing import Protocol

from epirun.expressions.tree import Node, sum_of, walk
from epirun.model.form import Column
from epirun.solvers.kernel.program import Entry, Program
from epirun.solvers.language import cell
from epirun.solvers.stepping import STEP
from epirun.solvers.system import Diffusion, System

# Larger models call their vector field, since a copy for each stage would be slow to compile.
_MOST_INLINED = 600


class Stepper(Hashable, Protocol):
    """A one-step method with an error estimate. Kernels are cached by it, so it is hashable, and it can be pickled.

    It needs no dense output, since steps end on every day and at every event.
    """

    @property
    def nodes(self) -> Sequence[float]:
        """The time of each stage as a fraction of the step, from 0 for the first to 1 for the last."""

    @property
    def error_order(self) -> int:
        """The power of h with which the estimate of the local error shrinks."""

    @property
    def weights(self) -> Sequence[float]:
        """The numbers that it passes to `VectorField.advanced`. A mesh tabulates their products with h."""

    @property
    def diffusion(self) -> Sequence[Diffusion]:
        """What it solves implicitly while all else is explicit, and so is never too stiff for it."""

    @property
    def reuses_factors(self) -> bool:
        """Whether a step of a size that it has had before is much cheaper, so that sizes should be powers of 2."""

    def step(self, field: "VectorField", set_time: Callable[[float], None]) -> list[Node]:
        """Write the code of one step, and return each integral's local error estimate. h is STEP.

        On entry y0 holds the values at the start, and the first k holds f there. On exit y holds the new values, and
        the last k holds f there. Event location reads that k, and a mesh reuses it as the next step's first (FSAL), so
        a method that is not FSAL evaluates f once more. `set_time` moves the time to one of the `nodes`.
        """


class VectorField:
    """The variables of a step, and the code that evaluates f.

    `integrals` has the variables (y0, y, k) of each of `System.integrals`: its value at the start of the step, its
    value at the current stage or the end, and its derivative at each stage. `derivatives` is f, in the same order,
    as expressions of the y. `evaluate(stage)` writes a call that stores f, at the current time and y, in that k.
    Fields of one program share y0 and y, and those with another `name` have their own k.
    """

    def __init__(self, program: Program, system: System, derivatives: Sequence[Node], stages: int, name: str = "k"):
        self.program, self.system, self.derivatives, self.name = program, system, derivatives, name
        # Where it is set, it writes the code that looks up h times a weight.
        self.step_times: Callable[[float], Node] | None = None
        self.integrals: list[tuple[Node, Node, list[Node]]] = []
        # For each count, its y0.
        self.counts: dict[Column, Node] = {}
        roles = ["y0", "count", *((name, stage) for stage in range(stages))]
        for index, integral in enumerate(system.integrals):
            y0, y, *k = (cell((role, index), integral.grouped) for role in roles)
            if isinstance(integral.of, Column):
                self.counts[integral.of] = y0
            self.integrals.append((y0, integral.of if isinstance(integral.of, Node) else y, k))
        parts = [part for part in walk(derivatives) if not program.dependence.is_constant(part)]
        size = sum(8 if part.op in ("exp", "sin", "cos", "log", "pow") else 1 for part in parts)
        self.is_inlined = size * max(program.layout.width / 4, 1) <= _MOST_INLINED and system.groups == 1
        self.evaluate = program.procedure(self._write, self.is_inlined)

    def _write(self) -> None:
        """The procedure gets the stage in place of `room`, and picks the place of its results by it."""
        program, updates = self.program, {}
        for (_, _, k), derivative in zip(self.integrals, self.derivatives, strict=True):
            array, size = ("work", program.groups) if k[0].grouped else ("single", 1)
            first, *_ = (getattr(program.layout, array).start(stage, size) for stage in k)
            updates[Entry(array, program.vectors.index(first, (program.room, size)), k[0].grouped)] = derivative
        program.assign(updates)

    def advanced(self, start: Node, k: Sequence[Node], weights: Sequence[float]) -> Node:
        """start + h sum_j weights_j k_j."""
        *earlier, (last, last_weight) = pairs = list(zip(k, weights, strict=False))
        if self.step_times:
            return sum((self.step_times(weight) * slope for slope, weight in pairs), start)
        if last.grouped or not earlier:
            # In a loop over groups, the step times each weight is worked out once for all.
            return sum((STEP * weight * slope for slope, weight in pairs), start)
        # The newest derivative comes last, so that the rest need not wait for it.
        return start + STEP * sum_of(slope * weight for slope, weight in earlier) + STEP * last_weight * last

    def begin_step(self) -> None:
        """Write the copying of the states to `y0`. A count is kept there between steps."""
        self.program.assign({y0: y for y0, y, _ in self.integrals if y.op == "state"})

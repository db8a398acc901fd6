"""The system (I - s J) x = b of an implicit stage, where J is the Jacobian and s a multiple of the step."""

from collections.abc import Sequence

from epirun.expressions.tree import ONE, ZERO, Node, call
from epirun.solvers.language import Code, cell
from epirun.solvers.linear.bicgstab import Vector, write_bicgstab
from epirun.solvers.linear.diffusion import DiffusionByLines, ImplicitDiffusion, fastest_crossing
from epirun.solvers.linear.frozen import Frozen
from epirun.solvers.linear.jacobian import Jacobian
from epirun.solvers.linear.sparse_lu import SparseLU
from epirun.solvers.system import Diffusion

_DIFFUSION_WEIGHT = cell("diffusion weight")


class ImplicitSystem:
    """Writes the code that solves it. `unknowns` has a variable for each state, in the order of the Jacobian's rows.

    Each group's own block is solved by its LU factors. If links couple the groups, those factors precondition an
    iteration, after a solution for any `diffusion`. On a grid that is by sparse factors, unless `by_lines`.
    It raises TooDense if the factors would need too much code.
    """

    def __init__(
        self,
        code: Code,
        jacobian: Jacobian,
        unknowns: Vector,
        scaled_step: Node,
        diffusion: Sequence[Diffusion] = (),
        by_lines: bool = False,
    ):
        self._code, self._jacobian, self._unknowns, self._scaled_step = code, jacobian, unknowns, scaled_step
        self._rows, self._diffusion = dict(zip(unknowns, jacobian.rows, strict=False)), diffusion
        frozen = Frozen(code)
        blocks = {y: {key: entry for key, entry in row.items() if key in unknowns} for y, row in self._rows.items()}
        for own in diffusion:
            blocks[own.state][own.state] += frozen.value(own.leaving)
        is_grid = any(own.is_on_grid for own in diffusion)
        self._is_by_lines = code.can_scan and (by_lines or not is_grid)
        self._fastest = frozen.value(fastest_crossing(diffusion)) if is_grid and self._is_by_lines else ZERO
        frozen.store()
        self._spread = (DiffusionByLines if self._is_by_lines else ImplicitDiffusion)(
            code, diffusion, _DIFFUSION_WEIGHT
        )
        self._frozen = Frozen(code)
        matrix = {
            y: {y: ONE} | {key: (key is y) - scaled_step * entry for key, entry in row.items()}
            for y, row in blocks.items()
        }
        self._factors = SparseLU(matrix, self._frozen.value)

    def factorise(self) -> None:
        """Write the factorisation, for the value that the scaled step has there. It can be written once."""
        self._frozen.store()
        if self._diffusion:
            # A preconditioner need not be exact, and with a few round weights its factors serve again.
            rounded = call("exp", call("floor", call("log", self._scaled_step) * 4 + 0.5) / 4)
            # The product of two axes overdoes rough patterns, and a lower weight evens that out.
            damped = self._scaled_step / call("sqrt", ONE + self._scaled_step * self._fastest * 4)
            self._code.assign({_DIFFUSION_WEIGHT: damped if self._is_by_lines else rounded})
            self._spread.factorise()

    @property
    def is_iterative(self) -> bool:
        """Whether the groups are coupled."""
        return any(variable not in self._unknowns for row in self._rows.values() for variable in row)

    def precondition(self, variables: Vector, right_side: Vector) -> None:
        """Write the code that gives the variables an approximate solution, which is exact if nothing is coupled."""
        self._code.assign({variables[y]: x for y, x in self._factors.solve(right_side).items()})
        self._spread.solve(variables, variables)

    def refine(self, negligible: Vector) -> None:
        """After `precondition` of the unknowns, write the iteration that ends once each residual is `negligible`."""
        if self.is_iterative:
            write_bicgstab(self._code, self._unknowns, self._multiply, negligible)

    def _multiply(self, product: Vector, vector: Vector) -> None:
        """The preconditioned matrix times a vector."""
        changes = self._jacobian.times(vector, through_links_only=not self._diffusion)
        scaled = {y: self._scaled_step * change for y, change in zip(self._unknowns, changes, strict=False)}
        if self._diffusion:
            self.precondition(product, {y: vector[y] - scaled[y] for y in vector})
        else:
            self._code.assign({product[y]: vector[y] - x for y, x in self._factors.solve(scaled).items()})

    def count_changes(self) -> list[Node]:
        """s J x for the Jacobian's further rows. No rate depends on a count, so the counts follow from the states."""
        return [self._scaled_step * change for change in self._jacobian.times(self._unknowns)[len(self._unknowns) :]]

"""Two ways to solve (I - w A) x = b, where A is diffusion and w a multiple of the step. Both keep every person."""

from collections.abc import Mapping, Sequence
from functools import partial, reduce

from epirun.expressions.tree import ONE, Node, call, choose, least, make, neighbour
from epirun.solvers.language import Code, cell
from epirun.solvers.linear.frozen import Frozen
from epirun.solvers.system import Diffusion


class ImplicitDiffusion:
    """Writes the solution by a sparse LU factorisation, with the rates that hold when it is made. w is `weight`.

    It is exact on any map. Factors are slow to make, and are reused while w and the rates stay the same.
    """

    def __init__(self, code: Code, diffusion: Sequence[Diffusion], weight: Node):
        self._code, self._weight, frozen = code, weight, Frozen(code)
        # By state and by stride, the rate across the face to the next cell.
        self._rates = {own.state: {stride: frozen.value(rate) for stride, rate in own.onward} for own in diffusion}
        frozen.store()

    def factorise(self) -> None:
        """Write what must be done whenever w has changed."""

    def solve(self, unknowns: Mapping[Node, Node], right_sides: Mapping[Node, Node]) -> None:
        """Write the code that gives the variables in `unknowns` the solution. Both are by diffusing state."""
        for state, rates in self._rates.items():
            solution = make("diffused", [right_sides[state], self._weight, *rates.values()], tuple(rates))
            self._code.assign({unknowns[state]: solution})


class DiffusionByLines(ImplicitDiffusion):
    """Takes one axis after the other, by the Thomas algorithm, at a cost that is linear in the cells.

    So (I - w A_x)(I - w A_y) stands in for I - w A. That is exact on a line, and close on a grid unless fast diffusion
    has to find its way around obstacles. The cells of all lines follow one another in one recurrence, since the face
    after a line's last cell has a rate of 0.
    """

    def _faces(self) -> dict[int, dict[Node, Node]]:
        """By stride and by state, w times the rate."""
        strides = dict.fromkeys(stride for rates in self._rates.values() for stride in rates)
        return {stride: {y: self._weight * rates[stride] for y, rates in self._rates.items()} for stride in strides}

    def factorise(self) -> None:
        """Write the elimination, which states with the same rates share."""
        for stride, faces in self._faces().items():
            reciprocals = {}
            for face in faces.values():
                behind = neighbour(face, -stride)
                passed_on = _across(behind, 1 - behind * neighbour(_reciprocal(face), -stride))
                reciprocals[_reciprocal(face)] = ONE / (ONE + face + passed_on)
            self._code.scan(reciprocals)

    def solve(self, unknowns: Mapping[Node, Node], right_sides: Mapping[Node, Node]) -> None:
        """Write the substitutions, forward and back along each axis."""
        known = dict(right_sides)
        for stride, faces in self._faces().items():
            forward, backward = {}, {}
            for state, face in faces.items():
                x, reciprocal = unknowns[state], _reciprocal(face)
                forward[x] = (known[state] + _across(neighbour(face, -stride), neighbour(x, -stride))) * reciprocal
                backward[x] = x + _across(face * reciprocal, neighbour(x, stride))
                known[state] = x
            self._code.scan(forward)
            self._code.scan(backward, is_backward=True)


def fastest_crossing(diffusion: Sequence[Diffusion]) -> Node:
    """The highest rate across any face."""
    return -least(-reduce(partial(call, "max"), dict.fromkeys(rate for own in diffusion for _, rate in own.onward)))


def _reciprocal(face: Node) -> Node:
    """The variable with 1 over each cell's pivot."""
    return cell(("pivot", face), grouped=True)


def _across(weight: Node, value: Node) -> Node:
    """Their product. Beyond the end of a line the weight is 0, and the value may be anything, even NaN."""
    return choose(weight, weight * value, 0)

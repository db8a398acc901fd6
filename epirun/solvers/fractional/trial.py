"""One trial step of equations with memory: the iteration for its nodes, and the estimate of its error."""

from collections.abc import Callable, Iterable
from functools import partial, reduce

from epirun.expressions.tree import ZERO, Node, at_most, call, choose, least
from epirun.model.form import START, TIME, Column
from epirun.solvers.fractional.collocation import (
    COEFFICIENTS,
    MEAN,
    NODES,
    STAGES,
    integration_matrix,
    lower_factor,
    weighted,
)
from epirun.solvers.fractional.modes import Modes
from epirun.solvers.language import DAY, Code, cell, where
from epirun.solvers.linear.frozen import Frozen
from epirun.solvers.linear.implicit import ImplicitSystem
from epirun.solvers.linear.jacobian import Jacobian
from epirun.solvers.linear.sparse_lu import TooDense
from epirun.solvers.regroup import regrouped
from epirun.solvers.stepping import ERROR_FLOOR, STEP, TOLERANCE
from epirun.solvers.system import Integral, System

# The end of the step, and its error as a multiple of the tolerance, which is not finite if the iteration failed.
END, ERROR_RATIO = cell("end"), cell("error ratio")
# The last node lies this far before the end, so that a rate which jumps there still has its old value.
HAIR = (START + 10) * 4e-14

_POWER, _SCALED_STEP = cell("step to the order"), cell("scaled step")
_ITERATING, _SWEEPS, _CORRECTION, _LARGEST = (cell(name) for name in ("iterating", "sweeps", "correction", "largest"))
_MOST_SWEEPS = 30
# The share of the tolerance at which the iteration ends, and the share of a correction that a linear solve may miss.
_CONVERGED, _LINEAR_SHARE = 0.1, 0.05
# A polynomial that misses f by d at the start of a step misses its integral by about this share of d, or less.
_MISS_TO_ERROR = 0.01


class _Equation:
    """The variables of one integral. `value` is a state, or a count's sum since midnight."""

    def __init__(self, index: int, integral: Integral, derivative: Node):
        def variable(*role: object) -> Node:
            return cell((*role, index), integral.grouped)

        self.integral, self.derivative = integral, derivative
        self.value = integral.of if isinstance(integral.of, Node) else variable("count")
        self.is_state = isinstance(integral.of, Node)
        self.has_memory = not (isinstance(integral.of, Column) and integral.of.is_time)
        self.before, self.first_slope, self.slope = variable("before"), variable("first slope"), variable("slope")
        self.unknown, self.scale = variable("unknown"), variable("scale")
        # By node: f, how the last sweep changed that, and the value's change since the start of the step.
        self.slopes, self.news, self.changes = (
            [variable(role, node) for node in range(STAGES)] for role in ("slope", "news", "change")
        )


class Trial:
    """Writes a step from START to END. It leaves the states at their new values, until `keep` or its undoing.

    `by_lines` is as in `ImplicitSystem`.
    """

    def __init__(self, code: Code, system: System, by_lines: bool):
        assert system.order is not None
        self._code, self._order, self._diffusion = code, system.order, system.diffusion
        self._by_lines = by_lines
        derivatives = regrouped((integral.derivative for integral in system.integrals), code.dependence)
        self._all = [
            _Equation(*parts) for parts in zip(range(len(derivatives)), system.integrals, derivatives, strict=True)
        ]
        self._states = [own for own in self._all if own.is_state]
        self._counts = [own for own in self._all if not own.is_state]
        self.counts = {own.integral.of: own.value for own in self._counts if isinstance(own.integral.of, Column)}
        self.modes = Modes(code, self._order, [own.value for own in self._all if own.has_memory])
        self._matrix = integration_matrix(self._order)
        self._lower = lower_factor(self._matrix)

    def make(self, lanes: Node) -> None:
        """Write the step, which sets ERROR_RATIO."""
        code = self._code
        code.assign({own.before: own.value for own in self._all} | {_POWER: call("pow", STEP, self._order)})
        evaluate = code.procedure(lambda: code.assign({own.slope: own.derivative for own in self._all}), inline=False)
        evaluate()
        guesses = {slope: own.slope for own in self._all for slope in (own.first_slope, *own.slopes)}
        code.assign(guesses | {change: ZERO for own in self._states for change in own.changes})
        self.modes.recall(STEP)
        frozen = Frozen(code)
        jacobian = Jacobian.of([own.derivative for own in self._all]).with_entries(frozen.slope)
        frozen.store()
        unknowns = {own.value: own.unknown for own in self._states}
        implicit = partial(
            ImplicitSystem,
            unknowns=unknowns,
            scaled_step=_SCALED_STEP,
            diffusion=self._diffusion,
            by_lines=self._by_lines,
        )
        try:
            system = implicit(code, jacobian)
        except TooDense:
            # The iteration only needs more sweeps.
            system = implicit(code, jacobian.without_other_states(list(unknowns)))
        solve = code.procedure(partial(self._write_solve, system), inline=False)

        code.assign({_ITERATING: lanes, _SWEEPS: 0})
        rescale = code.procedure(partial(self._rescale, jacobian), inline=True)
        rescale()
        with code.while_any(_ITERATING * at_most(_SWEEPS, _MOST_SWEEPS)):
            code.assign({_CORRECTION: 0})
            for node in range(STAGES):
                self._improve(node, solve, evaluate)
            rescale()
            # The first sweep has only guessed at f, so it proves nothing.
            is_done = at_most(_CORRECTION, TOLERANCE * _CONVERGED) * at_most(1, _SWEEPS)
            code.assign({_ITERATING: _ITERATING * (1 - is_done) * at_most(_CORRECTION, 1e300), _SWEEPS: _SWEEPS + 1})
        code.assign({own.changes[-1]: self._count(own) for own in self._counts})
        self._estimate_error(system, solve)
        code.assign({own.value: own.before + own.changes[-1] for own in self._all} | {TIME: END})

    def _write_solve(self, system: ImplicitSystem) -> None:
        unknowns = {own.value: own.unknown for own in self._states}
        system.factorise()
        system.precondition(unknowns, unknowns)
        measure = {_LARGEST: _largest((own.unknown, own) for own in self._states)}
        if system.is_iterative:
            self._code.assign(measure)
            allowed = call("max", _LARGEST, TOLERANCE * _CONVERGED) * _LINEAR_SHARE
            system.refine({own.value: allowed * own.scale for own in self._states})
        self._code.assign(measure)

    def _improve(self, node: int, solve: Callable[[], None], evaluate: Callable[[], None]) -> None:
        """A step of Newton's method for one node, with the newest values of those before it."""
        code, residuals = self._code, {_SCALED_STEP: _POWER * self._lower[node][node]}
        # The slopes of earlier nodes are new already, and L takes the place of W for what is new in them.
        revised = [low - full for low, full in zip(self._lower[node][:node], self._matrix[node], strict=False)]
        for own in self._states:
            integral = weighted(own.slopes, self._matrix[node]) + weighted(own.news, revised)
            residuals[own.unknown] = self.modes.fading[own.value][node] + _POWER * integral - own.changes[node]
        code.assign(residuals)
        solve()
        moved = {own: choose(_ITERATING, own.changes[node] + own.unknown, own.changes[node]) for own in self._states}
        time = START + STEP * NODES[node] if node < STAGES - 1 else call("max", END - HAIR, START)
        code.assign(
            {own.changes[node]: change for own, change in moved.items()}
            | {own.value: own.before + change for own, change in moved.items()}
            | where(_ITERATING, {_CORRECTION: call("max", _CORRECTION, _LARGEST)})
            | {TIME: time}
        )
        evaluate()
        news = {own.news[node]: own.slope - own.slopes[node] for own in self._states}
        code.assign(news | {own.slopes[node]: own.slope for own in self._all})

    def _rescale(self, jacobian: Jacobian) -> None:
        """Errors are judged against a value's size, or that which it will reach in a day or in its own mean stay."""
        scales = {}
        for own, row in zip(self._all, jacobian.rows, strict=True):
            ahead = (call("abs", own.first_slope) + call("abs", own.slopes[-1])) / (
                call("abs", row.get(own.value, ZERO)) + 1
            )
            sizes = own.before, own.value, ahead, own.integral.magnitude
            scales[own.scale] = sum((call("abs", size) for size in sizes if size is not ZERO), ZERO) + ERROR_FLOOR
        self._code.assign(scales)

    def _count(self, own: _Equation) -> Node:
        if not own.has_memory:
            return STEP * weighted(own.slopes, MEAN)
        return self.modes.fading[own.value][-1] + _POWER * weighted(own.slopes, self._matrix[-1])

    def _estimate_error(self, system: ImplicitSystem, solve: Callable[[], None]) -> None:
        """From how far the polynomial misses f at the start, by what that will still mean at midnight.

        As in Radau methods, a linear solve takes out what fast rates would damp.
        """
        lasting = call("pow", call("max", DAY + 1 - END, 0.01) + STEP, self._order - 1) * STEP * _MISS_TO_ERROR
        misses = {own.unknown: lasting * (own.first_slope - weighted(own.slopes, COEFFICIENTS[0])) for own in self._all}
        self._code.assign(misses)
        solve()
        errors = [own.unknown for own in self._states]
        errors += [own.unknown + change for own, change in zip(self._counts, system.count_changes(), strict=True)]
        ratio = _largest(zip(errors, self._all, strict=True)) / TOLERANCE
        has_converged = at_most(_CORRECTION, TOLERANCE * _CONVERGED)
        self._code.assign({ERROR_RATIO: choose(has_converged, ratio, float("inf"))})

    @property
    def is_plausible(self) -> Node:
        """1 if the iteration converged, and left no state clearly below 0, as it does if it steps over an explosion."""
        shortfall = _largest((call("min", own.value, 0), own) for own in self._states)
        return at_most(ERROR_RATIO, 1e300) * at_most(shortfall, 1e-6)

    def keep(self, lanes: Node) -> None:
        """Write the code that makes the step part of the past in some lanes, and undoes it in the others."""
        kept = {
            own: call("max", own.changes[-1], -own.before) if own.is_state else own.changes[-1] for own in self._all
        }
        slopes = {own.value: own.slopes for own in self._all}
        self.modes.remember(lanes, slopes, {own.value: change for own, change in kept.items()})
        self._code.assign({own.value: choose(lanes, own.before + kept[own], own.before) for own in self._all})


def _largest(amounts: Iterable[tuple[Node, _Equation]]) -> Node:
    """The largest of some amounts, each over its equation's scale, in any group."""
    shares = [call("abs", amount) / own.scale for amount, own in amounts]
    grouped, single = ([share for share in shares if share.grouped is kind] for kind in (True, False))
    worst = partial(reduce, partial(call, "max"))
    return worst([*single, -least(-worst([*grouped, ZERO]))])

"""One step of Tsitouras's pair of orders 5 and 4.

The coefficients are from Tsitouras (2011), "Runge-Kutta pairs of order 5(4) satisfying only the first column
simplifying assumption".
"""

from collections.abc import Callable, Sequence

from epirun.expressions.tree import ZERO, Node, call, sum_of, total, walk
from epirun.solvers.kernel.program import Entry, Program, cell
from epirun.solvers.system import System

# Where in the step each stage lies. The seventh is the end, with the new values.
NODES = (0.0, 0.161, 0.327, 0.9, 0.9800255409045097, 1.0)
WEIGHTS = (
    (0.161,),
    (-0.008480655492356989, 0.335480655492357),
    (2.8971530571054935, -6.359448489975075, 4.3622954328695815),
    (5.325864828439257, -11.748883564062828, 7.4955393428898365, -0.09249506636175525),
    (5.86145544294642, -12.92096931784711, 8.159367898576159, -0.071584973281401, -0.028269050394068383),
    (0.09646076681806523, 0.01, 0.4798896504144996, 1.379008574103742, -3.290069515436081, 2.324710524099774),
)
ERROR_WEIGHTS = (
    -0.00178001105222577714,
    -0.0008164344596567469,
    0.007880878010261995,
    -0.1447110071732629,
    0.5823571654525552,
    -0.45808210592918697,
    1 / 66,
)

# Errors are relative down to this many people, so that the tail of an epidemic keeps its digits.
FLOOR = 1e-20
# Larger models call their slopes, since seven copies would be slow to compile.
_MOST_INLINED = 600

STEP, ERROR = cell("step"), cell("error")


class Stepper:
    """`held` are the values at the start of the step, and `trial` those at its current stage or its end."""

    def __init__(self, program: Program, system: System, slopes: Sequence[Node], magnitudes: Sequence[Node]):
        self.program, self.system, self._magnitudes = program, system, magnitudes
        integrals = system.integrals
        self.held = [cell(("held", index), each.grouped) for index, each in enumerate(integrals)]
        self.trial = [
            each.of if isinstance(each.of, Node) else cell(("count", index), each.grouped)
            for index, each in enumerate(integrals)
        ]
        self.states = list(zip(self.held, self.trial, strict=True))[: len(system.states)]
        self.counts = {each.of: held for each, held in zip(integrals, self.held, strict=True)}
        self._stages = [[cell((stage, held.data), held.grouped) for stage in range(7)] for held in self.held]
        parts = walk(slopes)
        # Counts, and states that no rate depends on, need no values at the inner stages.
        self._driving = set(parts)
        size = sum(8 if part.op in ("exp", "sin", "cos", "log", "pow") else 1 for part in program.parts(slopes, {}))
        inline = size * max(program.layout.width / 4, 1) <= _MOST_INLINED and system.groups == 1

        def write() -> None:
            """The stage comes as `room`, and picks the place of the result among the seven."""
            updates = {}
            for stages, slope in zip(self._stages, slopes, strict=True):
                array, slots = ("work", program.layout.work) if stages[0].grouped else ("single", program.layout.single)
                size = system.size(stages[0].grouped)
                first, *_ = (slots.start(each, size) for each in stages)
                updates[Entry(array, program.vectors.index(first, (program.room, size)), stages[0].grouped)] = slope
            program.assign(updates)

        self.find_slopes = program.procedure(write, inline)

    def slopes_at(self, stage: int) -> dict[Node, Node]:
        """The cell with each state's slope at a stage."""
        return {trial: stages[stage] for trial, stages in zip(self.trial, self._stages, strict=True)}

    def reuse_slopes(self) -> dict[Node, Node]:
        """The updates that make a step's last slopes the next one's first."""
        return {stages[0]: stages[-1] for stages in self._stages}

    def step(self, set_time: Callable[[int], None], floor: Node | float = FLOOR) -> None:
        """From the slopes at the start, to new `trial` values, the slopes there, and ERROR.

        ERROR is the sum of the squares of the relative errors. `set_time` is told the index of a node.
        """
        program = self.program
        for stage, weights in enumerate(WEIGHTS):
            updates = {}
            for held, trial, slopes in zip(self.held, self.trial, self._stages, strict=True):
                if trial in self._driving or stage == 5:
                    # The newest slope comes last, so that the rest need not wait for it.
                    scaled = (STEP * weight * slope for weight, slope in zip(weights, slopes, strict=False))
                    earlier = _weighted(slopes[:stage], weights)
                    known = held if earlier is ZERO else held + STEP * earlier
                    # In a loop over groups, the step times each weight is worked out once for all.
                    updates[trial] = (
                        sum(scaled, held) if trial.grouped else known + STEP * weights[stage] * slopes[stage]
                    )
            program.assign(updates)
            if stage < 5:
                set_time(stage + 1)
            self.find_slopes(stage + 1)
        squares = []
        for held, trial, slopes, size in zip(self.held, self.trial, self._stages, self._magnitudes, strict=True):
            scale = call("abs", trial) + call("abs", size) + floor
            relative = _weighted(slopes, ERROR_WEIGHTS) / (scale + held if trial.op == "state" else scale)
            squares.append(relative * relative)
        grouped = sum_of(square for square in squares if square.grouped)
        single = sum_of(square for square in squares if not square.grouped)
        program.assign({ERROR: STEP * STEP * (single + total(grouped, self.system.groups))})


def _weighted(slopes: Sequence[Node], weights: Sequence[float]) -> Node:
    return sum_of(slope * weight for slope, weight in zip(slopes, weights, strict=False))

"""The memory of all earlier steps, as a fixed number of decaying exponentials. So a step's cost never grows.

The kernel of the Caputo equation is an integral over rates r,

    t^(a - 1) / Gamma(a) = sin(pi a) / pi * the integral of r^(-a) exp(-r t) dr

which the trapezoidal rule in log(r) turns into a sum of modes. Each mode obeys z' = weight f - r z, and for a
polynomial f a step of that is exact. The modes that are too slow to tell apart are merged into one, which at order 1
is the only one with any weight. Those that are too fast to outlast a step are left out.
"""

import math
from collections.abc import Mapping, Sequence

from epirun.expressions.tree import ONE, ZERO, Node, at_most, call, choose, number
from epirun.solvers.fractional.collocation import COEFFICIENTS, NODES, STAGES, weighted
from epirun.solvers.language import INDEX, Code, cell, indexed_cell, where

# The spacing of log(r). The rule's relative error is about exp(-pi^2 / spacing).
_SPACING = 0.6
# Rates a day: one that hardly acts in the longest run, and one that is spent within the shortest step that matters.
_SLOWEST, _FASTEST = 1e-8, 1e10
MODES = 2 + math.ceil(math.log(_FASTEST / _SLOWEST) / _SPACING)
# Enough terms of a series for 15 digits, where a mode's rate times the step is below 1.
_TERMS = 14

_RATE, _WEIGHT = indexed_cell("rate"), indexed_cell("weight")
# For the step `_PREPARED`: the share of a mode that is lost by each node, and what it gains from each power in f.
_FADING = [indexed_cell(("fading", node)) for node in range(STAGES)]
_GAIN = [indexed_cell(("gain", power)) for power in range(STAGES)]
_PREPARED = cell("prepared step")


class Modes:
    """Writes the code that keeps the past of some integrals, which are known by a variable of their own.

    After `recall`, `fading[key][node]` is the change by that node that the past alone would bring.
    """

    def __init__(self, code: Code, order: Node, keys: Sequence[Node]):
        self._code, self._order = code, order
        self._modes = {key: indexed_cell(("mode", key), key.grouped) for key in keys}
        # What the last step added to the value beyond what it added to the modes. It is gone by the next node.
        self._fleeting = {key: cell(("fleeting", key), key.grouped) for key in keys}
        self.fading = {key: [cell(("past", key, node), key.grouped) for node in range(STAGES)] for key in keys}

    def begin(self) -> None:
        """Work out the modes, and start with no past."""
        # Not quite 0, since the slow mode's weight is a ratio of two terms that vanish with it.
        gap = call("max", 1 - self._order, 1e-100)
        density = call("sin", gap * math.pi) * (_SPACING / math.pi)
        logarithm = (INDEX - 1) * _SPACING + math.log(_SLOWEST)
        # Sums of geometric series: the merged mode has the weight of its parts, and their mean rate.
        slow_weight = density * call("pow", _SLOWEST, gap) / _expm1(gap * _SPACING)
        slow_rate = _expm1(gap * _SPACING) / _expm1((gap + 1) * _SPACING) * _SLOWEST
        is_slow = at_most(INDEX, 0)
        modes = {
            _RATE: choose(is_slow, slow_rate, call("exp", logarithm)),
            _WEIGHT: choose(is_slow, slow_weight, density * call("exp", gap * logarithm)),
        }
        self._code.for_each(MODES, modes | dict.fromkeys(self._modes.values(), ZERO), {})
        self._code.assign(dict.fromkeys(self._fleeting.values(), ZERO) | {_PREPARED: number(-1)})

    def recall(self, step: Node) -> None:
        """Set `fading` for a step of this size. Most steps are as long as the last, and need no new exponentials."""
        code = self._code
        with code.if_any(step - _PREPARED):
            decays = [call("exp", -(_RATE * (step * node))) for node in NODES]
            gains = [_WEIGHT * step * moment for moment in _moments(_RATE * step, decays[-1])]
            code.for_each(MODES, dict(zip([*_FADING, *_GAIN], [*(own - 1 for own in decays), *gains], strict=True)), {})
            code.assign({_PREPARED: step})
        code.assign({past: -self._fleeting[key] for key, own in self.fading.items() for past in own})
        pairs = ((key, pair) for key, own in self.fading.items() for pair in zip(own, _FADING, strict=True))
        code.for_each(MODES, {}, {past: self._modes[key] * share for key, (past, share) in pairs})

    def remember(self, lanes: Node, slopes: Mapping[Node, Sequence[Node]], changes: Mapping[Node, Node]) -> None:
        """Add a step to the past in some lanes, from f at its nodes and the change that it made in each value."""
        updates, gained, terms = dict[Node, Node](), {}, {}
        for key, mode in self._modes.items():
            coefficients = [cell(("coefficient", key, power), key.grouped) for power in range(STAGES)]
            # 0 in the other lanes, where f may be NaN.
            updates |= {
                own: choose(lanes, weighted(slopes[key], row), 0)
                for own, row in zip(coefficients, COEFFICIENTS, strict=True)
            }
            updates |= where(lanes, {self._fleeting[key]: changes[key] - self.fading[key][-1]})
            gain = weighted(coefficients, _GAIN)
            gained[mode], terms[self._fleeting[key]] = choose(lanes, mode + (mode * _FADING[-1] + gain), mode), -gain
        self._code.assign(updates)
        self._code.for_each(MODES, gained, terms)


def _expm1(x: Node) -> Node:
    """exp(x) - 1, with all its digits even for a tiny x."""
    half = call("tanh", x / 2)
    return half * 2 / (1 - half)


def _moments(x: Node, decay: Node) -> list[Node]:
    """For each power k, the integral from 0 to 1 of exp(-x (1 - u)) u^k du. `decay` is exp(-x).

    They obey x m[k] = 1 - k m[k - 1], which is stable upwards for a large x and downwards for a small one.
    """
    reciprocal = ONE / call("max", x, 1)
    upwards = [(1 - decay) * reciprocal]
    for power in range(1, STAGES):
        upwards.append((1 - upwards[-1] * power) * reciprocal)
    small, downwards = call("min", x, 1), [ZERO]
    for power in range(STAGES + _TERMS, 0, -1):
        downwards.insert(0, (1 - small * downwards[0]) * (1 / power))
    return [choose(at_most(x, 1), low, high) for low, high in zip(downwards, upwards, strict=False)]

"""What a decision aims at: objectives, and chance constraints, each an expression of a run's metrics and inputs."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from epirun.expressions.tree import Node, at_most, call, choose, substitute
from epirun.model.form import Metric, Model
from epirun.model.metric_formulas import leaves_in, metric_leaf
from epirun.results import Floats, Mask

# A margin this near 0 is equality but for rounding, as when a 30-day lockdown may last 30 days.
_ROUNDING = 1e-10
_FAR = 1e12


@dataclass(frozen=True)
class Aim:
    """An objective, whose mean over the draws is to be least or, if `sign` is -1, greatest."""

    text: str
    node: Node
    sign: int


class Inequality(NamedTuple):
    """`lesser` is at most `greater`. Whichever is a constant is the `limit`."""

    lesser: Node
    greater: Node
    limit: float


@dataclass(frozen=True)
class ChanceConstraint:
    """A condition that must hold in a share `probability` of the draws. It does where its `margin` is 0 or less."""

    name: str
    text: str
    margin: Node
    comparisons: tuple[Inequality, ...]
    probability: float

    @property
    def column(self) -> str:
        """The column with the share of the draws in which it holds."""
        return f"{self.name}_probability"

    def needed(self, draws: int) -> int:
        """In how many of so many draws it must hold."""
        return max(math.ceil(self.probability * draws - 1e-9), 1)


@dataclass(frozen=True)
class Goals:
    """Wherever their values are stacked, the objectives come first."""

    aims: tuple[Aim, ...] = ()
    constraints: tuple[ChanceConstraint, ...] = ()

    @property
    def nodes(self) -> dict[str, Node]:
        """Each objective and margin, by the name that it has as a term of the model."""
        nodes = [*(aim.node for aim in self.aims), *(constraint.margin for constraint in self.constraints)]
        return {f"goal number {index}": node for index, node in enumerate(nodes)}

    @property
    def metrics(self) -> list[str]:
        """The metrics of daily rows that they use, first those of the constraints."""
        nodes = [*(constraint.margin for constraint in self.constraints), *(aim.node for aim in self.aims)]
        return list(dict.fromkeys(name for node in nodes for name in leaves_in(node, "metric")))

    def added_to(self, model: Model) -> Model:
        """The model with these among its terms."""
        terms = {name: Metric.of_formula(node) for name, node in self.nodes.items()}
        return replace(model, terms={**model.terms, **terms})


def holds(margins: Floats) -> Mask:
    """Where a condition holds."""
    return margins <= 0


def with_never(node: Node, model: Model, is_objective: bool) -> Node:
    """A threshold that is never reached is so later than any day. A mean needs a number: the end of the window."""
    days = {
        name: own for name in leaves_in(node, "metric") if (own := model.all_metrics[name]).kind.startswith("first")
    }
    leaves = {metric_leaf(name): metric.end if is_objective else _FAR for name, metric in days.items()}
    return substitute(node, {leaf: choose(at_most(leaf, _FAR), leaf, never) for leaf, never in leaves.items()})


def margin_of(comparison: Inequality, is_strict: bool) -> Node:
    """The excess as a share of the limit. Above 0 it is a logarithm, in which an epidemic's growth is nearly linear.

    A comparison of what has no value fails.
    """
    scale = abs(comparison.limit) if math.isfinite(comparison.limit) and comparison.limit else 1
    excess = (comparison.lesser - comparison.greater) / scale
    excess = choose(at_most(excess, _FAR), call("max", excess, -_FAR), _FAR)
    margin = choose(at_most(excess, 0), excess, call("log", call("max", excess, 0) + 1))
    return choose(at_most(call("abs", excess), _ROUNDING), _ROUNDING if is_strict else 0, margin)


def order_statistic(margins: Floats, needed: int) -> Floats:
    """Along the last axis, the margin that is 0 or less exactly if so many of the draws' are. NaN if any is."""
    found = np.partition(margins, needed - 1, axis=-1)[..., needed - 1]
    return np.where(np.isnan(margins).any(axis=-1), np.nan, found)

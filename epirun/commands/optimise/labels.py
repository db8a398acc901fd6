"""What a decision's choices, objectives and limits stand for."""

import math
from typing import NamedTuple

from epirun.analysis.decision.goals import Aim, ChanceConstraint
from epirun.commands.optimise.choices import Choice
from epirun.commands.optimise.decision import Decision
from epirun.expressions.tree import ZERO, Node
from epirun.model.form import input_named
from epirun.model.metric_formulas import metric_leaf
from epirun.quantity import Quantity


class MetricLimit(NamedTuple):
    """A number that a metric may not exceed or, unless it `is_upper`, fall below."""

    metric: str
    value: float
    is_upper: bool


def metric_of(decision: Decision, node: Node) -> str | None:
    """The metric or term that an expression is, if it is one."""
    metrics = decision.model.all_metrics
    own = (name for name in (*decision.model.metrics, *metrics) if node in (metrics[name].formula, metric_leaf(name)))
    return next(own, None)


def limits_of(decision: Decision, constraint: ChanceConstraint) -> list[MetricLimit]:
    """Those of a condition's comparisons that have a metric on one side, and a number on the other."""
    return [
        MetricLimit(metric, own.limit, side is own.lesser)
        for own in constraint.comparisons
        for side in (own.lesser, own.greater)
        if math.isfinite(own.limit) and (metric := metric_of(decision, side)) in decision.answer.own.metrics
        if metric is not None and decision.model.all_metrics[metric].formula is not ZERO
    ]


def chosen_aim(decision: Decision, aim: Aim) -> Choice | None:
    """The choice that is itself the objective, if one is."""
    return next((own for own in decision.choices if own.is_single and aim.node is input_named(own.name)), None)


def aim_quantity(decision: Decision, aim: Aim) -> Quantity:
    """What an objective stands for."""
    if choice := chosen_aim(decision, aim):
        return choice.quantity
    return decision.quantity(aim.text) if aim.text in decision.model.metrics else Quantity(aim.text, is_symbol=True)

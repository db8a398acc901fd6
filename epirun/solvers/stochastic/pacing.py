"""How long a stochastic step may be on each day, so that its midpoint follows rates that curve in time."""

import numpy as np

from epirun.expressions.evaluate import evaluate
from epirun.expressions.tree import contains, walk
from epirun.model.form import START, TIME, Model
from epirun.results import Floats

# Steps a day. The last resolves a pulse with an sd of 0.01 day.
_CHOICES = (4, 8, 16, 32, 64)
_TOLERANCE = 1e-3
_DAYS_AT_ONCE = 500


def longest_steps(model: Model, max_step: float | None) -> Floats:
    order = walk(flow.people for flow in model.flows)
    curves = {node for node in order if contains(node, "time") and not contains(node, "state", "switch")}
    users = [node for node in order if node not in curves]
    outermost = curves & {
        *(arg for node in users for arg in node.args),
        *(flow.people for flow in model.flows),
    }
    steps = np.full(model.days, _CHOICES[0])
    for first in range(0, model.days if outermost else 0, _DAYS_AT_ONCE):
        days = np.arange(first, min(first + _DAYS_AT_ONCE, model.days))
        means = {}
        for count in _CHOICES:
            times = (days[:, None] + (np.arange(count) + 0.5) / count).ravel()
            values = evaluate(outermost, model.bound() | {TIME: times, START: times})
            means[count] = np.concatenate([each.reshape(-1, len(days), count).mean(axis=2) for each in values])
        finest = means[_CHOICES[-1]]
        allowed = _TOLERANCE * (abs(finest) + 1e-3 * abs(finest).max(axis=1, keepdims=True))
        for count in _CHOICES[:-1]:
            steps[days[(abs(means[count] - finest) > allowed).any(axis=0)]] = 2 * count
    return np.minimum(1 / steps, max_step or 1)

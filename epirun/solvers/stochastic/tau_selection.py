"""Tau selection: how many days a leap may last, and which channels are simulated exactly instead."""

import numpy as np

from epirun.expressions.evaluate import evaluate
from epirun.expressions.tree import contains, walk
from epirun.model.form import START, TIME, Model
from epirun.results import Floats, Mask
from epirun.solvers.stochastic.reactions import ReactionNetwork

# In one leap, those who enter and leave a compartment are at most this share of it.
_TURNOVER = 0.2
# A compartment of fewer people than this is nearly empty, and its channels are critical.
_FEW = 10
# All channels are exact if a leap would hold at most so many events, and critical ones if it holds so many of theirs.
_ALL_EXACT, _CRITICAL_EXACT = 8, 16

# Steps a day. The last resolves a pulse with an sd of 0.01 day.
_CHOICES = (4, 8, 16, 32, 64)
_TOLERANCE = 1e-3
_DAYS_AT_ONCE = 500


def select_tau(
    network: ReactionNetwork, y: Floats, propensities: Floats, drives: Mask, longest: float, is_exact: bool
) -> tuple[Floats, Mask]:
    """Each run's longest leap, and which channels are exact in each group and run.

    The leap condition is tau (inflow + outflow) <= 0.2 max(y, 10), in each state that `drives` some propensity.
    Channels into or out of such a state of under 10 people are critical, after Cao, Gillespie and Petzold (2006),
    "Efficient step size selection for the tau-leaping simulation method". They are exact unless a leap would hold
    over 16 of their events. All channels are exact if it would hold 8 events or fewer, or if `is_exact`.
    """
    turnover = np.add(*network.traffic(propensities)) / np.maximum(y, _FEW) * drives
    tau = np.minimum(_TURNOVER / turnover.max(axis=(0, 1), initial=1e-9), longest)
    is_few = (y < _FEW) & drives
    exact = np.zeros(propensities.shape, bool)
    for row, channel in zip(exact, network.channels, strict=True):
        for state in (channel.source, channel.target):
            row |= False if state is None else is_few[state]
    exact &= (propensities * exact).sum(axis=(0, 1)) * tau <= _CRITICAL_EXACT
    exact |= is_exact | (propensities.sum(axis=(0, 1)) * tau <= _ALL_EXACT)
    return np.where(exact.all(axis=(0, 1)), longest, tau), exact


def longest_steps(model: Model, max_step: float | None) -> Floats:
    """For each day, the longest step with which the midpoint rule integrates the rates' terms of time alone."""
    flows = [flow.people for flow in model.flows]
    order = walk(flows)
    curves = {node for node in order if contains(node, "time") and not contains(node, "state", "switch")}
    outermost = curves & {*flows, *(arg for node in order if node not in curves for arg in node.args)}
    steps = np.full(model.days, _CHOICES[0])
    for first in range(0, model.days if outermost else 0, _DAYS_AT_ONCE):
        days = np.arange(first, min(first + _DAYS_AT_ONCE, model.days))
        means = {}
        for count in _CHOICES:
            times = (days[:, None] + (np.arange(count) + 0.5) / count).ravel()
            values = evaluate(outermost, model.bound() | {TIME: times, START: times})
            means[count] = np.concatenate([curve.reshape(-1, len(days), count).mean(axis=2) for curve in values])
        finest = means[_CHOICES[-1]]
        allowed = _TOLERANCE * (abs(finest) + 1e-3 * abs(finest).max(axis=1, keepdims=True))
        for count in _CHOICES[:-1]:
            steps[days[(abs(means[count] - finest) > allowed).any(axis=0)]] = 2 * count
    return np.minimum(1 / steps, max_step or 1)

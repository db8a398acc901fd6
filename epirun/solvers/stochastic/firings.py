"""Drawing the events of one step: many by tau-leaping, or one by Gillespie's direct method."""

from collections.abc import Callable

import numpy as np

from epirun.results import Floats
from epirun.solvers.stochastic.reactions import ReactionNetwork
from epirun.solvers.stochastic.variates import binomial_quantile


def tau_leap(
    network: ReactionNetwork,
    y: Floats,
    midpoint: Floats,
    propensities: Floats,
    rates: Floats,
    tau: Floats,
    uniforms: Callable[[np.uint64], Floats],
) -> Floats:
    """The firings of each channel in a leap of `tau` days.

    `y` and `propensities` are those at the start, and `midpoint` and `rates` those half-way: the estimated
    midpoint of Gillespie (2001), "Approximate accelerated stochastic simulation of chemically reacting systems".
    A channel with a total rate r fires Poisson(r tau) times. One with a rate r for each person fires
    Binomial(n, p) times, where n people can still leave and p makes the mean r tau times the source at the
    midpoint, after Chatterjee, Vlachos and Katsoulakis (2005), "Binomial distribution based tau-leap accelerated
    stochastic simulation". From a mean of 6 both are approximated, as `binomial_quantile` says. `uniforms` gives the
    variates of a channel's stream.
    """
    # `present` are those who can still leave, and `expected` their mean given the arrivals so far.
    present, expected, at_risk, firings = y.copy(), y.copy(), midpoint.copy(), np.zeros(rates.shape)
    for row, propensity, rate, channel in zip(firings, propensities, rates, network.channels, strict=True):
        if not rate.any():
            continue
        mean, p, source = rate * tau, np.zeros_like(row), channel.source
        if channel.per_person:
            p = np.minimum(mean * np.maximum(at_risk[source], 0) / np.maximum(expected[source], 1e-300), 1)
            mean = p * present[source]
            expected[source] *= 1 - p
        row[:] = binomial_quantile(uniforms(channel.key), mean, p)
        if source is not None:
            present[source] -= np.minimum(row, present[source], out=row)
            expected[source] -= 0 if channel.per_person else row
        if channel.target is not None:
            reached = channel.target, channel.destination
            present[reached] += row
            expected[reached] += row
            # The people who did arrive, not those who were due, are there for half the step.
            at_risk[reached] += (row - propensity * tau) / 2
    return firings


def fire_one(network: ReactionNetwork, y: Floats, propensities: Floats, uniforms: Floats, firings: Floats) -> None:
    """Add one event to the `firings` of each run that has any propensity, unless its source is by then empty.

    It falls on the channel and group j with probability a_j / sum(a): the direct method of Gillespie (1977),
    "Exact stochastic simulation of coupled chemical reactions". `uniforms` has one variate for each run.
    """
    sums = np.cumsum(propensities.reshape(-1, len(uniforms)), axis=0)
    runs = np.flatnonzero(sums[-1] > 0)
    chosen, group = np.divmod((sums < uniforms * sums[-1]).sum(axis=0)[runs], y.shape[1])
    source = np.array([-1 if channel.source is None else channel.source for channel in network.channels])[chosen]
    left = y + network.net_change(firings)
    firings[chosen, group, runs] += (source < 0) | (left[source, group, runs] >= 1)

"""Exact distributions of small Markov chains, and a test of samples against them."""

import numpy as np
from scipy import stats
from scipy.integrate import solve_ivp
from scipy.signal import lfilter

from epirun.scenario.load import scenario_from_mapping
from epirun.scenario.model.building import model_of
from epirun.solvers.request import RUN_NUMBER, Request
from epirun.solvers.solver import Solver
from epirun.workflows.runner import solver_settings


def sampled(scenario, columns, runs, engine="auto", **stochastic):
    """The named daily columns of so many runs, each of shape (runs, rows), or (runs, groups, rows) with strata."""
    variant = scenario_from_mapping(scenario | {"stochastic": stochastic}).variants[0]
    model = model_of(variant)
    wanted = [(model.group_columns or model.columns)[name] for name in columns]
    solver = Solver(model, Request(wanted), [RUN_NUMBER], solver_settings(variant, engine))
    batch = solver.run({RUN_NUMBER: np.arange(runs)})
    assert not batch.status.any()
    return [batch.columns[column] for column in wanted]


def p_value(counts, probabilities):
    """That of Pearson's test of whole numbers against the probabilities of 0, 1, 2 ..., in up to 40 classes."""
    assert counts.min() >= 0
    assert counts.max() < len(probabilities)
    assert not (counts % 1).any()
    middles = np.cumsum(probabilities) - probabilities / 2
    classes = np.unique(np.minimum(middles * 40, 39).astype(int), return_inverse=True)[1]
    expected = np.bincount(classes, probabilities)
    found = np.bincount(classes[counts.astype(int)], minlength=len(expected))
    return stats.chisquare(found, expected / expected.sum() * len(counts)).pvalue


def final_sizes(susceptible, infected, reproduction):
    """The probability of 0, 1, 2 ... infections in an SIR epidemic, by recursion over its jump chain."""
    people, sizes = susceptible + infected, np.zeros(susceptible + 1)
    # By the number infected so far, the probability of each number of removals at the moment of the last infection.
    entering = np.zeros(people + 1)
    entering[0] = 1
    for size in range(susceptible + 1):
        removal = 1 / (1 + reproduction * (susceptible - size) / people)
        visited = lfilter([1], [1, -removal], entering[: infected + size + 1])
        sizes[size], entering[: infected + size] = visited[-1], visited[:-1] * (1 - removal)
    return sizes


def master_equation(start, transitions, days):
    """By state, its probability after so many days. `transitions(state)` gives pairs of a state and a rate in time."""
    states, moves = [start], []
    for origin, state in enumerate(states):
        for following, rate in transitions(state):
            states += [following] * (following not in states)
            moves.append((origin, states.index(following), rate))
    origins, targets, rates = zip(*moves, strict=True)

    def slopes(t, p):
        flux = np.array([rate(t) for rate in rates]) * p[list(origins)]
        return np.bincount(targets, flux, len(p)) - np.bincount(origins, flux, len(p))

    solved = solve_ivp(slopes, (0, days), np.eye(len(states))[0], rtol=1e-8, atol=1e-12, max_step=0.1)
    return dict(zip(states, solved.y[:, -1], strict=True))

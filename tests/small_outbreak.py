"""An SIR outbreak among 25 people, whose likelihood, hidden states and future can be worked out exactly."""

from functools import cache
from pathlib import Path

import numpy as np
from scipy import stats
from scipy.linalg import expm

PEOPLE, FIRST, T_INF, SHARE = 25, 2, 2.5, 0.8
CASES = [1, 0, 2, 3, 1, 2, 0, 1, 0, 0]
STATES = [(s, i) for s in range(PEOPLE - FIRST + 1) for i in range(PEOPLE - s + 1)]
SUSCEPTIBLE, INFECTIOUS = np.array(STATES).T


@cache
def one_day(reproduction):
    """The probability of each state after a day, from each state."""
    index, generator = {state: position for position, state in enumerate(STATES)}, np.zeros((len(STATES),) * 2)
    for (s, i), row in index.items():
        if s and i:
            generator[row, index[s - 1, i + 1]] = reproduction / T_INF * s * i / PEOPLE
        if i:
            generator[row, index[s, i - 1]] = i / T_INF
    return expm(generator - np.diag(generator.sum(axis=1)))


def forward(reproduction, cases=CASES):
    """The forward algorithm: the log likelihood, and the distribution of the state at the end of each day."""
    infections = np.maximum(SUSCEPTIBLE[:, None] - SUSCEPTIBLE, 0)
    state, total, states = np.equal(STATES, (PEOPLE - FIRST, FIRST)).all(axis=1).astype(float), 0, []
    for count in cases:
        state = state @ (one_day(reproduction) * stats.poisson.pmf(count, SHARE * np.arange(PEOPLE))[infections])
        total += np.log(state.sum())
        states.append(state := state / state.sum())
    return total, states


def scenario(cases=CASES, method="exact", **fit):
    """It writes its data to the current folder, which the fixture `write` makes a temporary one."""
    Path("cases.csv").write_text("day,cases\n" + "".join(f"{day},{count}\n" for day, count in enumerate(cases)))
    return {
        "model": "sir",
        "population": PEOPLE,
        "initial": {"I": FIRST},
        "days": len(cases),
        "parameters": {"Rt": 2, "T_inf": T_INF},
        "stochastic": {"method": method},
        "data": {"cases": {"file": "cases.csv", "kind": "new"}},
        "fit": {
            "likelihood": "particle",
            "observe": {"cases": {"output": "cases", "noise": "poisson", "reporting": SHARE}},
            **fit,
        },
    }

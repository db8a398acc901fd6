"""The flat baseline of the forecast hubs: a random walk from the last week's incidence, by its past changes."""

import numpy as np

from epirun.analysis.forecast.history import History
from epirun.hubverse import LEVELS
from epirun.results import Floats

# A distribution is held as this many equally likely values, so that no random numbers are needed.
GRID = (np.arange(100) + 0.5) / 100


def baseline(history: History, end_days: list[int]) -> Floats:
    """Quantiles of shape (weeks, levels). A step is a past weekly change with either sign, so the median is flat."""
    spare = (history.known_day - end_days[0]) % 7
    days = history.reported[: len(history.reported) - spare]
    weeks = days[len(days) % 7 :].reshape(-1, 7).sum(axis=1).clip(0)
    steps = np.quantile(np.append(np.diff(weeks), -np.diff(weeks)), GRID)
    walk, quantiles = np.zeros(1), {}
    for day in range(history.known_day - spare + 7, end_days[-1] + 1, 7):
        sums = np.sort(np.add.outer(walk, steps), axis=None)
        places = (np.arange(len(sums)) + 0.5) / len(sums)
        walk, quantiles[day] = np.interp(GRID, places, sums), np.interp(LEVELS, places, sums)
    return (weeks[-1] + np.array([quantiles[day] for day in end_days])).clip(0)

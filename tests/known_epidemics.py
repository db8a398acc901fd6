"""Epidemics with a known R(t), simulated case by case with nothing from epirun."""

import numpy as np
from scipy import stats

DAYS = np.arange(150)
SERIAL_MEAN, SERIAL_SD, DELAY_MEAN, DELAY_SD = 4.7, 2.9, 8.0, 4.0
WEEKDAYS = np.array([0.7, 1.1, 1.3, 1.2, 1.2, 0.9, 0.6])
SHAPES = {
    "steps": np.select([DAYS < 40, DAYS < 90], [1.5, 0.75], 1.25),
    "lockdown": np.select([DAYS < 20, DAYS < 70], [2.5, 0.7], 1.2),
    "waves": 1.05 + 0.3 * np.sin(2 * np.pi * DAYS / 60),
    "ramps": np.interp(DAYS, [30, 60, 100, 130], [1.4, 0.8, 0.8, 1.3]),
    "constant": np.full(len(DAYS), 1.1),
}
HISTORY = 60


def _rounded_gamma(mean, sd):
    return np.diff(stats.gamma.cdf(np.arange(HISTORY + 1) - 0.5, (mean / sd) ** 2, scale=sd**2 / mean))


SERIAL_INTERVAL = np.append(0, _rounded_gamma(SERIAL_MEAN - 1, SERIAL_SD))
DELAY = _rounded_gamma(DELAY_MEAN, DELAY_SD)


def infections(rt, random, first=100):
    """The infections of each day, after HISTORY days of growth up to `first` a day."""
    counts = list(first * rt[0] ** (np.arange(-HISTORY, 0) / SERIAL_MEAN))
    for value in rt:
        counts.append(random.poisson(value * SERIAL_INTERVAL[1:] @ counts[: -HISTORY - 1 : -1]))
    return np.array(counts, dtype=float)


def reports(rt, seed, first=100, size=50):
    """Delayed, with a weekday effect and negative-binomial noise."""
    random = np.random.RandomState(seed)
    expected = np.convolve(infections(rt, random, first), DELAY)[HISTORY:][: len(rt)]
    expected *= np.resize(WEEKDAYS, len(rt))
    return random.negative_binomial(size, size / (size + expected)).astype(float)

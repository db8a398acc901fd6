"""SEIR epidemics with a known R(t), solved and reported with nothing from epirun."""

import numpy as np
from scipy import stats
from scipy.integrate import odeint

PEOPLE, LATENT, INFECTIOUS, DELAY_MEAN, DELAY_SD = 2e7, 3.0, 4.0, 6.0, 3.0
WEEKDAYS = np.array([0.7, 1.1, 1.3, 1.2, 1.2, 0.9, 0.6])
SHAPES = ("steps", "waves", "ramps", "walk", "level")


def shape(kind, days, random):
    """R on each day, at random within a kind."""
    t = np.arange(days + 1.0)
    if kind == "steps":
        changes = np.sort(random.uniform(0.15, 0.85, 3)) * days
        return random.uniform([1.3, 0.7, 1.1, 0.8], [2, 0.95, 1.5, 1.1])[np.searchsorted(changes, t)]
    if kind == "waves":
        return 1.1 + random.uniform(0.15, 0.4) * np.sin(2 * np.pi * (t / random.uniform(40, 120) + random.random()))
    if kind == "ramps":
        return np.interp(t, np.sort(random.uniform(0, days, 5)), random.uniform([1.2, 0.7, 0.7, 1, 0.8], 1.5))
    if kind == "walk":
        return 1.2 * np.exp(np.cumsum(random.normal(0, random.uniform(0.01, 0.04), days + 1)).clip(-0.6, 0.6))
    return np.full(days + 1, random.uniform(1, 1.25))


def solved(rt, seeded=1000.0, people=PEOPLE):
    """S, E and I at the start of each day, and each day's onsets."""
    days = len(rt) - 1

    def slopes(y, t):
        s, e, i, _ = y
        infections = np.interp(t, np.arange(days + 1), rt) / INFECTIOUS * s * i / people
        return [-infections, infections - e / LATENT, e / LATENT - i / INFECTIOUS, e / LATENT]

    start = [people - seeded, seeded / 2, seeded / 2, 0]
    rows = odeint(slopes, start, np.arange(days + 1), rtol=1e-9, atol=1e-9, hmax=1)
    return rows[:, :3], np.diff(rows[:, 3])


def delay_weights(mean=DELAY_MEAN, sd=DELAY_SD, days=60):
    """An event at a uniform time of its day, and then a gamma delay."""
    fine = (np.arange(days * 100) + 0.5) / 100
    density = stats.gamma((mean / sd) ** 2, scale=sd**2 / mean).pdf(fine) / 100
    return np.array([np.sum(density * np.maximum(1 - abs(fine - lag), 0)) for lag in range(days)])


def reports(onsets, random, size=40, weekdays=WEEKDAYS):
    """Delayed, with a weekday effect and negative-binomial noise."""
    means = np.convolve(onsets, delay_weights())[: len(onsets)] * np.resize(weekdays, len(onsets))
    return random.negative_binomial(size, size / (size + means))


def write_table(path, start="2021-01-04", step=1, **columns):
    count = len(next(iter(columns.values())))
    dates = np.datetime64(start) + step * np.arange(count) + step - 1
    rows = (",".join(map(str, row)) for row in zip(dates, *columns.values(), strict=True))
    path.write_text("\n".join([",".join(["date", *columns]), *rows]) + "\n", encoding="utf-8")
    return path


def scenario(file, days, walk=None, **observed):
    """The true model, with R and the first infections to be learnt from the column `cases` of the file."""
    return {
        "model": "seir",
        "population": PEOPLE,
        "start": "2021-01-04",
        "days": days,
        "initial": {"E": "seeded / 2", "I": "seeded / 2"},
        "parameters": {"T_inc": LATENT, "T_inf": INFECTIOUS, "seeded": 300},
        "data": {"cases": {"file": file, "column": "cases", "kind": "new", "incomplete": 0}},
        "fit": {
            "observe": {"cases": {"output": "cases", "delay": {"mean": DELAY_MEAN, "sd": DELAY_SD}, **observed}},
            "estimate": {
                "Rt": {"min": 0.1, "max": 8, "random_walk": walk or {"every": 7}},
                "seeded": {"min": 1, "max": 1e6},
            },
        },
    }

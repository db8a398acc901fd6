"""A known SIR outbreak, solved without epirun, and the scenario that fits it."""

import numpy as np
from scipy.integrate import odeint

TRUTH = {"Rt": 1.9, "initial.I": 20}
DAYS, PEOPLE, SIZE = 56, 1e5, 10


def true_cases(rt=TRUTH["Rt"], infected=TRUTH["initial.I"], infectious_days=4):
    def slopes(y, _t):
        infection = rt / infectious_days * y[0] * y[1] / PEOPLE
        return [-infection, infection - y[1] / infectious_days]

    return -np.diff(odeint(slopes, [PEOPLE - infected, infected], np.arange(DAYS + 1), rtol=1e-12, atol=1e-10)[:, 0])


def noisy_cases(seed, *parameters):
    return np.random.default_rng(seed).negative_binomial(SIZE, SIZE / (SIZE + true_cases(*parameters)))


def write_series(folder, values, days=None, name="series"):
    days = np.arange(len(values)) if days is None else days
    path = folder / f"{name}.csv"
    rows = "".join(f"{day},{value}\n" for day, value in zip(days, values, strict=True))
    path.write_text(("date" if days.dtype.kind == "M" else "day") + ",value\n" + rows)
    return path


def fit_scenario(file, **observe):
    return {
        "model": "sir",
        "population": PEOPLE,
        "days": DAYS,
        "initial": {"I": 5},
        "data": {"reported": {"file": file, "kind": "new"}},
        "fit": {
            "observe": {"reported": {"output": "cases", **observe}},
            "estimate": {"Rt": {"min": 0.5, "max": 10}, "initial.I": {"min": 0.1, "max": 1e4}},
        },
    }

"""A steady series and its scenario, for the tests of `forecast` and `backtest`."""

import numpy as np
from outbreaks import write_series

DATES = np.datetime64("2021-01-04") + np.arange(105)
STEADY = np.random.default_rng(0).poisson(1000, 105).astype(float)


def scenario_of(folder, values, dates=DATES, target="cases", **keys):
    return {
        "data": {"s": {"file": write_series(folder, values, dates), "kind": "new"}},
        "forecast": {target: "s"},
        **keys,
    }


def quantiles(table):
    found = table["value"].reshape(-1, 23)
    assert np.isfinite(found).all() and found.min() >= 0 and (np.diff(found) >= 0).all()
    return found


def changed(where, value):
    values = STEADY.copy()
    values[where] = value
    return values

"""The renewal equation, run forward with a reproduction number that fades towards 1."""

from functools import lru_cache

import numpy as np

from epirun.analysis.forecast.history import History
from epirun.results import Floats

# Weights for 1 to 14 days, of gamma shape with a mean near 5. The projection turns growth into R and
# back, so the interval cancels out but for the smoothing that it gives.
_LAGS = np.arange(1, 15)
SERIAL_INTERVAL = _LAGS**2 * np.exp(-0.6 * _LAGS) / (_LAGS**2 @ np.exp(-0.6 * _LAGS))
# What each day ahead keeps of the log R of the day before.
DAMPING = 0.97
DAYS_AHEAD = 84


@lru_cache(maxsize=8)
def project(history: History, memory: float) -> Floats:
    """The history without its weekday pattern, followed by `DAYS_AHEAD` projected days.

    R is estimated from the whole history, in which each day has `memory` times the weight of the next.
    """
    weekdays = np.arange(history.first_day, history.last_day + 1) % 7
    past = history.daily / (7 * history.shares[weekdays])
    lags = len(SERIAL_INTERVAL)
    infectiousness = np.convolve(past[:-1], SERIAL_INTERVAL, "valid")
    weights = memory ** np.arange(len(infectiousness))[::-1]
    # The two added cases keep R near 1 where there are hardly any.
    log_rt = np.log((past[lags:] @ weights + 2) / (infectiousness @ weights + 2)).clip(-1, 1)
    path = np.append(past, np.zeros(DAYS_AHEAD))
    for day, rt in enumerate(np.exp(log_rt * DAMPING ** np.arange(1, DAYS_AHEAD + 1)), len(past)):
        path[day] = rt * (path[day - lags : day] @ SERIAL_INTERVAL[::-1])
    return path

"""A projection by the renewal equation, with a reproduction number that is damped towards 1."""

from functools import lru_cache

import numpy as np

from epirun.analysis.forecast.history import History
from epirun.observation.renewal import project_incidence, total_infectiousness
from epirun.observation.weekdays import weekdays_from
from epirun.results import Floats

# Weights for 0 to 14 days, of gamma shape with a mean near 5. The projection turns growth into R and
# back, so the generation time cancels out but for the smoothing that it gives.
_LAGS = np.arange(15)
GENERATION_TIME = _LAGS**2 * np.exp(-0.6 * _LAGS) / (_LAGS**2 @ np.exp(-0.6 * _LAGS))
# What each day ahead keeps of the log R of the day before.
DAMPING = 0.97
DAYS_AHEAD = 84


@lru_cache(maxsize=8)
def project(history: History, memory: float) -> Floats:
    """The history without its day-of-week effects, followed by `DAYS_AHEAD` projected days.

    R is incidence over total infectiousness, both exponentially weighted with the forgetting factor `memory`.
    """
    past = history.daily / history.weekday_effects[weekdays_from(history.first_day, len(history.daily))]
    # Earlier days have infectors from before the history.
    first = _LAGS[-1]
    infectiousness = total_infectiousness(past, GENERATION_TIME)[first:]
    weights = memory ** np.arange(len(infectiousness))[::-1]
    # The two added cases keep R near 1 where there are hardly any.
    log_rt = np.log((past[first:] @ weights + 2) / (infectiousness @ weights + 2)).clip(-1, 1)
    return project_incidence(past, np.exp(log_rt * DAMPING ** np.arange(1, DAYS_AHEAD + 1)), GENERATION_TIME)

"""The Robert Koch Institute's R: the cases of a window over those of the same window a few days earlier."""

import numpy as np

from epirun.analysis.rt.counts import bridged, daily_counts, window_sums
from epirun.analysis.rt.estimate import RtEstimate, emptied, require_days, too_few_cases
from epirun.observation.series import Series, Warn


def by_ratio(cases: Series, window: int, lag: int, warn: Warn) -> RtEstimate:
    daily = bridged(daily_counts(cases, warn), warn)
    require_days(daily, window + lag, f"a window of {window} days with a lag of {lag}")
    # The RKI dates its 4-day R on the window's last day and its 7-day R a day earlier, which lines them up.
    back = max(window - lag, 0) // 2
    sums = np.append(window_sums(daily.values, window)[back:], np.full(back, np.nan))
    earlier = np.append(np.full(lag, np.nan), sums[:-lag])
    rows = slice(window + lag - 1 - back, len(sums) - back)
    with np.errstate(divide="ignore", invalid="ignore"):
        columns = {"Rt": sums / earlier}
    if too_few_cases(cases.name, np.nansum(daily.values), warn):
        columns["Rt"][:] = np.nan
    else:
        sparse = ((earlier < 1) | (sums < 0)) & ~np.isnan(sums + earlier)
        columns = emptied(columns, sparse, daily, "one of the two sums has no cases to compare", warn)
    return RtEstimate(
        "ratio",
        daily.days[rows],
        {"Rt": columns["Rt"][rows]},
        daily,
        f"R is the Robert Koch Institute's ratio: the cases of {window} days over those {lag} days earlier. "
        f"It takes the serial interval to be exactly {lag} days, and lags behind the infections.",
    )

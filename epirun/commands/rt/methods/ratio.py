"""The method `ratio`, from a series as reported to an estimate."""

import numpy as np

from epirun.analysis.rt.ratio import window_ratios
from epirun.commands.rt.estimate import RtEstimate, emptied, require_days, too_few_cases
from epirun.commands.rt.series import bridged, daily_counts
from epirun.observation.series import Series, Warn


def by_ratio(cases: Series, window: int, lag: int, warn: Warn) -> RtEstimate:
    """The cases of `window` days over those `lag` days earlier. It has no interval."""
    daily = bridged(daily_counts(cases, warn), warn)
    require_days(daily, window + lag, f"a window of {window} days with a lag of {lag}")
    rows, ratios, sparse = window_ratios(daily.values, window, lag)
    covered = daily.between(*daily.days[rows][[0, -1]])
    if too_few_cases(cases.name, np.nansum(daily.values), warn):
        columns = {"Rt": ratios * np.nan}
    else:
        columns = emptied({"Rt": ratios}, sparse, covered, "one of the two sums has no cases to compare", warn)
    description = (
        f"R is the Robert Koch Institute's ratio: the cases of {window} days over those {lag} days earlier. "
        f"It takes the serial interval to be exactly {lag} days, and lags behind the infections."
    )
    return RtEstimate("ratio", covered.days, columns, daily, description)

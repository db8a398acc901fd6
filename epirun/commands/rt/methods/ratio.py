"""The method `ratio`, from a series as reported to an estimate."""

import numpy as np

from epirun.analysis.rt.probability import LEAST_ROUGH_SD, Z_95, probability_above_one
from epirun.analysis.rt.ratio import ratio_log_sd, window_ratios
from epirun.commands.rt.estimate import RtEstimate, emptied, has_recent_dump, require_days, too_few_cases
from epirun.commands.rt.series import bridged, daily_counts, one_case
from epirun.observation.completion import Completion
from epirun.observation.series import Series, Warn


def by_ratio(cases: Series, window: int, lag: int, warn: Warn, completion: Completion | None = None) -> RtEstimate:
    """The cases of `window` days over those `lag` days earlier. It has an interval only where it is nowcast."""
    daily, unit = bridged(daily_counts(cases, warn), warn), one_case(cases)
    require_days(daily, window + lag, f"a window of {window} days with a lag of {lag}")
    rows, ratios, sparse = window_ratios(daily.values / unit, window, lag)
    errors = completion.daily_errors(daily) / unit if completion else None
    log_sd = np.hypot(ratio_log_sd(daily.values / unit, window, lag, errors), LEAST_ROUGH_SD)
    columns = {"Rt": ratios, "probability_above_1": probability_above_one(ratios, log_sd)}
    if completion:
        columns |= {"lower": ratios * np.exp(-Z_95 * log_sd), "upper": ratios * np.exp(Z_95 * log_sd)}
    covered = daily.between(*daily.days[rows][[0, -1]])
    if too_few_cases(cases.name, np.nansum(daily.values) / unit, warn):
        columns = {name: column * np.nan for name, column in columns.items()}
    else:
        columns = emptied(columns, sparse, covered, "one of the two sums has no cases to compare", warn)
    description = (
        f"R is the Robert Koch Institute's ratio: the cases of {window} days over those {lag} days earlier. "
        f"It takes the serial interval to be exactly {lag} days, and lags behind the infections."
    )
    dumped = has_recent_dump(daily, unit, window, lag, warn)
    return RtEstimate("ratio", covered.days, columns, daily, description, rough_log_sd=log_sd, rests_on_dump=dumped)

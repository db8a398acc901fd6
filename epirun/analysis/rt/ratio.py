"""The Robert Koch Institute's R, which takes the generation time to be exactly `lag` days.

    R[t] = sum(incidence in a window at t) / sum(incidence in the window at t - lag)

an der Heiden and Hamouda (2020), "Schätzung der aktuellen Entwicklung der SARS-CoV-2-Epidemie in Deutschland -
Nowcasting".
"""

import numpy as np

from epirun.analysis.rt.counts import error_sums, window_sums
from epirun.results import Floats, Mask


def window_ratios(incidence: Floats, window: int, lag: int) -> tuple[slice, Floats, Mask]:
    """The days whose two windows lie inside the series, R on those days, and where it has no cases to compare."""
    # The RKI dates its 4-day R on the window's last day and its 7-day R a day earlier, which lines them up.
    back = max(window - lag, 0) // 2
    sums = window_sums(incidence, window)[window - 1 :]
    earlier, later = sums[:-lag], sums[lag:]
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = later / earlier
    sparse = ((earlier < 1) | (later < 0)) & ~np.isnan(later + earlier)
    return slice(window + lag - 1 - back, len(incidence) - back), ratios, sparse


def ratio_log_sd(incidence: Floats, window: int, lag: int, errors: Floats | None = None) -> Floats:
    """The sd of the log of each ratio, from Poisson noise and from any draws of the last days' nowcast `errors`.

    By the delta method. The days that are in both windows cancel out.
    """
    sums = window_sums(incidence, window)[window - 1 :].clip(0.5)
    earlier, later = sums[:-lag], sums[lag:]
    shared = window_sums(incidence, window - lag)[window - 1 : -lag] if window > lag else 0
    variance = (1 / earlier + 1 / later - 2 * shared / (earlier * later)).clip(0)
    if errors is not None and (days := min(errors.shape[1], len(later))):
        added = error_sums(np.pad(errors, ((0, 0), (lag, 0))), window)
        later_draws = (later[-days:] + added[:, -days:]).clip(0.5)
        earlier_draws = (earlier[-days:] + added[:, -days - lag : -lag]).clip(0.5)
        variance[-days:] += np.log(later_draws / earlier_draws).var(axis=0)
    return np.sqrt(variance)

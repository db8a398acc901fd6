"""The instantaneous reproduction number over sliding windows, with the prior and windows of EpiEstim.

Cori et al. (2013), "A new framework and software to estimate time-varying reproduction numbers during epidemics".
Incidence is Poisson with mean R times the total infectiousness, so with sums over the window

    R ~ Gamma(shape = PRIOR_SHAPE + sum(incidence), rate = PRIOR_RATE + sum(total_infectiousness))
"""

import numpy as np
from scipy import special

from epirun.analysis.rt.counts import window_sums
from epirun.observation.delays import mean_days, quantile_day
from epirun.observation.renewal import total_infectiousness
from epirun.results import Floats, Mask

# A gamma prior with a mean of 5 and an sd of 5.
PRIOR_SHAPE, PRIOR_RATE = 1.0, 0.2
# The share of the serial interval behind a day that may fall on days with no count.
MOST_UNKNOWN = 0.02
# With this many cases a day at its start, a series is taken to have had others before it.
UNDER_WAY = 5


def posterior(
    local: Floats, everyone: Floats, serial_interval: Floats, window: int, errors: Floats | None = None
) -> tuple[dict[str, Floats], Mask]:
    """R in the window that ends on each day, and the days on which it is mostly the prior.

    The columns are the mean `Rt`, `sd`, and the 95% credible interval `lower` to `upper`. `everyone` is the `local`
    incidence plus the imported cases, who infect others but were not infected here. NaN is unknown. `errors` holds
    draws of the errors in the last days' incidence, a row for each, where that is nowcast.
    """
    unknown = total_infectiousness(np.isnan(everyone).astype(float), serial_interval) > MOST_UNKNOWN
    infectiousness = window_sums(total_infectiousness(np.nan_to_num(everyone), serial_interval), window)
    cases = window_sums(np.where(unknown, np.nan, local), window)
    # Windows begin on the second day, and end only once a mean serial interval has passed.
    cases[: max(window, int(mean_days(serial_interval) + 1e-6))] = np.nan
    shape, rate = PRIOR_SHAPE + cases, PRIOR_RATE + infectiousness
    if errors is not None and errors.size:
        days = errors.shape[1]
        shape[-days:], rate[-days:] = _mixture(shape[-days:], rate[-days:], errors, serial_interval, window)
    columns = {
        "Rt": shape / rate,
        "sd": np.sqrt(shape) / rate,
        "lower": special.gammaincinv(shape, 0.025) / rate,
        "upper": special.gammaincinv(shape, 0.975) / rate,
        "probability_above_1": special.gammaincc(shape, rate),
    }
    # The prior adds one case to each window. With none seen or due, that case alone would put R above 1.
    return columns, ~np.isnan(cases) & (infectiousness < np.where(cases < 1, 1, PRIOR_RATE))


def _mixture(
    shape: Floats, rate: Floats, errors: Floats, serial_interval: Floats, window: int
) -> tuple[Floats, Floats]:
    """The gamma distribution with the mean and variance of the mixture of the draws' posteriors."""
    days = errors.shape[1]
    lags = np.arange(days) - np.arange(days)[:, None]
    summing = ((lags >= 0) & (lags < window)).astype(float)
    infecting = np.where(lags >= 0, np.pad(serial_interval, (0, days))[lags.clip(0)], 0)
    shapes = np.maximum(shape + errors @ summing, PRIOR_SHAPE)
    rates = np.maximum(rate + errors @ (infecting @ summing), PRIOR_RATE)
    means = shapes / rates
    mean, variance = means.mean(axis=0), means.var(axis=0) + (means / rates).mean(axis=0)
    return mean**2 / variance, mean / variance


def lacks_infectors(incidence: Floats, serial_interval: Floats, window: int) -> Mask:
    """The days whose R is biased upwards by left truncation: some of their infectors came before the series."""
    under_way = np.nanmean(incidence[:3]) >= UNDER_WAY
    reach = quantile_day(serial_interval, 1 - MOST_UNKNOWN) + window - 1
    return (np.arange(len(incidence)) < reach) & under_way & (reach > window)

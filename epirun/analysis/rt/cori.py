"""R(t) over sliding windows, by Cori et al. (2013), with the prior and windows of EpiEstim."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy import special

from epirun.analysis.rt.counts import bridged, daily_counts, values_on, window_sums
from epirun.analysis.rt.estimate import RtEstimate, emptied, mean_and_sd, refuse_negatives, require_days, too_few_cases
from epirun.errors import InputError
from epirun.observation.delays import mean_days, quantile_day
from epirun.observation.renewal import total_infectiousness
from epirun.observation.series import Series, Warn
from epirun.results import Floats

# A gamma prior with a mean of 5 and an sd of 5.
PRIOR_SHAPE, PRIOR_RATE = 1.0, 0.2
# The share of the serial interval behind a day that may fall on days with no count.
MOST_UNKNOWN = 0.02
# With this many cases a day at its start, a series is taken to have had others before it.
UNDER_WAY = 5


def posterior(
    local: Floats, everyone: Floats, serial_interval: Floats, window: int
) -> tuple[dict[str, Floats], NDArray[np.bool_]]:
    """The posterior of R in the window that ends on each day, and where it is mostly the prior.

    `everyone` adds the imported cases, who infect others but were not infected here. NaN is unknown.
    """
    unknown = total_infectiousness(np.isnan(everyone).astype(float), serial_interval) > MOST_UNKNOWN
    # The cases that each window would have if R were 1.
    infectivity = window_sums(total_infectiousness(np.nan_to_num(everyone), serial_interval), window)
    cases = window_sums(np.where(unknown, np.nan, local), window)
    # Windows begin on the second day, and end only once a mean serial interval has passed.
    cases[: max(window, int(mean_days(serial_interval) + 1e-6))] = np.nan
    shape, rate = PRIOR_SHAPE + cases, PRIOR_RATE + infectivity
    columns = {
        "Rt": shape / rate,
        "sd": np.sqrt(shape) / rate,
        "lower": special.gammaincinv(shape, 0.025) / rate,
        "upper": special.gammaincinv(shape, 0.975) / rate,
    }
    # The prior adds one case to each window. With none seen or due, that case alone would put R above 1.
    return columns, ~np.isnan(cases) & (infectivity < np.where(cases < 1, 1, PRIOR_RATE))


def by_cori(cases: Series, imported: Series | None, serial_interval: Floats, window: int, warn: Warn) -> RtEstimate:
    local = bridged(daily_counts(cases, warn), warn)
    refuse_negatives(local, "cori")
    local, everyone = (local, local) if imported is None else _with_imported(local, imported, warn)
    require_days(local, window + 1, f"a window of {window} days")
    columns, mostly_prior = posterior(local.values, everyone.values, serial_interval, window)
    if too_few_cases(cases.name, np.nansum(everyone.values), warn):
        columns = {name: column * np.nan for name, column in columns.items()}
    else:
        reason = "too few cases came before them, and the result would be the prior's"
        columns = emptied(columns, mostly_prior, local, reason, warn)
    early = _lacks_infectors(everyone, serial_interval, window)
    if early.any():
        # Daily results stay, as EpiEstim gives them. Weekly ones have nothing to agree with.
        weekly = cases.span > 1
        columns = {name: np.where(early & weekly, np.nan, column) for name, column in columns.items()}
        warn(
            f"'{cases.name}' begins with the epidemic under way, and the cases before it are not counted "
            f"as infectors. Through {local.label(local.days[early][-1])}, "
            f"Rt {'would be too high and is empty' if weekly else 'is too high'}."
        )
    imports = f" '{imported.name}' counts as infectors only, besides '{cases.name}'." if imported else ""
    return RtEstimate(
        "cori",
        local.days[window:],
        {name: column[window:] for name, column in columns.items()},
        everyone,
        f"The method is that of Cori et al., with a serial interval of {mean_and_sd(serial_interval)}. Each "
        f"value is for the {window} days that end on its date, and so lags behind the infections.{imports}",
        doubtful=early[window:],
        doubt="Too high: earlier cases unknown",
    )


def _with_imported(local: Series, imported: Series, warn: Warn) -> tuple[Series, Series]:
    """The local cases and all cases, on the same days.

    A line list runs only from its first case to its last, so a series is zero where only the other runs.
    """
    arrivals = bridged(daily_counts(imported, warn), warn)
    refuse_negatives(arrivals, "cori")
    for series in local, arrivals:
        require_days(series, 1, "the method cori")
    if arrivals.days[0] > local.days[-1] or arrivals.days[-1] < local.days[0] - 365:
        raise InputError(
            f"The days of '{imported.name}' are not those of '{local.name}'.",
            imported.place,
            "Check their dates.",
        )
    days = np.arange(min(local.days[0], arrivals.days[0]), local.days[-1] + 1)
    padded = []
    for series in local, arrivals:
        outside = (days < series.days[0]) | (days > series.days[-1])
        if outside.any():
            warn(f"'{series.name}' does not cover {series.listing(days[outside])}, and is taken as zero there.")
        padded.append(np.where(outside, 0, values_on(series, days)))
    return replace(local, days=days, values=padded[0]), replace(local, days=days, values=padded[0] + padded[1])


def _lacks_infectors(daily: Series, serial_interval: Floats, window: int) -> NDArray[np.bool_]:
    """The days whose windows were infected in part by cases from before the series."""
    under_way = np.nanmean(daily.values[:3]) >= UNDER_WAY
    reach = quantile_day(serial_interval, 1 - MOST_UNKNOWN) + window - 1
    return (np.arange(len(daily.days)) < reach) & under_way & (reach > window)

"""The method `cori`, from series as reported to an estimate."""

from dataclasses import replace

import numpy as np

from epirun.analysis.rt.cori import lacks_infectors, posterior
from epirun.analysis.rt.probability import LEAST_ROUGH_SD, probability_above_one
from epirun.commands.rt.estimate import (
    RtEstimate,
    emptied,
    has_recent_dump,
    mean_and_sd,
    refuse_negatives,
    require_days,
    too_few_cases,
)
from epirun.commands.rt.series import bridged, daily_counts, one_case, values_on
from epirun.errors import InputError
from epirun.observation.completion import Completion
from epirun.observation.delays import quantile_day
from epirun.observation.series import Series, Warn
from epirun.results import Floats


def by_cori(
    cases: Series,
    imported: Series | None,
    serial_interval: Floats,
    window: int,
    warn: Warn,
    completion: Completion | None = None,
) -> RtEstimate:
    """EpiEstim's R for the `window` days that end on each day. `imported` cases are infectors only."""
    local = bridged(daily_counts(cases, warn), warn)
    refuse_negatives(local, "cori")
    local, everyone = (local, local) if imported is None else _with_imported(local, imported, warn)
    require_days(local, window + 1, f"a window of {window} days")
    unit, rough_log_sd = one_case(cases), None
    errors = completion.daily_errors(local) / unit if completion else None
    columns, mostly_prior = posterior(local.values / unit, everyone.values / unit, serial_interval, window, errors)
    if not cases.is_counted:
        rough_log_sd = np.hypot(columns["sd"] / columns["Rt"], LEAST_ROUGH_SD)
        columns |= {name: columns[name] * np.nan for name in ("sd", "lower", "upper")}
        columns["probability_above_1"] = probability_above_one(columns["Rt"], rough_log_sd)
        warn(
            f"'{cases.name}' holds rates or averages, and not whole counts, so this method gives no interval. Its "
            "verdict rests on the scatter of the values, and is too sure if they were smoothed. Use counts if you can."
        )
    if too_few_cases(cases.name, np.nansum(everyone.values) / unit, warn):
        columns = {name: column * np.nan for name, column in columns.items()}
    else:
        reason = "too few cases came before them, and the result would be the prior's"
        columns = emptied(columns, mostly_prior, local, reason, warn)
    early = lacks_infectors(everyone.values / unit, serial_interval, window)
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
    noise = " Its intervals allow for Poisson noise alone, and are too narrow for noisier reports."
    if completion:
        noise = " Its intervals allow for Poisson noise and the nowcast, and are too narrow for noisier reports."
    return RtEstimate(
        "cori",
        local.days[window:],
        {name: column[window:] for name, column in columns.items()},
        everyone,
        f"The method is that of Cori et al., with a serial interval of {mean_and_sd(serial_interval)}. Each "
        f"value is for the {window} days that end on its date, and so lags behind the infections."
        f"{noise if cases.is_counted else ''}{imports}",
        doubtful=early[window:],
        doubt="Too high: earlier\ncases unknown",
        rests_on_dump=has_recent_dump(local, unit, window, quantile_day(serial_interval, 0.75), warn),
        rough_log_sd=None if rough_log_sd is None else rough_log_sd[window:],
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
        message = f"The days of '{imported.name}' are not those of '{local.name}'."
        raise InputError(message, imported.place, "Check their dates.")
    days = np.arange(min(local.days[0], arrivals.days[0]), local.days[-1] + 1)
    padded = []
    for series in local, arrivals:
        outside = (days < series.days[0]) | (days > series.days[-1])
        if outside.any():
            warn(f"'{series.name}' does not cover {series.listing(days[outside])}, and is taken as zero there.")
        padded.append(np.where(outside, 0, values_on(series, days)))
    return replace(local, days=days, values=padded[0]), replace(local, days=days, values=padded[0] + padded[1])

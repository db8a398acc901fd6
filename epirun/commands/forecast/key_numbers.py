"""The numbers with which a report of forecasts opens."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from epirun.analysis.forecast.evaluation import Truth
from epirun.commands.forecast.findings import by_target, last_reported, median_and_interval
from epirun.commands.forecast.targets import target_quantity
from epirun.hubverse import Forecast
from epirun.results import KeyNumber
from epirun.writers.wording import listing

_SEE_WARNINGS = "see the warnings"


def key_numbers(
    by_variant: Mapping[str, Sequence[Forecast]], reported: Truth, warned: Collection[str]
) -> list[KeyNumber]:
    """One variant's first and last weeks, or how many of several are to rise. Those `warned` of say so."""
    if len(by_variant) > 1:
        furthest = [weeks[-1] for own in by_variant.values() for weeks in by_target(own).values()]
        return [number for own in by_target(furthest).values() for number in _rising(own, reported, warned)]
    main, *others = by_target(*by_variant.values()).values()
    quoted = dict.fromkeys([main[0], main[-1], *(weeks[-1] for weeks in others)])
    return [_week(forecast, reported[forecast.location, forecast.target], bool(warned)) for forecast in quoted]


def _week(forecast: Forecast, reported: Mapping[int, float], is_warned: bool) -> KeyNumber:
    label = f"{target_quantity(forecast.target).title} forecast, week ending {np.datetime64(forecast.end_day, 'D')}"
    median, lower, upper = median_and_interval(forecast)
    details = (f"95% interval {lower} to {upper}", last_reported(reported), _SEE_WARNINGS if is_warned else "")
    return KeyNumber(label, median, "; ".join(filter(None, details)))


def _rising(forecasts: Sequence[Forecast], reported: Truth, warned: Collection[str]) -> list[KeyNumber]:
    """Of one target's furthest forecasts, those whose median is above the last seven days that were reported."""
    now = {f: totals[max(totals)] for f in forecasts if (totals := reported[f.location, f.target])}
    if not now:
        return []
    rising = [forecast.location for forecast, total in now.items() if round(forecast.quantile(0.5)) > total]
    clear = sum(forecast.quantile(0.025) > total for forecast, total in now.items())
    details = ["by the median for the last week forecast, against the last week reported"]
    if rising:
        details = [f"{listing(rising, 4)}, {details[0]}", f"the whole 95% interval is higher for {clear or 'none'}"]
    if doubtful := sum(forecast.location in warned for forecast in now):
        details.append(f"{_SEE_WARNINGS} on {doubtful:,}")
    label = f"{target_quantity(forecasts[0].target).title} forecast to rise"
    return [KeyNumber(label, f"{len(rising):,} of {len(now):,} variants", "; ".join(details))]

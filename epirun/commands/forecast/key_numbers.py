"""The numbers with which a report of forecasts opens."""

from collections.abc import Mapping

import numpy as np

from epirun.commands.forecast.findings import median_and_interval
from epirun.commands.forecast.outlook import Outlook, by_target
from epirun.commands.forecast.ranking import rising
from epirun.commands.forecast.targets import target_quantity
from epirun.hubverse import Forecast
from epirun.results import KeyNumber
from epirun.writers.wording import listing

_SEE_WARNINGS = "see the warnings"


def key_numbers(outlooks: Mapping[str, Outlook]) -> list[KeyNumber]:
    """One variant's first and last weeks, or how many of several are to rise. Those with warnings say so."""
    if len(outlooks) > 1:
        furthest = by_target(forecast for outlook in outlooks.values() for forecast in outlook.furthest)
        return [number for forecasts in furthest.values() for number in _rising(forecasts, outlooks)]
    (outlook,) = outlooks.values()
    return [_week(forecast, outlook) for forecast in dict.fromkeys([outlook.forecasts[0], *outlook.furthest])]


def _week(forecast: Forecast, outlook: Outlook) -> KeyNumber:
    label = f"{target_quantity(forecast.target).title} forecast, week ending {np.datetime64(forecast.end_day, 'D')}"
    median, lower, upper = median_and_interval(forecast)
    details = (
        f"95% interval {lower} to {upper}",
        outlook.comparison(forecast.target),
        _SEE_WARNINGS if outlook.is_warned else "",
    )
    return KeyNumber(label, median, "; ".join(filter(None, details)))


def _rising(furthest: list[Forecast], outlooks: Mapping[str, Outlook]) -> list[KeyNumber]:
    """Of one target's furthest forecasts, those whose median is above the last seven days."""
    if not (forecasts := [forecast for forecast in furthest if outlooks[forecast.location].totals[forecast.target]]):
        return []
    names, clear = (rising(outlooks, forecasts, level) for level in (0.5, 0.025))
    details = ["by the median for the last week forecast, against the last week reported"]
    if names:
        details = [f"{listing(names, 4)}, {details[0]}", f"the whole 95% interval is higher for {len(clear) or 'none'}"]
    if doubtful := sum(outlooks[forecast.location].is_warned for forecast in forecasts):
        details.append(f"{_SEE_WARNINGS} on {doubtful:,}")
    label = f"{target_quantity(forecasts[0].target).title} forecast to rise"
    return [KeyNumber(label, f"{len(names):,} of {len(forecasts):,} variants", "; ".join(details))]

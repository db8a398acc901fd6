"""Other people's forecasts from the same rounds as a backtest's."""

from dataclasses import replace

from epirun.analysis.forecast.rounds import Rounds, is_dated_late, last_week, with_data_day
from epirun.commands.backtest.unpaired import other_locations, reasons
from epirun.hubverse import Forecast
from epirun.scenario.hub_files import HubForecasts
from epirun.scenario.variant import Variant


def comparable(variant: Variant, others: HubForecasts, main: list[Forecast], taken: set[str]) -> list[Forecast]:
    """Those of the `others` that share a week and a round with a `main` forecast, renamed if their name is `taken`."""
    ours = _of_unseen_weeks(main)
    rounds, is_daily, kept = Rounds(ours), _is_daily(variant, main), []
    for name, locations in others.methods.items():
        label = f"{name} (given)" if name in taken else name
        given = others.of(variant, name)
        own = [_dated(replace(other, location=main[0].location), is_daily) for other in _of_unseen_weeks(given)]
        pairs = {other: partner for other in own if (partner := rounds.partner(other))}
        if len(pairs) < len(ours):
            why = reasons(ours, own, pairs) if given else [other_locations(locations)]
            count = f"'{name}' has {len(pairs):,} of the backtest's {len(ours):,} forecasts."
            variant.warn(" ".join([count, *why, *(["Compare by relative WIS."] if pairs else [])]))
        kept += [replace(other, method=label, horizon=partner.horizon) for other, partner in pairs.items()]
    return kept


def _of_unseen_weeks(forecasts: list[Forecast]) -> list[Forecast]:
    """A hub also takes forecasts of weeks that have been reported, which only guess at their revision."""
    return [forecast for forecast in forecasts if forecast.end_day > last_week(forecast)]


def _dated(other: Forecast, is_daily: bool) -> Forecast:
    """Daily data change from day to day, so there the date decides the round, unless it is only the hub's label."""
    return replace(other, data_day=None) if is_daily and not is_dated_late(other) else with_data_day(other)


def _is_daily(variant: Variant, main: list[Forecast]) -> bool:
    ends_midweek = any(forecast.data_day not in (None, last_week(forecast)) for forecast in main)
    return ends_midweek or all(reading.series.span == 1 for reading in variant.log.readings.values())

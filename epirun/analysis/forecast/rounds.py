"""Which forecasts by different methods belong to the same round, and so can be compared."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

from epirun.hubverse import Forecast

# The older hubs took a round's forecasts over several days.
SAME_ROUND = 3


def last_week(forecast: Forecast) -> int:
    """The end of the last whole week that the forecast saw or, if that is not known, that it could have seen."""
    day = forecast.data_day
    if day is None:
        day = min(forecast.reference_day - 1, forecast.end_day - 7 * forecast.horizon)
    return day - (day - forecast.end_day) % 7


def is_dated_late(forecast: Forecast) -> bool:
    """Whether a week that it could not see had ended by its date. Such a date does not say what it knew."""
    return last_week(forecast) + 7 <= forecast.reference_day


def with_data_day(forecast: Forecast) -> Forecast:
    """The forecast with `last_week` as its last day of data, so that its data decide its round."""
    return replace(forecast, data_day=last_week(forecast))


def in_rounds(forecasts: Sequence[Forecast]) -> list[Forecast]:
    """Forecasts from files, with their data days for each target whose dates would mislead."""
    targets = {forecast.target for forecast in forecasts if is_dated_late(forecast)}
    return [with_data_day(forecast) if forecast.target in targets else forecast for forecast in forecasts]


def days_apart(one: Forecast, other: Forecast) -> int:
    """The days between two forecasts' dates."""
    return abs(one.reference_day - other.reference_day)


def share_a_round(one: Forecast, other: Forecast) -> bool:
    """Whether two forecasts of a week saw the same whole weeks or, if that is not known, have nearly the same date."""
    if one.data_day is None or other.data_day is None:
        return days_apart(one, other) <= SAME_ROUND
    return last_week(one) == last_week(other)


class Rounds:
    """Forecasts indexed by location, target and week, to match them with another method's from the same round."""

    def __init__(self, forecasts: Iterable[Forecast]):
        self._by_week = defaultdict(list)
        for forecast in forecasts:
            self._by_week[forecast.location, forecast.target, forecast.end_day].append(forecast)

    def of_week(self, other: Forecast) -> list[Forecast]:
        """The forecasts of the same location, target and week, from any round."""
        return self._by_week.get((other.location, other.target, other.end_day), [])

    def partners(self, other: Forecast) -> list[Forecast]:
        """The forecasts of the same week and round."""
        return [forecast for forecast in self.of_week(other) if share_a_round(forecast, other)]

    def partner(self, other: Forecast) -> Forecast | None:
        """The one of the `partners` whose date is nearest."""
        return min(self.partners(other), key=lambda forecast: days_apart(forecast, other), default=None)

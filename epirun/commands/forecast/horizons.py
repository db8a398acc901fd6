"""The date that a forecast bears, and the weeks of its horizons."""

from dataclasses import dataclass, field

from epirun.commands.forecast.inputs import ForecastProblem, ForecastTarget
from epirun.hubverse import LEVELS, Forecast, week_ends
from epirun.results import Floats

_LEVELS = tuple(LEVELS.tolist())


@dataclass(frozen=True)
class Horizons:
    """Days count from 1970-01-01."""

    reference_day: int
    # The last day of the newest data.
    data_day: int
    # The last day of each horizon's week.
    weeks: dict[int, int]
    # The weeks in which a hub lets the season peak.
    peak_days: list[int] = field(default_factory=list)

    @property
    def end_days(self) -> list[int]:
        """The last day of each week."""
        return list(self.weeks.values())

    def forecasts(self, method: str, location: str, target: str, quantiles: Floats) -> list[Forecast]:
        """A forecast for each row of quantiles."""
        return [
            Forecast(method, location, target, self.reference_day, horizon, end_day, _LEVELS, values, self.data_day)
            for (horizon, end_day), values in zip(self.weeks.items(), quantiles, strict=True)
        ]


def horizons_for(problem: ForecastProblem, target: ForecastTarget, day: int, data_day: int) -> Horizons:
    """The weeks to forecast on a day, with data through `data_day`."""
    if problem.hub:
        found = problem.hub.round_after(target.code, data_day)
        return Horizons(found.reference_day, data_day, found.weeks, found.peak_days)
    # A report that came a day or two early is still that of its week.
    ends = week_ends(data_day + 3 if target.is_weekly else day, problem.section.weeks, problem.week_ending(target))
    return Horizons(day, data_day, dict(enumerate(ends, 1)))

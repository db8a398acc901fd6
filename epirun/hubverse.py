"""A quantile forecast, whoever made it, and the forecast hubs' conventions: levels, targets, weeks and table."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from epirun.results import Floats, Table

LEVELS = np.array([0.01, 0.025, *np.arange(1, 20) / 20, 0.975, 0.99])
MEDIAN = len(LEVELS) // 2
TARGETS = {"cases": "inc case", "deaths": "inc death"}
# Days count from 1970-01-01, a Thursday.
SATURDAY = 2


def week_ends(reference_day: int, weeks: int, ending: int = SATURDAY) -> list[int]:
    """The last days of horizons 1 to `weeks`, on the weekday of the day `ending`. The first is after the reference."""
    first = reference_day + 7 - (reference_day - ending) % 7
    return list(range(first, first + 7 * weeks, 7))


@dataclass(frozen=True, eq=False)
class Forecast:
    """Quantiles of the value of the week through `end_day`. Days count from 1970-01-01."""

    method: str
    location: str
    target: str
    reference_day: int
    horizon: int
    end_day: int
    # They rise, and are symmetric about 0.5, which need not be among them.
    levels: tuple[float, ...]
    values: Floats
    # The last day of the data that it was made from, where that is known.
    data_day: int | None = None

    def quantile(self, level: float) -> float:
        """The value at one of its `levels`."""
        return float(self.values[self.levels.index(level)])


@dataclass(frozen=True, eq=False)
class Peak:
    """A forecast of the season's highest week: when it ends, and its value."""

    location: str
    target: str
    reference_day: int
    # The last day of each week of the season, and the probability that it is the highest. These add up to 1.
    end_days: list[int]
    probabilities: Floats
    # The value in the highest week, at each of `LEVELS`.
    heights: Floats


def field_column(forecasts: Sequence[Forecast], field: str, dtype: type | str) -> np.ndarray:
    """One field of each forecast, as a column of a table."""
    return np.array([getattr(forecast, field) for forecast in forecasts], dtype=dtype)


def hubverse_table(forecasts: Sequence[Forecast]) -> Table:
    """The hubverse's model-output format: a row for each forecast and quantile level."""
    sizes = [len(forecast.levels) for forecast in forecasts]

    def column(field: str, dtype: type | str) -> np.ndarray:
        return np.repeat(field_column(forecasts, field, dtype), sizes)

    return {
        "reference_date": column("reference_day", "datetime64[D]"),
        "target": column("target", object),
        "horizon": column("horizon", int),
        "target_end_date": column("end_day", "datetime64[D]"),
        "location": column("location", object),
        "output_type": np.full(sum(sizes), "quantile", dtype=object),
        "output_type_id": np.concatenate([forecast.levels for forecast in forecasts]),
        "value": np.concatenate([forecast.values for forecast in forecasts]),
    }

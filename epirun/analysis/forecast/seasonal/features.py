"""The network's inputs, for every place and week of a panel. They have no units, and use no later week.

Growth is the log of a ratio between two weeks, after a floor is added to both.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from epirun.analysis.forecast.panel import Panel
from epirun.analysis.forecast.seasonal.timing import YEAR, earlier_years, peak_days, phase_posterior, season_features
from epirun.analysis.forecast.seasonal.windows import discounted_mean, discounted_sum, lagged, moving_max, moving_sum
from epirun.results import Floats, Indices, Mask

# The floor, as a share of the highest week in the last three years. Changes far below it say little of the season.
_FLOOR, _REMEMBERED = 0.02, 156


@dataclass(frozen=True)
class Features:
    """All arrays have a row for each place and a column for each week."""

    # Those of the recent weeks, and those that rest on the time of year.
    recent: dict[str, Floats]
    yearly: dict[str, Floats]
    floor: Floats
    # The log of the value plus the floor, from which growth is forecast.
    anchor: Floats
    # For each place alone: the day, within half a year of the last, on which its seasons most probably peak.
    peak_days: Indices

    def matrix(self, names: Sequence[str], places: Indices, weeks: Indices) -> Floats:
        """A row of the named features for each pair of a place and a week."""
        by_name = self.recent | self.yearly
        return np.array([np.broadcast_to(by_name[name], self.anchor.shape)[places, weeks] for name in names]).T

    def growth(self, panel: Panel, places: Indices, weeks: Indices, leads: Indices) -> Floats:
        """For each such pair, the growth that followed over each lead. It is NaN where that is not known."""
        later = np.pad(panel.values.clip(0), ((0, 0), (0, leads.max())), constant_values=np.nan)
        values = later[places[:, None], weeks[:, None] + leads]
        return np.log(values + self.floor[places, weeks, None]) - self.anchor[places, weeks, None]

    @property
    def importance(self) -> Floats:
        """How much an error of growth counts: more near the peak, as it does in a score of the values themselves."""
        return np.exp(-self.recent["below highest"] / 2)


def features(panel: Panel) -> Features:
    """The features of each place alone, of the places together, and of the time of year."""
    known, values, units = panel.known, _without_gaps(panel), panel.units[:, None]
    smooth = (2 * values + lagged(values, 1)) / 3
    highest = moving_max(smooth, _REMEMBERED)
    floor = _FLOOR * highest + units

    def log(level: Floats) -> Floats:
        return np.log(level + floor)

    logs = {lag: log(lagged(values, lag)) for lag in (0, 1, 2, 3, 4, 6, 10)}
    spans = zip(list(logs), list(logs)[1:], strict=False)
    growth = {f"growth {late}-{early}": _bounded(logs[late] - logs[early], 1.5) for late, early in spans}
    run, level = moving_sum(known.astype(float), 4), log(smooth)
    is_steady, bend = run == 4, np.abs(growth["growth 0-1"] - growth["growth 1-2"])
    noise = discounted_mean(bend, is_steady, 0.95, 0.2)
    weeks = known.cumsum(axis=1)
    year_mean = moving_sum(values * known, 52) / moving_sum(known.astype(float), 52).clip(1)
    recent = growth | {
        "below highest": log(highest) - level,
        "below recent high": log(moving_max(smooth, 8)) - level,
        "below season's high": log(moving_max(smooth, 26)) - level,
        "above season's low": level - log(-moving_max(-smooth, 26)),
        "above year's mean": level - log(year_mean),
        "burden": np.sqrt(moving_sum(values * known, 20).clip(0) / (highest + floor)),
    }
    own = {
        "noise": np.log(noise + 0.02),
        "recent noise": np.log(discounted_mean(bend, is_steady, 0.7, 0.05) + 0.02),
        "counting noise": np.sqrt(units / (smooth + units)),
        "range": log(highest) - log(-moving_max(-smooth, 52)),
        "run": run,
        "history": np.log(weeks.clip(1, 4 * YEAR)),
    }
    weekly = np.where(known & lagged(known, 1, False), growth["growth 0-1"], 0)
    weights = known / (noise**2 + 0.15**2)
    others = _across_places(recent, weights, is_steady)
    # The same weeks of earlier years, smoothed since seasons slip by some weeks.
    usual, years = earlier_years(moving_sum(values * known, 5) / 5, moving_sum(known.astype(float), 5) == 5, 2)
    pooled = (weekly * weights).sum(axis=0) / weights.sum(axis=0).clip(1e-9)
    posterior = phase_posterior(panel, weekly)
    yearly = season_features(panel, posterior, weekly, pooled) | {
        "above usual": np.where(years > 0, level - log(usual), 0)
    }
    return Features(recent | own | others, yearly, floor, logs[0], peak_days(panel, posterior))


def _without_gaps(panel: Panel) -> Floats:
    """The values with the unknown ones interpolated, and with negative ones as zero."""
    values, weeks = panel.values.clip(0), np.arange(panel.values.shape[1])
    for place in np.flatnonzero(~panel.known.all(axis=1)):
        known = panel.known[place]
        values[place] = np.interp(weeks, weeks[known], values[place, known]) if known.any() else 0
    return values


def _bounded(values: Floats, limit: float) -> Floats:
    return limit * np.tanh(values / limit)


def _across_places(recent: dict[str, Floats], weights: Floats, is_steady: Mask) -> dict[str, Floats]:
    """Means over the places, which show a turn through the noise of any one, and how far a place follows the rest."""
    total = weights.sum(axis=0).clip(1e-9)
    pooled = {f"pooled {name}": (own * weights).sum(axis=0) / total for name, own in recent.items()}
    own = recent["growth 0-1"] + recent["growth 1-2"]
    rest = ((own * weights).sum(axis=0) - own * weights) / (total - weights).clip(1e-6)
    products, own_squares, squares = (discounted_sum(is_steady * one, 0.97) for one in (own * rest, own**2, rest**2))
    return pooled | {
        "places": np.log((weights > 0).sum(axis=0).clip(1, 50)),
        "coupling": products / np.sqrt((own_squares + 0.1) * (squares + 0.1)),
    }

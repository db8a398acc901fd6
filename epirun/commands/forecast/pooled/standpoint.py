"""One place's share of its pool's forecasts from one day: its weeks, and its season's peak."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from epirun.analysis.forecast.auto import Blend
from epirun.analysis.forecast.peak import WEEKS_AHEAD, peak
from epirun.analysis.forecast.quantiles import NORMAL_SCORES
from epirun.commands.forecast.horizons import Horizons
from epirun.commands.forecast.pooled.place import PlaceSeries
from epirun.commands.forecast.pooled.pool import Pool
from epirun.commands.forecast.pooled.vintage import Vintage
from epirun.hubverse import week_ends
from epirun.results import Floats

_WEEKS_A_SEASON = 52
# A series that has not had so many cases in a week has shown no season to have a peak of.
_FEWEST_AT_A_PEAK = 5


@dataclass(frozen=True)
class Standpoint:
    """`day` is the one whose knowledge is used."""

    pool: Pool
    place: PlaceSeries
    day: int

    @property
    def vintage(self) -> Vintage:
        """The place's data. It is an InputError if they are too few or too old."""
        known = self.pool.known(self.day)
        if self.place in known.errors:
            raise known.errors[self.place]
        return known.vintages[self.place]

    @property
    def correction(self) -> float:
        """The factor by which its last week was multiplied, for the reports still to come."""
        return float(np.exp(self.pool.known(self.day).corrections[self.place]))

    def blend(self, horizons: Horizons) -> Blend:
        """How `auto` weighs its members."""
        return self.pool.blend(self.day, horizons.end_days)

    def quantiles(self, method: str, horizons: Horizons, end_days: Sequence[int] = ()) -> Floats:
        """A row for each week of the horizons, or of `end_days`."""
        days, last_day = np.array(end_days or horizons.end_days), self.vintage.last_day
        members = self.pool.members(self.day, days.tolist())
        row, weeks = members.rows[self.place], (days - days[0]) // 7
        logs = {name: own[row, weeks] for name, own in members.logs.items()}
        found = self.blend(horizons).of(logs, members.leads[row, weeks]) if method == "auto" else logs[method]
        quantiles = np.exp(found) - members.floor[row]
        # A week that is reported can only be revised.
        is_past = (days <= last_day) & ~np.isnan(reported := self.vintage.totals(days))
        doubts = self.pool.known(self.day).doubts[self.place] * (days > last_day - 7)
        quantiles[is_past] = (reported[:, None] * np.exp(doubts[:, None] * NORMAL_SCORES))[is_past]
        return np.maximum(quantiles, self._so_far(days)[:, None])

    def peak(self, method: str, horizons: Horizons) -> tuple[list[int], Floats, Floats] | None:
        """The season's weeks, the probability that each is the highest, and the quantiles of the highest value.

        It is None if the series is too sparse, or a hub's season is out of reach.
        """
        ending, last_day = horizons.end_days[0], self.vintage.last_day
        # The same weeks for all places that are up to date, so that they share the work.
        ahead = week_ends(last_day, WEEKS_AHEAD, ending)
        members = self.pool.members(self.day, horizons.end_days)
        row = members.rows[self.place]
        opens = int(members.peak_days[row]) - 7 * _WEEKS_A_SEASON // 2
        season = np.array(horizons.peak_days or week_ends(opens, _WEEKS_A_SEASON, ending))
        past, future = season[season <= last_day], season[season > last_day]
        reported = self.vintage.totals(past)
        if np.nanmax(self.vintage.weeks[-3 * _WEEKS_A_SEASON :]) < _FEWEST_AT_A_PEAK * self.vintage.unit:
            return None
        if (len(future) and future[-1] > ahead[-1]) or not (len(future) or (reported >= 0).any()):
            return None
        chosen = (future - ahead[0]) // 7
        quantiles = self.quantiles(method, horizons, ahead)[chosen]
        return season.tolist(), *peak(reported, quantiles, chosen, float(members.noise[row]))

    def _so_far(self, end_days: np.ndarray) -> Floats:
        """What daily data have of a week that is under way."""
        history, found = self.vintage.history, np.zeros(len(end_days))
        for week, end_day in enumerate(end_days.tolist()):
            if history and end_day - 7 < history.known_day < end_day:
                found[week] = max(history.reported[end_day - 7 - history.known_day :].sum(), 0) * self.vintage.unit
        return found

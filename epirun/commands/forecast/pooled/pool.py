"""One target over all its places: the members' forecasts from any day, their record, and their blend."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from epirun.analysis.forecast import auto
from epirun.analysis.forecast.members import MEMBERS, Situation
from epirun.analysis.forecast.methods import Forecaster
from epirun.analysis.forecast.panel import Panel
from epirun.analysis.forecast.revisions import SNAPSHOTS, expected_revisions
from epirun.commands.forecast.pooled.place import UNCORRECTED, PlaceSeries
from epirun.commands.forecast.pooled.vintage import Vintage
from epirun.errors import InputError
from epirun.hubverse import LEVELS
from epirun.results import Floats

# The record has at most so many places, which bounds its cost.
_MOST_RECORDED = 60

Places = tuple[PlaceSeries, ...]


@dataclass(frozen=True)
class Known:
    """What each place had on one day, with its first reports corrected."""

    vintages: dict[PlaceSeries, Vintage]
    # Why the others had too little.
    errors: dict[PlaceSeries, InputError]
    # What was added to the log of each place's last week, and the standard deviation of that.
    corrections: dict[PlaceSeries, float]
    doubts: dict[PlaceSeries, float]


@dataclass(frozen=True)
class MemberForecasts:
    """The members' forecasts from one day. The arrays have the places of `rows` on their first axis."""

    rows: dict[PlaceSeries, int]
    # By member, the quantiles of log(value + floor), for each week.
    logs: dict[str, Floats]
    floor: Floats
    leads: Floats
    importance: Floats
    noise: Floats
    peak_days: np.ndarray


class Pool:
    """The places either all have daily data, or all weekly. `leaders` has the cases that lead a place's deaths."""

    def __init__(self, places: Sequence[PlaceSeries], leaders: dict[PlaceSeries, PlaceSeries]):
        self.places, self._leaders = tuple(places), leaders
        self._recorded = self.places[:: -(-len(places) // _MOST_RECORDED)]
        self.prior = auto.WEEKLY_PRIOR if places[0].target.is_weekly else auto.DAILY_PRIOR
        self._known, self._members, self._blend = cache(self._know), cache(self._forecast), cache(self._weigh)

    def known(self, day: int) -> Known:
        """What all places had on a day."""
        return self._known(self.places, day)

    def members(self, day: int, end_days: Sequence[int]) -> MemberForecasts:
        """The members' forecasts for all places, of the weeks from the first of `end_days` through the last."""
        return self._members(self.places, day, _spanning(end_days))

    def blend(self, day: int, end_days: Sequence[int]) -> auto.Blend:
        """The weights and the calibration of `auto`, from the forecasts whose outcome was known by that day."""
        return self._blend(day, _spanning(end_days))

    def _know(self, places: Places, day: int) -> Known:
        corrections, doubts = dict.fromkeys(places, UNCORRECTED), dict.fromkeys(places, 0.0)
        if revised := [place for place in places if place.has_revisions]:
            pairs = np.array([[place.revision(day - 7 * ago) for ago in range(SNAPSHOTS)] for place in revised])
            to_come, deviations = expected_revisions(pairs[:, :, 0], pairs[:, :, 1])
            corrections |= zip(revised, map(tuple, to_come.tolist()), strict=True)
            doubts |= zip(revised, deviations.tolist(), strict=True)
        found = {place: place.vintage(day, corrections[place]) for place in places}
        vintages = {place: own for place, own in found.items() if isinstance(own, Vintage)}
        return Known(
            vintages,
            {place: own for place, own in found.items() if isinstance(own, InputError)},
            {place: own[0] for place, own in corrections.items()},
            {place: float(np.hypot(doubts[place], own.doubt)) for place, own in vintages.items()},
        )

    def _forecast(self, places: Places, day: int, end_days: range) -> MemberForecasts:
        known = self._known(places, day)
        vintages = list(known.vintages.values())
        leads = (np.array(end_days) - np.array([[own.last_day] for own in vintages])) / 7
        alone = partial(self._alone, known, day, end_days)
        situation = Situation(_panel(vintages), leads, np.array(list(known.doubts.values())), alone)
        features = situation.features
        return MemberForecasts(
            {place: row for row, place in enumerate(known.vintages)},
            {name: MEMBERS[name](situation) for name in self.prior},
            situation.floor,
            leads,
            situation.latest(features.importance),
            situation.latest(features.recent["noise"]),
            features.peak_days,
        )

    def _alone(self, known: Known, day: int, end_days: range, method: str) -> Floats:
        quantiles = np.full((len(known.vintages), len(end_days), len(LEVELS)), np.nan)
        for row, (place, vintage) in enumerate(known.vintages.items()):
            assert vintage.history
            histories, leader = {place.target.role: vintage.history}, self._leaders.get(place)
            if leader and isinstance(cases := leader.vintage(day), Vintage) and cases.history:
                histories["cases"] = cases.history
            reach = range(vintage.history.known_day + 1, vintage.last_day + 7 * auto.FAR)
            if weeks := [week for week, end_day in enumerate(end_days) if end_day in reach]:
                forecaster = Forecaster(histories, [end_days[week] for week in weeks], {})
                quantiles[row, weeks] = forecaster.unrounded([method], place.target.role) * vintage.unit
        return quantiles

    def _weigh(self, day: int, end_days: range) -> auto.Blend:
        now, ages = self._known(self._recorded, day).vintages, auto.AGES
        past_ends = np.array(end_days) - 7 * ages[:, None]
        outcomes = {place: own.totals(past_ends) for place, own in now.items()}
        parts, unknown = [], np.full(past_ends.shape, np.nan)
        for index, age in enumerate(ages.tolist()):
            if not self._known(self._recorded, day - 7 * age).vintages:
                continue
            weeks = range(end_days.start - 7 * age, end_days.stop - 7 * age, 7)
            past = self._members(self._recorded, day - 7 * age, weeks)
            observed = np.array([outcomes.get(place, unknown)[index] for place in past.rows])
            is_near = (past.leads > 0) & (past.leads <= auto.RECORDED_WEEKS + 0.5)
            rows, columns = np.nonzero((observed >= 0) & is_near)
            logs = np.stack([past.logs[name][rows, columns] for name in self.prior], axis=1)
            observed = np.log(observed[rows, columns] + past.floor[rows])
            parts.append((logs, observed, np.full(len(rows), age), past.importance[rows]))
        return auto.blend(self.prior, auto.Record(*map(np.concatenate, zip(*parts, strict=True))) if parts else None)


def _spanning(end_days: Sequence[int]) -> range:
    """No fewer weeks than the record covers, so that a forecast does not depend on how many are asked for."""
    return range(end_days[0], max(end_days[-1], end_days[0] + 7 * (auto.RECORDED_WEEKS - 1)) + 1, 7)


def _panel(vintages: Sequence[Vintage]) -> Panel:
    """Each place's weeks go in the nearest columns, since they may end some days apart."""
    last_day = max(own.last_day for own in vintages)
    behind = [round((last_day - own.last_day) / 7) for own in vintages]
    weeks = max(len(own.weeks) + late for own, late in zip(vintages, behind, strict=True))
    values = np.full((len(vintages), weeks), np.nan)
    for row, own, late in zip(values, vintages, behind, strict=True):
        row[weeks - late - len(own.weeks) : weeks - late] = own.weeks
    return Panel(values, last_day, np.array([own.unit for own in vintages]))

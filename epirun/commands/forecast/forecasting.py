"""A variant's forecasts from one date, by any method, with the other variants at hand for those that pool them."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from epirun.commands.forecast.horizons import Horizons, horizons_for
from epirun.commands.forecast.inputs import ForecastProblem, ForecastTarget
from epirun.commands.forecast.issued import Issued
from epirun.commands.forecast.methods import Alone
from epirun.commands.forecast.pooled.place import PlaceSeries
from epirun.commands.forecast.pooled.pool import Pool
from epirun.commands.forecast.pooled.standpoint import Standpoint
from epirun.commands.forecast.series import LONGEST_WAIT
from epirun.data.messages import counted
from epirun.errors import InputError, RunError
from epirun.hubverse import Forecast, Peak
from epirun.observation.series import Warn
from epirun.results import Floats
from epirun.scenario.sections.forecast import POOLED_METHODS
from epirun.scenario.series import series_section


class Forecasting:
    """`problems` are those that share their dates or their data with other variants. It need not have the rest."""

    def __init__(self, problems: Sequence[ForecastProblem], is_live: bool):
        self._places: dict[ForecastTarget, PlaceSeries] = {}
        self._peers: dict[tuple[str, ...], list[PlaceSeries]] = defaultdict(list)
        # What-ifs with the same data are one place.
        distinct: dict[tuple[str, bool], dict[str, PlaceSeries]] = defaultdict(dict)
        for problem in problems:
            for target in problem.targets.values():
                own = distinct[target.code, target.is_weekly]
                if (source := _source_of(problem, target)) not in own:
                    own[source] = PlaceSeries(problem, target, is_live)
                self._places[target] = own[source]
                self._peers[_peer_group(problem, target, is_live)].append(own[source])
        leaders = {
            place: self._places[leader]
            for place in self._places.values()
            if (leader := place.problem.leader(place.target))
        }
        self._pools = {key: Pool(list(own.values()), leaders) for key, own in distinct.items()}
        # Not a cached method, which could not go to another process.
        self._data_days: dict[tuple[tuple[str, ...], int | None], tuple[dict[PlaceSeries, int], int, int]] = {}

    def issue(
        self, problem: ForecastProblem, past_day: int | None, ensembles: Sequence[Sequence[str]], warn: Warn
    ) -> Issued:
        """Forecast from a past day with what was known then, or with None from the latest data.

        Each ensemble is a list of methods to average, and its forecasts are named by joining them with `+`.
        """
        alone, issued = Alone(problem, past_day, warn), Issued(problem.hub, failed=dict(problem.absent))
        by_methods: dict[str, list[Forecast]] = {"+".join(methods): [] for methods in ensembles}
        for target in problem.targets.values():
            with problem.sparing(target.code, issued.failed):
                horizons, standpoint = self._plan(problem, target, past_day, alone, warn)
                found = _by_ensemble(ensembles, target, horizons, standpoint, alone, warn)
                if standpoint and (pooled := [method for method in ensembles[0] if method in POOLED_METHODS]):
                    _add_pooled(issued, problem, target, pooled, horizons, standpoint, past_day is None)
                    for warning in standpoint.vintage.warnings:
                        warn(warning)
                else:
                    issued.counts[target.code] = alone.counts(target)
                for name, quantiles in found.items():
                    quantiles = target.finished(quantiles, issued.counts[target.code].reported)
                    by_methods[name] += horizons.forecasts(name, problem.variant.name, target.code, quantiles)
        issued.forecasts = [forecast for own in by_methods.values() for forecast in own]
        if not issued.forecasts:
            raise list(issued.failed.values())[-1]
        return issued

    def _find_data_days(self, group: tuple[str, ...], past_day: int | None) -> tuple[dict[PlaceSeries, int], int, int]:
        """The last day of each peer's data, the one that they share, and the day on which that was published."""
        ends = {peer: peer.data_day if past_day is None else peer.data_day_on(past_day) for peer in self._peers[group]}
        shared = _newest_shared([ends[peer] for peer in self._peers[group]])
        return ends, shared, max(peer.present for peer, end in ends.items() if end == shared)

    def _plan(
        self, problem: ForecastProblem, target: ForecastTarget, past_day: int | None, alone: Alone, warn: Warn
    ) -> tuple[Horizons, Standpoint | None]:
        """A place that is behind its peers gets their weeks. One that is ahead keeps its own, but for a hub."""
        if (place := self._places.get(target)) is None:
            return horizons_for(problem, target, alone.day, alone.counts(target).last_reported), None
        if past_day is not None:
            place.require_vintage(past_day)
        if (key := (_peer_group(problem, target, past_day is None), past_day)) not in self._data_days:
            self._data_days[key] = self._find_data_days(*key)
        ends, shared, present = self._data_days[key]
        data_day = max(shared, ends[place])
        day = past_day or max(present, place.present)
        if target.is_weekly and abs(gap := ends[place] - shared) >= 7 and gap >= -LONGEST_WAIT:
            warn(
                f"'{target.latest.name}' ends {counted(abs(gap) // 7, 'week')} {'after' if gap > 0 else 'before'} "
                f"the data of other places, which end on {target.latest.label(shared)}."
            )
        reference_day = past_day or (data_day if target.is_own else alone.day)
        horizons = horizons_for(problem, target, reference_day, shared if problem.hub else data_day)
        return replace(horizons, data_day=data_day), Standpoint(self._pools[target.code, target.is_weekly], place, day)


def _newest_shared(data_days: Sequence[int]) -> int:
    """The last day that a third of the places that still report have reached, so that an early one moves none."""
    days = np.array(data_days)
    return next(
        day for day in np.unique(days)[::-1].tolist() if 3 * (days >= day).sum() >= (days >= day - LONGEST_WAIT).sum()
    )


def _source_of(problem: ForecastProblem, target: ForecastTarget) -> str:
    spec, leader = problem.variant.spec, problem.leader(target)
    sections = [series_section(problem.variant, own.latest.name) for own in (target, leader) if own]
    files = [str(section.file.path) for section in sections]
    return repr([files, sections, spec.where, spec.period, spec.nowcast, target.is_own, target.is_mean])


def _peer_group(problem: ForecastProblem, target: ForecastTarget, is_live: bool) -> tuple[str, ...]:
    """What the variants that share their dates have in common. Alternatives may end early on purpose."""
    variant = problem.variant
    if not (problem.hub or (target.is_own and (variant.location or not is_live))):
        return target.code, "alone", variant.name
    alternative = variant.local_name if variant.location and variant.name != variant.location else ""
    return target.code, str(problem.week_ending(target)), str(target.is_weekly), alternative, repr(variant.spec.period)


def _by_ensemble(
    ensembles: Sequence[Sequence[str]],
    target: ForecastTarget,
    horizons: Horizons,
    standpoint: Standpoint | None,
    alone: Alone,
    warn: Warn,
) -> dict[str, Floats]:
    """A method that is only there for comparison may need more data than the first, and is then left out."""
    found = {}
    for methods in ensembles:
        try:
            found["+".join(methods)] = _averaged(methods, target, horizons, standpoint, alone)
        except InputError as error:
            if not (found and target.is_own):
                raise
            warn(f"There is no forecast by {methods[0]}: {error.problems[0].message}")
    return found


def _averaged(
    methods: Sequence[str], target: ForecastTarget, horizons: Horizons, standpoint: Standpoint | None, alone: Alone
) -> Floats:
    parts = [standpoint.quantiles(own, horizons) for own in methods if standpoint and own in POOLED_METHODS]
    weights = [1] * len(parts)
    if others := [method for method in methods if method not in POOLED_METHODS]:
        parts, weights = [*parts, alone.quantiles(others, target, horizons.end_days)], [*weights, len(others)]
    if not np.isfinite(parts).all():
        raise RunError(f"The forecast of {target.code} by {' and '.join(methods)} is not finite.")
    return parts[0] if len(parts) == 1 else np.average(parts, axis=0, weights=weights)


def _add_pooled(
    issued: Issued,
    problem: ForecastProblem,
    target: ForecastTarget,
    methods: Sequence[str],
    horizons: Horizons,
    standpoint: Standpoint,
    is_live: bool,
) -> None:
    issued.counts[target.code], issued.corrections[target.code] = standpoint.vintage.counts, standpoint.correction
    if "auto" in methods:
        issued.blends[target.code] = standpoint.blend(horizons)
    # A backtest does not score the peak, but its hub's files may hold one.
    is_wanted = is_live or bool(problem.hub and problem.hub.takes_peaks(target.code, horizons.reference_day))
    if is_wanted and (found := standpoint.peak(methods[0], horizons)):
        end_days, probabilities, heights = found
        heights = target.finished(heights, standpoint.vintage.counts.reported)
        issued.peaks.append(
            Peak(problem.variant.name, target.code, horizons.reference_day, end_days, probabilities, heights)
        )

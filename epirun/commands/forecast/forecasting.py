"""A variant's forecasts from one date, by any method, with the other variants at hand for those that pool them."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TypeVar

import numpy as np

from epirun.analysis.forecast.auto import Blend
from epirun.analysis.forecast.faults import LONGEST_SILENCE
from epirun.commands.forecast.inputs import ForecastProblem, Target
from epirun.commands.forecast.methods import Alone
from epirun.commands.forecast.pooled.place import PlaceSeries
from epirun.commands.forecast.pooled.pool import Pool
from epirun.commands.forecast.pooled.standpoint import Standpoint
from epirun.commands.forecast.schedule import Schedule, schedule_of
from epirun.commands.forecast.series import LONGEST_WAIT
from epirun.errors import InputError, RunError
from epirun.hubverse import Forecast, Peak
from epirun.observation.series import Warn
from epirun.results import Floats
from epirun.scenario.faults import raise_together, tried
from epirun.scenario.load import Scenario
from epirun.scenario.sections.forecast import POOLED_METHODS
from epirun.scenario.series import series_section
from epirun.scenario.variant import Variant
from epirun.workflows.each_variant import AlreadyRead, for_each_variant
from epirun.workflows.recent_counts import RecentCounts
from epirun.workflows.runner import Options
from epirun.writers.omissions import MOST_LISTED
from epirun.writers.wording import listing

Problem = TypeVar("Problem", bound=ForecastProblem)
Found = TypeVar("Found")


@dataclass
class Issued:
    """What one variant issues on one date. The mappings are by target."""

    forecasts: list[Forecast] = field(default_factory=list)
    counts: dict[str, RecentCounts] = field(default_factory=dict)
    peaks: list[Peak] = field(default_factory=list)
    blends: dict[str, Blend] = field(default_factory=dict)
    # The factor by which a last week was corrected for its revisions to come.
    corrections: dict[str, float] = field(default_factory=dict)
    # Why a target has no forecast, where others have.
    failed: dict[str, InputError] = field(default_factory=dict)


class Forecasting:
    """`problems` are those that share their dates or their data with other variants. It need not have the rest."""

    def __init__(self, problems: Sequence[ForecastProblem], is_live: bool):
        self._places: dict[Target, PlaceSeries] = {}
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

    def issue(
        self, problem: ForecastProblem, past_day: int | None, ensembles: Sequence[Sequence[str]], warn: Warn
    ) -> Issued:
        """Forecast from a past day with what was known then, or with None from the latest data.

        Each ensemble is a list of methods to average, and its forecasts are named by joining them with `+`.
        """
        alone, issued = Alone(problem, past_day, warn), Issued(failed=dict(problem.absent))
        for target in problem.targets.values():
            with problem.sparing(target.code, issued.failed):
                schedule, standpoint = self._plan(problem, target, past_day, alone)
                found = [_averaged(methods, target, schedule, standpoint, alone) for methods in ensembles]
                if standpoint and (pooled := [method for method in ensembles[0] if method in POOLED_METHODS]):
                    _add_pooled(issued, problem, target, pooled, schedule, standpoint, past_day is None)
                    for warning in standpoint.vintage.warnings:
                        warn(warning)
                else:
                    issued.counts[target.code] = alone.counts(target)
                for methods, quantiles in zip(ensembles, found, strict=True):
                    quantiles = target.finished(quantiles, issued.counts[target.code].reported)
                    issued.forecasts += schedule.forecasts(
                        "+".join(methods), problem.variant.name, target.code, quantiles
                    )
        if not issued.forecasts:
            raise list(issued.failed.values())[-1]
        order = {"+".join(methods): index for index, methods in enumerate(ensembles)}
        issued.forecasts.sort(key=lambda forecast: order[forecast.method])
        return issued

    def _plan(
        self, problem: ForecastProblem, target: Target, past_day: int | None, alone: Alone
    ) -> tuple[Schedule, Standpoint | None]:
        """Places share the dates of the newest among them, unless they are far behind."""
        is_past, place = past_day is not None, self._places.get(target)
        if place is None:
            return schedule_of(problem, target, alone.day, alone.counts(target).last_reported), None
        pool, peers = self._pools[target.code, target.is_weekly], self._peers[_peer_group(problem, target, not is_past)]
        if past_day is not None:
            place.require_vintage(past_day)
            day, data_day = past_day, max(peer.data_day_on(past_day) for peer in peers)
        else:
            newest = max(peers, key=lambda peer: (peer.data_day, peer.present))
            is_behind = newest.present - place.data_day > (LONGEST_WAIT if target.is_weekly else LONGEST_SILENCE)
            newest = place if is_behind and not problem.hub else newest
            day, data_day = max(newest.present, place.present), newest.data_day
        reference_day = past_day or (data_day if target.is_own else alone.day)
        return schedule_of(problem, target, reference_day, data_day), Standpoint(pool, place, day)


def for_each_forecast(
    scenario: Scenario,
    options: Options,
    task: str,
    read: Callable[[Variant], Problem],
    analyse: Callable[[Forecasting, Variant, Problem, Callable[[float], None]], Found],
    is_live: bool,
) -> tuple[dict[Variant, Found], dict[str, str]]:
    """As `for_each_variant`, going on past failures. Variants that depend on each other stay in this process."""
    joint = [variant for variant in scenario.variants if _depends_on_others(variant, is_live)]
    problems = tried(joint, read, InputError)[0]
    reader = AlreadyRead({problem.variant: problem for problem in problems}, read)
    analysis = partial(analyse, Forecasting(problems, is_live))
    return for_each_variant(scenario, replace(options, jobs=1) if joint else options, task, reader, analysis, True)


def report_absent_targets(issues: Mapping[Variant, Sequence[Issued]], warn: Warn) -> None:
    """Warn of the places that lack a target throughout. It is an InputError if all do."""
    lacking: dict[str, dict[Variant, InputError]] = defaultdict(dict)
    for variant, own in issues.items():
        for target, error in own[-1].failed.items():
            if all(target in issued.failed for issued in own):
                lacking[target][variant] = error
    for target, errors in lacking.items():
        if len(errors) == len(issues):
            raise_together(errors, len(issues))
        names, first = [variant.name for variant in errors], next(iter(errors.values())).problems[0]
        warn(f"There is no forecast of '{target}' for {listing(names, MOST_LISTED)}. For the first: {first.message}")


def _depends_on_others(variant: Variant, is_live: bool) -> bool:
    if (section := variant.spec.forecast) is None:
        return False
    methods = [*section.methods, *(variant.spec.backtest.methods if variant.spec.backtest and not is_live else ())]
    return bool(section.hub or section.targets or set(methods) & set(POOLED_METHODS))


def _source_of(problem: ForecastProblem, target: Target) -> str:
    spec, leader = problem.variant.spec, problem.leader(target)
    sections = [series_section(problem.variant, own.latest.name) for own in (target, leader) if own]
    files = [str(section.file.path) for section in sections]
    return repr([files, sections, spec.where, spec.period, spec.nowcast, target.is_own, target.is_mean])


def _peer_group(problem: ForecastProblem, target: Target, is_live: bool) -> tuple[str, ...]:
    """What the variants that share their dates have in common. Alternatives may end early on purpose."""
    variant = problem.variant
    if not (problem.hub or (target.is_own and (variant.location or not is_live))):
        return target.code, "alone", variant.name
    alternative = variant.local_name if variant.location and variant.name != variant.location else ""
    return target.code, str(problem.week_ending(target)), str(target.is_weekly), alternative, repr(variant.spec.period)


def _averaged(
    methods: Sequence[str], target: Target, schedule: Schedule, standpoint: Standpoint | None, alone: Alone
) -> Floats:
    parts = [standpoint.quantiles(own, schedule) for own in methods if standpoint and own in POOLED_METHODS]
    weights = [1] * len(parts)
    if others := [method for method in methods if method not in POOLED_METHODS]:
        parts, weights = [*parts, alone.quantiles(others, target, schedule.end_days)], [*weights, len(others)]
    if not np.isfinite(parts).all():
        raise RunError(f"The forecast of {target.code} by {' and '.join(methods)} is not finite.")
    return parts[0] if len(parts) == 1 else np.average(parts, axis=0, weights=weights)


def _add_pooled(
    issued: Issued,
    problem: ForecastProblem,
    target: Target,
    methods: Sequence[str],
    schedule: Schedule,
    standpoint: Standpoint,
    is_live: bool,
) -> None:
    issued.counts[target.code], issued.corrections[target.code] = standpoint.vintage.counts, standpoint.correction
    if "auto" in methods:
        issued.blends[target.code] = standpoint.blend(schedule)
    # A backtest does not score the peak, but its hub's files may hold one.
    is_wanted = is_live or bool(problem.hub and problem.hub.takes_peaks(target.code, schedule.reference_day))
    if is_wanted and methods[0] != "momentum" and (found := standpoint.peak(methods[0], schedule)):
        end_days, probabilities, heights = found
        heights = target.finished(heights, standpoint.vintage.counts.reported)
        issued.peaks.append(
            Peak(problem.variant.name, target.code, schedule.reference_day, end_days, probabilities, heights)
        )

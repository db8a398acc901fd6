"""Best values with their intervals, and a flag where they are not to be trusted."""

import copy
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from epirun.analysis.fit.descent import Descent, descend
from epirun.analysis.fit.objective import Objective
from epirun.analysis.fit.region import Region
from epirun.analysis.fit.search import STARTS, polished, search
from epirun.analysis.fit.space import Coordinate
from epirun.errors import RunError
from epirun.results import Floats

AT_BOUND, NOT_IDENTIFIED, NOT_CONVERGED = "at-bound", "not-identified", "not-converged"
_AT_EDGE = 1e-4
# An interval is too wide if its ends are this factor apart; or the second factor, where a bound ends it.
_WIDE, _WIDE_AT_BOUND = 10, 1.5


@dataclass(frozen=True)
class Estimate:
    value: float
    lower: float
    upper: float
    flags: tuple[str, ...] = ()

    @property
    def flag(self) -> str:
        return ";".join(self.flags)


@dataclass(frozen=True)
class Outcomes:
    """Quantities that follow from the estimated values, such as a final toll."""

    names: Sequence[str]
    # From values by name to an array of shape (points, names).
    measure: Callable[[Mapping[str, Floats]], Floats]
    # Those that are whole days, and those that count people.
    days: Collection[str] = ()
    people: Collection[str] = ()


@dataclass(frozen=True)
class Calibration:
    values: dict[str, float]
    cost: float
    parameters: dict[str, Estimate]
    outcomes: dict[str, Estimate]
    region: Region
    objective: Objective
    optima: Descent
    # The names whose best value lies outside what the likelihood of the intervals allows.
    at_odds: list[str] = field(default_factory=list)


def calibrate(
    objective: Objective,
    likelihood: Objective,
    outcomes: Outcomes,
    method: str = "multistart",
    seed: int = 1,
    starts: int = STARTS,
    progress: Callable[[float], None] = lambda _share: None,
) -> Calibration:
    """The best point is that of `objective`, and the intervals are those of `likelihood`, which may be it."""
    random = np.random.default_rng(seed)
    with np.errstate(all="ignore"):
        optima = search(objective, method, random, starts)
        if not np.isfinite(optima.costs[0]):
            raise RunError("No value that was tried could be solved. Check the bounds, and the starting values.")
        progress(0.2)
        likely = optima if likelihood is objective else _optima_near(likelihood, objective, optima, random, starts)
        region = _explored(likelihood, likely, outcomes, random, starts, progress)
        if region.costs.min() < likely.costs[0] - 0.05:
            # The profiles led to a better optimum.
            likely = polished(likelihood, region)
            optima = likely if likelihood is objective else optima
            region = _explored(likelihood, likely, outcomes, random, starts, progress)
        return _judged(objective, optima, region, outcomes)


def with_outcomes(found: Calibration, outcomes: Outcomes, starts: int) -> Calibration:
    """The same fit, with the intervals of other outcomes."""
    region = copy.copy(found.region)
    with np.errstate(all="ignore"):
        _explore_outcomes(region, outcomes, starts)
        return replace(_judged(found.objective, found.optima, region, outcomes), parameters=found.parameters)


def _optima_near(
    likelihood: Objective, objective: Objective, optima: Descent, random: np.random.Generator, starts: int
) -> Descent:
    known, names = optima.best(6), [each.name for each in objective.coordinates]
    points = np.tile(likelihood.start, (len(known), 1))
    for index, each in enumerate(likelihood.coordinates):
        points[:, index] = known[:, names.index(each.name)] if each.name in names else points[:, index]
    found = [descend(likelihood, points, 40), search(likelihood, "multistart", random, max(starts // 2, 2))]
    return polished(likelihood, *found)


def _explored(
    likelihood: Objective,
    optima: Descent,
    outcomes: Outcomes,
    random: np.random.Generator,
    starts: int,
    progress: Callable[[float], None],
) -> Region:
    region = Region(likelihood, optima, random)
    coordinates = [index for index, each in enumerate(likelihood.coordinates) if each.role != "weekday"]
    region.stretch(lambda points: points, coordinates)
    if region.is_wide:
        region.find_arms(2 * starts)
    progress(0.4)
    _explore_outcomes(region, outcomes, starts)
    progress(0.9)
    region.stretch(lambda points: points, coordinates, -(-starts // STARTS))
    return region


def _explore_outcomes(region: Region, outcomes: Outcomes, starts: int) -> None:
    likelihood = region.objective
    at_best = outcomes.measure(likelihood.values(region.best[None]))[0]

    def measure(points: Floats) -> Floats:
        """Nearly the logarithm, for what can range over orders of magnitude."""
        return np.arcsinh(outcomes.measure(likelihood.values(points)) / (1e-3 * abs(np.nan_to_num(at_best)) + 1e-9))

    region.scatter(lambda points: np.hstack([points, measure(points)]), 12 if outcomes.days else 4)
    arms = -(-starts // STARTS)
    region.stretch(measure, [index for index, name in enumerate(outcomes.names) if name not in outcomes.days], arms)


def _judged(objective: Objective, optima: Descent, region: Region, outcomes: Outcomes) -> Calibration:
    likelihood, best = region.objective, optima.points[0]
    values = objective.values(best[None])
    shared = () if optima.converged[0] else (NOT_CONVERGED,)
    own = [not each.is_nuisance for each in likelihood.coordinates]
    at_odds = []

    def estimate(name: str, value: float, ends: Floats, points: Floats, is_open: bool) -> Estimate:
        lower, upper = float(np.fmin(ends[0], value)), float(np.fmax(ends[1], value))
        if upper - lower > 1.1 * (ends[1] - ends[0]) + 1e-6 * abs(value):
            at_odds.append(name)
        factor = _WIDE_AT_BOUND if _is_at_edge(points[:, own]).any() else _WIDE
        is_wide = lower >= 0 and upper > factor * lower and not (name in outcomes.people and upper < 1)
        return Estimate(value, lower, upper, (NOT_IDENTIFIED,) * bool(is_wide or is_open) + shared)

    names, parameters = [each.name for each in likelihood.coordinates], {}
    positions, points = region.ends(lambda points: points)
    for each, position in zip(objective.coordinates, best, strict=True):
        index = names.index(each.name)
        ends = each.value(positions[:, index])
        found = estimate(
            each.name,
            float(values[each.name][0]),
            ends,
            points[:, index],
            bool(_is_at_edge(positions[:, index]).any()),
        )
        parameters[each.name] = _with_bound_flag(each, found, position)
    ends, points = region.ends(lambda points: outcomes.measure(likelihood.values(points)))
    measured = {
        name: estimate(name, float(value), ends[:, index], points[:, index], False)
        for index, (name, value) in enumerate(zip(outcomes.names, outcomes.measure(values)[0], strict=True))
    }
    found_values = {name: float(value[0]) for name, value in values.items()}
    return Calibration(found_values, float(optima.costs[0]), parameters, measured, region, objective, optima, at_odds)


def _with_bound_flag(coordinate: Coordinate, found: Estimate, position: Floats) -> Estimate:
    if coordinate.is_nuisance:
        return Estimate(found.value, found.lower, found.upper)
    if not _is_at_edge(position):
        return found
    # An estimate that the data press against a bound is not thereby unidentified.
    span = coordinate.position(found.upper) - coordinate.position(found.lower)
    flags = tuple(flag for flag in found.flags if flag != NOT_IDENTIFIED or span > 0.2)
    return Estimate(found.value, found.lower, found.upper, (AT_BOUND, *flags))


def _is_at_edge(positions: Floats) -> np.ndarray:
    return np.minimum(positions, 1 - positions) < _AT_EDGE

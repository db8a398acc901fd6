"""Maximum-likelihood estimates with profile-likelihood intervals, flagged where they are not to be trusted.

An interval that a bound ends, or that is very wide, marks practical non-identifiability. See Raue et al. (2009),
"Structural and practical identifiability analysis of partially observed dynamical models by exploiting the
profile likelihood".
"""

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from epirun.analysis.fit.confidence_region import ConfidenceRegion, positions
from epirun.analysis.fit.levenberg_marquardt import Optima, levenberg_marquardt
from epirun.analysis.fit.objective import Objective, ParameterValues
from epirun.analysis.fit.parameters import Parameter
from epirun.analysis.fit.search import STARTS, global_search, refined
from epirun.results import Floats

AT_BOUND, NOT_IDENTIFIED, NOT_CONVERGED = "at-bound", "not-identified", "not-converged"
# A position this near to 0 or 1 is at its bound.
_AT_BOUND = 1e-4
# Not identified if upper / lower exceeds the first, or the second where the profile ran into a bound.
WIDE, _WIDE_AT_BOUND = 10, 1.5
# An interval at a bound is narrow if it spans less than this share of the range.
NARROW = 0.2
_MOST_IN_A_BAND = 1000


class NothingSolvedError(Exception):
    """The model could not be solved at any point that the search tried."""


@dataclass(frozen=True)
class Estimate:
    """A point estimate with its 95% confidence interval."""

    value: float
    lower: float
    upper: float
    flags: tuple[str, ...] = ()

    @property
    def flag(self) -> str:
        """The flags as one cell of a table."""
        return ";".join(self.flags)

    def flagged(self, flags: Mapping[str, bool]) -> "Estimate":
        """The same, with those of the flags whose conditions hold as well."""
        return replace(self, flags=(*self.flags, *raised(flags)))


def raised(flags: Mapping[str, bool]) -> tuple[str, ...]:
    """The flags whose conditions hold, in order."""
    return tuple(flag for flag, holds in flags.items() if holds)


@dataclass(frozen=True)
class DerivedQuantities:
    """Functions of the parameters that need intervals too, such as the final size.

    `measure` returns shape (points, names). Those in `days` are whole days, which have no derivatives. Those in
    `people` count people, so that an interval below 1 is narrow whatever the ratio of its ends.
    """

    names: Sequence[str]
    measure: Callable[[ParameterValues], Floats]
    days: Collection[str] = ()
    people: Collection[str] = ()


@dataclass(frozen=True)
class Estimates(ABC):
    """The estimates of the parameters and derived quantities, by name, whichever method gave them.

    Only `best` has the weekday factors. `widened` lists the names whose interval had to be widened to hold a point
    estimate that came from another objective. `freedom` is the number of the model's values that the data decide.
    """

    parameters: dict[str, Estimate]
    derived: dict[str, Estimate]
    widened: list[str]
    freedom: float

    @property
    @abstractmethod
    def best(self) -> dict[str, Floats]:
        """The point estimate as a batch of one."""

    @property
    def best_with_noise(self) -> dict[str, Floats]:
        """The same, with any nuisance parameter that only the likelihood of the intervals has."""
        return self.best

    @property
    @abstractmethod
    def aic(self) -> float:
        """Akaike's information criterion."""

    @property
    @abstractmethod
    def plausible(self) -> ParameterValues:
        """Many values that fit the data."""

    @abstractmethod
    def band(self, curves: Floats) -> Floats:
        """The lower and the upper ends of 95% intervals, from a curve at each of the `plausible` values."""


@dataclass(frozen=True)
class Calibration(Estimates):
    """Maximum-likelihood estimates with profile-likelihood intervals, and the searches that gave them."""

    objective: Objective
    optima: Optima
    region: ConfidenceRegion

    @property
    def best(self) -> dict[str, Floats]:
        """The point estimate as a batch of one."""
        return self.objective.values(self.optima.points[:1])

    @property
    def best_with_noise(self) -> dict[str, Floats]:
        """The same, with any nuisance parameter that only the likelihood of the intervals has."""
        return self.region.objective.values(self.region.best[None]) | self.best

    @property
    def plausible(self) -> ParameterValues:
        """The parameters at known points of the confidence region, evenly thinned."""
        inside = self.region.inside
        chosen = np.unique(np.linspace(0, len(inside) - 1, _MOST_IN_A_BAND).astype(int))
        return self.region.objective.values(inside[chosen])

    def band(self, curves: Floats) -> Floats:
        """Their envelope."""
        return np.array([np.nanmin(curves, axis=0), np.nanmax(curves, axis=0)])

    @property
    def aic(self) -> float:
        """Akaike's information criterion, 2 (nll + the number of parameters)."""
        profiled = sum(term.likelihood.profiled_parameters for term in self.objective.terms)
        return 2 * (float(self.optima.nll[0]) + (len(self.objective.parameters) + profiled))


def calibrate(
    objective: Objective,
    likelihood: Objective,
    derived: DerivedQuantities,
    method: str = "multistart",
    seed: int = 1,
    starts: int = STARTS,
    progress: Callable[[float], None] = lambda _share: None,
) -> Calibration:
    """The point estimate minimises `objective`, and the intervals rest on `likelihood`.

    The two are one object, except where running totals are fitted. Raises NothingSolvedError.
    """
    random = np.random.default_rng(seed)

    def explored(optima: Optima) -> ConfidenceRegion:
        region, profiled = ConfidenceRegion(likelihood, optima, random), likelihood.indices("model", "noise")
        region.trace_profiles(positions, profiled)
        if region.is_wide:
            region.find_modes(2 * starts)
        progress(0.4)
        _profile_derived(region, derived, starts)
        progress(0.9)
        region.trace_profiles(positions, profiled, math.ceil(starts / STARTS))
        return region

    with np.errstate(all="ignore"):
        optima = global_search(objective, method, random, starts)
        if not np.isfinite(optima.nll[0]):
            raise NothingSolvedError
        progress(0.2)
        likely = optima if likelihood is objective else _optima_near(likelihood, objective, optima, random, starts)
        region = explored(likely)
        if region.nll.min() < likely.nll[0] - 0.05:
            # The profiles led to a better optimum.
            likely = refined(likelihood, region)
            optima = likely if likelihood is objective else optima
            region = explored(likely)
        return _with_intervals(objective, optima, region, derived)


def with_derived(found: Calibration, derived: DerivedQuantities, starts: int) -> Calibration:
    """The same fit, with the intervals of other derived quantities."""
    region = copy.copy(found.region)
    with np.errstate(all="ignore"):
        _profile_derived(region, derived, starts)
        return replace(_with_intervals(found.objective, found.optima, region, derived), parameters=found.parameters)


def _optima_near(
    likelihood: Objective, objective: Objective, optima: Optima, random: np.random.Generator, starts: int
) -> Optima:
    """The optima of `likelihood`, from the best `optima` of `objective` and from a smaller search of its own."""
    known = optima.best(6)
    points = np.tile(likelihood.start, (len(known), 1))
    points[:, [likelihood.parameters.index(parameter) for parameter in objective.parameters]] = known
    near = levenberg_marquardt(likelihood, points, 40)
    return refined(likelihood, near, global_search(likelihood, "multistart", random, max(starts // 2, 2)))


def _profile_derived(region: ConfidenceRegion, derived: DerivedQuantities, starts: int) -> None:
    """Add the points at the ends of the derived quantities' intervals to the region."""
    values = region.objective.values
    scale = 1e-3 * abs(np.nan_to_num(derived.measure(values(region.best[None]))[0])) + 1e-9

    def measure(points: Floats) -> Floats:
        """The quantities on an asinh scale: logarithmic over orders of magnitude, yet defined at 0."""
        return np.arcsinh(derived.measure(values(points)) / scale)

    region.search_without_derivatives(lambda points: np.hstack([points, measure(points)]), 12 if derived.days else 4)
    smooth = [index for index, name in enumerate(derived.names) if name not in derived.days]
    region.trace_profiles(measure, smooth, math.ceil(starts / STARTS))


def _with_intervals(
    objective: Objective, optima: Optima, region: ConfidenceRegion, derived: DerivedQuantities
) -> Calibration:
    """Read the intervals off the explored region, and flag them."""
    likelihood, values, widened = region.objective, objective.values(optima.points[:1]), []

    def estimate(name: str, value: float, ends: Floats, end_points: Floats, is_open: bool = False) -> Estimate:
        lower, upper = float(np.fmin(ends[0], value)), float(np.fmax(ends[1], value))
        if upper - lower > 1.1 * (ends[1] - ends[0]) + 1e-6 * abs(value):
            widened.append(name)
        factor = _WIDE_AT_BOUND if _reaches_bound(end_points[:, likelihood.indices("model")]) else WIDE
        is_wide = lower >= 0 and upper > factor * lower and not (name in derived.people and upper < 1)
        flags = {NOT_IDENTIFIED: is_wide or is_open, NOT_CONVERGED: not optima.converged[0]}
        return Estimate(float(value), lower, upper, raised(flags))

    parameters, (ends, points) = {}, region.extremes(positions)
    for parameter, position in zip(objective.parameters, optima.points[0], strict=True):
        axis = likelihood.parameters.index(parameter)
        name, own = parameter.name, ends[:, axis]
        found = estimate(name, values[name][0], parameter.value(own), points[:, axis], _reaches_bound(own))
        if parameter.role != "weekday":
            parameters[name] = replace(found, flags=_parameter_flags(parameter, found, position))
    ends, points = region.extremes(lambda points: derived.measure(likelihood.values(points)))
    estimates = {
        name: estimate(name, value, ends[:, index], points[:, index])
        for index, (name, value) in enumerate(zip(derived.names, derived.measure(values)[0], strict=True))
    }
    return Calibration(parameters, estimates, widened, len(objective.indices("model")), objective, optima, region)


def parameter_estimate(parameter: Parameter, position: float, ends: Floats, is_converged: bool) -> Estimate:
    """A parameter's estimate with its flags, from its position and those of its interval's ends."""
    value, lower, upper = parameter.value(np.array([position, min(ends[0], position), max(ends[1], position)])).tolist()
    is_wide = lower >= 0 and upper > WIDE * lower
    flags = {NOT_IDENTIFIED: is_wide or _reaches_bound(ends), NOT_CONVERGED: not is_converged}
    found = Estimate(value, lower, upper, raised(flags))
    return replace(found, flags=_parameter_flags(parameter, found, np.asarray(position)))


def _parameter_flags(parameter: Parameter, found: Estimate, position: Floats) -> tuple[str, ...]:
    """The estimate's flags, led by AT_BOUND if its position is at one. A nuisance parameter gets none."""
    if parameter.role != "model":
        return ()
    if not _reaches_bound(position):
        return found.flags
    # An estimate that the data press against a bound is not thereby unidentified.
    span = parameter.position(found.upper) - parameter.position(found.lower)
    return AT_BOUND, *(flag for flag in found.flags if flag != NOT_IDENTIFIED or span > NARROW)


def _reaches_bound(points: Floats) -> bool:
    return bool((np.minimum(points, 1 - points) < _AT_BOUND).any())

"""A variant's `compare` section, with the series that it names."""

from dataclasses import dataclass, replace

import numpy as np

from epirun.analysis.compare.curves import GrowthCurve, compartmental, logistic
from epirun.analysis.compare.projection import CumulativeCases
from epirun.analysis.fit.problem import TOLERANCE
from epirun.errors import InputError
from epirun.observation.reports import Reports
from epirun.observation.series import Series
from epirun.scenario.load import Scenario
from epirun.scenario.model.building import plain_population
from epirun.scenario.variant import Variant
from epirun.solvers.request import Settings
from epirun.workflows.recent_counts import recent_counts

FEWEST_POINTS = 8
USUAL_INCUBATION = 5.2


@dataclass(frozen=True)
class Comparison:
    """One variant's cumulative cases from the first day that is fitted, and the curves to fit to them, by method.

    `series` holds the same totals with their own dates. `case_fatality` is deaths over cases on the last day that
    has both, or NaN without deaths.
    """

    series: Series
    cases: CumulativeCases
    curves: dict[str, GrowthCurve]
    case_fatality: float


def check_inputs(variant: Variant, scenario: Scenario, settings: Settings) -> None:
    """Raise an InputError for a fault in the `compare` section, without projecting."""
    read_comparison(variant, settings)


def read_comparison(variant: Variant, settings: Settings) -> Comparison:
    """Load the variant's series, from the day on which the cases reach `min_cases`."""
    section = variant.required(variant.spec.compare, "compare", "Add `compare: {cases: SERIES}`.")
    everything = _totals(variant, "cases")
    reached = np.flatnonzero(everything.values >= max(section.min_cases, 1e-300))
    if len(reached) < FEWEST_POINTS:
        raise InputError(
            f"There are too few points: '{section.cases}' has {len(reached)} with {section.min_cases:g} cases or more, "
            f"and a projection needs {FEWEST_POINTS}.",
            variant.place("compare"),
            "Use more data, or lower `min_cases`.",
        )
    totals = everything.between(everything.days[reached[0]], None)
    zero = totals.days[0]
    first, last, new = totals.between(zero + 1, None).counts(variant.warn)
    if not new.sum() > 0:
        raise InputError(f"'{section.cases}' never grows.", totals.place, "Check its `kind` and its period.")
    cases = CumulativeCases(totals.days - zero, totals.values, Reports(first - zero, last - zero, new))
    population = plain_population(variant)
    settings = replace(settings, tolerance=TOLERANCE, rescue=False, stochastic=None)
    curves = {
        "logistic": logistic(cases.totals, cases.length, population),
        "sir": compartmental(cases.totals, None, population, settings),
        "seir": compartmental(cases.totals, section.T_inc or USUAL_INCUBATION, population, settings),
    }
    case_fatality = _case_fatality(totals, _totals(variant, "deaths")) if section.deaths else np.nan
    return Comparison(totals, cases, {method: curves[method] for method in section.methods}, case_fatality)


def _totals(variant: Variant, key: str) -> Series:
    """The known running totals of the series that this key of `compare` names."""
    name = getattr(variant.spec.compare, key)
    counts = recent_counts(variant, name, variant.place("compare", key), variant.warn, "warn")
    if counts.is_nowcast:
        variant.warn(f"'{name}' is projected from its nowcast, and the intervals leave out the nowcast's uncertainty.")
    return counts.series.totals(variant.warn).known()


def _case_fatality(cases: Series, deaths: Series) -> float:
    shared, in_cases, in_deaths = np.intersect1d(cases.days, deaths.days, return_indices=True)
    if not len(shared) or deaths.values[in_deaths[-1]] > cases.values[in_cases[-1]]:
        fault = "more deaths than cases" if len(shared) else "no day in common"
        raise InputError(f"'{cases.name}' and '{deaths.name}' have {fault}.", deaths.place, "Check both series.")
    return float(deaths.values[in_deaths[-1]] / cases.values[in_cases[-1]])

"""A variant's `compare` section, with the series that it names."""

from dataclasses import dataclass, replace

import numpy as np

from epirun.analysis.compare.curves import Curve, compartmental, logistic
from epirun.analysis.compare.projection import Course
from epirun.analysis.fit.observation import Reports
from epirun.errors import InputError
from epirun.observation.series import Series
from epirun.scenario.observations import load_series
from epirun.scenario.ranges import plain_population
from epirun.scenario.variant import Variant
from epirun.solvers.request import Settings

FEWEST_POINTS = 8
USUAL_INCUBATION = 5.2


@dataclass(frozen=True)
class Comparison:
    # The running total of cases, from the first day that is fitted.
    totals: Series
    course: Course
    curves: dict[str, Curve]
    # On the last day that has both. NaN without deaths.
    deaths_a_case: float


def read_comparison(variant: Variant, settings: Settings) -> Comparison:
    section = variant.spec.compare
    if section is None:
        raise InputError("There is no `compare` section.", variant.place(), "Add `compare: {cases: SERIES}`.")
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
    course = Course(totals.days - zero, totals.values, Reports(first - zero, last - zero, new))
    population, hasty = (
        plain_population(variant),
        replace(settings, tolerance=1e-8, rescue=False, stochastic=None),
    )
    curves: dict[str, Curve] = {
        method: logistic(course.totals, course.length, population)
        if method == "logistic"
        else compartmental(
            course.totals,
            (section.T_inc or USUAL_INCUBATION) if method == "seir" else None,
            population,
            hasty,
        )
        for method in section.methods
    }
    return Comparison(
        totals,
        course,
        curves,
        _deaths_a_case(totals, _totals(variant, "deaths")) if section.deaths else np.nan,
    )


def _totals(variant: Variant, key: str) -> Series:
    name = getattr(variant.spec.compare, key)
    totals = load_series(variant, name, variant.warn, variant.place("compare", key)).totals(variant.warn)
    known = ~np.isnan(totals.values)
    return replace(totals, days=totals.days[known], values=totals.values[known])


def _deaths_a_case(cases: Series, deaths: Series) -> float:
    shared, in_cases, in_deaths = np.intersect1d(cases.days, deaths.days, return_indices=True)
    if not len(shared) or deaths.values[in_deaths[-1]] > cases.values[in_cases[-1]]:
        fault = "more deaths than cases" if len(shared) else "no day in common"
        raise InputError(f"'{cases.name}' and '{deaths.name}' have {fault}.", deaths.place, "Check both series.")
    return float(deaths.values[in_deaths[-1]] / cases.values[in_cases[-1]])

"""What a variant's `rt` section names: its series, its delays and the settings of the method seir."""

import numpy as np

from epirun.analysis.rt.seir import SeirSettings
from epirun.commands.rt.methods.seir import SeirRequest
from epirun.errors import InputError
from epirun.observation.series import Series
from epirun.results import Floats
from epirun.scenario.load import Scenario
from epirun.scenario.model.building import plain_population
from epirun.scenario.sections.rt import RtSection, WaitingTimeSection
from epirun.scenario.series import load_series
from epirun.scenario.variant import Variant
from epirun.solvers.request import Settings
from epirun.workflows.recent_counts import recent_counts


def check_inputs(variant: Variant, scenario: Scenario, settings: Settings) -> None:
    """Raise an InputError for a fault in the `rt` section, if there is one, without estimating anything."""
    if section := variant.spec.rt:
        named = load_inputs(variant, "`rt`")
        if section.method == "seir":
            seir_request(variant, section, named["cases"])


def load_inputs(variant: Variant, purpose: str = "R(t)") -> dict[str, Series]:
    """By key, each series that the `rt` section names, as it was reported."""
    remedy = "Add one, such as `rt: {method: cori, cases: SERIES, serial_interval: {mean: DAYS, sd: DAYS}}`."
    section, named = variant.required(variant.spec.rt, "rt", remedy), {}
    for key in section.given("cases", "deaths", "imported"):
        named[key] = load_series(variant, getattr(section, key), variant.warn, variant.place("rt", key))
        named[key].refuse_months(purpose)
    return named


def read_section(variant: Variant) -> RtSection:
    """The `rt` section, with the series that it names loaded and checked."""
    load_inputs(variant)
    assert variant.spec.rt is not None
    return variant.spec.rt


def seir_request(variant: Variant, section: RtSection, cases: Series) -> SeirRequest:
    """The settings of the method seir, from the section and the variant's population."""
    population = plain_population(variant)
    if population is None:
        remedy = "Add `population: 1e6`, say (--population 1e6)."
        raise InputError("The method seir needs the population.", variant.place("rt"), remedy)
    place = variant.place("rt", "predict_from")
    periods = (variant.spec.period, *(own for name, own in (variant.spec.data or {}).items() if name == cases.name))
    return SeirRequest(
        SeirSettings(population, section.T_inf, section.T_inc, section.underreporting, section.window),
        section.half_width,
        any(period and period.from_ is not None for period in periods),
        section.predict,
        cases.day_of(section.predict_from, place, "`predict_from`"),
        variant.place("population"),
        place,
    )


def read_companion(variant: Variant, key: str, cases: Series) -> Series | None:
    """The series under `deaths` or `imported`, if the section names one."""
    if (name := getattr(variant.spec.rt, key)) is None:
        return None
    series = recent_counts(variant, name, variant.place("rt", key), variant.warn, "warn").series
    if series.dated != cases.dated:
        message = f"One of '{cases.name}' and '{series.name}' has dates, and the other has day numbers."
        raise InputError(message, variant.place("rt", key), "Give both in one way.")
    return series


def read_weights(variant: Variant, key: str) -> Floats:
    """The `serial_interval` or the `delay`, as weights of 0, 1, 2 ... days."""
    from epirun.observation.delays import delay_weights, serial_interval_weights

    section: WaitingTimeSection | None = getattr(variant.spec.rt, key)
    if section is None:
        variant.warn("There is no `delay`, so each R is dated by the cases and not by the infections behind them.")
        return np.ones(1)
    if section.mean is not None and section.sd is not None:
        return (delay_weights if key == "delay" else serial_interval_weights)(section.mean, section.sd)
    weights = np.array(section.weights, dtype=float)
    if abs(weights.sum() - 1) > 1e-6:
        variant.warn(f"The weights of `{key}` add up to {weights.sum():.6g}, and are scaled to add up to 1.")
    return weights / weights.sum()

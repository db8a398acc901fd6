"""A variant's `rt` section, applied to the series that it names."""

import datetime
from typing import TYPE_CHECKING

import numpy as np

from epirun.analysis.rt.estimate import RtEstimate
from epirun.errors import InputError
from epirun.observation.series import EPOCH, Series, Warn
from epirun.results import Floats
from epirun.scenario.observations import load_series
from epirun.scenario.ranges import plain_population
from epirun.scenario.sections.rt import DelaySection, RtSection

if TYPE_CHECKING:
    from epirun.analysis.rt.by_seir import SeirRequest
    from epirun.scenario.variant import Variant


def estimate_rt(variant: "Variant", warn: Warn) -> RtEstimate:
    """Each method is imported when it is used, since two of them need SciPy and two do not."""
    section = variant.spec.rt
    if section is None:
        raise InputError(
            "There is no `rt` section.",
            variant.place(),
            "Add one, such as `rt: {method: cori, cases: SERIES, serial_interval: {mean: DAYS, sd: DAYS}}`.",
        )
    cases = load_series(variant, section.cases, warn, variant.place("rt", "cases"))
    cases.refuse_months("R(t)")
    if section.method == "ratio":
        from epirun.analysis.rt.ratio import by_ratio

        return by_ratio(cases, section.window, section.lag, warn)
    if section.method == "seir":
        from epirun.analysis.rt.by_seir import by_seir

        request = seir_request(variant, section, cases)
        return by_seir(cases, _companion(variant, "deaths", cases, warn), request, warn)
    serial_interval = _weights(variant, "serial_interval", warn)
    if section.method == "cori":
        from epirun.analysis.rt.cori import by_cori

        imported = _companion(variant, "imported", cases, warn)
        return by_cori(cases, imported, serial_interval, section.window, warn)
    from epirun.analysis.rt.by_renewal import by_renewal

    return by_renewal(cases, serial_interval, _weights(variant, "delay", warn), warn)


def seir_request(variant: "Variant", section: RtSection, cases: Series) -> "SeirRequest":
    from epirun.analysis.rt.by_seir import SeirRequest
    from epirun.analysis.rt.seir import SeirSettings

    population = plain_population(variant)
    if population is None:
        remedy = "Add `population: 1e6`, say (--population 1e6)."
        raise InputError("The method seir needs the population.", variant.place("rt"), remedy)
    origin, place = section.predict_from, variant.place("rt", "predict_from")
    if origin is not None and isinstance(origin, datetime.date) != cases.dated:
        wanted = "a date" if cases.dated else "a day number"
        raise InputError(
            f"`predict_from` is not {wanted}, as the days of '{cases.name}' are.", place, f"Give {wanted}."
        )
    periods = (variant.spec.period, (variant.spec.data or {})[cases.name])
    return SeirRequest(
        SeirSettings(population, section.T_inf, section.T_inc, section.underreporting, section.window),
        section.half_width,
        any(period and period.from_ is not None for period in periods),
        section.predict,
        (origin - EPOCH).days if isinstance(origin, datetime.date) else origin,
        variant.place("population"),
        place,
    )


def _companion(variant: "Variant", key: str, cases: Series, warn: Warn) -> Series | None:
    """The series of deaths or of imported cases, if the section names one."""
    name = getattr(variant.spec.rt, key)
    if name is None:
        return None
    series = load_series(variant, name, warn, variant.place("rt", key))
    series.refuse_months("R(t)")
    if series.dated != cases.dated:
        raise InputError(
            f"One of '{cases.name}' and '{name}' has dates, and the other has day numbers.",
            variant.place("rt", key),
            "Give both in one way.",
        )
    return series


def _weights(variant: "Variant", key: str, warn: Warn) -> Floats:
    from epirun.observation.delays import delay_weights, serial_interval_weights

    section: DelaySection | None = getattr(variant.spec.rt, key)
    if section is None:
        warn("There is no `delay`, so each R is dated by the cases and not by the infections behind them.")
        return np.ones(1)
    if section.mean is not None and section.sd is not None:
        return (delay_weights if key == "delay" else serial_interval_weights)(section.mean, section.sd)
    weights = np.array(section.weights, dtype=float)
    if abs(weights.sum() - 1) > 1e-6:
        warn(f"The weights of `{key}` add up to {weights.sum():.6g}, and are scaled to add up to 1.")
    return weights / weights.sum()

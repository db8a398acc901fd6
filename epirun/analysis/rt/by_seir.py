"""The method `seir`, from series as reported to an estimate and a prediction."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from epirun.analysis.rt.counts import daily_totals, values_on
from epirun.analysis.rt.estimate import Forward, RtEstimate, require_days, too_few_cases
from epirun.analysis.rt.seir import (
    COMPARTMENTS,
    STARTING_CASES,
    SeirSettings,
    advance,
    first_day,
    indicators,
    track,
)
from epirun.errors import InputError, Place
from epirun.observation.series import Series, Warn
from epirun.results import Floats

COLUMNS = ("Rt", "Rt1", "Rt2", "Rt3", "beta", "lethality", *COMPARTMENTS)
# Relative errors in total cases beyond which the model no longer describes the data.
POOR_TRACK, POOR_PREDICTION = 0.2, 0.05
# The first state stops mattering once its likely error is this share of the people in E and I.
SETTLED = 0.05


@dataclass(frozen=True)
class SeirRequest:
    settings: SeirSettings
    half_width: int = 3
    # Whether the user chose the first day. Otherwise it is the paper's, the first with 100 cases.
    first_day_given: bool = False
    predict: int | None = None
    predict_from: int | None = None
    population_place: Place | None = None
    predict_place: Place | None = None


def by_seir(cases: Series, deaths: Series | None, request: SeirRequest, warn: Warn) -> RtEstimate:
    settings, days_apart = request.settings, 2 * request.half_width
    totals, dead = _shared_days(daily_totals(cases, warn), deaths, warn)
    require_days(totals, days_apart + 1, f"a half_width of {request.half_width}")
    first = _first_index(totals, dead, request, warn)
    description = (
        "The method is the daily SEIR fit of Zingano et al. R here is their Rt2, the growth in the number "
        f"infectious over {days_apart} days. It crosses 1 with the reproduction number, but is not on its "
        "scale."
    )
    if first is None:
        columns = {name: np.full(len(totals.days), np.nan) for name in COLUMNS}
        return RtEstimate("seir", totals.days, columns, _new_counts(totals), description)
    totals, dead = totals.between(totals.days[first], None), dead[first:]
    require_days(totals, days_apart + 1, f"a half_width of {request.half_width}")
    _check_totals(totals, dead, request)
    path = track(totals.values, dead, settings)
    modelled = settings.reported(path.states)[:, 0]
    _warn_of_misfit(totals, modelled, warn)
    found = indicators(path.states, path.lethality, request.half_width, settings)
    rates = {"beta": path.beta, "lethality": path.lethality}
    return RtEstimate(
        "seir",
        totals.days,
        {"Rt": found["Rt2"]} | found | rates | settings.compartments(path.states),
        _new_counts(totals),
        description,
        doubtful=_unsettled(totals, path.states, settings, warn),
        doubt="Rough: first state assumed",
        fitted=np.diff(modelled, prepend=np.nan),
        deaths=None if deaths is None else np.diff(dead, prepend=np.nan),
        prediction=_forward(totals, dead, request.predict, request, warn) if request.predict else None,
    )


def _shared_days(totals: Series, deaths: Series | None, warn: Warn) -> tuple[Series, Floats]:
    """Total cases on the days for which total deaths are known, and those deaths."""
    if deaths is None:
        return totals, np.zeros(len(totals.days))
    total_deaths = daily_totals(deaths, warn)
    dead = values_on(total_deaths, totals.days)
    if len(total_deaths.days) and (deaths.kind == "new" or total_deaths.values[0] <= 1):
        # Such a series begins with the first death, or counts from its own first day.
        dead[totals.days < total_deaths.days[0]] = 0
    known = ~np.isnan(dead)
    if not known.any():
        raise InputError(
            f"'{totals.name}' and '{deaths.name}' have no day in common.", deaths.place, "Check their dates."
        )
    if not known.all():
        warn(f"'{deaths.name}' has no total on {totals.listing(totals.days[~known])}. Those days are left out.")
    return totals.between(totals.days[known][0], totals.days[known][-1]), dead[known]


def _first_index(totals: Series, dead: Floats, request: SeirRequest, warn: Warn) -> int | None:
    if too_few_cases(totals.name, totals.values.max(), warn):
        return None
    if request.first_day_given and totals.values[0] > dead[0]:
        return 0
    first = first_day(totals.values)
    if first is None:
        warn(
            f"Rt is empty, as there is too little data: '{totals.name}' never reaches {STARTING_CASES} "
            "cases. To start with fewer, give `from` a day that has cases."
        )
    elif first:
        warn(
            f"The fit to '{totals.name}' starts on {totals.label(totals.days[first])}, the first day with "
            f"{STARTING_CASES} cases. To start with fewer, give `from` a day that has cases."
        )
    return first


def _check_totals(totals: Series, dead: Floats, request: SeirRequest) -> None:
    settings = request.settings
    if (impossible := (dead >= totals.values) | (dead < 0)).any():
        raise InputError(
            f"Total deaths are not between zero and the total of '{totals.name}' on "
            f"{totals.listing(totals.days[impossible])}.",
            totals.place,
            "Check that `cases` and `deaths` are not swapped, and that each has the right `kind`.",
        )
    infected = np.max(settings.underreporting * (totals.values - dead) + dead)
    if infected >= settings.population:
        raise InputError(
            f"With an underreporting of {settings.underreporting:g}, '{totals.name}' means {infected:,.0f} "
            f"people infected, in a population of {settings.population:,.0f}.",
            request.population_place,
            "Check the population, or lower `underreporting`.",
        )


def _warn_of_misfit(totals: Series, modelled: Floats, warn: Warn) -> None:
    # Small totals are off by large shares through chance alone.
    poor = np.abs(modelled - totals.values) > POOR_TRACK * totals.values + STARTING_CASES
    if poor.any():
        warn(
            f"The model's total is more than {POOR_TRACK:.0%} from that of '{totals.name}' on "
            f"{totals.listing(totals.days[poor])}, as when testing is scaled up or a backlog is reported. "
            "Rt is rough there."
        )


def _unsettled(totals: Series, states: Floats, settings: SeirSettings, warn: Warn) -> NDArray[np.bool_]:
    """The first days, on which the assumed first state still shapes the result.

    The paper's state suits a young epidemic. Its error is judged against the state that a steady flow of
    the first days' cases would leave.
    """
    elapsed = np.arange(len(states))
    stays = np.array([settings.incubation_days, settings.infectious_days])
    steady = settings.underreporting * max(np.diff(totals.values[:4]).mean(), 0) * stays
    error = [*np.abs(states[0, :2] - steady), 0, 0]
    left = np.vstack([error, advance(error, lambda _: (0, 0), len(states) - 1, settings)])[:, :2].sum(axis=1)
    unsettled = np.logical_and.accumulate(left > SETTLED * states[:, :2].sum(axis=1))
    if unsettled.sum() > 2 * stays.max():
        warn(
            f"'{totals.name}' does not begin with fast growth from a few cases, as the method's first state "
            f"assumes. Rt is rough through {totals.label(totals.days[unsettled][-1])}. "
            "Use an earlier start if there is one."
        )
    return unsettled | (elapsed < settings.infectious_days)


def _new_counts(totals: Series) -> Series:
    return replace(totals, kind="new", values=np.diff(totals.values, prepend=np.nan), before=None)


def _forward(totals: Series, dead: Floats, days: int, request: SeirRequest, warn: Warn) -> Forward:
    from epirun.analysis.rt.prediction import SHORTEST_HISTORY, predict

    earliest, latest = int(totals.days[0]) + SHORTEST_HISTORY, int(totals.days[-1])
    require_days(totals, SHORTEST_HISTORY + 1, "a prediction")
    origin = latest if request.predict_from is None else request.predict_from
    if not earliest <= origin <= latest:
        raise InputError(
            f"A prediction cannot start on {totals.label(origin)}: it needs data up to that day, and "
            f"{SHORTEST_HISTORY} days before it.",
            request.predict_place,
            f"Choose from {totals.label(earliest)} to {totals.label(latest)}.",
        )
    used = totals.days <= origin
    ahead = predict(totals.values[used], dead[used], request.settings, days)
    if ahead.error > POOR_PREDICTION:
        warn(
            f"The curves behind the prediction miss recent totals of '{totals.name}' by up to "
            f"{ahead.error:.0%}, so the prediction is rough."
        )
    total_cases, total_deaths = request.settings.reported(ahead.states).T
    columns = {
        "cases": ahead.new_cases,
        "deaths": ahead.new_deaths,
        "total_cases": total_cases,
        "total_deaths": total_deaths,
        "beta": ahead.beta,
        "lethality": ahead.lethality,
    }
    return Forward(origin + np.arange(1, days + 1), columns | request.settings.compartments(ahead.states))

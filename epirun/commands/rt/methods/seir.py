"""The method `seir`, from series as reported to an estimate and a prediction."""

from dataclasses import dataclass, replace

import numpy as np

from epirun.analysis.rt.seir import COMPARTMENTS, SeirSettings, indicators, track, unsettled_days
from epirun.commands.rt.estimate import EMPTY, PredictedDays, RtEstimate, require_days, too_few_cases
from epirun.commands.rt.series import daily_totals, values_on
from epirun.errors import InputError, Place
from epirun.observation.series import Series, Warn
from epirun.results import Floats, Mask

COLUMNS = ("Rt", "Rt1", "Rt2", "Rt3", "beta", "lethality", *COMPARTMENTS, "probability_above_1")
# The paper starts on the first day with this many.
STARTING_CASES = 100
# Relative errors in total cases beyond which the model no longer describes the data.
POOR_TRACK, POOR_PREDICTION = 0.2, 0.05


@dataclass(frozen=True)
class SeirRequest:
    """The `rt` section's keys for this method, with the places that its errors point to."""

    settings: SeirSettings
    half_width: int = 3
    # Whether the user chose the first day. Otherwise it is the paper's, the first with 100 cases.
    first_day_given: bool = False
    predict: int | None = None
    predict_from: int | None = None
    population_place: Place | None = None
    predict_place: Place | None = None


def by_seir(cases: Series, deaths: Series | None, request: SeirRequest, warn: Warn) -> RtEstimate:
    """Zingano's indicators, rates and compartments by day, and a prediction if the request asks for one."""
    settings, days_apart = request.settings, 2 * request.half_width
    totals, dead = _shared_days(daily_totals(cases, warn), deaths, warn)
    require_days(totals, days_apart + 1, f"a half_width of {request.half_width}")
    first = _first_index(totals, dead, request, warn)
    description = (
        "The method is the daily SEIR fit of Zingano et al. R here is their Rt2, the growth in the number "
        f"infectious over {days_apart} days. It crosses 1 with the reproduction number, but is not on its scale."
    )
    if first is None:
        columns = {name: np.full(len(totals.days), np.nan) for name in COLUMNS}
        return RtEstimate("seir", totals.days, columns, _incidence(totals), description)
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
        {"Rt": found["Rt2"]}
        | found
        | rates
        | settings.compartments(path.states)
        | {"probability_above_1": found["Rt2"] * np.nan},
        _incidence(totals),
        description,
        doubtful=_doubtful_days(totals, path.states, settings, warn),
        doubt="Rough: rests on\nan assumed start",
        fitted=np.diff(modelled, prepend=np.nan),
        deaths=None if deaths is None else np.diff(dead, prepend=np.nan),
        prediction=_predicted(totals, dead, request.predict, request, warn) if request.predict else None,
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
        message = f"'{totals.name}' and '{deaths.name}' have no day in common."
        raise InputError(message, deaths.place, "Check their dates.")
    if not known.all():
        warn(f"'{deaths.name}' has no total on {totals.listing(totals.days[~known])}. Those days are left out.")
    return totals.between(totals.days[known][0], totals.days[known][-1]), dead[known]


def _first_index(totals: Series, dead: Floats, request: SeirRequest, warn: Warn) -> int | None:
    if too_few_cases(totals.name, totals.values.max(), warn):
        return None
    if request.first_day_given and totals.values[0] > dead[0]:
        return 0
    remedy = "To start with fewer, give `from` a day that has cases."
    if not (reached := totals.values >= STARTING_CASES).any():
        warn(f"{EMPTY}: '{totals.name}' never reaches {STARTING_CASES} cases. {remedy}")
        return None
    if first := int(reached.argmax()):
        start = totals.label(totals.days[first])
        warn(f"The fit to '{totals.name}' starts on {start}, the first day with {STARTING_CASES} cases. {remedy}")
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


def _doubtful_days(totals: Series, states: Floats, settings: SeirSettings, warn: Warn) -> Mask:
    """The days that rest on the assumed initial state, with a warning if they are many."""
    unsettled = unsettled_days(totals.values, states, settings)
    if unsettled.sum() > 2 * max(settings.incubation_days, settings.infectious_days):
        warn(
            f"'{totals.name}' does not begin with fast growth from a few cases, as the method's first state "
            f"assumes. Rt is rough through {totals.label(totals.days[unsettled][-1])}. "
            "Use an earlier start if there is one."
        )
    return unsettled | (np.arange(len(states)) < settings.infectious_days)


def _incidence(totals: Series) -> Series:
    return replace(totals, kind="new", values=np.diff(totals.values, prepend=np.nan), before=None)


def _predicted(totals: Series, dead: Floats, days: int, request: SeirRequest, warn: Warn) -> PredictedDays:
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
    columns, error = predict(totals.values[used], dead[used], request.settings, days)
    if error > POOR_PREDICTION:
        warn(
            f"The curves behind the prediction miss recent totals of '{totals.name}' by up to "
            f"{error:.0%}, so the prediction is rough."
        )
    return PredictedDays(origin + np.arange(1, days + 1), columns)

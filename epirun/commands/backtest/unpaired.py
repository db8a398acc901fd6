"""Why some of a backtest's forecasts have no partner among another method's, and what to change.

No sentence names the variant, so that those of many places are printed as one.
"""

from collections.abc import Collection, Iterable, Sequence

import numpy as np

from epirun.analysis.forecast.rounds import Rounds, days_apart, last_week, share_a_round
from epirun.data.messages import counted, quoted
from epirun.hubverse import Forecast
from epirun.observation.weekdays import WEEKDAYS, weekday_of


def other_locations(locations: Iterable[str]) -> str:
    """The reason where the method has no forecast for the variant."""
    return (
        f"None of its locations ({quoted(locations, 4)}) is the variant's name or a value of its `where`. If it has "
        "this place under another name, name the variant so, or choose the data by a column with those names."
    )


def reasons(ours: Sequence[Forecast], theirs: Sequence[Forecast], paired: Collection[Forecast]) -> list[str]:
    """Each kind of reason once, in the words of the first of `ours` that it concerns."""
    if not theirs:
        return ["All of its forecasts are of weeks that had been reported already."]
    found: dict[str, str] = {}
    rounds, targets = Rounds(theirs), dict.fromkeys(other.target for other in theirs)
    for target in dict.fromkeys(forecast.target for forecast in ours):
        own, others = ([one for one in side if one.target == target] for side in (ours, theirs))
        if not others:
            remedy = "If that is the same thing, give ours that name under `forecast.targets`."
            is_advised = not targets.keys() <= {forecast.target for forecast in ours}
            found[target] = f"It forecasts {quoted(targets)}, and not '{target}'. {remedy * is_advised}".strip()
        elif all((other.end_day - own[0].end_day) % 7 for other in others):
            found.setdefault("weekday", _other_weekday(own[0], others[0]))
        else:
            # One forecast stands for each of their rounds.
            every = list({other.reference_day: other for other in others}.values())
            used = {other.reference_day for other in paired if other.target == target}
            for forecast in (forecast for forecast in own if not rounds.partners(forecast)):
                found.setdefault(*_unmatched(forecast, every, used))
    return list(found.values()) or ["Several of our dates share one of its rounds, which is paired with the nearest."]


def _other_weekday(ours: Forecast, other: Forecast) -> str:
    own, their = (WEEKDAYS[weekday_of(forecast.end_day)] for forecast in (ours, other))
    return f"Its weeks end on {their}, and ours on {own}. Forecast data with its weeks, under `forecast.targets`."


def _unmatched(ours: Forecast, rounds: Sequence[Forecast], used: Collection[int]) -> tuple[str, str]:
    """The kind of reason, and its words. `used` are the dates of the rounds that other forecasts of ours share."""
    if any(share_a_round(ours, other) for other in rounds):
        return "week", f"It lacks some of our weeks, such as that ending {_date(ours.end_day)} from {_made(ours)}."
    spare = [other for other in rounds if other.reference_day not in used and days_apart(ours, other) <= 7]
    near = min(spare, key=lambda other: days_apart(ours, other), default=None)
    if near and near.data_day is not None and (weeks := (last_week(ours) - last_week(near)) // 7):
        side = "more" if weeks > 0 else "less"
        remedy = (
            "Move `from` and `through` to days on which our data end with that week, or give the series `as_of`."
            if weeks > 0
            else "Move `from` and `through` to days on which our data reach that week, and check `incomplete`."
        )
        return side, (
            f"Ours of {_made(ours)} saw {'one week' if abs(weeks) == 1 else counted(abs(weeks), 'week')} {side} of "
            f"data than its round of {_made(near)}, whose last week ended on {_date(last_week(near))}. {remedy}"
        )
    days = sorted(other.reference_day for other in rounds)
    if used:
        return "round", f"It has no round for some of our dates, such as {_made(ours)}."
    span = (
        f"only one is of {_date(days[0])}"
        if len(days) == 1
        else f"rounds run from {_date(days[0])} to {_date(days[-1])}"
    )
    return "round", f"It has no round on the backtest's dates: its {span}. Change `from` and `through`, or add files."


def _made(forecast: Forecast) -> str:
    return _date(forecast.reference_day)


def _date(day: int) -> str:
    return str(np.datetime64(day, "D"))

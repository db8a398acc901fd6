"""The predictors (terms) of each statistical member's regression, by their names in coefficients.json."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from epirun.analysis.forecast.history import History, TargetWeek
from epirun.analysis.forecast.renewal import project
from epirun.analysis.forecast.signals import FLOOR, Signals, bounded, signals
from epirun.results import Floats

# The delay from case to death: the shares of a week's deaths from the cases of that week and the three before.
CASES_TO_DEATHS = np.array([0.25, 0.35, 0.25, 0.15])
# R is estimated twice. Clean data favour the estimate that forgets quickly, and noisy data the other.
MEMORIES = {"quick": 0.7, "slow": 0.9}


@dataclass(frozen=True)
class Terms:
    """`centre` predicts the log growth from the last week to a target week, and `spread` its log error."""

    centre: dict[str, float]
    spread: dict[str, float]


def trend(history: History, week: TargetWeek, _cases: History | None) -> Terms:
    """An autoregression on recent growth rates, with coefficients fitted to other epidemics."""
    own, shared = signals(history), _shared(history, week)
    latest = own.growth[0]
    centre = {
        "jump": own.jump,
        "rise": max(latest, 0),
        "persistent growth": own.persistence * latest,
        "persistent level": own.persistence * own.above_median,
        "growth above trough": own.above_trough * latest,
        "squared growth": latest * abs(latest),
    }
    return Terms(shared.centre | _growth(own, "") | centre, shared.spread)


def renewal(history: History, week: TargetWeek, _cases: History | None) -> Terms:
    """The shared terms, and four from the renewal equation's projections: each alone and times the reliability."""
    own, shared = signals(history), _shared(history, week)
    centre: dict[str, float] = {}
    for name, memory in MEMORIES.items():
        projected = _week_ahead(project(history, memory), history, week)
        growth = bounded(np.log((projected + FLOOR) / (own.weeks[0] + FLOOR)), 3)
        centre |= {f"{name} projection": growth, f"reliable {name} projection": growth * own.reliability}
    return Terms(shared.centre | centre, shared.spread)


def lagged_cases(history: History, week: TargetWeek, cases: History | None) -> Terms:
    """Cases as a leading indicator: deaths follow their growth, and return to the recent case fatality ratio."""
    assert cases is not None
    own, leading, shared = signals(history), signals(cases), _shared(history, week)
    shortfall = _shortfall(own, leading)
    centre = {"jump": own.jump, "shortfall": shortfall, "reliable shortfall": shortfall * own.reliability}
    for name, memory in MEMORIES.items():
        growth = _growth_of_exposure(project(cases, memory), cases, history.last_day, week)
        centre |= {f"{name} exposure": growth, f"reliable {name} exposure": growth * leading.reliability}
    spread = {
        "shortfall": abs(shortfall),
        "case growth": leading.growth[0],
        "case noise": np.log(leading.weekly_noise + 0.05),
        "disagreement": abs(leading.growth[1] - own.growth[0]),
    }
    return Terms(shared.centre | _growth(own, "") | _growth(leading, "case ") | centre, shared.spread | spread)


MEMBERS: dict[str, Callable[[History, TargetWeek, History | None], Terms]] = {
    "renewal": renewal,
    "trend": trend,
    "lagged-cases": lagged_cases,
}


def _growth(signal: Signals, prefix: str) -> dict[str, float]:
    """The growth signals as terms, alone and in interaction with the reliability of the data."""
    names = ("growth 1", "growth 2", "growth 3", "growth 4-6", "last 2 days", "last 4 days", "median day")
    plain = dict(zip((prefix + name for name in names), signal.growth + signal.turn, strict=True))
    return plain | {f"reliable {name}": value * signal.reliability for name, value in plain.items()}


def _week_ahead(path: Floats, history: History, week: TargetWeek) -> float:
    """A week's worth of a daily path that begins with the history, at the rate that it has in the target week."""
    end = len(history.daily) + week.lead
    return 7 * path[end - min(week.lead, 7) : end].mean()


def _growth_of_exposure(path: Floats, cases: History, last_day: int, week: TargetWeek) -> float:
    """The growth, from the week through `last_day` to the target week, in the cases that lead to its deaths."""
    weights = np.repeat(CASES_TO_DEATHS, 7)
    now = max(last_day + 1 - cases.first_day, 1)

    def exposure(end: int) -> float:
        return np.pad(path[:end], (len(weights), 0), "edge")[: -len(weights) - 1 : -1] @ weights

    return bounded(np.log((exposure(now + week.lead) + FLOOR) / (exposure(now) + FLOOR)), 3)


def _shortfall(deaths: Signals, cases: Signals) -> float:
    """The log of last week's deaths as earlier cases would have them, over those reported."""
    count = min(len(deaths.weeks), len(cases.weeks) - len(CASES_TO_DEATHS) + 1)
    if count < 2:
        return 0.0
    exposure = np.correlate(cases.weeks + FLOOR, CASES_TO_DEATHS)[:count]
    died, recency = deaths.weeks[:count] + FLOOR, 0.7 ** np.arange(count)
    return bounded(np.log((died @ recency) / (exposure @ recency) * exposure[0] / died[0]), 0.7)


def _shared(history: History, week: TargetWeek) -> Terms:
    """The terms of every member: the state of the reporting, and the size of the counts."""
    own = signals(history)
    both = {
        "constant": 1.0,
        "reliability": own.reliability,
        "sparse": 1 / np.sqrt(own.weeks[0] + 1),
        "quiet": 1 / (own.weeks[:6].sum() + 1),
        "overdue": own.overdue,
        "below peak": own.below_peak,
        "above trough": own.above_trough,
    }
    centre = {"dump": own.dump, "backlog": max(np.log(week.share), 0)}
    spread = {
        "size": np.log1p(min(own.weeks[0], 1e5)) / 5,
        "daily noise": np.log(own.daily_noise + 0.05),
        "weekly noise": np.log(own.weekly_noise + 0.05),
        "volatility": np.log(own.volatility + 0.03),
        "weekly": float(history.weekly),
        "growth": own.growth[0],
        "speed": abs(own.growth[0]),
        "bend": abs(own.growth[0] - own.growth[1]),
        "turn": abs(own.turn[1]),
        "dump": abs(own.dump),
        "part of a week": min(np.log(week.share), 0),
    }
    return Terms(both | centre, both | spread)

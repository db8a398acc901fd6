"""What estimates of R(t) say, in tables and in sentences."""

from collections.abc import Mapping

import numpy as np

from epirun.commands.rt.estimate import METHOD_WORDS, PredictedDays, RtEstimate
from epirun.observation.series import Days
from epirun.quantity import Quantity
from epirun.results import Glossary, Table, by_variant, table_from_rows
from epirun.scenario.variant import Variant
from epirun.writers.omissions import first_of

_SUMMARISED: tuple[str, ...] = ("day", "date", "Rt", "lower", "upper")
MOST_VERDICTS = 14
# R must stay on one side of 1 for this many days before that counts as a turn.
SHORTEST_SPELL = 7
# By `direction`.
TRENDS = {1: "growing", -1: "shrinking", 0: "steady or unclear"}


def direction(estimate: RtEstimate, row: int) -> int:
    """1 if the credible interval is above 1, -1 if it is below, and else 0. Without one, R to two decimals decides."""
    rt = estimate.columns["Rt"]
    lower, upper = (estimate.columns.get(name, np.round(rt, 2))[row] for name in ("lower", "upper"))
    return 1 if lower > 1 else -1 if upper < 1 else 0


def rt_tables(estimates: Mapping[Variant, RtEstimate]) -> dict[str, Table]:
    """`rt` by day, `summary` with each variant's last sound value, and `prediction` if there is any."""
    daily, latest, predicted = {}, {}, {}
    for variant, estimate in estimates.items():
        daily[variant.name] = _times(variant, estimate, estimate.days) | estimate.columns
        latest[variant.name] = _latest(variant, estimate)
        if ahead := estimate.prediction:
            predicted[variant.name] = _times(variant, estimate, ahead.days) | ahead.columns
    table = by_variant(daily)
    first = ("variant", "day", "date", "Rt", "sd", "lower", "upper")
    tables = {"rt": {key: table[key] for key in first if key in table} | table, "summary": by_variant(latest)}
    return tables | ({"prediction": by_variant(predicted)} if predicted else {})


def glossary(estimates: Mapping[str, RtEstimate]) -> Glossary:
    """What the columns of `summary` stand for."""
    methods = {estimate.method for estimate in estimates.values()}
    rt = "growth ratio (Rt2)" if methods == {"seir"} else "R (for seir, a growth ratio)" if "seir" in methods else "R"
    labels = {"day": "day number", "date": "date of the latest estimate", "Rt": rt}
    words = {method: Quantity(METHOD_WORDS[method]) for method in methods}
    columns = {name: Quantity(label) for name, label in labels.items()}
    return Glossary(columns, {"method": words}, {"Rt": ("lower", "upper")})


def _times(variant: Variant, estimate: RtEstimate, days: Days) -> Table:
    """The columns `day` and `date`. Day 0 is the scenario's start if it has one, or else the first day of data."""
    if not estimate.cases.dated:
        return {"day": days, "date": np.full(len(days), "NaT", "datetime64[D]")}
    zero = variant.day_zero(estimate.cases) if variant.spec.start else estimate.cases.days[0]
    return {"day": days - zero, "date": days.astype("datetime64[D]")}


def _latest(variant: Variant, estimate: RtEstimate) -> Table:
    if (row := estimate.latest) is None:
        return table_from_rows([{"method": estimate.method, "Rt": np.nan, "trend": "too little data"}])
    columns = _times(variant, estimate, estimate.days) | estimate.columns
    values = {name: columns[name][row] for name in _SUMMARISED if name in columns}
    return table_from_rows([{"method": estimate.method, **values, "trend": TRENDS[direction(estimate, row)]}])


def findings(estimates: Mapping[str, RtEstimate]) -> list[str]:
    """A verdict for each of the first `MOST_VERDICTS` variants, then a description of each method."""
    names, note = first_of(estimates, MOST_VERDICTS, "variants", "are described here")
    verdicts = [(f"{name}: " if len(estimates) > 1 else "") + _verdict(estimates[name]) for name in names]
    if note:
        verdicts.append(f"{note} The CSV files have them all.")
    return [*verdicts, *dict.fromkeys(estimate.description for estimate in estimates.values())]


def _verdict(estimate: RtEstimate) -> str:
    if (row := estimate.latest) is None:
        return "There is too little data to estimate R."
    sentences = [_state(estimate, row), _last_turn(estimate, row)]
    if estimate.prediction:
        sentences.append(_outlook(estimate, estimate.prediction))
    return " ".join(filter(None, sentences))


def _state(estimate: RtEstimate, row: int) -> str:
    values = {name: column[row] for name, column in estimate.columns.items()}
    interval = f" (95% interval {values['lower']:.2f} to {values['upper']:.2f})" if "lower" in values else ""
    sign = direction(estimate, row)
    trend = TRENDS[sign] if sign else "steady as far as the data show"
    day = estimate.cases.label(estimate.days[row])
    return f"R was {values['Rt']:.2f}{interval} on {day}, so the epidemic was {trend}."


def _last_turn(estimate: RtEstimate, row: int) -> str:
    above = estimate.columns["Rt"][: row + 1] > 1
    breaks = np.flatnonzero((above != above[row]) | ~estimate.sound[: row + 1])
    since = breaks[-1] + 1 if len(breaks) else 0
    if row + 1 - since < SHORTEST_SPELL or direction(estimate, row) == 0:
        return ""
    side = "above" if above[row] else "below"
    return f"It had been {side} 1 since {estimate.cases.label(estimate.days[since])}."


def _outlook(estimate: RtEstimate, prediction: PredictedDays) -> str:
    cases, deaths = (prediction.columns[name].sum() for name in ("cases", "deaths"))
    counts = f"{_rounded(cases)} cases" + ("" if estimate.deaths is None else f" and {_rounded(deaths)} deaths")
    first, last = (estimate.cases.label(day) for day in prediction.days[[0, -1]])
    return f"If the trend in transmission holds, about {counts} follow from {first} through {last}."


def _rounded(count: float) -> str:
    return f"{float(f'{count:.2g}'):,.0f}"

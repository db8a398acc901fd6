"""The tables of `epirun rt`."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from epirun.commands.rt.assessment import Assessment
from epirun.commands.rt.estimate import METHOD_WORDS, RtEstimate
from epirun.errors import InputError
from epirun.observation.series import Days
from epirun.quantity import Quantity
from epirun.results import Glossary, Table, by_variant, select, table_from_rows
from epirun.scenario.model.building import plain_population
from epirun.scenario.variant import Variant

_PROBABILITY = "probability_above_1"
_LABELS = {
    "day": "day number",
    "date": "date of the latest estimate",
    _PROBABILITY: "probability above 1",
    "days_left_out": "last days left out",
    "cases_7_days": "cases in the last 7 days",
    "per_100000": "per 100,000 people",
}


def rt_tables(estimates: Mapping[Variant, RtEstimate], found: Assessment) -> dict[str, Table]:
    """`rt` by day, `summary` with each variant's last sound value, and `prediction` if there is any."""
    daily, predicted = {}, {}
    for variant, estimate in estimates.items():
        # A day that was left out keeps its row, empty.
        spare = np.arange(len(estimate.left_out))
        daily[variant.name] = _times(variant, estimate, np.append(estimate.days, estimate.days[-1] + 1 + spare))
        daily[variant.name] |= {name: np.append(column, spare * np.nan) for name, column in estimate.columns.items()}
        if ahead := estimate.prediction:
            predicted[variant.name] = _times(variant, estimate, ahead.days) | ahead.columns
    rows = {variant.name: _summary_row(variant, estimate, found) for variant, estimate in estimates.items()}
    rows |= {name: {"verdict": "left out"} for name in found.left_out if found.are_located}
    if found.is_ranked:
        for rank, name in enumerate([*found.order, *found.left_out][: len(rows)], 1):
            rows[name]["rank"] = rank
    summary = table_from_rows({"variant": name, **row} for name, row in rows.items())
    columns = ("variant", "method", "day", "date", "Rt", "lower", "upper", "trend", _PROBABILITY, "verdict")
    tables = {
        "rt": _in_order(by_variant(daily), ("variant", "day", "date", "Rt", "sd", "lower", "upper"), _PROBABILITY),
        "summary": _in_order(by_rank(summary) if found.are_located else summary, columns, "rank"),
    }
    return tables | ({"prediction": by_variant(predicted)} if predicted else {})


def by_rank(summary: Table) -> Table:
    """The summary from its first rank to its last, if it has ranks."""
    return select(summary, np.argsort(summary["rank"])) if "rank" in summary else summary


def glossary(found: Assessment) -> Glossary:
    """What the columns of `summary` stand for."""
    methods = {estimate.method for estimate in found.estimates.values()}
    rt = "growth ratio (Rt2)" if methods == {"seir"} else "R (for seir, a growth ratio)" if "seir" in methods else "R"
    words = {method: Quantity(METHOD_WORDS[method]) for method in methods}
    columns = {name: Quantity(label) for name, label in (_LABELS | {"Rt": rt}).items()}
    hidden = ["trend", "rank"]
    if all(estimate.cases.dated for estimate in found.estimates.values()):
        hidden.append("day")
    if found.is_ranked and len(methods) == 1:
        hidden.append("method")
    return Glossary(columns, {"method": words}, {"Rt": ("lower", "upper")}, hidden=tuple(hidden))


def _in_order(table: Table, first: tuple[str, ...], last: str) -> Table:
    rest = {key: table[key] for key in first if key in table} | table
    return {key: rest[key] for key in sorted(rest, key=lambda key: key == last)}


def _times(variant: Variant, estimate: RtEstimate, days: Days) -> Table:
    """The columns `day` and `date`. Day 0 is the scenario's start if it has one, or else the first day of data."""
    if not estimate.cases.dated:
        return {"day": days, "date": np.full(len(days), "NaT", "datetime64[D]")}
    zero = variant.day_zero(estimate.cases) if variant.spec.start else estimate.cases.days[0]
    return {"day": days - zero, "date": days.astype("datetime64[D]")}


def _summary_row(variant: Variant, estimate: RtEstimate, found: Assessment) -> dict[str, Any]:
    verdict = found.verdicts[variant.name]
    row: dict[str, Any] = {"method": estimate.method, "Rt": np.nan, "trend": verdict.trend, "verdict": verdict.text}
    if verdict.row is not None:
        columns = _times(variant, estimate, estimate.days) | estimate.columns
        row |= {key: columns[key][verdict.row] for key in ("day", "date", "Rt", "lower", "upper") if key in columns}
    row[_PROBABILITY] = round(verdict.probability, 3)
    if found.has_left_out_days:
        row["days_left_out"] = len(estimate.left_out)
    if found.is_ranked:
        row["cases_7_days"] = estimate.cases.values[-7:].sum().round(6)
        if variant.spec.population is not None and estimate.is_counted:
            row["per_100000"] = 1e5 * row["cases_7_days"] / _population(variant)
    return row


def _population(variant: Variant) -> float:
    """NaN if it is faulty, since only one column needs it."""
    try:
        return plain_population(variant) or np.nan
    except InputError as error:
        variant.warn(str(error))
        return np.nan

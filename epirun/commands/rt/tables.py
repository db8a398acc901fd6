"""The tables of `epirun rt`."""

from collections.abc import Mapping

import numpy as np

from epirun.commands.rt.estimate import RtEstimate
from epirun.commands.rt.findings import TRENDS, direction
from epirun.observation.series import Days
from epirun.results import Table, by_variant, table_from_rows
from epirun.scenario.variant import Variant

_SUMMARISED: tuple[str, ...] = ("day", "date", "Rt", "lower", "upper")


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

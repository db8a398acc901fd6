"""Forecasts set against what was reported, and their scores by group."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from epirun.analysis.forecast.history import as_reported
from epirun.analysis.forecast.scores import scores
from epirun.hubverse import Forecast
from epirun.observation.series import Series, Warn
from epirun.results import Floats, Table, select, table_from_rows

# By location and target, the total of the seven days through each day.
Truth = Mapping[tuple[str, str], Mapping[int, float]]
# The hubs took a round's forecasts over several days.
SAME_ROUND = 3
MEANS = ("coverage_50", "coverage_95", "bias", "dispersion", "overprediction", "underprediction")
LOG_PARTS = ("dispersion_log", "overprediction_log", "underprediction_log")


def weekly_totals(series: Series, warn: Warn) -> dict[int, float]:
    """The reported total of the seven days through each day, where all seven are known."""
    series.refuse_months("a score of weekly forecasts")
    daily = as_reported(series, warn)
    if len(daily.days) < 7:
        return {}
    # Rounding undoes the spreading of a weekly count over its days.
    totals = np.convolve(daily.values, np.ones(7), "valid").round(6)
    known = ~np.isnan(totals)
    return dict(zip(daily.days[6:][known].tolist(), totals[known].tolist(), strict=True))


class Rounds:
    """Finds, among some forecasts, the one that answers the same question as another."""

    def __init__(self, forecasts: Iterable[Forecast]):
        self._by_week = defaultdict(list)
        for forecast in forecasts:
            self._by_week[forecast.location, forecast.target, forecast.end_day].append(forecast)

    def partner(self, other: Forecast) -> Forecast | None:
        def apart(forecast: Forecast) -> int:
            return abs(forecast.reference_day - other.reference_day)

        found = self._by_week.get((other.location, other.target, other.end_day), [])
        return min((forecast for forecast in found if apart(forecast) <= SAME_ROUND), key=apart, default=None)


def score_each(forecasts: Sequence[Forecast], truth: Truth, baseline: str) -> Table:
    """A row for each forecast whose week is known, with the baseline's WIS for the same question."""
    known = [one for one in forecasts if one.end_day in truth.get((one.location, one.target), {})]
    if not known:
        return {}
    observed = np.array([truth[one.location, one.target][one.end_day] for one in known])
    table: Table = {
        "variant": np.array([one.location for one in known], dtype=object),
        "target": np.array([one.target for one in known], dtype=object),
        "horizon": np.array([one.horizon for one in known]),
        "method": np.array([one.method for one in known], dtype=object),
        "reference_date": np.array([one.reference_day for one in known], dtype="datetime64[D]"),
        "target_end_date": np.array([one.end_day for one in known], dtype="datetime64[D]"),
        "observed": observed,
        "median": np.array([one.quantile(0.5) for one in known]),
    }
    for levels, rows in _groups(one.levels for one in known).items():
        found = scores(np.array(levels), np.array([known[row].values for row in rows]), observed[rows])
        for name, values in found.items():
            table.setdefault(name, np.empty(len(known)))[rows] = values
    rounds = Rounds(one for one in known if one.method == baseline)
    row_of: dict[Forecast | None, int] = {one: row for row, one in enumerate(known)}
    partners = np.array([row_of.get(rounds.partner(one), -1) for one in known])
    for name in "wis", "wis_log":
        table[f"baseline_{name}"] = np.where(partners >= 0, table[name][partners], np.nan)
    return table


def relative_wis(forecasts: Sequence[Forecast], truth: Truth, target: str, method: str, other: str) -> float:
    """One method's WIS over another's on the forecasts that they share, as a geometric mean over locations."""
    each = score_each(
        [one for one in forecasts if one.target == target and one.method in (method, other)], truth, other
    )
    rows = select(each, each["method"] == method)
    ratios = mean_scores(rows, ("variant",))["relative_wis"]
    ratios = ratios[ratios > 0]
    return float(np.exp(np.log(ratios).mean())) if len(ratios) else np.nan


def mean_scores(each: Table, by: Sequence[str]) -> Table:
    """The mean scores of each group of rows. Relative WIS is over the forecasts shared with the baseline."""
    groups = _groups(zip(*(each[name].tolist() for name in by), strict=True))
    ranks = [{value: rank for rank, value in enumerate(dict.fromkeys(each[name].tolist()))} for name in by]

    def order(key: tuple[Any, ...]) -> list[int]:
        return [value if isinstance(value, int) else rank[value] for value, rank in zip(key, ranks, strict=True)]

    return table_from_rows(
        dict(zip(by, key, strict=True)) | _means(select(each, np.array(groups[key])))
        for key in sorted(groups, key=order)
    )


def _means(rows: Table) -> dict[str, float]:
    return {
        "wis": rows["wis"].mean(),
        "relative_wis": _ratio(rows["wis"], rows["baseline_wis"]),
        **{name: rows[name].mean() for name in MEANS},
        "wis_log": rows["wis_log"].mean(),
        "relative_wis_log": _ratio(rows["wis_log"], rows["baseline_wis_log"]),
        **{name: rows[name].mean() for name in LOG_PARTS},
        "forecasts": len(rows["wis"]),
    }


def _ratio(own: Floats, baseline: Floats) -> float:
    shared = ~np.isnan(baseline)
    return own[shared].sum() / baseline[shared].sum() if baseline[shared].sum() > 0 else np.nan


def _groups(keys: Iterable[Any]) -> dict[Any, list[int]]:
    groups = defaultdict(list)
    for row, key in enumerate(keys):
        groups[key].append(row)
    return groups

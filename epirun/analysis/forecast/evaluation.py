"""Forecasts set against what was reported, and their scores by group."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from epirun.analysis.forecast.scores import scores
from epirun.hubverse import Forecast, field_column
from epirun.results import Floats, Table, select, table_from_rows

# By location and target, the total of the seven days through each day.
Truth = Mapping[tuple[str, str], Mapping[int, float]]
# The hubs took a round's forecasts over several days.
SAME_ROUND = 3
MEANS = ("coverage_50", "coverage_95", "bias", "dispersion", "overprediction", "underprediction")
LOG_PARTS = ("dispersion_log", "overprediction_log", "underprediction_log")


class Rounds:
    """Forecasts indexed by location, target and week, to match them with another method's from the same round."""

    def __init__(self, forecasts: Iterable[Forecast]):
        self._by_week = defaultdict(list)
        for forecast in forecasts:
            self._by_week[forecast.location, forecast.target, forecast.end_day].append(forecast)

    def partner(self, other: Forecast) -> Forecast | None:
        """The forecast of the same week whose date is nearest, if that is within `SAME_ROUND` days."""

        def apart(forecast: Forecast) -> int:
            return abs(forecast.reference_day - other.reference_day)

        found = self._by_week.get((other.location, other.target, other.end_day), [])
        return min((forecast for forecast in found if apart(forecast) <= SAME_ROUND), key=apart, default=None)


def score_forecasts(forecasts: Sequence[Forecast], truth: Truth, baseline: str) -> Table:
    """A row for each forecast whose week is known, with the baseline's WIS for the same week and round."""
    known = [
        forecast for forecast in forecasts if forecast.end_day in truth.get((forecast.location, forecast.target), {})
    ]
    if not known:
        return {}
    observed = np.array([truth[forecast.location, forecast.target][forecast.end_day] for forecast in known])
    table: Table = {
        "variant": field_column(known, "location", object),
        "target": field_column(known, "target", object),
        "horizon": field_column(known, "horizon", int),
        "method": field_column(known, "method", object),
        "reference_date": field_column(known, "reference_day", "datetime64[D]"),
        "target_end_date": field_column(known, "end_day", "datetime64[D]"),
        "observed": observed,
        "median": np.array([forecast.quantile(0.5) for forecast in known]),
    }
    for levels, rows in _groups(forecast.levels for forecast in known).items():
        found = scores(np.array(levels), np.array([known[row].values for row in rows]), observed[rows])
        for name, values in found.items():
            table.setdefault(name, np.empty(len(known)))[rows] = values
    rounds = Rounds(forecast for forecast in known if forecast.method == baseline)
    row_of: dict[Forecast | None, int] = {forecast: row for row, forecast in enumerate(known)}
    partners = np.array([row_of.get(rounds.partner(forecast), -1) for forecast in known])
    for name in "wis", "wis_log":
        table[f"baseline_{name}"] = np.where(partners >= 0, table[name][partners], np.nan)
    return table


def relative_wis(forecasts: Sequence[Forecast], truth: Truth, target: str, method: str, other: str) -> float:
    """One method's WIS over another's on the forecasts that they share, as a geometric mean over locations."""
    pair = [forecast for forecast in forecasts if forecast.target == target and forecast.method in (method, other)]
    table = score_forecasts(pair, truth, other)
    ratios = mean_scores(select(table, table["method"] == method), ("variant",))["relative_wis"]
    ratios = ratios[ratios > 0]
    return float(np.exp(np.log(ratios).mean())) if len(ratios) else np.nan


def mean_scores(table: Table, by: Sequence[str]) -> Table:
    """The mean scores of each group of rows. Relative WIS is over the forecasts shared with the baseline."""
    groups = _groups(zip(*(table[name].tolist() for name in by), strict=True))
    ranks = [{value: rank for rank, value in enumerate(dict.fromkeys(table[name].tolist()))} for name in by]

    # Horizons are in numerical order, and names in order of first appearance.
    def order(key: tuple[Any, ...]) -> list[int]:
        return [value if isinstance(value, int) else rank[value] for value, rank in zip(key, ranks, strict=True)]

    return table_from_rows(
        dict(zip(by, key, strict=True)) | _means(select(table, np.array(groups[key])))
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

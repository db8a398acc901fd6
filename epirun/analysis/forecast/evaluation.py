"""Forecasts set against what was reported, and their scores by group."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from epirun.analysis.forecast.rounds import Rounds
from epirun.analysis.forecast.scores import median, scores
from epirun.hubverse import Forecast, field_column
from epirun.results import Floats, Table, select

# By location and target, the total of the seven days through each day.
Truth = Mapping[tuple[str, str], Mapping[int, float]]
MEANS = ("coverage_50", "coverage_95", "bias", "dispersion", "overprediction", "underprediction")
LOG_PARTS = ("dispersion_log", "overprediction_log", "underprediction_log")


def has_outcome(forecast: Forecast, truth: Truth) -> bool:
    """Whether the total of the forecast's week is known."""
    return forecast.end_day in truth.get((forecast.location, forecast.target), {})


def score_forecasts(forecasts: Sequence[Forecast], truth: Truth, baseline: str) -> Table:
    """A row for each forecast whose week is known, with the baseline's WIS for the same week and round."""
    known = [forecast for forecast in forecasts if has_outcome(forecast, truth)]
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
        "median": np.empty(len(known)),
    }
    for levels, rows in _groups(forecast.levels for forecast in known).items():
        quantiles = np.array([known[row].values for row in rows])
        table["median"][rows] = median(quantiles)
        for name, values in scores(np.array(levels), quantiles, observed[rows]).items():
            table.setdefault(name, np.empty(len(known)))[rows] = values
    rounds = Rounds(forecast for forecast in known if forecast.method == baseline)
    row_of: dict[Forecast | None, int] = {forecast: row for row, forecast in enumerate(known)}
    partners = np.array([row_of.get(rounds.partner(forecast), -1) for forecast in known])
    for name in "wis", "wis_log":
        table[f"baseline_{name}"] = np.where(partners >= 0, table[name][partners], np.nan)
    return table


def mean_scores(table: Table, by: Sequence[str]) -> Table:
    """The mean scores of each group of rows. Relative WIS is over the forecasts shared with the baseline."""
    groups = _groups(zip(*(table[name].tolist() for name in by), strict=True))
    ranks = [{value: rank for rank, value in enumerate(dict.fromkeys(table[name].tolist()))} for name in by]

    # Horizons are in numerical order, and names in order of first appearance.
    def order(key: tuple[Any, ...]) -> list[int]:
        return [value if isinstance(value, int) else rank[value] for value, rank in zip(key, ranks, strict=True)]

    keys = sorted(groups, key=order)
    means = [_means(select(table, np.array(groups[key]))) for key in keys]
    labels = select({name: table[name] for name in by}, np.array([groups[key][0] for key in keys]))
    return labels | {name: np.array([row[name] for row in means]) for name in means[0]}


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

"""The tables, sentences and plots of scored forecasts, for `backtest` and `score` alike."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from epirun.analysis.forecast.evaluation import Truth, mean_scores, relative_wis, score_each
from epirun.errors import InputError, Place
from epirun.hubverse import Forecast, hubverse_table
from epirun.results import Outcome, Table, select
from epirun.writers.names import file_names

MOST_PLOTS = 50
_SHOWN = (
    "variant",
    "target",
    "method",
    "wis",
    "relative_wis",
    "coverage_50",
    "coverage_95",
    "bias",
    "forecasts",
)


def scored(
    title: str, forecasts: Sequence[Forecast], truth: Truth, baseline: str, place: Place, plots: bool
) -> Outcome:
    """The first forecast's method is the one that the sentences and plots are about."""
    each = score_each(forecasts, truth, baseline)
    if not each:
        remedy = "Check that the final values cover those weeks, for the same locations and targets."
        raise InputError("No forecast is for a week whose total is known.", place, remedy)
    overall = mean_scores(each, ("variant", "target", "method"))
    tables = {
        "scores": mean_scores(each, ("variant", "target", "horizon", "method")),
        "summary": overall,
        "scores_by_date": {name: column for name, column in each.items() if not name.startswith("baseline_")},
    }
    outcome = Outcome(tables, summary={name: overall[name] for name in _SHOWN})
    if unknown := len(forecasts) - len(each["wis"]):
        outcome.warnings.append(
            f"{unknown:,} of {len(forecasts):,} forecasts are not scored: their week's total is not known."
        )
    method = each["method"][0]
    for target in dict.fromkeys(each["target"]):
        own = (each["method"] == method) & (each["target"] == target)
        if not own.any():
            continue
        others = [name for name in dict.fromkeys(each["method"]) if name != method][:6]
        ratios = {name: relative_wis(forecasts, truth, target, method, name) for name in others}
        against = ", ".join(f"{ratio:.2f} of {name}'s" for name, ratio in ratios.items() if not np.isnan(ratio))
        wide, narrow = (each[f"coverage_{share}"][own].mean() for share in (95, 50))
        outcome.findings += [f"For {target}, the error (WIS) of {method} is {against}."] * bool(against)
        if not np.isnan(wide + narrow):
            outcome.findings.append(
                f"For {target}, its 95% intervals held {wide:.0%} of the outcomes, and its 50% intervals {narrow:.0%}."
            )
    if plots:
        outcome.figures = _figures(title, [one for one in forecasts if one.method == method], each)
    return outcome


def _figures(title: str, forecasts: Sequence[Forecast], each: Table) -> dict[str, Callable[[], Any]]:
    from epirun.commands.forecast.plots import past_forecasts, score_chart

    drawn: dict[str, Callable[[], Any]] = {
        "scores": partial(score_chart, title, mean_scores(each, ("target", "method", "horizon")))
    }
    locations = set(each["variant"]) & {one.location for one in forecasts}
    for name, file in list(file_names(sorted(locations)).items())[:MOST_PLOTS]:
        own = hubverse_table([one for one in forecasts if one.location == name])
        drawn[f"forecasts_{file}"] = partial(
            past_forecasts, f"{title}: {name}", own, select(each, each["variant"] == name)
        )
    return drawn

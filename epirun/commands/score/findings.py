"""The tables and sentences of scored forecasts, for `score` and `backtest` alike."""

from collections.abc import Sequence

import numpy as np

from epirun.analysis.forecast.evaluation import Truth, mean_scores, relative_wis, score_forecasts
from epirun.errors import InputError, Place
from epirun.hubverse import Forecast
from epirun.results import Outcome, Table

MOST_COMPARED = 6
_SHOWN = ("variant", "target", "method", "wis", "relative_wis", "coverage_50", "coverage_95", "bias", "forecasts")


def scored(
    title: str, forecasts: Sequence[Forecast], truth: Truth, baseline: str, place: Place, plots: bool
) -> Outcome:
    """The tables of scores for all methods, with sentences and plots about the first one that can be scored."""
    scores = score_forecasts(forecasts, truth, baseline)
    if not scores:
        remedy = "Check that the final values cover those weeks, for the same locations and targets."
        raise InputError("No forecast is for a week whose total is known.", place, remedy)
    overall, method = mean_scores(scores, ("variant", "target", "method")), scores["method"][0]
    tables = {
        "scores": mean_scores(scores, ("variant", "target", "horizon", "method")),
        "summary": overall,
        "scores_by_date": {name: column for name, column in scores.items() if not name.startswith("baseline_")},
    }
    outcome = Outcome(tables, summary={name: overall[name] for name in _SHOWN})
    outcome.findings = _sentences(method, forecasts, truth, scores)
    if unknown := len(forecasts) - len(scores["wis"]):
        outcome.warnings.append(
            f"{unknown:,} of {len(forecasts):,} forecasts are not scored: their week's total is not known."
        )
    if plots:
        from epirun.commands.score.plots import CAPTIONS, figures

        outcome.captions = CAPTIONS
        outcome.figures = figures(title, [forecast for forecast in forecasts if forecast.method == method], scores)
    return outcome


def _sentences(method: str, forecasts: Sequence[Forecast], truth: Truth, scores: Table) -> list[str]:
    """For each target: the method's WIS relative to the other methods', and the coverage of its intervals."""
    others = [name for name in dict.fromkeys(scores["method"]) if name != method][:MOST_COMPARED]
    sentences = []
    for target in dict.fromkeys(scores["target"]):
        own = (scores["method"] == method) & (scores["target"] == target)
        if not own.any():
            continue
        ratios = {name: relative_wis(forecasts, truth, target, method, name) for name in others}
        if against := ", ".join(f"{ratio:.2f} of {name}'s" for name, ratio in ratios.items() if not np.isnan(ratio)):
            sentences.append(f"For {target}, the error (WIS) of {method} is {against}.")
        wide, narrow = (scores[f"coverage_{percent}"][own].mean() for percent in (95, 50))
        if not np.isnan(wide + narrow):
            sentences.append(
                f"For {target}, its 95% intervals held {wide:.0%} of the outcomes, and its 50% intervals {narrow:.0%}."
            )
    return sentences

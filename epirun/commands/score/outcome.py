"""The outcome of scoring forecasts, for `score` and `backtest` alike."""

from collections.abc import Sequence

from epirun.analysis.forecast.evaluation import Truth, mean_scores, score_forecasts
from epirun.commands.score.findings import findings
from epirun.errors import InputError, Place
from epirun.hubverse import Forecast
from epirun.results import Outcome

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
    outcome.findings = findings(method, forecasts, truth, scores)
    if unknown := len(forecasts) - len(scores["wis"]):
        outcome.warnings.append(
            f"{unknown:,} of {len(forecasts):,} forecasts are not scored: their week's total is not known."
        )
    if plots:
        from epirun.commands.score.plots import figures

        outcome.figures = figures(title, [forecast for forecast in forecasts if forecast.method == method], scores)
    return outcome

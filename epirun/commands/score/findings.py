"""The tables and sentences of scored forecasts, for `score` and `backtest` alike."""

from collections.abc import Sequence

import numpy as np

from epirun.analysis.forecast.comparison import PairwiseComparison
from epirun.analysis.forecast.evaluation import Truth, has_outcome, mean_scores, score_forecasts
from epirun.commands.forecast.targets import code_sentences, target_quantities
from epirun.commands.score.sentences import TargetRecord, key_numbers, sentences
from epirun.errors import InputError, Place
from epirun.hubverse import Forecast
from epirun.observation.weekdays import WEEKDAYS, weekday_of
from epirun.quantity import Quantity
from epirun.results import Glossary, Outcome, Table, row_count, select, stack

# The terminal cuts a longer table short.
MOST_SUMMARY_ROWS = 40
_SUMMARY = {
    "variant": Quantity("variant"),
    "target": Quantity("what is forecast"),
    "method": Quantity("method"),
    "wis": Quantity("error (WIS)"),
    "relative_wis": Quantity("error over the baseline's"),
    "coverage_50": Quantity("share inside the 50% interval"),
    "coverage_95": Quantity("share inside the 95% interval"),
    "bias": Quantity("bias"),
    "forecasts": Quantity("forecasts scored"),
}
_RANKING = {
    **{name: _SUMMARY[name] for name in ("target", "method")},
    "rank": Quantity("rank"),
    "relative_skill": Quantity("relative skill"),
    "scaled_relative_skill": Quantity("relative skill over the baseline's"),
    **{name: _SUMMARY[name] for name in ("relative_wis", "coverage_50", "coverage_95", "forecasts")},
}
_WIS_GLOSS = "WIS, the weighted interval score, grows with a forecast's miss and with its width, so lower is better."
_BIAS_GLOSS = "Bias runs from -1, always too low, to 1, always too high."
_SKILL_GLOSS = (
    "Relative skill is the geometric mean of a method's WIS over each method's, on the forecasts that the two share. "
    "Lower is better."
)


def scored(
    scenario: str, forecasts: Sequence[Forecast], truth: Truth, baseline: str, place: Place, plots: bool
) -> Outcome:
    """The tables of scores and the ranking of all methods. The plots of forecasts are of the first that is scored."""
    known = [forecast for forecast in forecasts if has_outcome(forecast, truth)]
    mismatch = _other_weekday([forecast for forecast in forecasts if not has_outcome(forecast, truth)], truth)
    if not known:
        remedy = mismatch or "Check that the final values cover those weeks, for the same locations and targets."
        raise InputError("No forecast is for a week whose total is known.", place, remedy)
    scores = score_forecasts(known, truth, baseline)
    records = []
    for target in dict.fromkeys(scores["target"]):
        rows = np.flatnonzero(scores["target"] == target)
        records.append(
            TargetRecord.of(PairwiseComparison([known[row] for row in rows], select(scores, rows)), baseline)
        )
    outcome = Outcome(
        {
            "scores": mean_scores(scores, ("variant", "target", "horizon", "method")),
            "summary": mean_scores(scores, ("variant", "target", "method")),
            "scores_by_date": {name: column for name, column in scores.items() if not name.startswith("baseline_")},
            "ranking": stack(record.ranking for record in records),
        }
    )
    _describe(outcome, records, baseline)
    if unknown := len(forecasts) - len(known):
        count = f"{unknown:,} of {len(forecasts):,} forecasts are not scored: their week's total is not known."
        outcome.warnings.append(f"{count} {mismatch}".rstrip())
    if plots:
        from epirun.commands.score.plots import captions, figures

        own = [forecast for forecast in forecasts if forecast.method == known[0].method]
        outcome.figures, outcome.undrawn = figures(scenario, own, truth, scores, outcome.tables["ranking"], baseline)
        outcome.captions = captions(list(outcome.figures))
    return outcome


def _describe(outcome: Outcome, records: Sequence[TargetRecord], baseline: str) -> None:
    """Give the outcome its printed table, its sentences and its key numbers."""
    overall, ranking = outcome.tables["summary"], outcome.tables["ranking"]
    is_long = row_count(overall) > MOST_SUMMARY_ROWS
    outcome.summary = _printed(ranking) if is_long else {name: overall[name] for name in _SUMMARY}
    columns = {name: (_SUMMARY | _RANKING)[name] for name in outcome.summary}
    outcome.glossary = Glossary(columns, {"target": target_quantities(overall["target"])})
    found = [sentence for record in records for sentence in sentences(record, baseline)]
    glosses = [_WIS_GLOSS if is_long else f"{_WIS_GLOSS} {_BIAS_GLOSS}"]
    if "relative_skill" in outcome.summary or any(record.is_ranked for record in records):
        glosses.append(_SKILL_GLOSS)
    if is_long and (variants := len(set(overall["variant"]))) > 1:
        glosses.append(f"The table pools {variants:,} variants, so those with larger values weigh more in its errors.")
    outcome.findings, outcome.details = [*found, *glosses], code_sentences(overall["target"])
    outcome.details += ["This is the ranking. summary.csv has each variant's scores."] if is_long else []
    outcome.key_findings, outcome.key_numbers = len(found), list(key_numbers(records, baseline))


def _printed(ranking: Table) -> Table:
    """The main columns of the ranking, without those that are empty for want of a baseline or a second method."""
    return {
        name: ranking[name] for name in _RANKING if ranking[name].dtype != float or not np.isnan(ranking[name]).all()
    }


def _other_weekday(unscored: Sequence[Forecast], truth: Truth) -> str:
    """The reason and the remedy, if some forecasts are of other weeks than the weekly final values."""
    for location, target, weekday in dict.fromkeys((f.location, f.target, weekday_of(f.end_day)) for f in unscored):
        reported = {weekday_of(day) for day in truth.get((location, target), {})}
        if len(reported) == 1 and weekday not in reported:
            return (
                f"The forecasts of '{target}' are of weeks that end on {WEEKDAYS[weekday]}, but the weeks of the final "
                f"values end on {WEEKDAYS[reported.pop()]}. Give daily values, or those of the forecasts' weeks."
            )
    return ""

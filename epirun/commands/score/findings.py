"""The tables and sentences of scored forecasts, for `score` and `backtest` alike."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from epirun.analysis.forecast.evaluation import Truth, mean_scores, relative_wis, score_forecasts
from epirun.commands.forecast.targets import code_sentences, target_quantities, target_quantity
from epirun.errors import InputError, Place
from epirun.hubverse import Forecast
from epirun.quantity import Quantity
from epirun.results import Glossary, KeyNumber, Outcome, Table, row_count, select
from epirun.writers.omissions import first_of
from epirun.writers.wording import listing

MOST_COMPARED, _MOST_QUOTED = 6, 3
# The columns of the summary.
_QUANTITIES = {
    "variant": Quantity("variant"),
    "target": Quantity("what is counted"),
    "method": Quantity("method"),
    "wis": Quantity("error (WIS)"),
    "relative_wis": Quantity("error over the baseline's"),
    "coverage_50": Quantity("share inside the 50% interval"),
    "coverage_95": Quantity("share inside the 95% interval"),
    "bias": Quantity("bias"),
    "forecasts": Quantity("forecasts scored"),
}
_GLOSS = (
    "WIS, the weighted interval score, grows with a forecast's miss and with its width, so lower is better. "
    "Bias runs from -1, always too low, to 1, always too high."
)


def scored(
    scenario: str, forecasts: Sequence[Forecast], truth: Truth, baseline: str, place: Place, plots: bool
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
    outcome = Outcome(tables, summary={name: overall[name] for name in _QUANTITIES})
    outcome.glossary = Glossary(_QUANTITIES, {"target": target_quantities(overall["target"])})
    rivals = [name for name in dict.fromkeys(scores["method"]) if name != method]
    others, left_out = first_of(rivals, MOST_COMPARED, "other methods", "are compared here")
    records = list(_records(method, others, forecasts, truth, scores))
    sentences = [sentence for record in records for sentence in _sentences(record)]
    sentences += [f"{left_out} The CSV files have them all."] if left_out else []
    outcome.findings, outcome.details = [*sentences, _GLOSS], code_sentences(overall["target"])
    outcome.key_findings, outcome.key_numbers = len(sentences), list(_key_numbers(records, baseline))
    if unknown := len(forecasts) - len(scores["wis"]):
        outcome.warnings.append(
            f"{unknown:,} of {len(forecasts):,} forecasts are not scored: their week's total is not known."
        )
    if plots:
        from epirun.commands.score.plots import captions, figures

        own = [forecast for forecast in forecasts if forecast.method == method]
        outcome.figures, outcome.undrawn = figures(scenario, own, truth, scores, baseline)
        outcome.captions = captions(list(outcome.figures))
    return outcome


@dataclass(frozen=True)
class TargetRecord:
    """How one method's forecasts of one target fared."""

    method: str
    target: Quantity
    forecasts: int
    variants: int
    # Its WIS over that of each other method with which it shares forecasts.
    ratios: dict[str, float]
    # The shares of outcomes inside its intervals. NaN if it lacks their quantiles.
    coverage_50: float
    coverage_95: float


def _records(
    method: str, others: Sequence[str], forecasts: Sequence[Forecast], truth: Truth, scores: Table
) -> Iterator[TargetRecord]:
    for target in dict.fromkeys(scores["target"]):
        own = select(scores, (scores["method"] == method) & (scores["target"] == target))
        if row_count(own):
            ratios = {name: relative_wis(forecasts, truth, target, method, name) for name in others}
            yield TargetRecord(
                method,
                target_quantity(target),
                row_count(own),
                len(set(own["variant"])),
                {name: ratio for name, ratio in ratios.items() if not np.isnan(ratio)},
                own["coverage_50"].mean(),
                own["coverage_95"].mean(),
            )


def _sentences(record: TargetRecord) -> Iterator[str]:
    """The method's WIS relative to the other methods', and the coverage of its intervals."""
    if record.ratios:
        against = listing((f"{ratio:.2f} of {name}'s" for name, ratio in record.ratios.items()), len(record.ratios))
        yield f"For {record.target.label}, the error (WIS) of {record.method} is {against}{_averaging(record)}."
    if not np.isnan(record.coverage_95 + record.coverage_50):
        yield (
            f"For {record.target.label}, the 95% intervals of {record.method} held {record.coverage_95:.0%} of the "
            f"outcomes, and its 50% intervals {record.coverage_50:.0%}."
        )


def _averaging(record: TargetRecord) -> str:
    return ", as a geometric mean over the variants" if record.variants > 1 else ""


def _key_numbers(records: Sequence[TargetRecord], baseline: str) -> Iterator[KeyNumber]:
    """For each of a few targets, the error against the baseline's, or else the coverage of the 95% intervals."""
    for record in records if len(records) <= _MOST_QUOTED else ():
        has_coverage, label = not np.isnan(record.coverage_95), record.target.label
        coverage = f"{record.coverage_95:.0%} of {record.forecasts:,}"
        if baseline in record.ratios:
            detail = f"{record.method} over {baseline}{_averaging(record)}; below 1 is better"
            detail += f"; {coverage} outcomes were inside its 95% interval" if has_coverage else ""
            yield KeyNumber(f"Relative error of past forecasts of {label}", f"{record.ratios[baseline]:.2f}", detail)
        elif has_coverage:
            yield KeyNumber(f"Past forecasts of {label} whose 95% interval held", coverage, f"by {record.method}")

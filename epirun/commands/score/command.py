"""Score anyone's forecasts against the final values."""

from typing import Unpack

from epirun.analysis.forecast.rounds import in_rounds
from epirun.commands.score.findings import scored
from epirun.commands.score.inputs import read_scoring
from epirun.results import Outcome, Result
from epirun.scenario.load import Scenario
from epirun.workflows.runner import Keywords, Options, Source, run


def score(scenario: Source, **keywords: Unpack[Keywords]) -> Result:
    """Score a `score` section's forecasts. The tables are `scores`, `summary`, `scores_by_date` and `ranking`."""
    return run("score", compute, scenario, keywords)


def compute(scenario: Scenario, options: Options) -> Outcome:
    """Score all variants together. Unless one is named, the baseline is the only method with that in its name."""
    read, first = scenario.map(read_scoring), scenario.variants[0]
    forecasts = in_rounds([forecast for own, _ in read for forecast in own])
    truth = {key: totals for _, own in read for key, totals in own.items()}
    named = [method for method in {forecast.method for forecast in forecasts} if "baseline" in method.lower()]
    baseline = (first.spec.score and first.spec.score.baseline) or (named[0] if len(named) == 1 else "")
    # The first method is described in full, and should not be the baseline.
    forecasts.sort(key=lambda forecast: forecast.method == baseline)
    outcome = scored(scenario.name, forecasts, truth, baseline, first.place("score"), options.plots)
    outcome.findings.append(
        f"Relative WIS is against {baseline}." if baseline else "Relative WIS is empty. Name a method with --baseline."
    )
    return outcome

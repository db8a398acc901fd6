"""Forecast from past dates with only what was known then, and score the forecasts."""

from collections.abc import Mapping
from typing import Unpack

from epirun.commands.backtest.inputs import BacktestProblem
from epirun.commands.backtest.methods import comparable, past_forecasts
from epirun.commands.score.findings import scored
from epirun.hubverse import Forecast, hubverse_table
from epirun.results import Outcome, Result
from epirun.scenario.load import Scenario
from epirun.scenario.variant import Variant
from epirun.workflows.runner import Keywords, Options, Source, map_or_skip, run, solver_settings


def backtest(scenario: Source, **keywords: Unpack[Keywords]) -> Result:
    """Forecast from past dates and score. The tables are `forecast`, `scores`, `summary` and `scores_by_date`."""
    return run("backtest", compute, scenario, keywords)


def compute(scenario: Scenario, options: Options) -> Outcome:
    """Backtest each variant, and score all together. One that fails is left out, and named in `failure`."""
    truth: dict[tuple[str, str], Mapping[int, float]] = {}
    # The forecasts by each variant's own method, and by variant and date the adjustments to the data.
    exported: list[Forecast] = []
    adjustments: dict[str, dict[str, list[str]]] = {}

    def of_variant(variant: Variant) -> list[Forecast]:
        def progress(share: float) -> None:
            options.progress("Backtesting", scenario.positions[variant] + share, len(scenario.variants))

        problem = BacktestProblem(variant, solver_settings(variant, options))
        truth.update(problem.truth)
        ours = past_forecasts(problem, adjustments.setdefault(variant.name, {}), progress)
        main = [forecast for forecast in ours if forecast.method == ours[0].method]
        exported.extend(main)
        return ours + comparable(variant, problem.others, main, {forecast.method for forecast in ours})

    by_variant, failure = map_or_skip(scenario, of_variant)
    forecasts = [forecast for own in by_variant.values() for forecast in own]
    outcome = scored(scenario.name, forecasts, truth, "baseline", scenario.variants[0].place("backtest"), options.plots)
    outcome.tables = {"forecast": hubverse_table(exported), **outcome.tables}
    outcome.record, outcome.failure = {"adjustments": adjustments}, failure
    return outcome

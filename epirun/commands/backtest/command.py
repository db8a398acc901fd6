"""Forecast from past dates with only what was known then, and score the forecasts."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Unpack

from epirun.analysis.forecast.evaluation import Truth
from epirun.commands.backtest.inputs import BacktestProblem
from epirun.commands.backtest.methods import past_forecasts
from epirun.commands.backtest.others import comparable
from epirun.commands.forecast.each_variant import for_each_forecast
from epirun.commands.forecast.forecasting import Forecasting
from epirun.commands.forecast.issued import Issued
from epirun.commands.forecast.locations import locations
from epirun.commands.forecast.tables import issued_tables
from epirun.commands.score.findings import scored
from epirun.hubverse import Forecast
from epirun.results import Outcome, Result
from epirun.scenario.load import Scenario
from epirun.scenario.variant import Variant
from epirun.workflows.runner import Keywords, Options, Source, run, solver_settings


def backtest(scenario: Source, **keywords: Unpack[Keywords]) -> Result:
    """Forecast from past dates and score. The tables are `forecast` and those of `score`."""
    return run("backtest", compute, scenario, keywords)


def compute(scenario: Scenario, options: Options) -> Outcome:
    """Backtest each variant, and score all together. One that fails is left out, and named."""
    read = partial(_read, engine=options.engine)
    found, left_out = for_each_forecast(scenario, options, "Backtesting", read, _of_variant, is_live=False)
    forecasts = [forecast for own in found.values() for forecast in own.forecasts]
    truth = {key: totals for own in found.values() for key, totals in own.truth.items()}
    outcome = scored(scenario.name, forecasts, truth, "baseline", scenario.variants[0].place("backtest"), options.plots)
    issues = {variant: own.issues for variant, own in found.items()}
    tables, submitted = issued_tables(issues, locations(scenario.variants), outcome.warnings.append)
    outcome.tables = tables | outcome.tables | submitted
    outcome.record = {"adjustments": {variant.name: own.adjustments for variant, own in found.items()}}
    outcome.left_out = left_out
    return outcome


@dataclass(frozen=True)
class _Backtest:
    """One variant's forecasts with other people's, their truth, and by date the adjustments and what it issued."""

    forecasts: list[Forecast]
    truth: Truth
    adjustments: dict[str, list[str]]
    issues: list[Issued]


def _read(variant: Variant, engine: str) -> BacktestProblem:
    return BacktestProblem(variant, solver_settings(variant, engine))


def _of_variant(
    forecasting: Forecasting, variant: Variant, problem: BacktestProblem, progress: Callable[[float], None]
) -> _Backtest:
    adjustments: dict[str, list[str]] = {}
    issues = past_forecasts(forecasting, problem, adjustments, progress)

    def is_ahead(forecast: Forecast) -> bool:
        """A hub may require a week that is reported already, which is no forecast to score."""
        return forecast.data_day is None or forecast.end_day > forecast.data_day

    ours = [forecast for issued in issues for forecast in issued.forecasts if is_ahead(forecast)]
    main = [forecast for issued in issues for forecast in issued.main if is_ahead(forecast)]
    others = comparable(variant, problem.others, main, {forecast.method for forecast in ours})
    return _Backtest(ours + others, problem.truth, adjustments, issues)

"""Forecast from past dates with only what was known then, and score the forecasts."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Unpack

from epirun.analysis.forecast.evaluation import Truth
from epirun.commands.backtest.inputs import BacktestProblem
from epirun.commands.backtest.methods import past_forecasts
from epirun.commands.backtest.others import comparable
from epirun.commands.forecast.blends import weights_table
from epirun.commands.forecast.forecasting import Forecasting, Issued, for_each_forecast, report_absent_targets
from epirun.commands.forecast.hub.rounds import Hub
from epirun.commands.forecast.locations import hub_tables, locations, relocated
from epirun.commands.score.findings import scored
from epirun.hubverse import Forecast, hubverse_table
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
    main, names = [forecast for own in found.values() for forecast in own.main], locations(scenario.variants)
    issues = [issued for own in found.values() for issued in own.issues]
    hubs = {variant: own.hub for variant, own in found.items() if own.hub}
    outcome.tables = {"forecast": hubverse_table(relocated(main, names)), **outcome.tables}
    outcome.tables |= weights_table(issues, names)
    outcome.tables |= hub_tables(hubs, main, [peak for own in issues for peak in own.peaks], outcome.warnings.append)
    report_absent_targets({variant: own.issues for variant, own in found.items()}, outcome.warnings.append)
    outcome.record = {"adjustments": {variant.name: own.adjustments for variant, own in found.items()}}
    outcome.left_out = left_out
    return outcome


@dataclass(frozen=True)
class _Backtest:
    """One variant's forecasts by all methods and by its own, their truth, and by date the adjustments to its data."""

    forecasts: list[Forecast]
    main: list[Forecast]
    truth: Truth
    adjustments: dict[str, list[str]]
    issues: list[Issued]
    hub: Hub | None


def _read(variant: Variant, engine: str) -> BacktestProblem:
    return BacktestProblem(variant, solver_settings(variant, engine))


def _of_variant(
    forecasting: Forecasting, variant: Variant, problem: BacktestProblem, progress: Callable[[float], None]
) -> _Backtest:
    adjustments: dict[str, list[str]] = {}
    issues = past_forecasts(forecasting, problem, adjustments, progress)
    ours = [forecast for issued in issues for forecast in issued.forecasts]
    main = [forecast for forecast in ours if forecast.method == ours[0].method]
    others = comparable(variant, problem.others, main, {forecast.method for forecast in ours})
    return _Backtest(ours + others, main, problem.truth, adjustments, issues, problem.hub)

"""Forecast each variant's weekly cases and deaths."""

from typing import Unpack

from epirun.commands.forecast.findings import findings, glossary, summary_table, warn_of_stale_data
from epirun.commands.forecast.inputs import ForecastProblem
from epirun.commands.forecast.key_numbers import key_numbers
from epirun.commands.forecast.methods import forecast_from
from epirun.commands.forecast.series import weekly_totals
from epirun.commands.forecast.targets import code_sentences
from epirun.hubverse import TARGETS, Forecast, hubverse_table
from epirun.results import Outcome, Result
from epirun.scenario.load import Scenario
from epirun.scenario.variant import Variant
from epirun.workflows.runner import Keywords, Options, Source, map_or_skip, run, solver_settings


def forecast(scenario: Source, **keywords: Unpack[Keywords]) -> Result:
    """Forecast the coming weeks. The table `forecast` has the hubverse columns."""
    return run("forecast", compute, scenario, keywords)


def compute(scenario: Scenario, options: Options) -> Outcome:
    """Forecast from the end of each variant's data. One that fails is left out, and named in `failure`."""
    # By variant and target: the weekly totals so far.
    reported: dict[tuple[str, str], dict[int, float]] = {}
    warned: set[str] = set()

    def of_variant(variant: Variant) -> list[Forecast]:
        def warn(text: str) -> None:
            warned.add(variant.name)
            variant.warn(text)

        options.progress("Forecasting", scenario.positions[variant], len(scenario.variants))
        problem = ForecastProblem(variant, solver_settings(variant, options))
        forecasts = forecast_from(problem, None, [problem.section.method], warn)
        for target, series in problem.latest.items():
            reported[variant.name, TARGETS[target]] = weekly_totals(series)
        return forecasts

    by_variant, failure = map_or_skip(scenario, of_variant)
    warn_of_stale_data(scenario.variants, by_variant)
    forecasts = [forecast for own in by_variant.values() for forecast in own]
    outcome = Outcome({"forecast": hubverse_table(forecasts)}, summary=summary_table(forecasts), failure=failure)
    outcome.findings, outcome.details = findings(by_variant, reported), code_sentences(outcome.summary["target"])
    outcome.key_findings, outcome.key_numbers = len(outcome.findings), key_numbers(by_variant, reported, warned)
    outcome.glossary = glossary(outcome.summary)
    if options.plots:
        from epirun.commands.forecast.plots import captions, figures

        outcome.figures, outcome.undrawn = figures(scenario.name, by_variant, reported)
        outcome.captions = captions(len(by_variant))
    return outcome

"""Forecast each variant's weekly cases and deaths."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Unpack

from epirun.commands.forecast.findings import findings, glossary, summary_table, warn_of_stale_data
from epirun.commands.forecast.inputs import ForecastProblem, read_problem
from epirun.commands.forecast.key_numbers import key_numbers
from epirun.commands.forecast.methods import forecast_from
from epirun.commands.forecast.outlook import Outlook
from epirun.commands.forecast.ranking import by_growth, ranked_findings, ranking_table
from epirun.commands.forecast.series import as_reported, weekly_totals
from epirun.commands.forecast.targets import code_sentences
from epirun.hubverse import TARGETS, hubverse_table
from epirun.observation.series import Series
from epirun.results import Outcome, Result
from epirun.scenario.load import Scenario
from epirun.scenario.variant import Variant
from epirun.workflows.each_variant import for_each_variant
from epirun.workflows.runner import Keywords, Options, Source, run
from epirun.writers.omissions import MOST_DESCRIBED


def forecast(scenario: Source, **keywords: Unpack[Keywords]) -> Result:
    """Forecast the coming weeks. The table `forecast` has the hubverse columns."""
    return run("forecast", compute, scenario, keywords)


def compute(scenario: Scenario, options: Options) -> Outcome:
    """Forecast from the end of each variant's data. One that fails is left out, and named."""
    read = partial(read_problem, engine=options.engine)
    found, left_out = for_each_variant(scenario, options, "Forecasting", read, _of_variant, skips_failures=True)
    outlooks = {variant.name: outlook for variant, outlook in found.items()}
    warn_of_stale_data(scenario.variants, outlooks)
    in_order = [forecast for outlook in outlooks.values() for forecast in outlook.forecasts]
    outcome = Outcome({"forecast": hubverse_table(in_order)}, summary=summary_table(in_order), left_out=left_out)
    if is_ranked := len(outlooks) > (1 if scenario.for_each else MOST_DESCRIBED):
        outlooks = by_growth(outlooks)
        outcome.tables["ranking"] = ranking_table(outlooks)
    if is_ranked and scenario.for_each:
        outcome.summary = outcome.tables["ranking"]
    outcome.findings = ranked_findings(outlooks) if is_ranked else findings(outlooks)
    outcome.details, outcome.glossary = code_sentences(outcome.summary["target"]), glossary(outcome.summary)
    outcome.key_findings, outcome.key_numbers = len(outcome.findings), key_numbers(outlooks)
    if options.plots:
        from epirun.commands.forecast.plots import captions, figures

        outcome.figures, outcome.undrawn = figures(scenario.name, outlooks, bool(scenario.for_each))
        outcome.captions = captions(len(outlooks))
    return outcome


def _of_variant(variant: Variant, problem: ForecastProblem, _progress: Callable[[float], None]) -> Outlook:
    warnings: list[str] = []
    try:
        forecasts, counts = forecast_from(problem, None, [problem.section.method], warnings.append)
    finally:
        for warning in warnings:
            variant.warn(warning)
    by_code = {TARGETS[target]: own for target, own in counts.items()}
    totals = {code: weekly_totals(_without_corrections(own.series)) for code, own in by_code.items()}
    published = {code: weekly_totals(own.reported) for code, own in by_code.items()}
    nowcast = {code for code, own in by_code.items() if own.is_nowcast}
    return Outlook(forecasts, totals, published, nowcast, bool(warnings))


def _without_corrections(series: Series) -> Series:
    """A negative count corrects older ones, and would make the last week look lower than it was."""
    daily = as_reported(series)
    return replace(daily, values=daily.values.clip(0))

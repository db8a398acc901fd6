"""Forecast the coming weeks of each variant's series."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Unpack

import numpy as np

from epirun.commands.forecast.blends import blend_sentences
from epirun.commands.forecast.each_variant import for_each_forecast
from epirun.commands.forecast.findings import findings, glossary, summary_table, warn_of_stale_data
from epirun.commands.forecast.forecasting import Forecasting
from epirun.commands.forecast.inputs import ForecastProblem, ForecastTarget, read_problem
from epirun.commands.forecast.issued import Issued
from epirun.commands.forecast.key_numbers import key_numbers
from epirun.commands.forecast.locations import locations, relocated
from epirun.commands.forecast.outlook import Outlook
from epirun.commands.forecast.peaks import peak_findings, peak_numbers, peak_tables
from epirun.commands.forecast.ranking import by_growth, ranked_findings, ranking_table
from epirun.commands.forecast.series import as_reported, week_ending, weekly_totals
from epirun.commands.forecast.tables import issued_tables
from epirun.commands.forecast.targets import code_sentences
from epirun.observation.series import Series
from epirun.observation.weekdays import WEEKDAYS, weekday_of
from epirun.results import Outcome, Result
from epirun.scenario.load import Scenario
from epirun.scenario.variant import Variant
from epirun.workflows.runner import Keywords, Options, Source, run
from epirun.writers.omissions import MOST_DESCRIBED

_MOST_PERCENT = 100


def forecast(scenario: Source, **keywords: Unpack[Keywords]) -> Result:
    """Forecast the coming weeks. The table `forecast` has the hubverse columns."""
    return run("forecast", compute, scenario, keywords)


def compute(scenario: Scenario, options: Options) -> Outcome:
    """Forecast from the end of each variant's data. One that fails is left out, and named."""
    read = partial(read_problem, engine=options.engine)
    found, left_out = for_each_forecast(scenario, options, "Forecasting", read, _of_variant, is_live=True)
    outlooks = {variant.name: outlook for variant, (_, outlook) in found.items()}
    warn_of_stale_data(scenario.variants, outlooks)
    issues, names = {variant: issued for variant, (issued, _) in found.items()}, locations(scenario.variants)
    forecasts = [forecast for own in issues.values() for forecast in own.main]
    peaks = [peak for own in issues.values() for peak in own.peaks]
    outcome = Outcome(summary=summary_table(forecasts), left_out=left_out)
    tables, submitted = issued_tables({key: [own] for key, own in issues.items()}, names, outcome.warnings.append)
    outcome.tables = tables = tables | peak_tables(relocated(peaks, names)) | submitted
    if is_ranked := len(outlooks) > (1 if scenario.for_each else MOST_DESCRIBED):
        outlooks = by_growth(outlooks)
        tables["ranking"] = ranking_table(outlooks)
    if is_ranked and scenario.for_each:
        outcome.summary = tables["ranking"]
    outcome.findings = (ranked_findings if is_ranked else findings)(outlooks) + peak_findings(outlooks, is_ranked)
    outcome.details, outcome.glossary = code_sentences(outcome.summary["target"]), glossary(outcome.summary)
    outcome.key_findings, outcome.key_numbers = len(outcome.findings), key_numbers(outlooks) + peak_numbers(outlooks)
    outcome.findings += blend_sentences(list(issues.values()))
    outcome.details += [f"{name}.csv passed the check against the hub's tasks." for name in submitted]
    if options.plots:
        from epirun.commands.forecast.peak_plots import peak_caption, peak_figures
        from epirun.commands.forecast.plots import captions, figures

        outcome.figures, outcome.undrawn = figures(scenario.name, outlooks, bool(scenario.for_each))
        outcome.figures |= peak_figures(scenario.name, outlooks)
        outcome.captions = captions(len(outlooks)) | (peak_caption(len(outlooks)) if peaks else {})
    return outcome


def _of_variant(
    forecasting: Forecasting, variant: Variant, problem: ForecastProblem, _progress: Callable[[float], None]
) -> tuple[Issued, Outlook]:
    warnings: list[str] = []
    try:
        issued = forecasting.issue(problem, None, [problem.section.methods], warnings.append)
    finally:
        for warning in warnings:
            variant.warn(warning)
    counts = {
        target: issued.counts[target.code] for target in problem.targets.values() if target.code not in issued.failed
    }
    for target in counts:
        _warn_if_not_cases(problem, target)
        _warn_of_hub(problem, target, issued)
    outlook = Outlook(
        issued.forecasts,
        issued.peaks,
        totals={key.code: weekly_totals(_without_corrections(key, own.series)) for key, own in counts.items()},
        published={key.code: weekly_totals(_in_weeks(key, own.reported)) for key, own in counts.items()},
        nowcast={key.code for key, own in counts.items() if own.is_nowcast or issued.corrections.get(key.code, 1) != 1},
        is_warned=bool(warnings),
        own_weeks={key.code for key in counts if key.is_weekly},
        units={key.code: key.unit(key.incidence(own.reported)) for key, own in counts.items()},
    )
    return issued, outlook


def _warn_if_not_cases(problem: ForecastProblem, target: ForecastTarget) -> None:
    """`cases` and `deaths` are counts in weeks that end on Saturday."""
    remedy = "name it under `targets`, or give --target a name of your own"
    if not (target.is_own or target.latest.is_counted) and np.nanmax(target.latest.values) <= _MOST_PERCENT:
        message = f"'{target.latest.name}' looks like a rate or a share, and is forecast as if it counted COVID-19"
        problem.variant.warn(f"{message} {target.role}. For a method that suits it, {remedy}.")
    if not problem.hub and (ending := week_ending(target.latest)) != problem.week_ending(target):
        problem.variant.warn(
            f"The weeks of '{target.latest.name}' end on {WEEKDAYS[weekday_of(ending)]}, and those of its "
            f"forecast on Saturday. To forecast its own weeks, {remedy}."
        )


def _warn_of_hub(problem: ForecastProblem, target: ForecastTarget, issued: Issued) -> None:
    if not problem.hub:
        return
    first = next(forecast for forecast in issued.forecasts if forecast.target == target.code)
    if problem.hub.takes_peaks(target.code, first.reference_day) and all(p.target != target.code for p in issued.peaks):
        problem.variant.warn(f"The hub's file has no peak of '{target.code}'. That needs auto, and enough cases.")
    if problem.hub.section.round and first.data_day and first.end_day - first.data_day > 7:
        last = target.latest.label(first.data_day)
        problem.variant.warn(f"The data end on {last}, which is old for the round of {problem.hub.section.round}.")


def _in_weeks(target: ForecastTarget, series: Series) -> Series:
    """A series whose weekly totals can be had on the days on which the forecast's weeks end."""
    return target.incidence(series) if target.is_own else as_reported(series)


def _without_corrections(target: ForecastTarget, series: Series) -> Series:
    """A negative count corrects older ones, and would make the last week look lower than it was."""
    series = _in_weeks(target, series)
    _, days, values = series.reported_counts()
    counts = replace(series, kind="new", days=days, values=values) if series.span == 7 else as_reported(series)
    return replace(counts, values=counts.values.clip(0))

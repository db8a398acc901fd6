"""Forecast from past dates with only what was known then, and score the forecasts."""

from dataclasses import replace
from typing import Unpack

from epirun.analysis.forecast.evaluation import Rounds, weekly_totals
from epirun.commands.forecast.inputs import Forecasting
from epirun.commands.score.findings import scored
from epirun.errors import InputError
from epirun.hubverse import TARGETS, Forecast, hubverse_table
from epirun.observation.series import EPOCH
from epirun.results import Outcome, Result
from epirun.scenario.hub_files import forecasts_for, read_others
from epirun.scenario.load import Scenario
from epirun.scenario.observations import load_series
from epirun.scenario.variant import Variant
from epirun.workflows.runner import Keywords, Options, Source, each_or_fail, run, solver_settings
from epirun.writers.wording import listing

MOST_DATES = 5000


def backtest(scenario: Source, **keywords: Unpack[Keywords]) -> Result:
    """Forecast from past dates and score. The tables are `forecast`, `scores`, `summary` and `scores_by_date`."""
    return run("backtest", compute, scenario, keywords)


def compute(scenario: Scenario, options: Options) -> Outcome:
    truth: dict[tuple[str, str], dict[int, float]] = {}
    ours: list[Forecast] = []
    adjustments: dict[str, dict[str, list[str]]] = {}

    def of_variant(variant: Variant) -> list[Forecast]:
        task, days = Forecasting(variant, solver_settings(variant, options)), _dates(variant)
        truth.update(_truth(variant, task))
        others = read_others(variant, "backtest", "against")
        section, series = variant.spec.backtest, next(iter(task.latest.values()))
        assert section is not None
        ways = list(dict.fromkeys([tuple(task.section.method), *((name,) for name in (*section.methods, "baseline"))]))
        found, skipped, notes = (
            list[Forecast](),
            dict[str, InputError](),
            adjustments.setdefault(variant.name, {}),
        )
        for index, day in enumerate(days):
            options.progress(
                "Backtesting", scenario.variants.index(variant) + index / len(days), len(scenario.variants)
            )
            said: list[str] = []
            try:
                found += task.forecasts(day, ways, said.append, is_past=True)
            except InputError as error:
                skipped[series.label(day)] = error
            notes |= {series.label(day): said} if said else {}
        _report(variant, len(days), skipped, notes)
        ours.extend(one for one in found if one.method == task.method)
        return found + _comparable(variant, others, found, task.method)

    found, failure = each_or_fail(scenario, of_variant)
    forecasts = [one for own in found.values() for one in own]
    outcome = scored(scenario.name, forecasts, truth, "baseline", scenario.variants[0].place("backtest"), options.plots)
    outcome.tables = {"forecast": hubverse_table(ours), **outcome.tables}
    outcome.record, outcome.failure = {"adjustments": adjustments}, failure
    return outcome


def _dates(variant: Variant) -> range:
    section = variant.spec.backtest
    if section is None:
        remedy = "Add `backtest: {from: DATE, through: DATE}`."
        raise InputError("There is no `backtest` section.", variant.place(), remedy)
    days = range((section.from_ - EPOCH).days, (section.through - EPOCH).days + 1, section.every)
    if len(days) > MOST_DATES:
        message = f"The backtest has {len(days):,} dates, and the limit is {MOST_DATES:,}."
        raise InputError(message, variant.place("backtest"), "Shorten it, or raise `every`.")
    return days


def _truth(variant: Variant, task: Forecasting) -> dict[tuple[str, str], dict[int, float]]:
    named = variant.spec.backtest and variant.spec.backtest.truth
    series = dict(task.latest)
    for target in named.given(*TARGETS) if named else ():
        place = variant.place("backtest", "truth", target)
        if target not in series:
            raise InputError(f"There is a truth for {target}, which are not forecast.", place, "Remove it.")
        series[target] = load_series(variant, getattr(named, target), variant.warn, place)
    return {(variant.name, TARGETS[target]): weekly_totals(each, lambda _: None) for target, each in series.items()}


def _report(variant: Variant, dates: int, skipped: dict[str, InputError], notes: dict[str, list[str]]) -> None:
    if len(skipped) == dates:
        raise list(skipped.values())[-1]
    if skipped:
        reason = next(iter(skipped.values())).problems[0].message
        variant.warn(f"There is no forecast from {listing(skipped, 4)}. On the first: {reason}")
    if notes:
        variant.warn(f"The data were adjusted on {len(notes)} of {dates} forecast dates. run.json lists how.")


def _comparable(variant: Variant, others: list[Forecast], ours: list[Forecast], method: str) -> list[Forecast]:
    """Other people's forecasts of the same weeks from the same rounds, so that the scores can be compared."""
    main, taken = [one for one in ours if one.method == method], {one.method for one in ours}
    rounds, kept = Rounds(main), []
    for name in dict.fromkeys(one.method for one in others):
        label = f"{name} (given)" if name in taken else name
        own = forecasts_for(variant, [one for one in others if one.method == name])
        shared = [replace(one, method=label, horizon=mine.horizon) for one in own if (mine := rounds.partner(one))]
        if len(shared) < len(main):
            variant.warn(
                f"'{name}' has {len(shared):,} of the backtest's {len(main):,} forecasts. Compare by relative WIS."
            )
        kept += shared
    return kept

"""Forecast each variant's weekly cases and deaths."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, Unpack

import numpy as np

from epirun.analysis.forecast.evaluation import weekly_totals
from epirun.commands.forecast.inputs import Forecasting
from epirun.hubverse import TARGETS, Forecast, hubverse_table
from epirun.results import Outcome, Result, table_from_rows
from epirun.scenario.load import Scenario
from epirun.scenario.variant import Variant
from epirun.workflows.runner import Keywords, Options, Source, each_or_fail, run, solver_settings
from epirun.writers.names import file_names
from epirun.writers.wording import rounded_text

MOST_DESCRIBED, MOST_PLOTS = 8, 50
_WEEKS_SHOWN = 14
_NOUNS = {target: noun for noun, target in TARGETS.items()}


def forecast(scenario: Source, **keywords: Unpack[Keywords]) -> Result:
    """Forecast the coming weeks. The table `forecast` has the hubverse columns."""
    return run("forecast", compute, scenario, keywords)


def compute(scenario: Scenario, options: Options) -> Outcome:
    # By variant and target: the weekly totals so far.
    reported: dict[tuple[str, str], Mapping[int, float]] = {}

    def of_variant(variant: Variant) -> list[Forecast]:
        options.progress("Forecasting", scenario.variants.index(variant), len(scenario.variants))
        task = Forecasting(variant, solver_settings(variant, options))
        found = task.forecasts(task.last_day, [task.section.method], variant.warn, is_past=False)
        for target, series in task.latest.items():
            reported[variant.name, TARGETS[target]] = weekly_totals(series, lambda _: None)
        return found

    found, failure = each_or_fail(scenario, of_variant)
    forecasts = [one for own in found.values() for one in own]
    outcome = Outcome({"forecast": hubverse_table(forecasts)}, failure=failure)
    outcome.summary = table_from_rows(
        {
            "variant": one.location,
            "target": one.target,
            "week ending": np.datetime64(one.end_day, "D"),
            **{name: one.quantile(level) for name, level in (("median", 0.5), ("2.5%", 0.025), ("97.5%", 0.975))},
        }
        for one in forecasts
    )
    newest = max(one.reference_day for one in forecasts)
    for variant in scenario.variants:
        if variant.name in found and (age := newest - found[variant.name][0].reference_day) > 14:
            variant.warn(f"Its data are stale: they end {age} days before the newest, and its forecast starts there.")
    for name, own in list(found.items())[:MOST_DESCRIBED]:
        for one in {one.target: one for one in own}.values():
            outcome.findings.append(f"{name}: " * (len(found) > 1) + _sentence(one, reported[name, one.target]))
    outcome.figures = _figures(scenario.name, found, reported) if options.plots else {}
    return outcome


def _sentence(last: Forecast, reported: Mapping[int, float]) -> str:
    median, lower, upper = (rounded_text(last.quantile(level)) for level in (0.5, 0.025, 0.975))
    text = f"Expect about {median} {_NOUNS[last.target]} in the week ending {np.datetime64(last.end_day, 'D')}"
    now = f", against {rounded_text(reported[max(reported)])} in the last seven days" if reported else ""
    return f"{text} (95% interval {lower} to {upper}){now}."


def _figures(
    title: str,
    found: Mapping[str, Sequence[Forecast]],
    reported: Mapping[tuple[str, str], Mapping[int, float]],
) -> dict[str, Callable[[], Any]]:
    from epirun.commands.forecast.plots import fan_chart

    drawn: dict[str, Callable[[], Any]] = {}
    for name, file in list(file_names(found).items())[:MOST_PLOTS]:
        first = found[name][0].end_day
        weeks = range(first - 7 * _WEEKS_SHOWN, first, 7)
        past = {
            t: {day: reported[name, t][day] for day in weeks if day in reported[name, t]}
            for t in dict.fromkeys(one.target for one in found[name])
        }
        key, heading = ("forecast", title) if len(found) == 1 else (f"forecast_{file}", f"{title}: {name}")
        drawn[key] = partial(fan_chart, heading, hubverse_table(found[name]), past)
    return drawn

"""RtEstimate the reproduction number from reported cases."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, Unpack

import numpy as np

from epirun.analysis.rt.estimate import RtEstimate
from epirun.commands.rt.findings import findings, latest, trend
from epirun.commands.rt.inputs import estimate_rt
from epirun.observation.series import Days
from epirun.results import Outcome, Result, Table, by_variant, table_from_rows
from epirun.scenario.load import Scenario
from epirun.scenario.variant import Variant
from epirun.workflows.runner import Keywords, Options, Source, run
from epirun.writers.names import file_names

MOST_OVERLAID, MOST_VARIANT_PLOTS = 14, 50


def rt(scenario: Source, **keywords: Unpack[Keywords]) -> Result:
    """RtEstimate R(t). The tables are `rt`, `summary` and, where asked for, `prediction`."""
    return run("rt", compute, scenario, keywords)


def compute(scenario: Scenario, options: Options) -> Outcome:
    def estimated(variant: Variant) -> RtEstimate:
        options.progress("Estimating", scenario.variants.index(variant), len(scenario.variants))
        return estimate_rt(variant, variant.warn)

    found = dict(zip(scenario.variants, scenario.each(estimated), strict=True))
    rows = {v.name: _times(v, each, each.days) | each.columns for v, each in found.items()}
    ahead = {v.name: _times(v, each, p.days) | p.columns for v, each in found.items() if (p := each.prediction)}
    summary = by_variant({variant.name: _latest(variant, each) for variant, each in found.items()})
    table = by_variant(rows)
    first = ("variant", "day", "date", "Rt", "sd", "lower", "upper")
    tables = {"rt": {key: table[key] for key in first if key in table} | table, "summary": summary}
    outcome = Outcome(tables | ({"prediction": by_variant(ahead)} if ahead else {}), summary=summary)
    outcome.findings = [
        f"{v.name}: " * (len(found) > 1) + findings(each) for v, each in list(found.items())[:MOST_OVERLAID]
    ]
    outcome.key_findings = len(outcome.findings)
    outcome.findings += dict.fromkeys(each.description for each in found.values())
    outcome.record = {"learnt": {variant.name: each.learnt for variant, each in found.items() if each.learnt}}
    outcome.figures = _figures(scenario.name, {v.name: each for v, each in found.items()}) if options.plots else {}
    return outcome


def _times(variant: Variant, estimate: RtEstimate, days: Days) -> Table:
    """Day 0 is the scenario's start if it has one, and otherwise the first day of the data."""
    if not estimate.cases.dated:
        return {"day": days, "date": np.full(len(days), "NaT", "datetime64[D]")}
    zero = variant.day_zero(estimate.cases) if variant.spec.start else estimate.cases.days[0]
    return {"day": days - zero, "date": days.astype("datetime64[D]")}


def _latest(variant: Variant, estimate: RtEstimate) -> Table:
    row = latest(estimate)
    if row is None:
        return table_from_rows([{"method": estimate.method, "Rt": np.nan, "trend": "too little data"}])
    values: dict[str, float] = {
        name: estimate.columns[name][row] for name in ("Rt", "lower", "upper") if name in estimate.columns
    }
    times = {name: column[0] for name, column in _times(variant, estimate, estimate.days[[row]]).items()}
    return table_from_rows([{"method": estimate.method, **times, **values, "trend": trend(estimate, row)}])


def _figures(title: str, found: Mapping[str, RtEstimate]) -> dict[str, Callable[[], Any]]:
    from epirun.commands.rt.plots import RtView, one_estimate, overlaid

    dated = all(each.cases.dated for each in found.values())

    def timed(days: Days, columns: Mapping[str, Any]) -> Table:
        known = {name: column for name, column in columns.items() if column is not None}
        return {"time": days.astype("datetime64[D]") if dated else days, **known}

    views = {
        name: RtView(
            each.method,
            timed(each.days, each.columns),
            timed(each.cases.days, {"cases": each.cases.values, "fitted": each.fitted, "deaths": each.deaths}),
            timed(each.prediction.days, each.prediction.columns) if each.prediction else None,
            each.doubtful,
            each.doubt,
        )
        for name, each in list(found.items())[:MOST_VARIANT_PLOTS]
    }
    if len(views) == 1:
        return {"rt": partial(one_estimate, title, *views.values())}
    own = {
        f"variants/{file}": partial(one_estimate, f"{title}: {name}", views[name])
        for name, file in file_names(views).items()
    }
    return {"rt": partial(overlaid, title, dict(list(views.items())[:MOST_OVERLAID])), **own}

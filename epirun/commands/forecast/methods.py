"""Forecasts from one date: the statistical methods, and the mechanistic ones that `rt` and `fit` provide."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np

from epirun.analysis.forecast.history import History
from epirun.analysis.forecast.methods import Forecaster, NoLeadingCases, Paths
from epirun.analysis.forecast.pooling import linear_pool
from epirun.commands.forecast.inputs import ForecastProblem
from epirun.commands.forecast.series import read_history
from epirun.errors import InputError, RunError
from epirun.hubverse import LEVELS, TARGETS, Forecast, week_ends
from epirun.observation.series import Series, Warn
from epirun.results import Floats
from epirun.scenario.sections.rt import RtSection
from epirun.scenario.variant import Variant
from epirun.workflows.recent_counts import RecentCounts

# Evenly spaced, so that the first and last reach beyond the 95% interval.
_NOWCAST_DRAWS = 25


def forecast_from(
    problem: ForecastProblem, past_day: int | None, ensembles: Sequence[Sequence[str]], warn: Warn
) -> tuple[list[Forecast], dict[str, RecentCounts]]:
    """Forecast from a past day with what was known then, or with None from the end of the latest data.

    Each ensemble is a list of methods to average, and its forecasts are named by joining them with `+`.
    The counts behind them are returned too, by target.
    """
    known = cache(lambda name: problem.counts_on(past_day, name, warn))
    counts = {target: known(name) for target, name in problem.names.items()}
    day = max(int(own.reported.known().days[-1]) for own in counts.values()) if past_day is None else past_day
    series, ends = {target: own.series for target, own in counts.items()}, week_ends(day, problem.section.weeks)
    models = {
        "seir": _by_seir(problem.variant, series, ends[-1], warn),
        "model": _by_model(problem, known, ends[-1], warn),
    }
    histories = {target: read_history(own.series, day, warn, len(own.left_out)) for target, own in counts.items()}
    forecasters = [Forecaster(drawn, ends, models) for drawn in _nowcast_draws(counts, histories, day)]
    forecasts, levels = [], tuple(LEVELS.tolist())
    for methods, target in product(ensembles, series):
        drawn = np.array([_quantiles(forecaster, methods, target) for forecaster in forecasters])
        pooled = drawn[0] if len(drawn) == 1 else linear_pool(drawn)
        for row, values in enumerate(pooled.round() if histories[target].whole else pooled):
            name, code = problem.variant.name, TARGETS[target]
            week = row + 1, ends[row]
            forecasts.append(
                Forecast("+".join(methods), name, code, day, *week, levels, values, histories[target].known_day)
            )
    return forecasts, counts


def _nowcast_draws(
    counts: Mapping[str, RecentCounts], histories: dict[str, History], day: int
) -> list[dict[str, History]]:
    """The histories under each of some draws of the reports still to come, or as they are if none are."""
    drawn = {
        target: [read_history(series, day, lambda _: None) for series in own.completion.typical(_NOWCAST_DRAWS)]
        for target, own in counts.items()
        if own.completion and own.is_nowcast
    }
    return [histories | dict(zip(drawn, own, strict=True)) for own in zip(*drawn.values(), strict=True)] or [histories]


def _quantiles(forecaster: Forecaster, methods: Sequence[str], target: str) -> Floats:
    try:
        quantiles = forecaster.quantiles(methods, target)
    except NoLeadingCases:
        raise InputError("The method lagged-cases has no cases to follow.", remedy="Use another method.") from None
    if not np.isfinite(quantiles).all():
        raise RunError(f"The forecast of {target} by {' and '.join(methods)} is not finite.")
    return quantiles


def _by_seir(variant: Variant, series: dict[str, Series], last_day: int, warn: Warn) -> Paths:
    """The one path of the SEIR prediction of Zingano et al., computed when it is first asked for."""

    @cache
    def predicted() -> dict[str, Floats]:
        from epirun.commands.rt.inputs import seir_request
        from epirun.commands.rt.methods.seir import by_seir

        if (cases := series.get("cases")) is None:
            raise InputError("The method seir needs cases.", variant.place("forecast"), "Add `cases`.")
        section = variant.spec.rt
        if not section or section.method != "seir":
            section = RtSection.model_validate({"method": "seir", "cases": ""})
        days = last_day - min(int(counts.days[-1]) for counts in series.values()) + 14
        request = replace(seir_request(variant, section, cases), predict=days, predict_from=None)
        if (ahead := by_seir(cases, series.get("deaths"), request, warn).prediction) is None:
            raise InputError("There are too few cases for the method seir.", cases.place, "Use another.")
        return {"days": ahead.days.astype(float), **ahead.columns}

    def paths(target: str, first: int, last: int) -> Floats:
        return np.interp(np.arange(first, last + 1), predicted()["days"], predicted()[target])[None]

    return paths


def _by_model(problem: ForecastProblem, known: Callable[[str], RecentCounts], last_day: int, warn: Warn) -> Paths:
    """The projection of the variant's own model, which is fitted when that is first asked for."""

    @cache
    def predicted() -> tuple[int, dict[str, Floats]]:
        from epirun.commands.forecast.by_model import projected_days

        return projected_days(problem, known, last_day, warn)

    def paths(target: str, first: int, last: int) -> Floats:
        zero, reports = predicted()
        return reports[problem.names[target]][:, first - zero : last - zero + 1]

    return paths

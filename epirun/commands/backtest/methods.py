"""Rolling-origin forecasts."""

from collections.abc import Callable

import numpy as np

from epirun.commands.backtest.inputs import BacktestProblem
from epirun.commands.forecast.methods import forecast_from
from epirun.errors import InputError
from epirun.hubverse import Forecast
from epirun.writers.wording import listing


def past_forecasts(
    problem: BacktestProblem, adjustments: dict[str, list[str]], progress: Callable[[float], None]
) -> list[Forecast]:
    """Forecast from each date that the data allow. Each date's warnings go into `adjustments`."""
    variant, dates = problem.variant, len(problem.days)
    forecasts, skipped = [], {}
    for index, day in enumerate(problem.days):
        progress(index / dates)
        date, warnings = str(np.datetime64(day, "D")), list[str]()
        try:
            forecasts += forecast_from(problem, day, problem.ensembles, warnings.append)[0]
        except InputError as error:
            skipped[date] = error
        if warnings:
            adjustments[date] = warnings
    if len(skipped) == dates:
        raise skipped[date]
    if skipped:
        reason = next(iter(skipped.values())).problems[0].message
        variant.warn(f"There is no forecast from {listing(skipped, 4)}. On the first: {reason}")
    if adjustments:
        variant.warn(f"The data were adjusted on {len(adjustments)} of {dates} forecast dates. run.json lists how.")
    return forecasts

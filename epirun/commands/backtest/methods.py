"""Rolling-origin forecasts."""

from collections.abc import Callable

import numpy as np

from epirun.commands.backtest.inputs import BacktestProblem
from epirun.commands.forecast.forecasting import Forecasting
from epirun.commands.forecast.issued import Issued
from epirun.errors import InputError
from epirun.writers.wording import listing


def past_forecasts(
    forecasting: Forecasting,
    problem: BacktestProblem,
    adjustments: dict[str, list[str]],
    progress: Callable[[float], None],
) -> list[Issued]:
    """Forecast from each date that the data allow. Each date's warnings go into `adjustments`."""
    variant, dates = problem.variant, len(problem.days)
    by_round: dict[int, Issued] = {}
    skipped = {}
    for index, day in enumerate(problem.days):
        progress(index / dates)
        date, warnings = str(np.datetime64(day, "D")), list[str]()
        try:
            issued = forecasting.issue(problem, day, problem.ensembles, warnings.append)
            if by_round.setdefault(dated := issued.forecasts[0].reference_day, issued) is not issued:
                raise InputError(f"Its data are still those of the hub's round of {np.datetime64(dated, 'D')}.")
        except InputError as error:
            skipped[date] = error
        else:
            warnings += [
                f"No forecast of '{key}': {own.problems[0].message}"
                for key, own in issued.failed.items()
                if key not in problem.absent
            ]
        if warnings:
            adjustments[date] = warnings
    if len(skipped) == dates:
        raise skipped[date]
    if skipped:
        reason = next(iter(skipped.values())).problems[0].message
        variant.warn(f"There is no forecast from {listing(skipped, 4)}. On the first: {reason}")
    if adjustments:
        variant.warn(f"The data were adjusted on {len(adjustments)} of {dates} forecast dates. run.json lists how.")
    issues = list(by_round.values())
    repeats = len(issues) - len({issued.forecasts[0].data_day for issued in issues})
    if repeats and problem.section.targets:
        variant.warn(f"On {repeats} of {dates} forecast dates the data are no newer, so some weeks are scored again.")
    return issues

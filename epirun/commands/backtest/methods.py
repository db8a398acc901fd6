"""Rolling-origin forecasts, and other people's forecasts from the same rounds."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from epirun.analysis.forecast.evaluation import Rounds
from epirun.commands.backtest.inputs import BacktestProblem
from epirun.commands.forecast.methods import forecast_from
from epirun.errors import InputError
from epirun.hubverse import Forecast
from epirun.scenario.hub_files import forecasts_for
from epirun.scenario.variant import Variant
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


def comparable(variant: Variant, others: list[Forecast], main: list[Forecast], taken: set[str]) -> list[Forecast]:
    """Those of the `others` that share a week and a round with a `main` forecast, renamed if their name is `taken`."""
    rounds, kept = Rounds(main), []
    for name in dict.fromkeys(other.method for other in others):
        label = f"{name} (given)" if name in taken else name
        own = forecasts_for(variant, [other for other in others if other.method == name])
        shared = [
            replace(other, method=label, horizon=ours.horizon) for other in own if (ours := rounds.partner(other))
        ]
        if len(shared) < len(main):
            variant.warn(
                f"'{name}' has {len(shared):,} of the backtest's {len(main):,} forecasts. Compare by relative WIS."
            )
        kept += shared
    return kept

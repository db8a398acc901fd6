"""Other people's forecasts from the same rounds as a backtest's."""

from dataclasses import replace

from epirun.analysis.forecast.evaluation import Rounds
from epirun.hubverse import Forecast
from epirun.scenario.hub_files import forecasts_for
from epirun.scenario.variant import Variant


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

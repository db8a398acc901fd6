"""What forecasts say: a short table, sentences, and warnings that compare the variants."""

from collections.abc import Mapping, Sequence

import numpy as np

from epirun.analysis.forecast.evaluation import Truth
from epirun.analysis.forecast.faults import LONGEST_SILENCE
from epirun.hubverse import TARGETS, Forecast
from epirun.results import Table, table_from_rows
from epirun.scenario.variant import Variant
from epirun.writers.wording import rounded_text

MOST_DESCRIBED = 8
_NOUNS = {target: noun for noun, target in TARGETS.items()}
_SHOWN_LEVELS = {"median": 0.5, "2.5%": 0.025, "97.5%": 0.975}


def summary_table(forecasts: Sequence[Forecast]) -> Table:
    """The median and the 95% prediction interval of each forecast."""
    return table_from_rows(
        {"variant": forecast.location, "target": forecast.target, "week ending": np.datetime64(forecast.end_day, "D")}
        | {name: forecast.quantile(level) for name, level in _SHOWN_LEVELS.items()}
        for forecast in forecasts
    )


def findings(by_variant: Mapping[str, Sequence[Forecast]], reported: Truth) -> list[str]:
    """For the first variants, a sentence on each target's furthest week."""
    return [
        (f"{name}: " if len(by_variant) > 1 else "") + _sentence(last, reported[name, target])
        for name, forecasts in list(by_variant.items())[:MOST_DESCRIBED]
        for target, last in {forecast.target: forecast for forecast in forecasts}.items()
    ]


def warn_of_stale_data(variants: Sequence[Variant], by_variant: Mapping[str, Sequence[Forecast]]) -> None:
    """Warn of each variant whose forecast starts long before the others'."""
    starts = {name: forecasts[0].reference_day for name, forecasts in by_variant.items()}
    newest = max(starts.values())
    for variant in variants:
        if (age := newest - starts.get(variant.name, newest)) > LONGEST_SILENCE:
            variant.warn(f"Its data are stale: they end {age} days before the newest, and its forecast starts there.")


def _sentence(last: Forecast, reported: Mapping[int, float]) -> str:
    median, lower, upper = (rounded_text(last.quantile(level)) for level in _SHOWN_LEVELS.values())
    text = f"Expect about {median} {_NOUNS[last.target]} in the week ending {np.datetime64(last.end_day, 'D')}"
    now = f", against {rounded_text(reported[max(reported)])} in the last seven days" if reported else ""
    return f"{text} (95% interval {lower} to {upper}){now}."

"""What forecasts say: a short table, sentences, and warnings that compare the variants."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from epirun.analysis.forecast.evaluation import Truth
from epirun.analysis.forecast.faults import LONGEST_SILENCE
from epirun.commands.forecast.targets import target_quantities, target_quantity
from epirun.hubverse import Forecast
from epirun.quantity import Quantity
from epirun.results import Glossary, Table, table_from_rows
from epirun.scenario.variant import Variant
from epirun.writers.omissions import MOST_DESCRIBED, first_of
from epirun.writers.wording import rounded_text

_SHOWN_LEVELS = {"median": 0.5, "2.5%": 0.025, "97.5%": 0.975}


def summary_table(forecasts: Sequence[Forecast]) -> Table:
    """The median and the 95% prediction interval of each forecast."""
    return table_from_rows(
        {"variant": forecast.location, "target": forecast.target, "week ending": np.datetime64(forecast.end_day, "D")}
        | {name: forecast.quantile(level) for name, level in _SHOWN_LEVELS.items()}
        for forecast in forecasts
    )


def glossary(summary: Table) -> Glossary:
    """What the columns and the targets of the summary stand for."""
    columns = {"target": Quantity("what is counted"), "median": Quantity("median forecast")}
    return Glossary(columns, {"target": target_quantities(summary["target"])}, {"median": ("2.5%", "97.5%")})


def findings(by_variant: Mapping[str, Sequence[Forecast]], reported: Truth) -> list[str]:
    """For the first variants, a sentence on each target's furthest week, and one that says if there are more."""
    names, note = first_of(by_variant, MOST_DESCRIBED, "variants", "are described here")
    sentences = [
        (f"{name}: " if len(by_variant) > 1 else "") + _sentence(weeks[-1], reported[name, target])
        for name in names
        for target, weeks in by_target(by_variant[name]).items()
    ]
    return [*sentences, f"{note} The CSV files have them all."] if note else sentences


def by_target(forecasts: Iterable[Forecast]) -> dict[str, list[Forecast]]:
    """The forecasts of each target, in their order."""
    grouped: dict[str, list[Forecast]] = {}
    for forecast in forecasts:
        grouped.setdefault(forecast.target, []).append(forecast)
    return grouped


def median_and_interval(forecast: Forecast) -> list[str]:
    """The median and the ends of the 95% prediction interval, rounded for a reader."""
    return [rounded_text(forecast.quantile(level)) for level in _SHOWN_LEVELS.values()]


def last_reported(totals: Mapping[int, float]) -> str:
    """The words that set a forecast against the last seven days that are all known, if there are any."""
    if not totals:
        return ""
    return f"against {rounded_text(totals[max(totals)])} in the seven days through {np.datetime64(max(totals), 'D')}"


def warn_of_stale_data(variants: Sequence[Variant], by_variant: Mapping[str, Sequence[Forecast]]) -> None:
    """Warn of each variant whose forecast starts long before the others'."""
    starts = {name: forecasts[0].reference_day for name, forecasts in by_variant.items()}
    newest = max(starts.values())
    for variant in variants:
        if (age := newest - starts.get(variant.name, newest)) > LONGEST_SILENCE:
            variant.warn(f"Its data are stale: they end {age} days before the newest, and its forecast starts there.")


def _sentence(last: Forecast, reported: Mapping[int, float]) -> str:
    median, lower, upper = median_and_interval(last)
    text = (
        f"Expect about {median} {target_quantity(last.target).label} in the week ending "
        f"{np.datetime64(last.end_day, 'D')} (95% interval {lower} to {upper})"
    )
    return ", ".join(filter(None, (text, last_reported(reported)))) + "."

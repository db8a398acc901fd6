"""What forecasts say: a short table, sentences, and warnings that compare the variants."""

from collections.abc import Mapping, Sequence

import numpy as np

from epirun.analysis.forecast.faults import LONGEST_SILENCE
from epirun.commands.forecast.outlook import Outlook
from epirun.commands.forecast.targets import target_quantities, target_quantity
from epirun.hubverse import Forecast
from epirun.quantity import Quantity
from epirun.results import Glossary, Table, table_from_rows
from epirun.scenario.variant import Variant
from epirun.writers.wording import rounded_text

_SHOWN_LEVELS = {"median": 0.5, "2.5%": 0.025, "97.5%": 0.975}


def summary_table(forecasts: Sequence[Forecast]) -> Table:
    """The median and the 95% prediction interval of each forecast."""
    return table_from_rows(
        {"variant": forecast.location, "target": forecast.target} | week_cells(forecast) for forecast in forecasts
    )


def week_cells(forecast: Forecast) -> dict[str, object]:
    """A forecast's week, median and 95% prediction interval, by their columns."""
    quantiles = {name: forecast.quantile(level) for name, level in _SHOWN_LEVELS.items()}
    return {"week ending": np.datetime64(forecast.end_day, "D"), **quantiles}


def glossary(summary: Table) -> Glossary:
    """What the columns and the targets of the summary stand for."""
    columns = {"target": Quantity("what is forecast"), "median": Quantity("median forecast")}
    cells = {"target": target_quantities(summary["target"])}
    return Glossary(columns, cells, {"median": ("2.5%", "97.5%")}, hidden=("rank",))


def findings(outlooks: Mapping[str, Outlook]) -> list[str]:
    """A sentence on each variant's and target's furthest week."""
    return [
        (f"{name}: " if len(outlooks) > 1 else "") + _sentence(forecast, outlook)
        for name, outlook in outlooks.items()
        for forecast in outlook.furthest
    ]


def median_and_interval(forecast: Forecast) -> list[str]:
    """The median and the ends of the 95% prediction interval, rounded for a reader."""
    return [rounded_text(forecast.quantile(level)) for level in _SHOWN_LEVELS.values()]


def warn_of_stale_data(variants: Sequence[Variant], outlooks: Mapping[str, Outlook]) -> None:
    """Warn of each variant whose forecast starts long before the others'."""
    starts = {name: outlook.forecasts[0].reference_day for name, outlook in outlooks.items()}
    newest = max(starts.values())
    for variant in variants:
        if (age := newest - starts.get(variant.name, newest)) > LONGEST_SILENCE:
            variant.warn(f"The data are stale: they end {age} days before the newest, and its forecast starts there.")


def _sentence(last: Forecast, outlook: Outlook) -> str:
    median, lower, upper = median_and_interval(last)
    quantity = target_quantity(last.target)
    amount = f"{quantity.label} to be about {median}" if quantity.is_symbol else f"about {median} {quantity.label}"
    text = f"Expect {amount} in the week ending {np.datetime64(last.end_day, 'D')} (95% interval {lower} to {upper})"
    return ", ".join(filter(None, (text, outlook.comparison(last.target)))) + "."

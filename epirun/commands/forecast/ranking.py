"""Many variants' forecasts, in order of how much they are to rise."""

from collections.abc import Mapping

import numpy as np

from epirun.commands.forecast.findings import week_cells
from epirun.commands.forecast.outlook import Outlook, by_target
from epirun.commands.forecast.targets import target_quantity
from epirun.hubverse import Forecast
from epirun.results import Table, table_from_rows
from epirun.writers.omissions import MOST_LISTED
from epirun.writers.wording import listing

# Added to both counts of a ratio, so that a rise from one case to three does not lead.
_FEW_CASES = 10


def by_growth(outlooks: Mapping[str, Outlook]) -> dict[str, Outlook]:
    """The outlooks by their first target's furthest median over its last week, from the highest down."""

    def growth(outlook: Outlook) -> float:
        forecast = outlook.furthest[0]
        few = _FEW_CASES * outlook.units[forecast.target]
        return np.nan_to_num((forecast.quantile(0.5) + few) / (outlook.last_week(forecast.target) + few))

    return dict(sorted(outlooks.items(), key=lambda item: -growth(item[1])))


def ranking_table(outlooks: Mapping[str, Outlook]) -> Table:
    """A row for each variant and target, with its last week and its furthest forecast."""
    return table_from_rows(
        {"variant": name, "target": forecast.target, "last_7_days": outlook.last_week(forecast.target)}
        | week_cells(forecast)
        | {"rank": rank}
        for rank, (name, outlook) in enumerate(outlooks.items(), 1)
        for forecast in outlook.furthest
    )


def rising(outlooks: Mapping[str, Outlook], forecasts: list[Forecast], level: float) -> list[str]:
    """The variants in which the forecast at a level is above the last week."""

    def rise(forecast: Forecast) -> float:
        outlook = outlooks[forecast.location]
        return (forecast.quantile(level) - outlook.last_week(forecast.target)) / outlook.units[forecast.target]

    return [forecast.location for forecast in forecasts if rise(forecast) > 0.5]


def ranked_findings(outlooks: Mapping[str, Outlook]) -> list[str]:
    """For each target, where its furthest week is forecast to be above the last."""
    sentences = []
    for target, forecasts in by_target(f for outlook in outlooks.values() for f in outlook.furthest).items():
        names, clear = (rising(outlooks, forecasts, level) for level in (0.5, 0.025))
        quantity = target_quantity(target)
        subject = f"the weekly value of {quantity.label} is" if quantity.is_symbol else f"weekly {quantity.label} are"
        text = f"By the median, {subject} forecast to rise in "
        if not names:
            sentences.append(f"{text}none of {len(forecasts):,}.")
            continue
        sure = listing(clear, MOST_LISTED) or "none"
        text += f"{len(names):,} of {len(forecasts):,}: {listing(names, MOST_LISTED)}."
        sentences.append(f"{text} The whole 95% interval is above the last week in {sure}.")
    return sentences

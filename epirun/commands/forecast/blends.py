"""What `auto` did: the table of its members' weights, and sentences on those and on corrected first reports."""

from collections.abc import Iterable, Sequence

import numpy as np

from epirun.commands.forecast.forecasting import Issued
from epirun.commands.forecast.targets import target_quantity
from epirun.hubverse import LEVELS
from epirun.results import Table, table_from_rows
from epirun.writers.wording import listing

_UPPER_ENDS = {"stretch_50": 0.75, "stretch_95": 0.975}


def weights_table(issues: Iterable[Issued]) -> dict[str, Table]:
    """A row for each date, target and member. The places of a pool share theirs, which names the first of them."""
    rows: dict[tuple[int, str], dict[str, object]] = {}
    for issued in issues:
        for target, blend in issued.blends.items():
            forecast = next(own for own in issued.forecasts if own.target == target)
            shared = {name: blend.factors[np.searchsorted(LEVELS, level)] for name, level in _UPPER_ENDS.items()}
            for member, weight in blend.weights.items():
                row = {"reference_date": np.datetime64(forecast.reference_day, "D"), "target": target, "member": member}
                rows.setdefault((id(blend), member), row | {"weight": weight, **shared, "past_dates": blend.dates})
    return {"weights": table_from_rows(rows.values())} if rows else {}


def blend_sentences(issues: Sequence[Issued]) -> list[str]:
    """For each target, the weights and calibration that most variants have, and any correction of the last week."""
    sentences = []
    for target in dict.fromkeys(target for issued in issues for target in issued.corrections):
        label = target_quantity(target).label
        if blends := [issued.blends[target] for issued in issues if target in issued.blends]:
            blend = max(blends, key=lambda own: sum(other is own for other in blends[:100]))
            weights = listing(f"{name} {weight:.0%}" for name, weight in blend.weights.items())
            stretch = blend.factors[np.searchsorted(LEVELS, 0.975)]
            sentences.append(
                f"For {label}, auto weighs {weights}, and makes the 95% intervals {stretch:.2f} times as wide, going "
                f"by its forecasts from {blend.dates} past {'date' if blend.dates == 1 else 'dates'}."
                if blend.dates
                else f"For {label}, the data are too short to give auto a record. It weighs {weights}."
            )
        factors = np.array([issued.corrections[target] for issued in issues if target in issued.corrections])
        if (factors != 1).any():
            changes = " to ".join(dict.fromkeys(f"{own - 1:+.0%}" for own in (factors.min(), factors.max())))
            sentences.append(f"The last week of {label} is changed by {changes}, as past snapshots were revised.")
    return sentences

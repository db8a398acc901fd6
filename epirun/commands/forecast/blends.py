"""What `auto` did: the table of its members' weights, and sentences on those and on corrected first reports."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from epirun.commands.forecast.issued import Issued
from epirun.commands.forecast.targets import target_quantity
from epirun.hubverse import LEVELS
from epirun.results import Table, labelled, stack
from epirun.writers.wording import listing

_UPPER_ENDS = {"stretch_50": 0.75, "stretch_95": 0.975}


def weights_table(issues: Iterable[Issued], locations: Mapping[str, str]) -> dict[str, Table]:
    """A row for each date, target, location and member."""
    parts = []
    for issued in issues:
        for target, blend in issued.blends.items():
            forecast = next(own for own in issued.forecasts if own.target == target)
            day, place = np.datetime64(forecast.reference_day, "D"), locations[forecast.location]
            shared = {name: blend.factors[np.searchsorted(LEVELS, level)] for name, level in _UPPER_ENDS.items()}
            own = {"member": np.array(list(blend.weights), object), "weight": np.array(list(blend.weights.values()))}
            parts.append(
                labelled(own, reference_date=day, target=target, location=place, past_dates=blend.dates, **shared)
            )
    return {"weights": stack(parts)} if parts else {}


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

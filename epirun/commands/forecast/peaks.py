"""The tables and sentences of the season's peak."""

from collections.abc import Mapping, Sequence

import numpy as np

from epirun.commands.forecast.outlook import Outlook
from epirun.commands.forecast.targets import target_quantity
from epirun.hubverse import LEVELS, Peak
from epirun.results import KeyNumber, Table, labelled, stack
from epirun.writers.wording import listing, rounded_text

# A peak counts as passed, or as still to come, at this probability.
_LIKELY = 0.9


def peak_tables(peaks: Sequence[Peak]) -> dict[str, Table]:
    """The probability of each week, and the quantiles of the week and of the height."""

    def of(peak: Peak, columns: Table) -> Table:
        reference = np.datetime64(peak.reference_day, "D")
        return labelled(columns, reference_date=reference, target=peak.target, location=peak.location)

    weeks = [of(own, {"week_ending": _dates(own.end_days), "probability": own.probabilities}) for own in peaks]
    levels = [
        of(own, {"quantile": LEVELS, "week_ending": weeks_at(own, LEVELS), "value": own.heights}) for own in peaks
    ]
    return {"peak_week": stack(weeks), "peak": stack(levels)} if peaks else {}


def weeks_at(peak: Peak, levels: np.ndarray | Sequence[float]) -> np.ndarray:
    """The quantiles of the last day of the highest week."""
    return _dates(peak.end_days)[np.searchsorted(peak.probabilities.cumsum(), levels)]


def chance_of_having_passed(peak: Peak, outlook: Outlook) -> float:
    """The probability that the highest week is among those reported."""
    last_day = max(outlook.totals[peak.target], default=0)
    return float(peak.probabilities[np.array(peak.end_days) <= last_day].sum())


def peak_findings(outlooks: Mapping[str, Outlook], is_ranked: bool) -> list[str]:
    """A sentence on each peak, or of many variants one that counts those that have passed."""
    found = [(peak, outlook) for outlook in outlooks.values() for peak in outlook.peaks]
    if not is_ranked:
        return [(f"{peak.location}: " if len(outlooks) > 1 else "") + _sentence(peak, own) for peak, own in found]
    sentences = []
    for target in dict.fromkeys(peak.target for peak, _ in found):
        chances = np.array([chance_of_having_passed(peak, own) for peak, own in found if peak.target == target])
        counts = {
            "has probably passed": chances >= _LIKELY,
            "is probably still to come": chances <= 1 - _LIKELY,
            "may or may not have passed": (chances > 1 - _LIKELY) & (chances < _LIKELY),
        }
        verdicts = [f"{verdict} in {own.sum():,} of {len(own):,}" for verdict, own in counts.items() if own.any()]
        sentences.append(
            f"The season's peak of {target_quantity(target).label} {listing(verdicts)}. Probably means "
            f"{_LIKELY:.0%} or more."
        )
    return sentences


def peak_numbers(outlooks: Mapping[str, Outlook]) -> list[KeyNumber]:
    """For a lone variant, each peak that may be still to come."""
    return [
        KeyNumber(
            f"Week in which {target_quantity(peak.target).label} may peak",
            str(weeks_at(peak, [0.5])[0]),
            "the median; 95% interval {} to {}".format(*weeks_at(peak, [0.025, 0.975])),
        )
        for outlook in (outlooks.values() if len(outlooks) == 1 else ())
        for peak in outlook.peaks
        if chance_of_having_passed(peak, outlook) < _LIKELY
    ]


def chance_text(chance: float) -> str:
    """A probability in per cent, which never reads as a certainty."""
    return "over 99%" if chance > 0.99 else "under 1%" if chance < 0.01 else f"{chance:.0%}"


def _sentence(peak: Peak, outlook: Outlook) -> str:
    label, passed = target_quantity(peak.target).label, chance_of_having_passed(peak, outlook)
    first, last = _dates([peak.end_days[0], peak.end_days[-1]])
    season = f"In the season from {first} to {last}"
    if peak.end_days[0] < min(outlook.totals[peak.target], default=0):
        season += ", as far as the data cover it"
    week, early, late = weeks_at(peak, [0.5, 0.025, 0.975])
    height, low, high = (rounded_text(own) for own in np.interp([0.5, 0.025, 0.975], LEVELS, peak.heights))
    is_short = np.ptp([*outlook.totals[peak.target]] or [0]) < 364
    caveat = " With under a year of data, this leans on past seasons of influenza in the US." if is_short else ""
    if passed >= _LIKELY:
        return (
            f"{season}, the peak of {label} has probably passed ({chance_text(passed)}): it was {height}, in "
            f"the week ending {week}."
        )
    return (
        f"{season}, expect {label} to peak around {week} (95% interval {early} to {late}), at about "
        f"{height} ({low} to {high}). The probability that it has passed is {chance_text(passed)}.{caveat}"
    )


def _dates(days: Sequence[int]) -> np.ndarray:
    return np.array(days, "datetime64[D]")

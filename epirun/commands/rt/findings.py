"""What estimates of R(t) say, in sentences."""

import numpy as np

from epirun.commands.rt.assessment import Assessment
from epirun.commands.rt.estimate import PredictedDays, RtEstimate
from epirun.commands.rt.verdicts import GROWING, KINDS, NO_CASES, SHRINKING, STALE, TOO_LITTLE, UNCLEAR, Verdict
from epirun.data.messages import counted
from epirun.writers.omissions import MOST_LISTED
from epirun.writers.wording import listing

# R must stay on one side of 1 for this many days before that counts as a turn.
SHORTEST_SPELL = 7
_HEADINGS = {NO_CASES: "No cases for a week or more", STALE: "No recent estimate", TOO_LITTLE: "Too little data"}


def verdict_sentences(found: Assessment) -> list[str]:
    """A few sentences for each variant or, where they are ranked, one for each verdict."""
    estimates, verdicts = found.estimates, found.verdicts
    if not found.is_ranked:
        return [
            (f"{name}: " if len(estimates) > 1 else "") + _told(estimates[name], verdicts[name]) for name in estimates
        ]
    total = len(estimates) + len(found.left_out)
    groups = {_HEADINGS.get(kind, kind.capitalize()): found.of_kind(kind) for kind in KINDS}
    groups["Judged without the last days, which may be incomplete,"] = [
        name for name in found.order if estimates[name].is_suspect
    ]
    groups["Left out for faults"] = found.left_out
    return [
        f"{heading} in {len(names):,} of {total:,}: {listing(names, MOST_LISTED)}."
        for heading, names in groups.items()
        if names
    ]


def descriptions(found: Assessment) -> list[str]:
    """Each distinct description of a method."""
    return list(dict.fromkeys(estimate.description for estimate in found.estimates.values()))


def _meaning(kind: str) -> str:
    """A verdict as a clause."""
    return f"{UNCLEAR} whether the epidemic was growing" if kind == UNCLEAR else f"the epidemic was {kind}"


def _told(estimate: RtEstimate, verdict: Verdict) -> str:
    cases, row = estimate.cases, verdict.row
    if verdict.kind == NO_CASES:
        silence = f"No cases for {verdict.days} days, through {cases.label(cases.days[-1])}"
        return f"{silence}, so there is no present R to estimate."
    if row is None:
        return "There is too little data to estimate R."
    if verdict.kind == STALE:
        return f"The last estimate is stale, as it is {verdict.days} days old. {_state(estimate, row, verdict.then)}"
    sentences = [_state(estimate, row, verdict.kind), _caveat(estimate)]
    if verdict.kind in (GROWING, SHRINKING):
        sentences.insert(1, _last_turn(estimate, row))
    if estimate.prediction:
        sentences.append(_outlook(estimate, estimate.prediction))
    return " ".join(filter(None, sentences))


def interval_text(estimate: RtEstimate, row: int) -> str:
    """The words "95% interval" and its ends, if it has one."""
    if "lower" not in estimate.columns or np.isnan(lower := estimate.columns["lower"][row]):
        return ""
    return f"95% interval {lower:.2f} to {estimate.columns['upper'][row]:.2f}"


def _state(estimate: RtEstimate, row: int, kind: str) -> str:
    interval, day = interval_text(estimate, row), estimate.cases.label(estimate.days[row])
    link = "but backlogs distort it, so" if estimate.rests_on_dump else "so"
    if estimate.is_suspect and kind == UNCLEAR and not estimate.rests_on_dump:
        link = "but reports may be lacking, so"
    return f"R was {estimate.columns['Rt'][row]:.2f}{interval and f' ({interval})'} on {day}, {link} {_meaning(kind)}."


def _caveat(estimate: RtEstimate) -> str:
    if estimate.is_suspect:
        days = counted(len(estimate.left_out), "day")
        return f"This leaves out the last {days}, which may be incomplete. If reports are slow, even this R is too low."
    if len(estimate.left_out):
        return f"This leaves out the last {counted(len(estimate.left_out), 'day')}, as `incomplete` asks."
    return "This allows for reports that are still to come." if estimate.nowcast_band is not None else ""


def _last_turn(estimate: RtEstimate, row: int) -> str:
    above = estimate.columns["Rt"][: row + 1] > 1
    breaks = np.flatnonzero((above != above[row]) | ~estimate.sound[: row + 1])
    since = breaks[-1] + 1 if len(breaks) else 0
    if row + 1 - since < SHORTEST_SPELL:
        return ""
    side = "above" if above[row] else "below"
    return f"It had been {side} 1 since {estimate.cases.label(estimate.days[since])}."


def _outlook(estimate: RtEstimate, prediction: PredictedDays) -> str:
    cases, deaths = (prediction.columns[name].sum() for name in ("cases", "deaths"))
    counts = f"{_rounded(cases)} cases" + ("" if estimate.deaths is None else f" and {_rounded(deaths)} deaths")
    first, last = (estimate.cases.label(day) for day in prediction.days[[0, -1]])
    return f"If the trend in transmission holds, about {counts} follow from {first} through {last}."


def _rounded(count: float) -> str:
    return f"{float(f'{count:.2g}'):,.0f}"

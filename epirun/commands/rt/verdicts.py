"""What an estimate says of the present: a verdict that follows the probability that R is above 1."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from epirun.analysis.rt.probability import Z_95
from epirun.commands.rt.estimate import RtEstimate

GROWING, LIKELY_GROWING, LEVEL = "growing", "likely growing", "level"
LIKELY_SHRINKING, SHRINKING, UNCLEAR = "likely shrinking", "shrinking", "the data cannot tell"
NO_CASES, STALE, TOO_LITTLE = "no cases", "stale", "too little data"
# In the order in which a reader wants them.
KINDS = (GROWING, LIKELY_GROWING, LEVEL, UNCLEAR, LIKELY_SHRINKING, SHRINKING, NO_CASES, STALE, TOO_LITTLE)

# The first is where the 95% interval leaves out 1, so a verdict never contradicts the interval beside it.
SURE, LIKELY = 0.975, 0.8
# "Level" claims that R is near 1, so all of the interval must be within this factor of it.
NEAR_ONE = 1.25
# Where the ends of an interval are this factor apart, a leaning is the prior's as much as the data's.
WIDEST_LEANING = 4.0
# In days: without a case, and by which an estimate may be older than the method makes it.
SHORTEST_SILENCE, OLDEST = 7, 14


@dataclass(frozen=True)
class Verdict:
    """`kind` is one of `KINDS`. `then` is the verdict of the last sound estimate, which is in `row`."""

    kind: str
    row: int | None = None
    then: str = TOO_LITTLE
    # For how long there have been no cases, or how old a stale estimate is.
    days: int = 0

    @property
    def is_current(self) -> bool:
        """Whether there is an estimate of the present."""
        return self.kind not in (NO_CASES, STALE, TOO_LITTLE)

    @property
    def text(self) -> str:
        """As a table gives it."""
        return {NO_CASES: f"no cases for {self.days} days", STALE: f"stale: {self.days} days old"}.get(
            self.kind, self.kind
        )

    @property
    def trend(self) -> str:
        """The coarser verdict of the column `trend`."""
        if self.kind in (GROWING, SHRINKING) or self.row is None:
            return self.then
        return "steady or unclear" if self.is_current else TOO_LITTLE


def verdict(estimate: RtEstimate, present: int) -> Verdict:
    """The verdict on the day `present`, which is the last of its own data or of the newest that it is run with."""
    row, cases = estimate.latest, estimate.cases
    then = TOO_LITTLE if row is None else _by_probability(estimate, row)
    behind = present - estimate.last_day
    silence = len(cases.values) - 1 - int(np.flatnonzero(cases.values != 0).max(initial=-1))
    if silence >= SHORTEST_SILENCE and behind <= OLDEST:
        return Verdict(NO_CASES, row, then, silence)
    if row is None:
        return Verdict(TOO_LITTLE)
    if behind + np.isnan(estimate.columns["Rt"][row:]).sum() > OLDEST:
        return Verdict(STALE, row, then, present - int(estimate.days[row]))
    return Verdict(then, row, then)


def _by_probability(estimate: RtEstimate, row: int) -> str:
    values = {name: float(column[row]) for name, column in estimate.columns.items()}
    rt, above = values["Rt"], values["probability_above_1"]
    if estimate.rests_on_dump:
        return UNCLEAR
    if math.isnan(above):
        return GROWING if round(rt, 2) > 1 else SHRINKING if round(rt, 2) < 1 else LEVEL
    if max(above, 1 - above) >= SURE:
        return GROWING if above > 0.5 else SHRINKING
    if estimate.rough_log_sd is None:
        lower, upper = values["lower"], values["upper"]
    else:
        lower, upper = rt * np.exp(np.array([-Z_95, Z_95]) * estimate.rough_log_sd[row])
    if upper > WIDEST_LEANING * lower:
        return UNCLEAR
    if max(above, 1 - above) >= LIKELY:
        return LIKELY_GROWING if above > 0.5 else LIKELY_SHRINKING
    return LEVEL if lower >= 1 / NEAR_ONE and upper <= NEAR_ONE else UNCLEAR


def ranked(estimates: Mapping[str, RtEstimate], verdicts: Mapping[str, Verdict]) -> list[str]:
    """The names by the probability of growth, and where that is as good as equal by R. Current estimates come first."""

    def position(name: str) -> tuple[float, ...]:
        own = verdicts[name]
        if own.row is None or not own.is_current:
            return (KINDS.index(own.kind), own.days)
        rt, above = (estimates[name].columns[key][own.row] for key in ("Rt", "probability_above_1"))
        above = 0.5 if estimates[name].rests_on_dump else above
        return (0, -round(float(rt > 1) if math.isnan(above) else above, 3), -rt)

    return sorted(estimates, key=position)

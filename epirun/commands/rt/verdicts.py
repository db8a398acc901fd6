"""What an estimate says of the present: a verdict that follows the probability that R is above 1."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from epirun.analysis.rt.probability import Z_95
from epirun.commands.rt.estimate import RtEstimate, trailing_zeros

GROWING, LIKELY_GROWING, LEVEL = "growing", "likely growing", "level"
LIKELY_SHRINKING, SHRINKING, UNCLEAR = "likely shrinking", "shrinking", "the data cannot tell"
NO_CASES, STALE, TOO_LITTLE = "no cases", "stale", "too little data"
# In the order in which a reader wants them.
KINDS = (GROWING, LIKELY_GROWING, LEVEL, UNCLEAR, LIKELY_SHRINKING, SHRINKING, NO_CASES, STALE, TOO_LITTLE)

# The first is where the 95% interval leaves out 1, so a verdict never contradicts the interval beside it.
SURE, LIKELY = 0.975, 0.8
# Where a verdict is ranked that has no probability of its own.
_TYPICAL = {GROWING: 1.0, LIKELY_SHRINKING: 1 - LIKELY, SHRINKING: 0.0}
# "Level" claims that R is near 1, so all of the interval must be within this factor of it.
NEAR_ONE = 1.25
# Where the ends of an interval are this factor apart, a leaning is the prior's as much as the data's.
WIDEST_LEANING = 4.0
# The days before an incomplete end lack reports too, which lowers R by about 0.1. A fall must be clearer than that.
LOW_DESPITE_SHORTFALL = 0.85
# For a method with no probability: how near 1 its value wanders on level counts.
ROUGHLY_ONE = 0.05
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
    # That R is above 1 at present. NaN if the method has none, or a fault in the data makes it meaningless.
    probability: float = math.nan

    @property
    def is_current(self) -> bool:
        """Whether there is an estimate of the present."""
        return self.kind not in (NO_CASES, STALE, TOO_LITTLE)

    @property
    def text(self) -> str:
        """As a table gives it."""
        with_days = {NO_CASES: f"no cases for {self.days} days", STALE: f"stale: {self.days} days old"}
        return with_days.get(self.kind, self.kind)

    @property
    def trend(self) -> str:
        """The coarser verdict of the column `trend`."""
        return self.then if self.then in (GROWING, SHRINKING, TOO_LITTLE) else "steady or unclear"


def verdict(estimate: RtEstimate, present: int) -> Verdict:
    """The verdict on the day `present`, which is the last of its own data or of the newest that it is run with."""
    row, cases = estimate.latest, estimate.cases
    behind = present - estimate.last_day
    if trailing_zeros(cases.values) >= SHORTEST_SILENCE and behind <= OLDEST:
        # Even a nowcast expects none lately. What is stated is what was reported.
        published = (estimate.published or cases).between(None, cases.days[-1])
        return Verdict(NO_CASES, days=trailing_zeros(published.values))
    if row is None:
        return Verdict(TOO_LITTLE)
    kind, above = _by_probability(estimate, row), float(estimate.columns["probability_above_1"][row])
    if estimate.rests_on_dump:
        kind, above = UNCLEAR, math.nan
    elif estimate.is_suspect and kind in (SHRINKING, LIKELY_SHRINKING):
        kind, above = LIKELY_SHRINKING if estimate.columns["Rt"][row] < LOW_DESPITE_SHORTFALL else UNCLEAR, math.nan
    if behind + np.isnan(estimate.columns["Rt"][row:]).sum() > OLDEST:
        return Verdict(STALE, row, kind, present - int(estimate.days[row]))
    return Verdict(kind, row, kind, probability=above)


def _by_probability(estimate: RtEstimate, row: int) -> str:
    values = {name: float(column[row]) for name, column in estimate.columns.items()}
    rt, above = values["Rt"], values["probability_above_1"]
    if math.isnan(above):
        return LEVEL if abs(rt - 1) < ROUGHLY_ONE else GROWING if rt > 1 else SHRINKING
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
        above = _TYPICAL.get(own.kind, 0.5) if math.isnan(own.probability) else round(own.probability, 3)
        return (0, -above, -estimates[name].columns["Rt"][own.row])

    return sorted(estimates, key=position)

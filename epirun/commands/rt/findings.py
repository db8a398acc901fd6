"""What an estimate of R(t) says, in a row of numbers and in sentences."""

import numpy as np

from epirun.analysis.rt.estimate import Forward, RtEstimate

# R must stay on one side of 1 for this many days before that counts as a turn.
SHORTEST_SPELL = 7


def latest(estimate: RtEstimate) -> int | None:
    """The row of the last value that can be trusted."""
    rows = np.flatnonzero(estimate.sound)
    return int(rows[-1]) if len(rows) else None


def trend(estimate: RtEstimate, row: int) -> str:
    rt = estimate.columns["Rt"]
    lower, upper = (estimate.columns.get(name, np.round(rt, 2))[row] for name in ("lower", "upper"))
    return "growing" if lower > 1 else "shrinking" if upper < 1 else "steady or unclear"


def findings(estimate: RtEstimate) -> str:
    row = latest(estimate)
    if row is None:
        return "There is too little data to estimate R."
    sentences = [_state(estimate, row), _last_turn(estimate, row)]
    if estimate.prediction:
        sentences.append(_outlook(estimate, estimate.prediction))
    return " ".join(filter(None, sentences))


def _state(estimate: RtEstimate, row: int) -> str:
    values = {name: column[row] for name, column in estimate.columns.items()}
    interval = f" (95% interval {values['lower']:.2f} to {values['upper']:.2f})" if "lower" in values else ""
    return (
        f"R was {values['Rt']:.2f}{interval} on {estimate.cases.label(estimate.days[row])}, "
        f"so the epidemic was {trend(estimate, row).replace(' or unclear', ' as far as the data show')}."
    )


def _last_turn(estimate: RtEstimate, row: int) -> str:
    above = estimate.columns["Rt"][: row + 1] > 1
    breaks = np.flatnonzero((above != above[row]) | ~estimate.sound[: row + 1])
    since = breaks[-1] + 1 if len(breaks) else 0
    if row + 1 - since < SHORTEST_SPELL or trend(estimate, row) not in ("growing", "shrinking"):
        return ""
    side = "above" if above[row] else "below"
    return f"It had been {side} 1 since {estimate.cases.label(estimate.days[since])}."


def _outlook(estimate: RtEstimate, prediction: Forward) -> str:
    cases, deaths = (prediction.columns[name].sum() for name in ("cases", "deaths"))
    counts = f"{_rounded(cases)} cases" + ("" if estimate.deaths is None else f" and {_rounded(deaths)} deaths")
    first, last = (estimate.cases.label(day) for day in prediction.days[[0, -1]])
    return f"If the trend in transmission holds, about {counts} follow from {first} through {last}."


def _rounded(count: float) -> str:
    return f"{float(f'{count:.2g}'):,.0f}"

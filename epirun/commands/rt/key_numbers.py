"""The numbers with which a report of R(t) opens."""

from collections.abc import Mapping

from epirun.commands.rt.estimate import RtEstimate
from epirun.commands.rt.findings import TRENDS, direction
from epirun.results import KeyNumber
from epirun.writers.wording import listing

_MOST_QUOTED = 3


def key_numbers(estimates: Mapping[str, RtEstimate]) -> list[KeyNumber]:
    """The last sound R of each of a few variants; or for many, how many were growing and shrinking, and their range."""
    rows = {name: row for name, estimate in estimates.items() if (row := estimate.latest) is not None}
    if not rows:
        return []
    if len(estimates) <= _MOST_QUOTED:
        return [_latest(estimate, f"{name}: " if len(estimates) > 1 else "") for name, estimate in estimates.items()]
    signs = {name: direction(estimates[name], row) for name, row in rows.items()}
    caution = "at each one's latest estimate"
    if missing := len(estimates) - len(rows):
        caution += f"; too little data for {missing:,}"
    numbers = []
    # A report may have room for only one of the two.
    for sign in sorted((1, -1), key=lambda sign: sign not in signs.values()):
        names = [name for name in signs if signs[name] == sign]
        detail = f"{listing(names, 4)}, {caution}" if names else caution
        numbers.append(KeyNumber(f"Epidemic {TRENDS[sign]}", f"{len(names):,} of {len(estimates):,} variants", detail))
    # A growth ratio is not on the scale of R.
    values = [estimates[name].columns["Rt"][row] for name, row in rows.items() if estimates[name].method != "seir"]
    if len(values) > 1:
        detail = f"the lowest and highest of {len(values):,} variants' latest estimates, without their intervals"
        numbers.append(KeyNumber("Range of R", f"{min(values):.2f} to {max(values):.2f}", detail))
    return numbers


def _latest(estimate: RtEstimate, prefix: str) -> KeyNumber:
    if (row := estimate.latest) is None:
        return KeyNumber(f"{prefix}R", "Not known", "too little data")
    values = {name: column[row] for name, column in estimate.columns.items()}
    name, certainty = "R", "the method gives no interval"
    if estimate.method == "seir":
        name, certainty = "Growth ratio", "not on the scale of R, and with no interval"
    elif "lower" in values:
        certainty = f"95% interval {values['lower']:.2f} to {values['upper']:.2f}"
        if estimate.method == "cori":
            certainty += ", or wider if reports are noisy"
    label = f"{prefix}{name} on {estimate.cases.label(estimate.days[row])}"
    return KeyNumber(label, f"{values['Rt']:.2f}", f"{certainty}; {TRENDS[direction(estimate, row)]}")

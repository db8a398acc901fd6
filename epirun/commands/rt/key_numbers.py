"""The numbers with which a report of R(t) opens."""

from epirun.commands.rt.assessment import Assessment
from epirun.commands.rt.estimate import RtEstimate
from epirun.commands.rt.findings import interval_text
from epirun.commands.rt.verdicts import GROWING, LEVEL, LIKELY_GROWING, LIKELY_SHRINKING, NO_CASES, SHRINKING, Verdict
from epirun.results import KeyNumber
from epirun.writers.wording import listing

_MOST_QUOTED = 3


def key_numbers(found: Assessment) -> list[KeyNumber]:
    """The last sound R of each of a few variants; or for many, how many were growing, shrinking or neither."""
    estimates, total = found.estimates, len(found.estimates) + len(found.left_out)
    if all(verdict.row is None and verdict.kind != NO_CASES for verdict in found.verdicts.values()):
        return []
    if total <= _MOST_QUOTED:
        return [
            _latest(estimates[name], found.verdicts[name], f"{name}: " if total > 1 else "") for name in found.order
        ]
    numbers, told, among = [], 0, f"of {total:,}" + ("" if found.are_located else " variants")
    # A report may have room for only one of the two.
    for kinds in sorted(
        ((GROWING, LIKELY_GROWING), (SHRINKING, LIKELY_SHRINKING)), key=lambda k: not found.of_kind(*k)
    ):
        names = [name for kind in kinds for name in found.of_kind(kind)]
        details = [listing(names, 4), f"sure for {len(found.of_kind(kinds[0])) or 'none'}"] if names else []
        numbers.append(KeyNumber(f"Epidemic {kinds[0]}, or likely so", f"{len(names):,} {among}", "; ".join(details)))
        told += len(names)
    if told < total:
        counts = {"level": len(found.of_kind(LEVEL)), "no cases lately": len(found.of_kind(NO_CASES))}
        counts["not known"] = total - told - sum(counts.values())
        detail = "; ".join(f"{word} in {count:,}" for word, count in counts.items() if count)
        numbers.append(KeyNumber("Neither", f"{total - told:,} {among}", detail))
    # A growth ratio is not on the scale of R.
    rows = {
        name: own.row for name, own in found.verdicts.items() if own.is_current and estimates[name].method != "seir"
    }
    if len(values := [estimates[name].columns["Rt"][row] for name, row in rows.items()]) > 1 and told == total:
        detail = f"the lowest and highest of {len(values):,} variants' latest estimates, without their intervals"
        numbers.append(KeyNumber("Range of R", f"{min(values):.2f} to {max(values):.2f}", detail))
    return numbers


def _latest(estimate: RtEstimate, verdict: Verdict, prefix: str) -> KeyNumber:
    if (row := verdict.row) is None:
        return KeyNumber(f"{prefix}R", "Not known", verdict.text)
    name, details = "R", [interval_text(estimate, row) or "the method gives no interval", verdict.text]
    if estimate.method == "seir":
        name, details[0] = "Growth ratio", "not on the scale of R, and with no interval"
    elif estimate.method == "cori" and estimate.is_counted:
        details[0] += ", or wider if reports are noisy"
    if estimate.is_suspect:
        details.append("later days may be incomplete")
    label = f"{prefix}{name} on {estimate.cases.label(estimate.days[row])}"
    return KeyNumber(label, f"{estimate.columns['Rt'][row]:.2f}", "; ".join(details))

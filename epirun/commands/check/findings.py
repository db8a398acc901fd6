"""R0, the herd-immunity threshold and the doubling time, in sentences."""

import math
from collections.abc import Sequence

from epirun.analysis.thresholds.ambiguity import Alternative, alternatives
from epirun.analysis.thresholds.herd_immunity import HerdImmunity
from epirun.analysis.thresholds.numbers import Thresholds
from epirun.model.form import Model
from epirun.results import KeyNumber
from epirun.writers.wording import listing, number_text, rounded_text


def threshold_sentences(found: Thresholds) -> list[str]:
    """R0, herd immunity and growth in one sentence; then the disease-free state, R_eff and strains, if notable."""
    if not found.infects:
        return ["Nobody infects anybody in this model, so it has no R0."]
    if math.isnan(found.r0):
        return [
            "R0 is undefined, since with nobody infected a rate is infinite or 0 / 0. "
            f"At the start R_eff is {_number(found.r_eff) or 'undefined too'}, and infections {_growth(found)}."
        ]
    herd = _herd_immunity(found.herd_immunity)
    sentences = [f"R0 is {_number(found.r0)}, {herd}, and infections at first {_growth(found)}."]
    if _differs_by_cell(found):
        sentences = [
            f"Each cell by itself has an R0 from {_number(found.lowest_r0 or 0)} to {_number(found.r0)}. Where it is "
            f"highest, {herd}."
        ]
    if found.has_memory:
        sentences.append(
            "With memory there is no doubling time, and R0 only says whether an outbreak can start: it is no longer "
            "the number of people whom one case infects."
        )
    if found.classes:
        people = listing(f"{number_text(count)} in {name}" for name, count in found.classes.items())
        sentences.append(f"R0 is for a disease-free state with {people}.")
    if math.isfinite(found.r0) and (
        abs(found.r_eff - found.r0) > 0.01 * found.r0 or (found.r0 > 1) != (found.r_eff > 1)
    ):
        sentences.append(f"The run starts from another state, in which R_eff is {_number(found.r_eff)}.")
    if found.strains:
        by_strain = listing((f"{_number(r0)} for {name}" for name, r0 in found.strains.items()), 12)
        absent = f" Nobody has {listing(found.absent)} at the start." if found.absent else ""
        sentences.append(f"There are {len(found.strains)} strains or separate chains, and R0 is {by_strain}.{absent}")
    return sentences


def _differs_by_cell(found: Thresholds) -> bool:
    return found.lowest_r0 is not None and _number(found.lowest_r0) != _number(found.r0)


def key_numbers(by_variant: Sequence[Thresholds]) -> list[KeyNumber]:
    """R0, or its range over the variants, if all of them have one."""
    numbers = [found.r0 for found in by_variant]
    if not numbers or not all(map(math.isfinite, numbers)):
        return []
    ends = dict.fromkeys(rounded_text(end) for end in (min(numbers), max(numbers)))
    detail = "people infected by one case, before the epidemic"
    if any(found.has_memory for found in by_variant):
        detail = "above 1, an outbreak can start"
    detail += "; in the cell where it is highest" if any(map(_differs_by_cell, by_variant)) else ""
    detail += f"; the range of {len(numbers):,} variants" if len(ends) > 1 else ""
    return [KeyNumber("Basic reproduction number R0", " to ".join(ends), detail)]


def threshold_warnings(model: Model, with_drift: bool = True) -> list[str]:
    """A warning for each other reading of the disease-free state that would give a noticeably different R0."""
    return [
        f"The disease-free state is ambiguous, and with it R0. {_reading(alternative, model.days)} "
        "Give the state that you mean under `disease_free`."
        for alternative in alternatives(model, with_drift)
    ]


def _reading(alternative: Alternative, days: int) -> str:
    ours, other, compartment = _number(alternative.r0), _number(alternative.other_r0), alternative.compartment
    if alternative.kind == "origin":
        return (
            f"It is {ours} if those who start in {compartment} came from the susceptible classes in proportion, "
            f"as is assumed, and {other} if they all came from {alternative.other}."
        )
    if alternative.kind == "class":
        return (
            f"It is {ours} if those who start in {compartment} were infected or immunised before, as is assumed, "
            f"and {other} if they are a susceptible class of their own."
        )
    return (
        f"It is {ours} for the uninfected as they start, as is assumed. But they are not in balance: with no "
        f"infection, {compartment} would hold {rounded_text(alternative.people)} after {days:,} days, for {other}."
    )


def _herd_immunity(herd: HerdImmunity) -> str:
    if not herd.compartments:
        return f"the herd-immunity threshold is {herd.share:.1%}"
    who = listing(herd.compartments) + (" in the chosen groups" if herd.in_some_groups else "")
    if math.isnan(herd.share):
        return f"immunising all of {who} would still leave it at {_number(herd.lowest_r0)}"
    return f"the herd-immunity threshold is {herd.share:.1%} of {who}"


def _growth(found: Thresholds) -> str:
    days = found.doubling_time
    if math.isnan(found.growth_rate):
        return "have no fixed rate of growth"
    if math.isnan(days):
        return "are steady"
    return f"{'double' if days > 0 else 'halve'} every {rounded_text(abs(days))} days"


def _number(reproduction: float) -> str:
    return "infinite" if math.isinf(reproduction) else number_text(reproduction)

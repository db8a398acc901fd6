"""Chosen values and their outcomes, as parts of sentences."""

import math
from dataclasses import replace

import numpy as np

from epirun.analysis.ensemble import central_interval
from epirun.commands.optimise.choices import Choice
from epirun.commands.optimise.decision import Decision
from epirun.commands.project.projected import AS_REPORTED
from epirun.commands.simulate.findings import day_text
from epirun.quantity import Quantity
from epirun.results import Floats
from epirun.writers.wording import (
    amount_text,
    listing,
    number_text,
    range_text,
    rounded_text,
    stray_mean_clause,
    with_units,
)

# The periods of a schedule whose values are listed.
_MOST_LISTED = 12


def label_text(quantity: Quantity) -> str:
    """A label within a sentence. A bare name is quoted, so that it is not read as a word."""
    label, is_reported, _ = quantity.label.partition(AS_REPORTED)
    scale = " as reported" if is_reported else ""
    if quantity.is_symbol or " " not in label:
        return f"'{label}'{scale}"
    return f"the {label[0].lower() + label[1:] if label[1].islower() else label}{scale}"


def chosen_text(quantity: Quantity, value: float) -> str:
    """A chosen value with all its digits, since a rounded one might break a limit."""
    if not quantity.is_day:
        return with_units(number_text(value, 7), replace(quantity, per=""))
    if not value % 1:
        return amount_text(quantity, value)
    date = quantity.date(math.floor(value))
    return f"day {number_text(value, 7)}" + (f" (during {date})" if date else "")


def choices_text(decision: Decision, but: Choice | None = None) -> str:
    """The answer's values, all `but` one."""
    chosen = decision.chosen().items()
    return listing(_choice_text(decision, choice, values) for choice, values in chosen if choice is not but)


def _choice_text(decision: Decision, choice: Choice, values: Floats) -> str:
    name = label_text(choice.quantity)
    if choice.is_single:
        return f"{name} {'on' if choice.quantity.is_day else 'at'} {chosen_text(choice.quantity, values[0])}"
    if choice.periods:
        return f"{name} at {_schedule_text(decision, choice, values)}"
    queue, idle = choice.queue(values), decision.idle.get(choice, 0)
    if idle == len(queue):
        return f"any order of {choice.name}, since that makes no difference"
    rest = f", and then the other {idle} in any order" if idle else ""
    return f"{choice.name} in the order {', '.join(queue[: len(queue) - idle])}{rest}"


def _schedule_text(decision: Decision, choice: Choice, values: Floats) -> str:
    """The values of the periods between those at either end that have the commonest one."""
    if not np.ptp(values):
        return f"{chosen_text(choice.quantity, values[0])} in every period"
    levels, counts = np.unique(values, return_counts=True)
    usual = levels[counts.argmax()]
    changed = np.flatnonzero((values != usual) | (counts.max() == 1))
    shown = values[changed[0] : changed[-1] + 1]
    listed = listing(map(rounded_text, shown), _MOST_LISTED)
    text = (
        listed if len(shown) <= _MOST_LISTED else f"between {rounded_text(min(shown))} and {rounded_text(max(shown))}"
    )
    first, end = choice.periods[changed[0]][0], choice.periods[changed[-1]][1]
    others = f", and at {rounded_text(usual)} in the other periods" if len(shown) < len(values) else ""
    return f"{text} from {day_text(decision.model, first)} through {day_text(decision.model, end - 1)}{others}"


def without_repeated_unit(quantity: Quantity) -> Quantity:
    """For a value that follows its label."""
    return replace(quantity, unit="") if quantity.names_its_unit else quantity


def outcome_sentence(quantity: Quantity, values: Floats, when: str = "") -> str:
    """A result, with its mean and range where it differs between draws."""
    known, plain = values[np.isfinite(values)], without_repeated_unit(quantity)
    text = amount_text(plain, known.mean(), 4) if len(known) else "no value"
    if len(known) and np.ptp(known) > 1e-6 * abs(known.mean()):
        bare, ends = replace(plain, unit="", per=""), central_interval(known)
        stray = stray_mean_clause(bare, known.mean(), ends, known, 4)
        text += f" on average (95% range {range_text(bare, *ends)}{stray})"
    if 0 < len(known) < len(values):
        text += f", in the {len(known):,} of {len(values):,} runs that have one"
    return f"{quantity.title}{when}: {text}."


def share_text(share: float) -> str:
    """A share in per cent, which is never rounded to all or none."""
    digits = 0 if abs(100 * share - round(100 * share)) < 1e-9 else 1 if 0.001 <= share <= 0.999 else 3
    return f"{share:.{digits}%}"


def draws_noun(decision: Decision) -> str:
    """What the runs of one candidate are called."""
    return "stochastic runs" if decision.runner.settings.stochastic else "draws"

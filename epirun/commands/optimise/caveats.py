"""What an answer rests on, in sentences: the last day, its bounds, and its being carried out exactly."""

import math
from collections.abc import Iterator

import numpy as np

from epirun.analysis.decision.appraisal import Performance, known_mean
from epirun.commands.optimise.choices import Choice
from epirun.commands.optimise.decision import INTERRUPTED, OK, Decision
from epirun.commands.optimise.labels import aim_quantity, chosen_aim, limits_of
from epirun.commands.optimise.phrases import draws_noun, label_text, outcome_sentence, share_text, without_repeated_unit
from epirun.commands.simulate.findings import day_text
from epirun.data.messages import counted
from epirun.quantity import Quantity
from epirun.results import Floats
from epirun.writers.wording import listing, rounded_text, with_units


def changes_anything(decision: Decision) -> bool:
    """Whether the answer is other than what is written. If not, it may well do nothing, and so push no wave."""
    return any(tuple(values) != choice.written for choice, values in decision.chosen().items())


def overrun_sentences(decision: Decision) -> Iterator[str]:
    """Where a goal does well only because a wave comes after the last day."""
    if not (overrun := decision.overrun):
        return
    aims, later = decision.goals.aims, Performance.of(overrun.trials, len(decision.goals.aims))
    last, end = (day_text(decision.model, day - 1) for day in (decision.days.stop, overrun.days))
    is_pushed = changes_anything(decision)
    for index in overrun.goals:
        if index < len(aims):
            how = "pushing the wave, or a part of it, past" if is_pushed else "leaving out what comes after"
            yield f"This result rests on {how} the last day, {last}."
            when = f", if the run goes on through {end}"
            yield outcome_sentence(aim_quantity(decision, aims[index]), later.aims[index], when)
        else:
            constraint, share = decision.goals.constraints[index - len(aims)], later.probabilities[index - len(aims)]
            now = Performance.of(decision.rows, len(aims)).probabilities[index - len(aims)]
            fall = f"holds in {share_text(share)} of the {draws_noun(decision)} instead of {share_text(now)}"
            how = "pushing the wave past" if is_pushed else "leaving out what comes after"
            yield f"'{constraint.name}' is met only by {how} the last day, {last}."
            yield f"If the run goes on through {end}, it {fall if later.count > 1 else 'is broken'}."
    yield f"To allow for that, give it more `{'weeks' if decision.variant.spec.project else 'days'}`."


def bound_sentences(decision: Decision) -> Iterator[str]:
    """A schedule that rests at the parameter's own value, as one that cuts nothing does, is not held back there."""
    for choice, values in decision.chosen().items():
        variable, subject = choice.variables[0], f"The choice of {label_text(choice.quantity)}"
        if choice.quantity.is_day and choice.is_single and values[0] >= decision.days.stop:
            yield f"{subject} lies after the last day, so what would begin or end then never does so within the run."
            continue
        if variable.kind in ("listed", "turn") or decision.status == INTERRUPTED or _is_idle(decision, choice):
            continue
        for bound, word in ((variable.low, "lower"), (variable.high, "upper")):
            count = int(np.sum(abs(values - bound) <= 1e-4 * (variable.high - variable.low)))
            if not count or (choice.periods and bound == choice.written[0]):
                continue
            if choice.quantity.is_day and bound == decision.days.start > 0:
                yield f"{subject} rests on its lower bound, the first day after the data."
            elif bound == 0 and word == "lower" and _is_minimised(decision, choice):
                # Less than none of a measure is no advice.
                yield f"{subject} rests on its lower bound."
            else:
                periods = f" in {counted(count, 'period')}" if choice.periods else ""
                yield f"{subject} rests on its {word} bound{periods}, so a wider range may do better."


def _is_minimised(decision: Decision, choice: Choice) -> bool:
    aims = decision.goals.aims
    return decision.status == OK and any(aim.sign > 0 and chosen_aim(decision, aim) is choice for aim in aims)


def _is_idle(decision: Decision, choice: Choice) -> bool:
    """Whether other values near the chosen one do just as well."""
    others, own = [d.performance for d in decision.deviations if d.choice is choice], decision.answer.check
    return bool(others) and all(
        np.allclose(other.aims, own.aims, 1e-6, 0) and np.array_equal(other.met, own.met) for other in others
    )


def deviation_sentences(decision: Decision) -> Iterator[str]:
    """For each choice, what being off would change."""
    for choice in decision.choices:
        quoted = [own for own in decision.deviations if own.choice is choice and own.is_quoted]
        if parts := [f"{own.words}, {_effect(decision, own.performance)}" for own in quoted]:
            subject = label_text(choice.quantity) + (" in every period" if choice.periods else "")
            yield f"If {subject} is {'; if '.join(parts)}."


def _effect(decision: Decision, after: Performance) -> str:
    """On the probabilities, on the objectives that are no mere choice, and on the first metric with a limit."""
    before, goals, parts = decision.answer.check, decision.goals, []
    if after.failed == after.count:
        return "the model cannot be run"
    for constraint, share in zip(goals.constraints, after.probabilities, strict=True):
        if after.count > 1:
            parts.append(f"'{constraint.name}' holds in {share_text(share)}")
        elif not share:
            parts.append(f"'{constraint.name}' is broken")
    pairs = {
        aim_quantity(decision, aim): (before.aims[index], after.aims[index])
        for index, aim in enumerate(goals.aims)
        if not chosen_aim(decision, aim)
    }
    for limit in [limit for own in goals.constraints for limit in limits_of(decision, own)][:1]:
        pairs[decision.quantity(limit.metric)] = before.metrics[limit.metric], after.metrics[limit.metric]
    parts += [_change_text(quantity, *values) for quantity, values in pairs.items()]
    return listing(parts) or "no condition is broken"


def _change_text(quantity: Quantity, before: Floats, after: Floats) -> str:
    subject, old, new = label_text(quantity), known_mean(before), known_mean(after)
    if math.isnan(new - old):
        return f"{subject} cannot be compared"
    if math.isclose(old, new, rel_tol=1e-6):
        return f"{subject} would stay the same"
    changes = (after - before)[np.isfinite(after - before)]
    if len(changes) > 1 and abs(changes.mean()) < 2 * changes.std() / math.sqrt(len(changes)):
        return f"{subject} would change by less than the sampling error"
    size = rounded_text(abs(new - old))
    amount = f"{size} days" if quantity.is_day else with_units(size, without_repeated_unit(quantity))
    return f"{subject} would {'rise' if new > old else 'fall'} by {amount}{' on average' if len(after) > 1 else ''}"

"""A decision in sentences and key numbers: the answer, and how sure it is."""

from collections.abc import Iterator, Mapping

import numpy as np

from epirun.commands.fit.findings import doubts
from epirun.commands.optimise.caveats import bound_sentences, changes_anything, deviation_sentences, overrun_sentences
from epirun.commands.optimise.courses import Courses
from epirun.commands.optimise.decision import AS_WRITTEN, INFEASIBLE, INTERRUPTED, OK, Decision
from epirun.commands.optimise.labels import aim_quantity, chosen_aim, limits_of
from epirun.commands.optimise.phrases import (
    choices_text,
    chosen_text,
    draws_noun,
    label_text,
    outcome_sentence,
    share_text,
    without_repeated_unit,
)
from epirun.commands.project.projected import is_of_reports, partly_reported
from epirun.commands.simulate.findings import day_text
from epirun.data.messages import quoted
from epirun.model.metric_formulas import leaves_in, metric_leaf
from epirun.results import KeyNumber
from epirun.writers.omissions import MOST_DESCRIBED, first_of
from epirun.writers.wording import amount_text, merged_sentences


def findings(decisions: Mapping[str, Decision], courses: Courses) -> list[str]:
    """Any doubt about the fits, some paragraphs for each of the first variants, and what all of them rest on."""
    ranked = sorted(decisions, key=lambda name: decisions[name].status == AS_WRITTEN)
    names, omission = first_of(ranked, MOST_DESCRIBED, "variants", "are described")
    fits = {name: fit for name in names if (fit := courses.fit_of(decisions[name].variant))}
    sentences = merged_sentences({name: list(doubts(fit)) for name, fit in fits.items()})
    for name in names:
        own = decisions[name]
        paragraphs = (
            _trade_off(own),
            [_answer(own), *_conditions(own), *_outcomes(own)],
            [*overrun_sentences(own), *bound_sentences(own)],
            deviation_sentences(own),
        )
        sentences += [f"{name}: {text}" if len(decisions) > 1 else text for text in map(" ".join, paragraphs) if text]
    sentences += [f"{omission} The summary table has them all."] if omission else []
    return sentences + merged_sentences({name: list(_basis(decisions[name], name in fits)) for name in names})


def _answer(decision: Decision) -> str:
    aims, constraints = decision.goals.aims, decision.goals.constraints
    conditions = f"'{constraints[0].name}'" if len(constraints) == 1 else "the conditions"
    if decision.status == AS_WRITTEN:
        return "Nothing is chosen here."
    if decision.status == INTERRUPTED:
        return f"The search was interrupted. The best so far is {choices_text(decision)}."
    if decision.status == INFEASIBLE:
        subject = "No choice" if decision.is_exhaustive else "No choice that was found"
        return f"{subject} meets {conditions}. The nearest is {choices_text(decision)}."
    if len(decision.front) > 1:
        return f"A middle way is {choices_text(decision)}."
    meeting = f" that meets {conditions}" if constraints else ""
    if len(aims) == 1 and (choice := chosen_aim(decision, aims[0])):
        word = (("latest", "earliest") if choice.quantity.is_day else ("greatest", "least"))[aims[0].sign > 0]
        value, others = chosen_text(choice.quantity, decision.chosen()[choice][0]), choices_text(decision, choice)
        subject = f"The {word} {label_text(choice.quantity).removeprefix('the ')}{meeting}"
        return f"{subject} is {value}, with {others}." if others else f"{subject} is {value}."
    among = "of all choices" if decision.is_exhaustive else "choice found"
    return f"The best {among}{meeting} is {choices_text(decision)}."


def _conditions(decision: Decision) -> Iterator[str]:
    check = decision.answer.check
    for index, constraint in enumerate(decision.goals.constraints):
        share, error = check.probabilities[index], check.standard_errors[index]
        subject = f"'{constraint.name}' ({constraint.text})"
        if check.count == 1:
            yield f"{subject} {'holds' if share else 'does not hold'}."
            continue
        amount = "all" if share == 1 else f"{share_text(share)} of" if share else "none of"
        text = f"{subject} holds in {amount} {check.count:,} {draws_noun(decision)}"
        if decision.choices and decision.draws.is_independent:
            text += " that the search did not use"
            text += f", with a standard error of {100 * error:.1f} points" if error else ""
        elif decision.choices:
            text += ", which the search used too"
        is_asked = decision.choices and constraint.probability < 1
        yield f"{text}; {share_text(constraint.probability)} was asked for." if is_asked else f"{text}."


def _outcomes(decision: Decision) -> Iterator[str]:
    """The objectives that are no mere choice, and the metrics that have limits."""
    own, goals = decision.answer.own, decision.goals
    pairs = zip(goals.aims, own.aims, strict=True)
    shown = {aim_quantity(decision, aim): values for aim, values in pairs if not chosen_aim(decision, aim)}
    limits = [limit.metric for constraint in goals.constraints for limit in limits_of(decision, constraint)]
    shown |= {decision.quantity(name): own.metrics[name] for name in limits[:3]}
    return (outcome_sentence(quantity, values) for quantity, values in shown.items())


def _trade_off(decision: Decision) -> Iterator[str]:
    if len(decision.front) == 1:
        yield "The two objectives do not conflict: one choice is best for both."
    elif decision.front:
        ends, means = [], np.array([point.own.aims.mean(axis=1) for point in decision.front])
        for aim, values in zip(decision.goals.aims, means[[0, -1]].T, strict=True):
            quantity = aim_quantity(decision, aim)
            first, last = (amount_text(without_repeated_unit(quantity), value) for value in values)
            ends.append(f"{label_text(quantity)} from {first} to {last}")
        yield f"The trade-off has {len(decision.front)} choices, which take {ends[0]} and {ends[1]}."
        yield "Which is best depends on how you weigh the two."


def _basis(decision: Decision, is_fitted: bool) -> Iterator[str]:
    if decision.variant.spec.project:
        first, last = (day_text(decision.model, day) for day in (decision.days.start, decision.days.stop - 1))
        yield f"A metric without a window of its own covers the projection, from {first} through {last}."
        yield from _of_scale(decision)
    if len(decision.draws.own) == 1:
        yield "This allows for no uncertainty. For that, add `draws`, a `fit` or `stochastic`."
    elif is_fitted:
        yield "The draws are the fit's. They do not allow for a wrong model, nor for a measure that acts otherwise."


def _of_scale(decision: Decision) -> Iterator[str]:
    """Which results are of an observed output's reports, also by way of other metrics."""
    model, partly = decision.model, partly_reported(decision.runner.course)
    direct = {name for name, own in model.all_metrics.items() if is_of_reports(own, partly)}
    formulas = {name: own.formula or metric_leaf(name) for name, own in model.metrics.items()}
    formulas |= {aim.text: aim.node for aim in decision.goals.aims}
    formulas |= {constraint.name: constraint.margin for constraint in decision.goals.constraints}
    if names := [name for name, node in formulas.items() if direct.intersection(leaves_in(node, "metric"))]:
        yield (
            f"As in a projection, only the reported part of {quoted(sorted(partly))} is counted in {quoted(names)}. "
            "To count all of it, as `simulate` does, define a second output that no series observes."
        )


def failure(decision: Decision, is_one_of_several: bool) -> str:
    """Why the command exits with 1."""
    constraints, shares = decision.goals.constraints, decision.answer.own.probabilities
    missed = [own.name for own, share in zip(constraints, shares, strict=True) if share < own.probability]
    where = f" in '{decision.variant.name}'" if is_one_of_several else ""
    names = quoted(missed or [own.name for own in constraints])
    return f"No choice was found{where} that meets {names}. Widen the choices, or ease the conditions."


def key_numbers(decisions: Mapping[str, Decision]) -> list[KeyNumber]:
    """For a lone decision: its first chosen values, and how often its first condition holds."""
    made = [own for own in decisions.values() if own.choices]
    if len(made) != 1:
        return []
    decision, numbers = made[0], list[KeyNumber]()
    if decision.status != OK:
        return [KeyNumber("The decision", "none found", "no choice that was tried meets the conditions")]
    detail = "a middle way between two objectives" if len(decision.front) > 1 else "the best choice that was found"
    if decision.overrun:
        detail += f"; {'it pushes a wave past' if changes_anything(decision) else 'a wave comes after'} the last day"
    for choice, own in decision.chosen().items():
        if not choice.periods and decision.idle.get(choice) != len(own) and len(numbers) < 2:
            value = f"{choice.queue(own)[0]} first" if choice.labels else chosen_text(choice.quantity, own[0])
            numbers.append(KeyNumber(choice.quantity.title, value, detail))
    if (check := decision.answer.check).count > 1 and decision.goals.constraints:
        label, share = f"Probability of '{decision.goals.constraints[0].name}'", share_text(check.probabilities[0])
        numbers.append(KeyNumber(label, share, f"with that choice, in {check.count:,} {draws_noun(decision)}"))
    return numbers

"""Where the value that is written for a chosen name does more than hold its place."""

from collections.abc import Iterator

from epirun.commands.optimise.courses import Courses
from epirun.commands.optimise.decision import Decision
from epirun.commands.optimise.phrases import chosen_text
from epirun.commands.project.courses import course_of, has_same_past
from epirun.commands.project.inputs import lasting, leads
from epirun.errors import InputError
from epirun.scenario.model.building import model_of
from epirun.scenario.names import mapping_at, reached
from epirun.scenario.variant import Variant


def placeholder_warnings(decision: Decision, courses: Courses) -> Iterator[str]:
    """Of those that act in the fit, and of those that a variant without the measure is charged for."""
    yield from _in_the_fit(decision, courses)
    if not decision.choices:
        yield from _without_the_measure(decision.variant, decision.variant)
    elif decision.is_compared:
        yield from _without_the_measure(courses.scenario.baselines[decision.variant.location], decision.variant)


def _in_the_fit(decision: Decision, courses: Courses) -> Iterator[str]:
    if not (fit := courses.fit_of(decision.variant)):
        return
    lead, today = leads(courses.scenario)[decision.variant], decision.days.start
    document, run = lead.source.document, lasting(lead, decision.model.days)
    for choice in (own for own in decision.choices if own.name in lead.parameters and lead.can_vary(own.name)):
        written = model_of(run, [choice.name]).inputs[choice.name]
        using = [
            str(name)
            for name, keys in mapping_at(document, "interventions").items()
            if choice.name in reached([keys], document.get("parameters", {}))
        ]
        # A later day may be that on which a real measure is to end.
        if not using or (choice.quantity.is_day and written >= today):
            continue
        try:
            without = course_of(run.changed({"interventions": dict.fromkeys(using)}, run.set_names), lead, fit)
        except InputError:
            # The series that is observed may depend on it.
            without = None
        if not (without and has_same_past(without, course_of(run, lead, fit), today, courses.settings(lead))):
            yield (
                f"The fit takes '{using[0]}' to have acted within the data, with '{choice.name}' as it is written: "
                f"{chosen_text(choice.quantity, written)}. If that did not happen, the fit is wrong. Write a value "
                "that leaves the data alone, or give the measure to a variant other than the baseline."
            )


def _without_the_measure(variant: Variant, chooser: Variant) -> Iterator[str]:
    assert chooser.spec.optimise
    plain = variant.changed({"optimise": None}, variant.set_names)
    for name in (name for name in chooser.spec.optimise.choose if name in variant.parameters):
        is_only_measured = plain.can_vary(name) and not plain.changes_epidemic(name) and chooser.can_vary(name)
        if is_only_measured and name not in variant.own_names and (value := model_of(plain, [name]).inputs[name]):
            yield (
                f"'{name}' does not act on the epidemic in '{variant.local_name}', whose metrics still use it as it is "
                f"written: {value:g}. If they count a cost of the measure, give that variant `{name}: 0`."
            )

"""Which variants share a fit, and what each must have in common with the one that is fitted."""

from dataclasses import replace

from epirun.commands.fit.inputs import draw_count, fit_section, series_loader
from epirun.errors import InputError
from epirun.expressions.tree import walk
from epirun.scenario.load import Scenario
from epirun.scenario.model.building import model_of
from epirun.scenario.saving import resolved
from epirun.scenario.sections.fit import ProjectSection
from epirun.scenario.variant import Variant
from epirun.solvers.request import Settings
from epirun.workflows.limits import FIT_BATCH, check_amount

# Variants that differ in one of these, or in their `fit`, are about other data, and get a fit of their own.
_DATA_KEYS = ("data", "where", "period", "nowcast", "start")


def check_inputs(variant: Variant, scenario: Scenario, settings: Settings) -> None:
    """Raise an InputError if the variant cannot go on from a fit, without fitting."""
    checked_days(variant, leads(scenario)[variant])


def weeks_of(variant: Variant) -> int:
    """How many weeks to project."""
    return (variant.spec.project or ProjectSection.model_validate({})).weeks


def leads(scenario: Scenario) -> dict[Variant, Variant]:
    """For each variant, the one whose fit it shares: the baseline if that has the same data, or else the first.

    A variant with no `fit` among them gets itself.
    """

    def find() -> dict[Variant, Variant]:
        keys = {variant: resolved(variant) for variant in scenario.all_variants}
        data = {variant: repr([variant.location, *map(own.get, _DATA_KEYS)]) for variant, own in keys.items()}
        first: dict[tuple[str, str], Variant] = {}
        for variant in (v for v in (*scenario.baselines.values(), *scenario.all_variants) if v.spec.fit):
            for fit in (repr(keys[variant]["fit"]), repr(None)):
                first.setdefault((data[variant], fit), variant)
        return {variant: first.get((data[variant], repr(own.get("fit"))), variant) for variant, own in keys.items()}

    return scenario.all_variants[0].source.inherited.once("leads", find, scenario.all_variants)


def checked_days(variant: Variant, lead: Variant) -> int:
    """The days of its run. It refuses too large a projection, and a variant that cannot take over the fitted people."""
    days, draws = run_days(variant, lead), draw_count(lead)
    amount = draws * days * len(fit_section(lead).observe)
    check_amount(FIT_BATCH, amount, f"{draws:,} draws of {days:,} days", variant, "project")
    if variant is lead:
        return days
    for key in ("population", "initial", "strata", "fractional"):
        if getattr(variant.spec, key) != getattr(lead.spec, key):
            message = f"'{variant.name}' has another `{key}` than '{lead.name}', from whose fit it goes on."
            remedy = (
                "To move people once the data end, use an intervention with `move`. To compare fits, use `epirun fit`."
            )
            raise InputError(message, variant.place(key), remedy)
    ours, theirs = (model_of(lasting(own, days)) for own in (variant, lead))
    orders = {leaf.data for leaf in walk([theirs.order]) if leaf.op == "input"} & variant.own_names
    if orders or ours.constant(ours.order) != theirs.constant(theirs.order):
        message = f"'{variant.name}' has another fractional order than '{lead.name}', from whose fit it goes on."
        remedy = "The order shapes the whole past, so it cannot change. To compare fits, use `epirun fit`."
        raise InputError(message, variant.place("parameters", *orders), remedy)
    if ours.strata.lattice != theirs.strata.lattice:
        message = f"'{variant.name}' has other cells than '{lead.name}', from whose fit it goes on."
        raise InputError(message, variant.place("space"), "Give both the same `cells` and `spacing`.")
    if lost := [name for name, stages in theirs.compartments.items() if ours.compartments.get(name) != stages]:
        message = f"'{variant.name}' lacks the compartment {lost[0]} of '{lead.name}', or has other stages in it."
        raise InputError(
            message, variant.place("model"), "A variant goes on from the fitted people, so it must keep those."
        )
    return days


def run_days(variant: Variant, lead: Variant) -> int:
    """The variant's own days, or as many as hold the data, the projection, and a series' last week or month."""
    load = series_loader(lead)
    known = [load(key).reported.known() for key in fit_section(lead).observe]
    ends = (int(own.days[-1]) - lead.day_zero(own) + 1 for own in known if len(own.days))
    spare = max(own.span + 3 * own.months for own in known) - 1
    return max(max([0, *ends]) + 7 * weeks_of(variant) + 2 * spare, variant.spec.days or 0)


def lasting(variant: Variant, days: int) -> Variant:
    """The variant, with a run of at least so many days. A copy writes to the same log."""
    if (variant.spec.days or 0) >= days:
        return variant
    return replace(variant.changed({"days": days}, variant.set_names), log=variant.log)

"""An entry of `fit.observe`: its series, set against a column of the model."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from epirun.analysis.fit.periods import summed_by_week
from epirun.analysis.fit.problem import Observation
from epirun.commands.fit.dumps import without_recent_dumps
from epirun.commands.fit.trials import with_trials
from epirun.data.messages import counted
from epirun.errors import InputError, Problem, suggest
from epirun.expressions.evaluate import evaluate
from epirun.expressions.tree import ONE, Node, contains, name, names_in, substitute
from epirun.model.form import START, TIME, Column, Model, flow_people, is_constant
from epirun.model.totals import Totals
from epirun.observation.completion import Completion
from epirun.observation.likelihoods import LIKELIHOODS, Gaussian, Likelihood, NegativeBinomial, Normal
from epirun.observation.reports import Reports
from epirun.observation.series import Series
from epirun.scenario.document import Text
from epirun.scenario.model.formulas import Formulas
from epirun.scenario.model.strata import Groups
from epirun.scenario.sections.fit import ObserveSection
from epirun.scenario.variant import Variant
from epirun.workflows.recent_counts import RecentCounts


def read_observation(
    variant: Variant, model: Model, load: Callable[[Text], RecentCounts], key: Text, section: ObserveSection
) -> Observation:
    """The series' observation model, checked against the model's output and the simulated days."""
    recent = load(key)
    series, place = recent.series, variant.place("fit", "observe", key)
    column, reporting, delay = model_parts(variant, model, section)
    compare = section.compare or ("new" if (section.of or section.by) and series.kind == "cumulative" else series.kind)
    likelihood = _likelihood(variant, series, section, compare)
    if (compare == "level") != (series.kind == "level"):
        message = f"'{series.name}' is of the kind {series.kind}, and cannot be compared as {compare}."
        raise InputError(message, section.place("compare"), "Remove `compare`, or correct the series' `kind`.")
    if not section.of:
        _check_match(model, series, compare, column, section.output)
    if compare == "level" and (section.delay or section.weekday):
        option = "delay" if section.delay else "weekday"
        raise InputError(f"`{option}` is for counts, and '{series.name}' is a level.", place, "Remove it.")
    if section.weekday and (series.span > 1 or not series.dated):
        raise InputError(f"'{series.name}' has no daily dates for a weekday effect.", place, "Remove `weekday`.")

    shown, counts = _reports(variant, model, series, compare, section.delay is not None)
    if section.of:
        shown = with_trials(variant, series, shown, load(section.of).series, section.of.place)
        counts = counts and shown
    elif counts and variant.spec.fit and variant.spec.fit.drifts and not recent.is_nowcast:
        lowered = without_recent_dumps(variant, series, counts)
        shown, counts = lowered if shown is counts else shown, lowered
    if counts and recent.completion:
        shown, counts = _weighted(variant, recent.completion, shown, counts)
    reported = recent.reported.known()
    if section.by:
        shown = counts = _by_week(variant, series, counts, section)
        reported = replace(reported, span=7)
    likelihood.check((shown if likelihood.fits_totals else counts or shown).values, series.name, series.place)
    if counts and not issubclass(likelihood, Normal):
        # Running totals may fall, but the counts behind their intervals may not be negative.
        counts = replace(counts, values=np.maximum(counts.values, 0))
    zero, fixed = variant.day_zero(series), {"dispersion": section.dispersion} if section.dispersion else {}
    parts = compare, likelihood, shown, counts, column.kind == "count", zero if section.weekday else None
    return Observation(series.name, *parts, column, reporting, delay, reported, zero, fixed, str(section.output))


def model_parts(variant: Variant, model: Model, section: ObserveSection) -> tuple[Column, Column | None, list[Node]]:
    """The `output`, `reporting` and `delay` of an `Observation`, in terms of this model."""
    column = _column(variant, model, section)
    share = ONE if section.reporting is None else _of_parameters(variant, model, section.reporting, False)
    moments = (section.delay.mean, section.delay.sd) if section.delay else ()
    delay = [_of_parameters(variant, model, moment, True) for moment in moments]
    return column, None if share is ONE else Column("level", share), delay


def _likelihood(variant: Variant, series: Series, section: ObserveSection, compare: str) -> type[Likelihood]:
    is_squared = (series.kind == "level" or section.compare == "cumulative") and not section.dispersion
    likelihood = LIKELIHOODS[section.noise or (Gaussian if is_squared else NegativeBinomial).name]
    if likelihood is not Gaussian or not (fit := variant.spec.fit) or not (fit.drifts or fit.is_filtered):
        return likelihood
    if compare != "cumulative":
        return Normal
    follower = "A parameter that drifts" if fit.drifts else "The particles"
    variant.warn(
        f"'{series.name}' is fitted by its new counts, with negative-binomial noise. {follower} would "
        "follow the errors of its running total, which are far from independent."
    )
    return NegativeBinomial


def _by_week(variant: Variant, series: Series, counts: Reports | None, section: ObserveSection) -> Reports:
    if counts is None or series.span > 1:
        fault = "is a level" if counts is None else f"has one value every {series.interval}"
        raise InputError(
            f"`by: week` sums daily counts, and '{series.name}' {fault}.", section.place("by"), "Remove it."
        )
    weeks = summed_by_week(counts)
    if not len(weeks.values):
        remedy = "Remove `by`, or set `missing: zero` if the days without a value had no cases."
        raise InputError(f"'{series.name}' has no week with a count for every day.", section.place("by"), remedy)
    if lost := (counts.last[-1] - weeks.first[0] + 1) // 7 - len(weeks.values):
        variant.warn(f"'{series.name}' is fitted without {counted(lost, 'week')} in which some day has no count.")
    return weeks


def _weighted(variant: Variant, completion: Completion, shown: Reports, counts: Reports) -> tuple[Reports, Reports]:
    """The reports, of which the nowcast ones count for as much as is known of them."""
    series = completion.reported
    weighted = replace(counts, weights=completion.weights(counts.last + variant.day_zero(series)))
    if weighted.is_nowcast.any():
        first = series.label(counts.last[weighted.is_nowcast][0] + variant.day_zero(series))
        variant.warn(
            f"'{series.name}' is fitted with its nowcast. From {first} on, each value counts for less, "
            "as far as it rests on reports that are still to come."
        )
    if shown is counts:
        return weighted, weighted
    return replace(shown, weights=completion.weights(shown.last + variant.day_zero(series))), weighted


def _column(variant: Variant, model: Model, section: ObserveSection) -> Column:
    """The output or compartment that is observed, summed over the groups that `where` selects."""
    output, known = section.output, [*model.definition.outputs, *model.compartments]
    if output not in known:
        raise InputError(f"'{output}' is not an output or a compartment.", output.place, suggest(output, known))
    mask = Groups(variant).selection(section.place(), section.where)[0]
    if mask is None:
        return model.columns[output]
    return Totals.for_model(model, mask).column(model.group_columns[output], flow_people(model.flows, grouped=True))


def _check_match(model: Model, series: Series, compare: str, column: Column, output: Text) -> None:
    """Refuse to compare incidence with a level, unless that level is a running total."""
    if compare == "level" and column.kind == "count":
        message = f"'{series.name}' is a level, but '{output}' counts events on each day."
        raise InputError(message, output.place, "Name a compartment or a `level` output, or correct the `kind`.")
    if column.kind == "level" and compare != "level" and (compare == "new" or not _only_grows(model, column.node)):
        counted = [key for key, other in model.definition.outputs.items() if other.kind == "count"]
        message = f"'{output}' is a level, but '{series.name}' holds {series.kind} counts."
        remedy = f"Name an output that counts{f', such as {counted[0]}' if counted else ''}, or set `kind: level`."
        raise InputError(message, output.place, remedy)


def _only_grows(model: Model, level: Node) -> bool:
    """Whether no flow lowers the level, as with the dead, so that it is a running total."""
    shape = (model.strata.size, 1) if model.strata.labels else ()
    base: dict[Node, Any] = model.bound() | {TIME: 0, START: 0}
    base |= {
        leaf: np.full(shape if leaf.grouped else (), 100.0 if leaf.op == "state" else 0.0) for leaf in model.initial
    }
    for flow in model.flows:
        moved = {state: base[state] + change for state, change in ((flow.source, -1), (flow.target, 1)) if state}
        if flow.routing is None and np.any(evaluate([level], base | moved)[0] < evaluate([level], base)[0] - 1e-9):
            return False
    return True


def _reports(
    variant: Variant, model: Model, series: Series, compare: str, is_delayed: bool
) -> tuple[Reports, Reports | None]:
    """The series on the run's days: in the form that `compare` names, and as incidence unless it is a level."""
    zero, known = variant.day_zero(series), ~np.isnan(series.values)
    days, values = series.days[known] - zero, series.values[known]
    opens = series.first_days(days[:1] + zero)[0] - zero if series.kind == "new" else days[0]
    if opens < 0 or days[-1] > (model.days if compare == "level" else model.days - 1):
        raise InputError(
            f"'{series.name}' runs from {series.label(opens + zero)} through {series.label(days[-1] + zero)}, outside "
            f"the simulated days, {series.label(zero)} through {series.label(zero + model.days - 1)}.",
            series.place,
            "Cut it with `from` and `through`, or change `start` and `days`."
            + (" With a `delay`, keep the model's start some weeks before the data's." if is_delayed else ""),
        )
    if compare == "level":
        if series.months:
            variant.warn(
                f"Each value of '{series.name}' is compared with the model on its {series.interval}'s last day."
            )
        return Reports(days, days, values), None
    offset = 0.0
    if series.kind == "cumulative":
        if series.before and series.before[0] < zero:
            offset, series = series.before[1], replace(series, before=(zero - 1, series.before[1]))
        elif series.before is None and days[0] > series.span:
            # The run begins well before the reports, so their first total is one that it can reach.
            series = replace(series, before=(zero - 1, 0.0))
    first, last, new = series.counts(variant.warn)
    counts = Reports(np.maximum(first - zero, 0), last - zero, new)
    if not len(new):
        raise InputError(f"'{series.name}' has too few values to fit.", series.place, "Use a longer period.")
    if compare == "new":
        return counts, counts
    if series.kind == "cumulative":
        return Reports(np.zeros_like(days), days, values, offset), counts
    return Reports(np.full_like(days, opens), days, series.totals(variant.warn).values[known]), counts


def _of_parameters(variant: Variant, model: Model, text: Text, is_fixed: bool) -> Node:
    """A positive expression of parameters, the same in all groups. It may change in time unless `is_fixed`."""
    problems: list[Problem] = []
    node = Formulas(variant.spec.start, problems).expression(text).node
    for unknown in (used for used in names_in(node) if used not in (*model.parameters, "t")):
        problems.append(Problem(f"'{unknown}' is not a parameter.", text.place, suggest(unknown, model.parameters)))
    if problems:
        raise InputError(problems)
    node = substitute(node, {name(key): value for key, value in {**model.parameters, "t": TIME}.items()})
    if node.grouped or contains(node, "mix", "into", "overall") or (is_fixed and not is_constant(node)):
        condition = ", constant in time" if is_fixed else ""
        raise InputError(f"'{text}' must be one number{condition}.", text.place, "Use plain parameters.")
    if is_constant(node) and not 0 < (value := model.constant(node)) < np.inf:
        raise InputError(f"'{text}' is {value:g}.", text.place, "Make it more than 0.")
    return node

"""Builds the checked `Model` from a `Definition`, and judges a run's inputs against its requirements."""

from collections.abc import Collection, Mapping
from functools import partial
from typing import Any

import numpy as np

from epirun.errors import InputError, Problem
from epirun.expressions.tree import ONE, ZERO, Node, at_most, call, make, sum_of, total, walk
from epirun.model.choices import is_choice_input
from epirun.model.columns import group_columns, total_columns
from epirun.model.definition import ByGroup, Definition
from epirun.model.draft import Draft
from epirun.model.flows import Flows
from epirun.model.form import Model, Requirement, draining_rate
from epirun.model.interventions import Interventions
from epirun.model.knots import owner
from epirun.model.memory import fractional_order
from epirun.model.metrics import build_metrics
from epirun.model.mixing import check_mixing
from epirun.model.resolver import Resolver
from epirun.model.role_checks import role_problems
from epirun.model.space_checks import check_space

MOST_STATES = 500
MOST_STATES_IN_ALL_GROUPS = 1_000_000
_NOT_NEGATIVE = "Make it 0 or more."


def build_model(
    definition: Definition, has_stand_ins: bool = False, replaced: Collection[str] = (), scaled: Collection[str] = ()
) -> Model:
    """Check a definition, and raise all of its problems at once.

    Each parameter, initial count (`initial.E`) or `population` that is a plain number becomes an input. So
    does each one in `replaced`, whatever it was, and a parameter whose knots are there becomes a path through
    them; `choices` has more such names. Each one in `scaled` is multiplied by `scale_input(name)`.
    `has_stand_ins` says that faulty parts were replaced, so that values worked out from them mean nothing.
    """
    draft = Draft(definition, _states(definition), replaced, scaled)
    resolver = Resolver(draft)
    interventions = Interventions(resolver)
    initial = _initial(resolver.start, has_stand_ins)
    disease_free = _disease_free(resolver.start)
    flows = Flows(resolver)
    by_group = group_columns(resolver, flows)
    order = fractional_order(resolver)
    interventions.finish()
    columns = total_columns(resolver, by_group, flows, interventions)
    metrics, terms = build_metrics(resolver, columns, by_group, flows.all)
    if not has_stand_ins:
        check_mixing(draft, resolver.population())
        check_space(resolver.start)
    plain = [name for name in (*replaced, *scaled) if owner(name) == name and not is_choice_input(name)]
    model = Model(
        definition=definition,
        inputs=draft.inputs,
        varied={name: _start_value(resolver.start, name) for name in plain},
        compartments=draft.compartments,
        initial=initial
        | interventions.switches
        | dict.fromkeys([*flows.latches, *map(draining_rate, flows.drained)], ZERO),
        population=resolver.population(),
        disease_free=disease_free,
        flows=tuple(flows.all),
        order=order,
        edges=tuple(dict.fromkeys(draft.edges)),
        windows=interventions.windows,
        jumps=tuple(interventions.jumps),
        latches=flows.latches,
        barriers=tuple(flows.barriers),
        drained=tuple(flows.drained),
        clamps=frozenset(draft.clamps),
        parameters={name: resolver.name(name) for name in definition.parameters},
        columns=columns,
        group_columns=by_group if definition.strata.labels else {},
        metrics=metrics,
        terms=terms,
        requirements=tuple(dict.fromkeys(draft.requirements)),
        warnings=tuple(dict.fromkeys(draft.warnings)),
    )
    # With other inputs, the requirements are judged run by run.
    if not (replaced or scaled):
        draft.problems += unmet_requirements(model, stand_ins=has_stand_ins or bool(draft.problems))
    if not (draft.problems or has_stand_ins):
        draft.problems += role_problems(model)
    if draft.problems:
        raise InputError(draft.problems)
    return model


def unmet_requirements(model: Model, values: Mapping[str, Any] | None = None, stand_ins: bool = False) -> list[Problem]:
    """What is wrong with one run's inputs. With `stand_ins`, only what those cannot have caused."""
    problems = []
    for requirement in model.requirements:
        holds, message = model.constant(requirement.holds, values), requirement.message
        if np.all(holds) or (stand_ins and not _is_beyond_doubt(requirement, model)):
            continue
        if isinstance(message, tuple):
            before, shown, after = message
            worst = int(np.argmin(holds))
            value = np.broadcast_to(model.constant(shown, values), np.shape(holds)).flat[worst]
            group = f" in {model.strata.group_text(worst)}" if requirement.holds.grouped else ""
            message = f"{before}{value:,.10g}{group}{after}"
        problems.append(Problem(message, requirement.place, requirement.remedy))
    return problems


def _is_beyond_doubt(requirement: Requirement, model: Model) -> bool:
    """Whether a requirement judges only numbers that the user wrote, and no stand-in, which is always 1."""
    values = model.bound()
    leaves = [node for node in walk([requirement.holds]) if node.op == "input"]
    if requirement.of_population:
        return model.definition.population is not None and all(values[leaf] != 1 for leaf in leaves)
    return all(values[leaf] != 1 for leaf in leaves) and ONE not in requirement.holds.args


def _start_value(resolver: Resolver, name: str) -> Node:
    """One number for a varied name at t = 0: the sum of people over groups, or a population-weighted mean."""
    groups, people = resolver.definition.strata.size, resolver.population()
    if name == "population":
        return total(people, groups)
    node = resolver.name(name.removeprefix("initial."))
    if name.startswith("initial."):
        return total(node, groups)
    return total(node * people, groups) / total(people, groups) if node.grouped else node


def _states(definition: Definition) -> dict[str, tuple[Node, ...]]:
    """The state leaves of each compartment: one, or one for each of its Erlang stages."""
    stages = dict.fromkeys(definition.compartments, 1)
    for flow in definition.flows:
        if flow.source and flow.stages > 1:
            if stages[flow.source] not in (1, flow.stages):
                message = f"'{flow.name}' gives '{flow.source}' {flow.stages} stages, "
                message += f"and another flow {stages[flow.source]}."
                raise InputError(message, flow.place, "Give `stages` on one of them.")
            stages[flow.source] = flow.stages
    count = sum(stages.values())
    if count > MOST_STATES or count * definition.strata.size > MOST_STATES_IN_ALL_GROUPS:
        message = f"The model has {count:,} compartments and stages in {definition.strata.size:,} groups."
        remedy = f"The limits are {MOST_STATES}, and {MOST_STATES_IN_ALL_GROUPS:,} over all groups and cells."
        raise InputError(message, definition.place, remedy)
    grouped = bool(definition.strata.labels)
    return {
        name: tuple(
            make("state", data=f"{name} {index + 1}" if size > 1 else name, grouped=grouped) for index in range(size)
        )
        for name, size in stages.items()
    }


def _disease_free(resolver: Resolver) -> dict[str, Node]:
    """The people in each compartment that the scenario gives under `disease_free`."""
    counts = {}
    for name, value in resolver.definition.disease_free.items():
        count = resolver.value(value)
        counts[name] = count if count is ZERO else resolver.split(count, value)
        message = (f"The disease-free {name} is ", count, ".")
        resolver.draft.require(_is_count(count), "disease-free count negative", message, value.place, _NOT_NEGATIVE)
    return counts


def _is_count(node: Node) -> Node:
    return at_most(0, node) * at_most(node, 1e15)


def _initial(resolver: Resolver, has_stand_ins: bool) -> dict[Node, Node]:
    """The initial conditions: each state's people at t = 0. A compartment's people all begin in its first stage."""
    definition, draft = resolver.definition, resolver.draft
    require = partial(draft.require, of_population=True)
    counts = {name: resolver.name(name) for name in definition.compartments}
    population = resolver.population()
    place = definition.population.place if definition.population else definition.place
    everyone = total(population, definition.strata.size)
    holds, remedy = at_most(1e-300, everyone) * at_most(everyone, 1e15), "It must be a positive number, below 1e15."
    require(holds, "population not positive", ("The population is ", everyone, "."), place, remedy)
    if definition.strata.labels and not population.grouped and not has_stand_ins:
        remedy = "Scale it, or vary parameters in it." if "population" in draft.replaced else "Give it `by` group."
        if "population" in draft.replaced and definition.space:
            remedy = "Put a parameter in it, as in `per_cell: density * ...`, and change that."
        key, part = ("strata", "group") if definition.strata.within_cell.labels else ("space", "cell")
        draft.refuse(f"With {key}, one population does not say how large each {part} is.", place, remedy)
    is_by_cell = bool(definition.population and resolver.is_by_cell(definition.population))
    if isinstance(definition.population, ByGroup) or is_by_cell:
        by = definition.population.dimensions if isinstance(definition.population, ByGroup) else ()
        for dimension in definition.strata.within_cell.labels.keys() - by:
            fault = f"The population does not say how large each group of '{dimension}' is."
            draft.refuse(fault, place, f"Add '{dimension}' to `by`, or give its shares under `split`.")
        message = ("The population is ", population, ".")
        require(at_most(0, population), "population negative", message, place, _NOT_NEGATIVE)
    rounding = population * 1e-12
    for name, count in counts.items():
        message = (f"The initial {name} is ", count, ".")
        if name in definition.initial:
            require(_is_count(count), "initial count negative", message, definition.initial[name].place, _NOT_NEGATIVE)
        elif name == definition.rest:
            holds = call("max", at_most(-rounding, count), at_most(everyone, 0))
            message = (f"The initial counts are more than the population, which would leave {name} at ", count, ".")
            given = next((value.place for value in definition.initial.values()), place)
            require(holds, "initial counts exceed population", message, given, "Lower them, or raise `population`.")
            counts[name] = call("max", count, 0)
        elif count is not ZERO:
            require(at_most(0, count), "initial count negative", message, None, _NOT_NEGATIVE)
    if definition.population and (definition.rest is None or definition.rest in definition.initial):
        listed, rest = sum_of(counts.values()), definition.rest
        holds = at_most(call("abs", listed - population), rounding)
        message = ("The initial counts add up to ", listed, ", which is not the population.")
        remedy = f"Leave out {rest}, which takes the remainder" if rest else "Name a `rest` compartment"
        require(holds, "initial counts miss population", message, place, f"{remedy}, or leave out `population`.")
    return {
        state: counts[name] if index == 0 else ZERO
        for name, stages in draft.compartments.items()
        for index, state in enumerate(stages)
    }

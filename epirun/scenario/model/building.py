"""A variant's model, built once for each set of inputs that a sweep or a fit changes."""

import math
from collections.abc import Collection
from weakref import WeakKeyDictionary

from epirun.errors import InputError, Problem, collected
from epirun.model.build import build_model
from epirun.model.form import Model, scale_input
from epirun.scenario.document import Text
from epirun.scenario.effects import warn_of_idle_names
from epirun.scenario.model.definition import read_definition
from epirun.scenario.model.formulas import plain_number
from epirun.scenario.variant import Variant

# By the names that are replaced and scaled.
_BUILT: WeakKeyDictionary[Variant, dict[tuple[frozenset[str], frozenset[str]], Model]] = WeakKeyDictionary()
_AS_WRITTEN = (frozenset[str](), frozenset[str]())


def model_of(variant: Variant, replaced: Collection[str] = (), scaled: Collection[str] = ()) -> Model:
    """The checked model. The names in `replaced` and `scaled` get inputs, as `build_model` describes."""
    variant.log.has_model = True
    if variant not in _BUILT:
        _BUILT[variant] = {_AS_WRITTEN: _as_written(variant)}
    models, key = _BUILT[variant], (frozenset(replaced), frozenset(scaled))
    if key not in models:
        models[key] = build_model(models[_AS_WRITTEN].definition, replaced=replaced, scaled=scaled)
    for warning in models[_AS_WRITTEN].warnings:
        variant.warn(warning)
    return models[key]


def _as_written(variant: Variant) -> Model:
    if variant.spec.model is None:
        remedy = "Add `model: seir`, say. `epirun models` lists the built-in ones."
        raise InputError("The scenario has no `model`.", variant.place(), remedy)
    problems: list[Problem] = []
    definition = read_definition(variant, problems)
    with collected(problems):
        model = build_model(definition, bool(problems or variant.source.faulty))
    if problems:
        raise InputError(problems)
    warn_of_idle_names(variant)
    return model


def check_changeable(variant: Variant, model: Model, name: Text) -> None:
    """Refuse a name that was to be replaced or scaled, but that follows from other values."""
    if math.isnan(model.inputs.get(name, 0)):
        variant.warn(f"'{name}' changes in time or by group as it is written, and is replaced by one number.")
    if name not in model.inputs and scale_input(name) not in model.inputs:
        reason = "the sum of the initial counts" if name == "population" else "what the other counts leave"
        remedy = "Change an initial count." if name == "population" else "Change `population`, or another."
        raise InputError(f"'{name}' cannot be changed, since it is {reason}.", name.place, remedy)


def plain_population(variant: Variant) -> float | None:
    """The whole population, for the methods that need one but no model. None if none is given."""
    population = variant.population
    if population is None:
        return None
    if variant.spec.model is not None:
        model = model_of(variant)
        return model.in_all_groups(model.population)
    if not isinstance(population, Text) or not (people := plain_number(population, variant.spec.start)) > 0:
        raise InputError("The population must be one positive number.", variant.place("population"), "Correct it.")
    return people

"""Nothing silently has no effect: which names reach a result, and which were set in vain."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from epirun.errors import InputError, Problem, did_you_mean
from epirun.expressions.parser import IDENTIFIER
from epirun.scenario.document import Entries, Text
from epirun.scenario.models import is_builtin, load_model

if TYPE_CHECKING:
    from epirun.scenario.variant import Variant

NameFinder = Callable[[Any], set[str]]

_NAME = re.compile(rf"(?<![\w.]){IDENTIFIER}")
# The keys whose values are labels or paths, though they may look like names.
_NOT_EXPRESSIONS = ("where", "priority", "by", "file", "url", "column", "series", "noise", "compare")


def names_in(written: Any) -> set[str]:
    return {name for text in _expressions(written) for name in _NAME.findall(text)}


def reached(sources: Iterable[Any], parameters: dict[str, Any], find: NameFinder = names_in) -> set[str]:
    """The names in the sources, and those that their parameters are made of."""
    found: set[str] = set()
    pending = list(sources)
    while pending:
        names = find(pending.pop()) - found
        found |= names
        pending += [parameters[name] for name in names if name in parameters]
    return found


def effective_names(document: Entries, model: Entries, find: NameFinder = names_in) -> set[str]:
    """The names that reach a flow, output, initial value, metric, intervention, weight or observation."""
    sections = ("initial", "disease_free", "metrics", "interventions", "mixing", "movement")
    sources = [*_entries(model, "flows"), *_entries(model, "outputs"), document.get("population")]
    sources += [entry for key in sections for entry in _entries(document, key)]
    sources += _entries(document.get("fit"), "observe")
    return reached(sources, _parameters(document, model), find)


def no_effect(name: str, place: Any, verb: str, variants: Sequence["Variant"]) -> Problem:
    """The problem of setting, sweeping or fitting a name that reaches nothing in any of the variants."""
    modelled = [variant for variant in variants if "model" in variant.document]
    if not modelled:
        return Problem(f"{verb} '{name}' has no effect, since there is no `model`.", place, "Remove it.")
    useful = list(dict.fromkeys(each for variant in modelled for each in variant.effective_parameters()))
    derived = modelled[0].model_document.get("parameters", {}).get(name)
    inputs = [each for each in useful if each in reached([derived], {})]
    remedy = did_you_mean(name, useful)
    if inputs:
        remedy = f"The model works it out from {', '.join(inputs)}. Change those."
    elif not remedy:
        remedy = f"Use it in an expression, or remove it. In use are {', '.join(useful[:20]) or 'none'}."
    return Problem(f"{verb} '{name}' has no effect: no flow, output or metric uses it.", place, remedy)


def check_settings(
    layers: Sequence[Entries],
    stages: Sequence[Entries],
    variants: Sequence["Variant"],
    problems: list[Problem],
) -> None:
    """`layers[i]` is a file of the `extends` chain, and `stages[i]` all the files up to it, merged."""
    in_variants = set().union(*(variant.effective_names() for variant in variants))
    in_stages = [_effective_in(stage) for stage in stages]
    still_set = {key.place for variant in variants for key in variant.document.get("parameters", {})}
    for index, layer in enumerate(layers):
        for name in _set_names(layer):
            # A name that a later override left unused had an effect when it was written.
            if name.place in still_set and name not in in_variants.union(*in_stages[index:]):
                problems.append(no_effect(name, name.place, "Setting", variants))
    for variant in variants:
        own, effective = variant.effective_names(), list(_targets(variant.document))
        for name in (*_set_names(variant.own), *effective):
            is_known = name in _parameters(variant.document, variant.model_document)
            verb = "Changing" if name in effective else "Setting"
            if is_known and name not in in_variants:
                problems.append(no_effect(name, name.place, verb, variants))
            elif is_known and name not in own:
                variant.warn(f"{name.place}: {verb} '{name}' has no effect in this variant.")


def warn_of_idle_names(variant: "Variant") -> None:
    """Of a model's own defaults that nothing uses, and of an `Rt` that is reported but drives nothing."""
    document, model = variant.document, variant.model_document
    parameters = _parameters(document, model)
    shown = variant.effective_names() | reached([Text("Rt", document.place)], parameters)
    in_model = reached([*_entries(model, "flows"), *_entries(model, "outputs")], model.get("parameters", {}))
    for name in model.get("parameters", {}):
        if name not in shown | in_model and not is_builtin(name):
            variant.warn(f"{name.place}: Nothing uses the model's parameter '{name}'.")
    if "Rt" in variant.effective_names() - reached(_entries(model, "flows"), parameters):
        for name in (*_set_names(document), *_targets(document)):
            if name == "Rt" and "Rt" in model.get("parameters", {}):
                variant.warn(f"{name.place}: No flow uses 'Rt', so changing it does not change the epidemic.")


def _effective_in(document: Entries) -> set[str]:
    model = Entries.at(document.place)
    if isinstance(document.get("model"), Text | Entries):
        with suppress(InputError):
            model = load_model(document["model"], [])
    return effective_names(document, model)


def _mapping(document: Any, key: str) -> dict[Any, Any]:
    section = document.get(key) if isinstance(document, dict) else None
    return section if isinstance(section, dict) else {}


def _entries(document: Any, key: str) -> list[Any]:
    return list(_mapping(document, key).values())


def _parameters(document: Entries, model: Entries) -> dict[str, Any]:
    return {**_mapping(model, "parameters"), **_mapping(document, "parameters")}


def _set_names(layer: Entries) -> list[Text]:
    return [name for name, value in _mapping(layer, "parameters").items() if value is not None]


def _targets(document: Entries) -> Iterator[Text]:
    for intervention in _entries(document, "interventions"):
        yield from (*_mapping(intervention, "set"), *_mapping(intervention, "multiply"))


def _expressions(written: Any) -> Iterator[str]:
    if isinstance(written, str):
        yield written
    elif isinstance(written, list):
        for item in written:
            yield from _expressions(item)
    elif isinstance(written, dict):
        for key, value in written.items():
            if key in ("steps", "linear") and isinstance(value, dict):
                yield from value
            if key not in _NOT_EXPRESSIONS:
                yield from _expressions(value)

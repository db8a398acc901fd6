"""Nothing silently has no effect: errors and warnings for names that are set, swept or fitted in vain."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property

from epirun.errors import InputError, Place, Problem, did_you_mean, suggest
from epirun.scenario.document import Entries, Text
from epirun.scenario.labels import valued
from epirun.scenario.model_files import is_builtin, model_document
from epirun.scenario.names import all_parameters, effective_names, entries_at, mapping_at, reached
from epirun.scenario.spec import Spec
from epirun.scenario.variant import Variant


def check_varied(names: Mapping[str, Place], verb: str, variants: Sequence[Variant]) -> None:
    """Refuse the names that `verb` ("Sweeping", say) would change in none of the variants."""
    if problems := varied_in_vain(names, verb, variants):
        raise InputError(problems)


def varied_in_vain(names: Mapping[str, Place], verb: str, variants: Sequence[Variant]) -> list[Problem]:
    """The problems that `check_varied` raises."""
    problems, in_use = [], _InUse(variants)
    for name, place in names.items():
        if any(variant.can_vary(name) for variant in variants):
            continue
        compartments = [f"initial.{state}" for variant in variants for state in variant.model_keys.compartments]
        if name.startswith("initial.") or f"initial.{name}" in compartments:
            remedy = suggest(f"initial.{name.removeprefix('initial.')}", compartments)
            problems.append(Problem(f"'{name}' is not a parameter or an initial count.", place, remedy))
        elif name.partition(".")[0] in Spec.model_fields:
            remedy = "Only parameters, `population` and initial counts (initial.E) can be changed in this way."
            problems.append(Problem(f"'{name}' is not a parameter.", place, remedy))
        elif "." in name and name.partition(".")[0] in in_use.interventions:
            remedy = "Add a parameter, write its name in the intervention, as in `from: begins`, and change that."
            problems.append(Problem(f"'{name}' is not a parameter.", place, remedy))
        else:
            problems.append(_no_effect(name, place, verb, in_use))
    return problems


class _InUse:
    """What reaches a result in some variants. It is gathered once, since each of thousands may have a fault."""

    def __init__(self, variants: Sequence[Variant]):
        self._variants = variants

    @cached_property
    def modelled(self) -> list[Variant]:
        return [variant for variant in self._variants if variant.spec.model is not None]

    @cached_property
    def interventions(self) -> set[str]:
        return {name for variant in self._variants for name in variant.spec.interventions or {}}

    @cached_property
    def parameters(self) -> list[str]:
        return list(dict.fromkeys(known for variant in self.modelled for known in variant.effective_parameters()))


def _no_effect(name: str, place: Place, verb: str, in_use: _InUse) -> Problem:
    """The problem of setting, sweeping or fitting a name that reaches nothing in any of the variants."""
    modelled, useful = in_use.modelled, in_use.parameters
    if not modelled:
        return Problem(f"{verb} '{name}' has no effect, since there is no `model`.", place, "Remove it.")
    derived = mapping_at(modelled[0].model_keys.document, "parameters").get(name)
    inputs = [known for known in useful if known in reached([derived], {})]
    remedy = did_you_mean(name, useful)
    if inputs:
        remedy = f"The model works it out from {', '.join(inputs)}. Change those."
    elif not remedy:
        remedy = f"Use it in an expression, or remove it. In use are {', '.join(useful[:20]) or 'none'}."
    return Problem(f"{verb} '{name}' has no effect: no flow, output or metric uses it.", place, remedy)


def check_settings(
    layers: Sequence[Entries], stages: Sequence[Entries], variants: Sequence[Variant], problems: list[Problem]
) -> None:
    """Note each parameter that is set but reaches no result: as a problem, or as a warning if another variant uses it.

    `layers[i]` is a file of the `extends` chain, and `stages[i]` all the files up to it, merged.
    """
    in_variants = set().union(*(variant.effective_names() for variant in variants))
    in_stages, in_use = [_effective_in(stage) for stage in stages], _InUse(variants)
    still_set = {(key, key.place) for variant in variants for key in variant.spec.parameters or {}}
    for index, layer in enumerate(layers):
        for name in _set_names(layer):
            # A name that a later override left unused had an effect when it was written.
            if (name, name.place) in still_set and name not in in_variants.union(*in_stages[index:]):
                problems.append(_no_effect(name, name.place, "Setting", in_use))
    for variant in variants:
        own, effective = variant.effective_names(), list(_targets(variant.source.document))
        for name in (*_set_names(variant.source.own), *effective):
            is_known = name in variant.parameters
            verb = "Changing" if name in effective else "Setting"
            if is_known and name not in in_variants:
                problems.append(_no_effect(name, name.place, verb, in_use))
            elif is_known and name not in own:
                variant.warn(f"{name.place}: {verb} '{name}' has no effect in this variant.")


def warn_of_idle_names(variant: Variant) -> None:
    """Warn of a model's own defaults that nothing uses, and of an `Rt` that is reported but drives nothing."""
    document, model = variant.source.document, variant.model_keys.document
    parameters = all_parameters(document, model)
    shown = variant.effective_names() | reached([Text("Rt", document.place)], parameters)
    in_model = reached([*entries_at(model, "flows"), *entries_at(model, "outputs")], model.get("parameters", {}))
    for name in model.get("parameters", {}):
        if name not in shown | in_model and not is_builtin(name):
            variant.warn(f"{name.place}: Nothing uses the model's parameter '{name}'.")
    if "Rt" in variant.effective_names() - reached(entries_at(model, "flows"), parameters):
        for name in (*_set_names(document), *_targets(document)):
            if name == "Rt" and "Rt" in model.get("parameters", {}):
                variant.warn(f"{name.place}: No flow uses 'Rt', so changing it does not change the epidemic.")


def _effective_in(document: Entries) -> set[str]:
    model = Entries.at(document.place)
    if isinstance(document.get("model"), Text | Entries):
        with suppress(InputError):
            model = model_document(document["model"], [])
    return effective_names(document, model)


def _set_names(layer: Entries) -> list[Text]:
    return [name for name, value in valued(mapping_at(layer, "parameters")).items() if value is not None]


def _targets(document: Entries) -> Iterator[Text]:
    for intervention in entries_at(document, "interventions"):
        yield from (*mapping_at(intervention, "set"), *mapping_at(intervention, "multiply"))

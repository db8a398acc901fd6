"""A document checked against a section, with each fault in plain words."""

from collections.abc import Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any, Generic, TypeVar

from pydantic import ValidationError

from epirun.errors import Problem, did_you_mean, suggest
from epirun.scenario.document import Entries, Text, place_in, trail
from epirun.scenario.fields import Section
from epirun.scenario.merging import BY_NAME

Checked = TypeVar("Checked", bound=Section)

_BOUNDS = {
    "greater_than": ("gt", "more than"),
    "greater_than_equal": ("ge", "at least"),
    "less_than": ("lt", "less than"),
    "less_than_equal": ("le", "at most"),
}
_REMOVING = ("model", "flows", "outputs", "parameters", "compartment_labels")
_SHAPES = {
    "string_type": ("a single value", "Write one number, name or expression."),
    "dict_type": ("a mapping", "Write it as {key: value}, or as indented `key: value` lines."),
    "model_type": ("a mapping", "Write it as {key: value}, or as indented `key: value` lines."),
    "list_type": ("a list", "Write it as [first, second]."),
}


@dataclass
class Validated(Generic[Checked]):
    """A checked section and its document. Both lack the faulty parts, so that the search for other faults can go on."""

    spec: Checked
    document: Entries
    # The keys that led to each faulty part, and what it held.
    removed: dict[tuple[str, ...], Any]


def validated(
    section: type[Checked], document: Entries, problems: list[Problem], remedies: Mapping[str, str] | None = None
) -> Validated[Checked]:
    """Check a document against a section, all of whose keys must be optional. Its faults go to `problems`.

    `remedies` are for unknown keys at the top, of which the caller may know more than the section does.
    """
    removed: dict[tuple[str, ...], Any] = {}
    while True:
        valid_keys: dict[int, list[str]] = {}
        try:
            spec = section.model_validate(document, context=valid_keys)
        except ValidationError as error:
            faults: list[Any] = error.errors(include_url=False)
        else:
            return Validated(spec, _without_nulls(document), removed)
        if not removed:
            problems += _described(faults, document, valid_keys, remedies or {})
        for fault in faults:
            document = _pruned(document, fault["loc"], removed)


def _without_nulls(document: Any) -> Any:
    """A key of a section that is `null` is as good as absent. In a model it may yet remove an entry."""
    if not isinstance(document, Entries):
        return document
    kept = {
        key: value if key in _REMOVING else _without_nulls(value)
        for key, value in document.items()
        if value is not None
    }
    return Entries.at(document.place, kept)


def _pruned(document: Entries, keys: tuple[Any, ...], removed: dict[tuple[str, ...], Any]) -> Entries:
    top = keys[0]
    section = document.get(top)
    if top in BY_NAME and isinstance(section, Entries) and len(keys) > 1:
        removed.setdefault((top, keys[1]), section.get(keys[1]))
        rest = section.without(keys[1])
        if top == "parameters" and keys[1] in section:
            key = section.key(keys[1])
            rest[key] = Text("1", key.place)
        return Entries.at(document.place, {**document, top: rest})
    removed.setdefault((top,), section)
    return document.without(top)


def _described(
    faults: list[Any], document: Entries, valid_keys: dict[int, list[str]], remedies: Mapping[str, str]
) -> list[Problem]:
    unknown = [fault["loc"] for fault in faults if fault["type"] == "extra_forbidden"]
    problems = []
    for fault in faults:
        *above, key = fault["loc"]
        misspelt = get_close_matches(str(key), [keys[-1] for keys in unknown if list(keys[:-1]) == above])
        if fault["type"] == "missing" and misspelt:
            continue
        holder = [document, *(value for _, value in trail(document, tuple(above)))][-1]
        message, remedy = _words(fault, document, valid_keys.get(id(holder), []))
        if not above:
            remedy = remedies.get(key, remedy)
        problems.append(Problem(message, place_in(document, fault["loc"]), remedy))
    return problems


def _words(fault: Any, document: Entries, valid: list[str]) -> tuple[str, str]:
    kind, value, context = fault["type"], fault["input"], fault.get("ctx", {})
    keys = [str(key) for key, _ in trail(document, fault["loc"]) if isinstance(key, str)]
    path = f"`{'.'.join(keys)}`"
    if kind == "extra_forbidden":
        within = f" of `{'.'.join(keys[:-1])}`" if keys[:-1] else ""
        return f"'{keys[-1]}' is not a key{within}.", _remedy_for_key(keys, valid, document)
    if kind == "missing":
        return f"{path} has no `{fault['loc'][-1]}`.", "Add it."
    if value is None or value == "":
        return f"{path} has no value.", "Give it one, or delete the key. `null` removes an inherited entry."
    if kind == "value_error":
        return f"In {path}: {context['error']}", ""
    if kind in _SHAPES:
        return f"{path} must be {_SHAPES[kind][0]}, not {_shown(value)}.", _SHAPES[kind][1]
    if kind == "literal_error":
        options = [word.strip("' ") for word in context["expected"].replace(" or ", ", ").split(",")]
        return f"{path} cannot be {_shown(value)}.", suggest(str(value), options)
    if kind in _BOUNDS:
        bound, words = _BOUNDS[kind]
        digits = 20 if context[bound] % 1 == 0 else 12
        return f"{path} is {_shown(value)}.", f"It must be {words} {context[bound]:,.{digits}g}."
    if kind == "too_short":
        return f"{path} has too few entries.", f"Give {context['min_length']} or more."
    return f"{path} is {_shown(value)}.", f"{fault['msg']}."


def _remedy_for_key(keys: list[str], valid: list[str], document: Entries) -> str:
    remedy = suggest(keys[-1], valid, most=30)
    if len(keys) == 1 and not did_you_mean(keys[0], valid) and isinstance(document[keys[0]], Text):
        return f"A parameter goes under `parameters`. {remedy}"
    return remedy


def _shown(value: Any) -> str:
    if isinstance(value, dict | list):
        return "a mapping" if isinstance(value, dict) else "a list"
    return f"'{str(value)[:60]}'"

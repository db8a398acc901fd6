"""Which names a scenario's expressions mention. This reads YAML as typed, since it must work on faulty parts too."""

import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from epirun.expressions.parser import IDENTIFIER
from epirun.scenario.document import Entries
from epirun.scenario.labels import LABEL_KEYS, valued

NameFinder = Callable[[Any], set[str]]

_NAME = re.compile(rf"(?<![\w.]){IDENTIFIER}")
# The keys whose values are labels or paths, though they may look like names.
_NOT_EXPRESSIONS = ("where", "priority", "by", "file", "url", "column", "series", "noise", "compare", "of", "first_row")


def names_in(written: Any) -> set[str]:
    """The names in all expressions within a value."""
    # Only here: further down, `label` or `unit` may name a group or a parameter.
    written = written.without(*LABEL_KEYS) if isinstance(written, Entries) else written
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
    """The names that reach a flow, output, initial value, metric, intervention, weight, order, observation or goal."""
    sections = ("initial", "disease_free", "metrics", "interventions", "mixing", "movement")
    sources = [*entries_at(model, "flows"), *entries_at(model, "outputs"), document.get("population")]
    sources += [entry for key in sections for entry in entries_at(document, key)]
    sources += [*entries_at(document.get("space"), "diffusion"), *entries_at(document, "fractional")]
    sources += entries_at(document.get("fit"), "observe")
    goals = mapping_at(document, "optimise")
    sources += [goals.get("minimise"), goals.get("maximise"), *entries_at(goals, "subject_to")]
    return reached(sources, all_parameters(document, model), find)


def mapping_at(document: Any, key: str) -> dict[Any, Any]:
    """The mapping under a key. Empty if there is none, or something else."""
    section = document.get(key) if isinstance(document, dict) else None
    return section if isinstance(section, dict) else {}


def entries_at(document: Any, key: str) -> list[Any]:
    """The values of the mapping under a key."""
    return list(mapping_at(document, key).values())


def all_parameters(document: Entries, model: Entries) -> dict[str, Any]:
    """The model's parameters, with the scenario's own laid over them."""
    return valued(mapping_at(model, "parameters")) | valued(mapping_at(document, "parameters"))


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

"""How labels, units and a flow's groups pass from one layer of a scenario to the next. This reads YAML as typed."""

from collections.abc import Collection
from typing import Any

from epirun.scenario.document import Entries, Text

LABEL_KEYS = ("label", "unit")


def only_labels(entry: Any) -> bool:
    """Whether an entry gives a label or a unit, and leaves the rest as it is inherited."""
    return isinstance(entry, dict) and bool(entry) and entry.keys() <= set(LABEL_KEYS)


def only_selects(flow: Any) -> bool:
    """Whether a flow says only whom it serves, and leaves the rest as it is inherited."""
    return isinstance(flow, dict) and bool(flow) and flow.keys() <= {"where", "priority"}


def valued(parameters: dict[Any, Any]) -> dict[Any, Any]:
    """The parameters that are given a value, and not a label alone."""
    return {name: entry for name, entry in parameters.items() if not only_labels(entry)}


def replacing(section: str, old: Any, new: Any, key: Text) -> Any:
    """What stands in place of the inherited entry `old` of a section.

    A parameter with a new value is the same quantity, and keeps its labels. A new output or metric is not.
    """
    if section == "flows" and only_selects(new) and isinstance(old, Entries):
        return Entries.at(new.place, {**old.without(*new), **new})
    if old is None or section not in ("parameters", "outputs", "metrics"):
        return new
    if only_labels(new):
        return Entries.at(new.place, _as_entries(old, key) | new)
    labels = {name: old[name] for name in old if name in LABEL_KEYS} if isinstance(old, dict) else {}
    if section != "parameters" or not labels:
        return new
    own = _as_entries(new, key)
    return Entries.at(own.place, own | {name: text for name, text in labels.items() if name not in own})


def without_labels(entry: Any, keys: Collection[str]) -> Any:
    """An entry as it would be without these keys, as far as they are labels. It may then be empty."""
    if not isinstance(entry, dict):
        return entry
    return {key: value for key, value in entry.items() if key not in keys or key not in LABEL_KEYS}


def _as_entries(entry: Any, key: Text) -> Entries:
    return entry if isinstance(entry, Entries) else Entries.at(key.place, {Text("value", key.place): entry})

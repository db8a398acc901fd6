"""One layer of a scenario over another."""

from collections.abc import Collection
from typing import Any

from epirun.errors import Problem, suggest
from epirun.scenario.document import Entries, Text
from epirun.scenario.labels import replacing

BY_NAME = ("parameters", "initial", "interventions", "variants", "metrics", "data", "where")


def merged(below: Entries, above: Entries, problems: list[Problem], by_name: Collection[str] = BY_NAME) -> Entries:
    """`above` laid over `below`. The sections in `by_name` merge entry by entry, and other keys are replaced whole.

    `null` removes a key or an entry. A `model` with nothing but `flows` changes those of the model below.
    """
    result = Entries.at(below.place if below else above.place, below)
    for key, value in above.items():
        if value is None:
            # A misspelt key stays, to be refused with the other unknown ones.
            result.pop(key) if key in result else result.replace(key, None)
        elif key == "model" and key in result and _only_changes_flows(value):
            result.replace(key, _with_flows(result[key], value))
        elif key in by_name and value == "":
            continue
        elif key in by_name and isinstance(value, Entries):
            inherited = result.get(key)
            result.replace(key, _section(key, inherited if isinstance(inherited, Entries) else None, value, problems))
        else:
            result.replace(key, value)
    return result


def _only_changes_flows(model: Any) -> bool:
    flows = model.get("flows") if isinstance(model, Entries) and len(model) == 1 else None
    return isinstance(flows, Entries) and None not in flows.values()


def _with_flows(inherited: Any, changes: Entries) -> Entries:
    """The inherited model, which may be a name, with other flows."""
    if not isinstance(inherited, Entries):
        return Entries.at(changes.place, {Text("extends", changes.place): inherited, **changes})
    own = inherited.get("flows")
    flows = _section("flows", own if isinstance(own, Entries) else None, changes["flows"], [])
    return Entries.at(inherited.place, {**inherited, changes.key("flows"): flows})


def with_file(draws: Any, new: Any) -> Any:
    """The draws of a file, given as a path or a section, beside any distributions that the old `draws` state."""
    if not isinstance(draws, Entries) or "sample" not in draws:
        return new
    section = new if isinstance(new, Entries) else {Text("file", new.place): new}
    return Entries.at(draws.place, {**draws.without("file", "variant", "count"), **section})


def _section(name: str, below: Entries | None, above: Entries, problems: list[Problem]) -> Entries:
    section = Entries.at(above.place, below or {})
    for key, value in above.items():
        if value is not None:
            section[key] = replacing(name, section.get(key), value, key)
        elif key in section:
            del section[key]
        else:
            remedy = suggest(key, below) if below else "Give it a value, or delete the line."
            if name == "variants":
                remedy += " A variant with no changes is written {}."
            problems.append(
                Problem(f"`null` removes '{key}', but no such entry of `{name}` is inherited.", key.place, remedy)
            )
    # An entry keeps its position, and takes the place at which its key was last written.
    latest = {key: key for key in above}
    return Entries.at(above.place, {latest.get(key, key): value for key, value in section.items()})

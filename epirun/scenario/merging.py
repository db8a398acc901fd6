"""One layer of a scenario over another."""

from collections.abc import Collection

from epirun.errors import Problem, suggest
from epirun.scenario.document import Entries
from epirun.scenario.labels import replacing

BY_NAME = ("parameters", "initial", "interventions", "variants", "metrics", "data", "where")


def merged(below: Entries, above: Entries, problems: list[Problem], by_name: Collection[str] = BY_NAME) -> Entries:
    """`above` laid over `below`. The sections in `by_name` merge entry by entry, and other keys are replaced whole.

    `null` removes a key or an entry.
    """
    result = Entries.at(below.place if below else above.place, below)
    for key, value in above.items():
        if value is None:
            # A misspelt key stays, to be refused with the other unknown ones.
            result.pop(key) if key in result else result.replace(key, None)
        elif key in by_name and value == "":
            continue
        elif key in by_name and isinstance(value, Entries):
            inherited = result.get(key)
            result.replace(key, _section(key, inherited if isinstance(inherited, Entries) else None, value, problems))
        else:
            result.replace(key, value)
    return result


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

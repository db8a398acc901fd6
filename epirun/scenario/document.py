"""A scenario as it was typed: text, mappings and lists that know where they stand."""

import datetime
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from epirun.errors import InputError, Place


class Text(str):
    """A scalar or a key. A path in it is relative to `folder`. A key with no value has empty text."""

    place: Place
    folder: Path

    def __new__(cls, text: str, place: Place, folder: Path = Path()) -> "Text":
        """Text that was written at `place`."""
        made = super().__new__(cls, text)
        made.place, made.folder = place, folder
        return made

    def __reduce__(self) -> tuple[Any, ...]:
        return Text, (str(self), self.place, self.folder)

    @property
    def path(self) -> Path:
        """The text as a path, taken from the folder of the file that gave it."""
        return self.folder / os.path.expanduser(self.replace("\\", "/"))  # noqa: PTH111 (never raises)


class Entries(dict[Any, Any]):
    """A mapping whose keys are `Text`. The value None is a written `null`."""

    place: Place

    @classmethod
    def at(cls, place: Place, entries: Any = ()) -> "Entries":
        """A mapping that was written at `place`."""
        made = cls(entries)
        made.place = place
        return made

    def key(self, name: str) -> Text:
        """The key itself, with its place."""
        return next(key for key in self if key == name)  # type: ignore[no-any-return]

    def replace(self, key: Text, value: Any) -> None:
        """Set an entry in its old position. A plain assignment would keep the old key's place."""
        if key in self:
            pairs = [(key if old == key else old, held) for old, held in self.items()]
            self.clear()
            self.update(pairs)
        self[key] = value

    def without(self, *names: str) -> "Entries":
        """A copy that lacks these keys."""
        unwanted = set(names)
        return Entries.at(self.place, {key: value for key, value in self.items() if key not in unwanted})


def from_python(value: Any, place: Place, folder: Path = Path()) -> Any:
    """A document from ordinary dicts, lists, numbers and dates, all of it said to stand at `place`."""
    if value is None or isinstance(value, Text | Entries):
        return value
    if isinstance(value, Mapping):
        pairs = [(from_python(key, place, folder), from_python(v, place, folder)) for key, v in value.items()]
        return Entries.at(place, pairs)
    if hasattr(value, "tolist"):
        return from_python(value.tolist(), place, folder)
    if isinstance(value, list | tuple | range):
        return [from_python(item, place, folder) for item in value]
    if isinstance(value, bool):
        return Text(str(value).lower(), place, folder)
    if isinstance(value, str | int | float | datetime.date | Path):
        return Text(str(value), place, folder)
    message = f"A scenario cannot hold a {type(value).__name__}."
    raise InputError(message, place, "Use text, numbers, dates, lists and dicts.")


def trail(document: Any, keys: tuple[Any, ...]) -> list[tuple[Any, Any]]:
    """The (key, value) pairs on the way down. A key that is not there is passed over."""
    found = []
    for key in keys:
        if isinstance(document, Entries) and key in document:
            key, document = document.key(key), document[key]
        elif isinstance(document, list) and isinstance(key, int) and key < len(document):
            document = document[key]
        else:
            continue
        found.append((key, document))
    return found


def place_in(document: Entries, keys: tuple[Any, ...]) -> Place:
    """Where the value at `keys` was written, or else the nearest thing that holds it."""
    places = [document.place]
    for key, value in trail(document, keys):
        places += [part.place for part in (value, key) if hasattr(part, "place")]
    return places[-1]

"""What to read from a file, and the log of how it was read."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from epirun.errors import Place


@dataclass(frozen=True)
class Filter:
    """Keep the rows in which `column` has one of `values`."""

    column: str
    values: Sequence[str]
    place: Place | None = None


@dataclass(frozen=True)
class SeriesRequest:
    """The keys of a series under `data`. With no `kind`, the values decide between new and cumulative."""

    path: Path
    name: str = ""
    kind: Literal["new", "cumulative", "level", "linelist"] | None = None
    date: Sequence[str] | None = None
    column: str | None = None
    where: Sequence[Filter] = ()
    combine: Literal["sum", "mean", "min", "max", "first", "last"] | None = None
    missing: Literal["unknown", "zero"] = "unknown"
    negatives: Literal["revise", "keep", "error"] = "revise"
    scale: float = 1.0
    first: datetime.date | int | None = None
    last: datetime.date | int | None = None
    as_of: str | None = None
    reported: str | None = None
    sheet: str | None = None
    date_format: str | None = None
    dated_by: Literal["last", "first"] | None = None
    decimal: Literal["point", "comma"] | None = None
    encoding: str | None = None
    # Whether the file's other places are read too, so that they share its last date.
    is_one_of_many: bool = False
    # Where each key was written, for errors; under "" stands the series as a whole.
    places: Mapping[str, Place] = field(default_factory=dict)

    def place(self, key: str = "") -> Place:
        """Where a key was written, or else where the series was, or else the data file."""
        return self.places.get(key) or self.places.get("") or Place(str(self.path))


@dataclass(frozen=True)
class Guess:
    """The likelier kind of a series, and what speaks against being sure of it, if anything does."""

    kind: Literal["new", "cumulative", "linelist"]
    doubt: str = ""


@dataclass
class Log:
    """How a file was read, and what was dropped, changed or assumed."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    guess: Guess | None = None

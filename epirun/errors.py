"""The errors that reach a user, each with its place and a remedy."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any


@dataclass(frozen=True)
class Place:
    """A file and line, or a command-line option."""

    file: str
    line: int | None = None

    def __str__(self) -> str:
        return self.file if self.line is None else f"{self.file}:{self.line}"


@dataclass(frozen=True)
class Problem:
    """What is wrong, where, and what to do about it. Both texts are whole sentences."""

    message: str
    place: Place | None = None
    remedy: str = ""

    def __str__(self) -> str:
        text = f"{self.message} {self.remedy}".strip()
        return f"{self.place}: {text}" if self.place else text


class EpirunError(Exception):
    """Base of the errors that epirun raises on purpose."""


class InputError(EpirunError):
    """A scenario, data file or option is wrong. The command line exits with 2."""

    def __init__(self, problem: str | Iterable[Problem], place: Place | None = None, remedy: str = ""):
        found = [Problem(problem, place, remedy)] if isinstance(problem, str) else problem
        self.problems = tuple(dict.fromkeys(found))
        super().__init__("\n".join(map(str, self.problems)))

    def __reduce__(self) -> tuple[Any, ...]:
        # Another process hands its errors back with their places.
        return InputError, (self.problems,)


class RunError(EpirunError):
    """A computation or a write failed. The command line exits with 1.

    Where only a part failed, such as one variant's forecast, `result` holds the rest.
    """

    def __init__(self, message: str, result: Any = None):
        super().__init__(message)
        self.result = result


class Interrupted(KeyboardInterrupt):
    """Ctrl-C, once the work that was done has been written. `result` holds it."""

    def __init__(self, result: Any = None):
        super().__init__()
        self.result = result


@contextmanager
def collected(problems: list[Problem]) -> Iterator[None]:
    """Add an InputError's problems to the list and go on, so that all faults can be reported at once."""
    try:
        yield
    except InputError as error:
        problems += error.problems


def did_you_mean(word: str, options: Iterable[str]) -> str:
    """A remedy that names the nearest valid spellings. Empty if none is near."""
    by_folded, folded = {option.casefold(): option for option in options}, word.casefold()
    close = [folded] if folded in by_folded else get_close_matches(folded, by_folded, n=3, cutoff=0.6)
    return "Did you mean " + " or ".join(f"'{by_folded[match]}'" for match in close) + "?" if close else ""


def suggest(word: str, options: Iterable[str], most: int = 12) -> str:
    """A remedy that names the nearest valid spellings, or else lists up to `most` valid ones."""
    valid = list(dict.fromkeys(options))
    if not valid:
        return "There are none to choose from."
    more = f" and {len(valid) - most} more" if len(valid) > most else ""
    return did_you_mean(word, valid) or f"Choose from {', '.join(valid[:most])}{more}."

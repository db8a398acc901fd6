"""YAML to a document. Scalars stay as typed, so `NO` is not false and `01001` keeps its zero."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from epirun.data.decoding import BYTE_ORDER_MARKS
from epirun.errors import InputError, Place, Problem, suggest
from epirun.scenario.document import Entries, Text
from epirun.scenario.flow_style import Scalar, has_decimal_commas, rejoined_items, rejoined_pairs

MOST_BYTES = 10_000_000
MOST_VALUES = 1_000_000
MOST_DEPTH = 40

_NULLS = ("null", "Null", "NULL", "~")
_PLAIN_TAGS = (None, "!", *(f"tag:yaml.org,2002:{kind}" for kind in ("str", "int", "float", "map", "seq")))


def read_yaml(path: Path, problems: list[Problem], named_at: Place | None = None) -> Entries:
    """The mapping in a file. Faults that leave the rest readable go to `problems`."""
    try:
        with path.open("rb") as file:
            content = file.read(MOST_BYTES + 1)
    except (OSError, ValueError) as error:
        raise _unreadable(path, error, named_at) from None
    if len(content) > MOST_BYTES:
        message = f"The file is larger than {MOST_BYTES // 10**6} MB."
        raise InputError(message, Place(str(path)), "Keep large tables in CSV files, and name those.")
    return parse_yaml(_decoded(content), str(path), path.parent, problems)


def parse_yaml(text: str, file: str, folder: Path, problems: list[Problem]) -> Entries:
    """The one mapping in some YAML text. Paths in it are relative to `folder`."""
    text = re.sub(r"\r\n?", "\n", text).rstrip("\x1a\x00")
    # Text pasted from a web page is spaced with no-break spaces.
    text = re.sub(r"(?m)(?:^|(?<=[:,-]))[ \xa0]+", lambda match: " " * len(match[0]), text)
    try:
        documents = _Composer(text, file, folder, problems).documents()
    except yaml.YAMLError as error:
        raise InputError([*problems, _syntax_problem(error, text, file)]) from None
    if len(documents) > 1:
        message = "The file holds several YAML documents."
        raise InputError(message, Place(file), "Keep one scenario in a file, and put the others under `variants`.")
    if not documents or not isinstance(documents[0], Entries):
        message = "The file is not a mapping of keys to values." if documents else "The file is empty."
        raise InputError(message, Place(file, 1), "`epirun init` writes a scenario to start from.")
    return documents[0]


def _unreadable(path: Path, error: Exception, place: Place | None) -> InputError:
    if not isinstance(error, FileNotFoundError):
        reason = getattr(error, "strerror", error)
        return InputError(f"{path} cannot be read: {reason}.", place, "Name a YAML file.")
    others = sorted(other.name for other in path.parent.glob("*.y*ml"))
    remedy = suggest(path.name, others) if others else "Check the path."
    if place is None:
        remedy += " `epirun init` writes a scenario, and `epirun init --example` lists the examples."
    return InputError(f"There is no file {path}.", place, remedy)


def _decoded(content: bytes) -> str:
    encoding = next((name for mark, name in BYTE_ORDER_MARKS.items() if content.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in content[:2]:
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
    try:
        return content.decode(encoding).lstrip("\ufeff")
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")


def _syntax_problem(error: yaml.YAMLError, text: str, file: str) -> Problem:
    if not isinstance(error, yaml.MarkedYAMLError) or error.problem_mark is None:
        odd = re.search(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f]", text)
        place = Place(file, text.count("\n", 0, odd.start()) + 1 if odd else None)
        return Problem("The file holds a control character.", place, "Save it as plain text, in UTF-8.")
    lines = text.split("\n")
    index = min(error.problem_mark.line, len(lines) - 1)
    context, line = error.context or "", lines[index]
    if "\t" in line.partition("#")[0]:
        return Problem("This line holds a tab, which YAML forbids.", Place(file, index + 1), "Indent with spaces.")
    if ("flow" in context or "quoted" in context or "simple key" in context) and error.context_mark:
        index = min(error.context_mark.line, len(lines) - 1)
    if "flow" in context:
        remedy = "Close every { and [, put commas between entries, and quote text that holds : [ ] { or }."
    elif "quoted" in context:
        remedy = "Close the quotation mark. Within double quotes, write a path with / in place of \\."
    elif "mapping values" in (error.problem or ""):
        remedy = "Check the indentation and the colon on the line above, and quote text that holds ': '."
    else:
        remedy = "Write `key: value`, line up the keys of one mapping, and quote text that begins with a sign."
    message = f"'{lines[index].strip()[:80]}' is not valid YAML: {error.problem}."
    return Problem(message, Place(file, index + 1), remedy)


class _Composer:
    def __init__(self, text: str, file: str, folder: Path, problems: list[Problem]):
        self.events: Iterator[Any] = yaml.parse(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))
        self.file, self.folder, self.problems = file, folder, problems
        # Each anchor's value, how many values it holds, and how deep it is.
        self.anchors: dict[str, tuple[Any, int, int]] = {}
        self.count = self.deepest = 0

    def documents(self) -> list[Any]:
        found = [
            self.finished(self.node(next(self.events), 0))
            for event in self.events
            if isinstance(event, yaml.DocumentStartEvent)
        ]
        return [document for document in found if document not in ("", None)]

    def node(self, event: Any, depth: int) -> Any:
        place = Place(self.file, event.start_mark.line + 1)
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise InputError(f"'*{event.anchor}' names no earlier anchor.", place, "Define it, or quote it.")
            value, count, height = self.anchors[event.anchor]
            self.tally(count, depth + height, place)
            return value
        if event.tag not in _PLAIN_TAGS:
            raise InputError(f"The YAML tag '{event.tag}' has no meaning in a scenario.", place, "Remove it.")
        before, deepest, self.deepest = self.count, self.deepest, depth
        self.tally(1, depth, place)
        if isinstance(event, yaml.ScalarEvent):
            value = Scalar(event.value, not event.style and not event.tag, event.start_mark, event.end_mark)
        else:
            parts = []
            while not isinstance(inner := next(self.events), yaml.CollectionEndEvent):
                parts.append(self.node(inner, depth + 1))
            gather = self.mapping if isinstance(event, yaml.MappingStartEvent) else self.sequence
            value = gather(parts, event.flow_style, place)
        if event.anchor:
            self.anchors[event.anchor] = (value, self.count - before, self.deepest - depth)
        self.deepest = max(deepest, self.deepest)
        return value

    def tally(self, count: int, depth: int, place: Place) -> None:
        self.count += count
        self.deepest = max(self.deepest, depth)
        if self.count > MOST_VALUES:
            message = f"With its aliases expanded, the file holds more than {MOST_VALUES:,} values."
            raise InputError(message, place, "Use fewer aliases, and keep large tables in CSV files.")
        if depth > MOST_DEPTH:
            raise InputError(f"The file is nested more than {MOST_DEPTH} deep.", place, "Flatten it.")

    def finished(self, value: Any, as_key: bool = False) -> Any:
        if not isinstance(value, Scalar):
            return value
        if value.plain and value.text in _NULLS and not as_key:
            return None
        return Text(value.text, Place(self.file, value.start.line + 1), self.folder)

    def sequence(self, items: list[Any], in_brackets: bool, place: Place) -> list[Any]:
        if in_brackets and has_decimal_commas(items):
            remedy = "Write a point (0.5), and put a space after each comma between values."
            self.problems.append(Problem("This list seems to hold a decimal comma.", place, remedy))
        return [self.finished(item) for item in (rejoined_items(items) if in_brackets else items)]

    def mapping(self, parts: list[Any], in_braces: bool, place: Place) -> Entries:
        pairs = list(zip(parts[::2], parts[1::2], strict=True))
        entries, merged = Entries.at(place), Entries.at(place)
        for written, held in rejoined_pairs(pairs) if in_braces else pairs:
            key, value = self.finished(written, as_key=True), self.finished(held)
            if not isinstance(key, Text):
                raise InputError("A key here is a mapping or a list.", place, "Remove the extra brackets.")
            sources = value if isinstance(value, list) else [value]
            if key == "<<" and all(isinstance(source, Entries) for source in sources):
                for source in reversed(sources):
                    merged.update(source)
            elif key in entries:
                message = f"'{key}' is given twice, first on line {entries.key(key).place.line}."
                self.problems.append(Problem(message, key.place, "Keep one of the duplicates, or rename one."))
            elif value == "" and re.search(r"\w[:=]\S", key):
                self.problems.append(Problem(f"'{key}' has no value.", key.place, "Write it as `key: value`."))
            else:
                entries[key] = value
        return Entries.at(place, {**merged.without(*entries), **entries}) if merged else entries

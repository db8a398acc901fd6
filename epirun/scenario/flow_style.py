"""Within {...} and [...], YAML splits at every comma. This rejoins `max(a, b)` and `0,5`.

A rejoined decimal comma is then refused by name, where it would have been read as 0.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any


@dataclass(frozen=True)
class Scalar:
    """A YAML scalar, with what is needed to tell whether a comma cut it short."""

    text: str
    # Neither quoted nor tagged.
    plain: bool
    # YAML's marks, each with a line and a column.
    start: Any
    end: Any


def rejoined_pairs(pairs: list[tuple[Any, Any]]) -> list[tuple[Any, Any]]:
    """The pairs of a {...} mapping, with the keys and values that a comma split joined again."""
    joined: list[tuple[Any, Any]] = []
    for key, value in pairs:
        last: tuple[Any, Any] = joined[-1] if joined else (None, None)
        last_key, last_value = last
        if _is_blank(value) and _continues(last_value, key):
            joined[-1] = (last_key, _joined(last_value, key))
        elif _is_blank(last_value) and _continues(last_key, key):
            joined[-1] = (_joined(last_key, key), value)
        else:
            joined.append((key, value))
    return joined


def rejoined_items(items: list[Any]) -> list[Any]:
    """The items of a [...] list, with those that a comma within parentheses split joined again."""
    joined: list[Any] = []
    for item in items:
        if joined and _are_plain(joined[-1], item) and _is_open(joined[-1]):
            joined[-1] = _joined(joined[-1], item)
        else:
            joined.append(item)
    return joined


def has_decimal_commas(items: list[Any]) -> bool:
    """Whether a list of whole numbers has a space after some commas and not after others, as [1,5, 2] has."""
    if not _are_plain(*items) or not all(item.text.lstrip("-").isdigit() for item in items):
        return False
    neighbours = [(one, other) for one, other in pairwise(items) if one.end.line == other.start.line]
    return len({_is_glued(one, other) for one, other in neighbours}) == 2


def _are_plain(*values: Any) -> bool:
    return all(isinstance(value, Scalar) and value.plain for value in values)


def _is_blank(value: Any) -> bool:
    return _are_plain(value) and not value.text


def _is_open(scalar: Scalar) -> bool:
    return scalar.text.count("(") > scalar.text.count(")")


def _is_glued(one: Scalar, other: Scalar) -> bool:
    return (one.end.line, one.end.column + 1) == (other.start.line, other.start.column)


def _continues(one: Any, other: Any) -> bool:
    if not _are_plain(one, other):
        return False
    return _is_open(one) or (one.text[-1:].isdigit() and other.text[:1].isdigit() and _is_glued(one, other))


def _joined(one: Scalar, other: Scalar) -> Scalar:
    return Scalar(one.text + ("," if _is_glued(one, other) else ", ") + other.text, True, one.start, other.end)

"""Numbers and lists as a reader wants them, in sentences and in tables."""

import math
from collections.abc import Iterable, Mapping
from typing import Any


def number_text(value: float, digits: int = 4) -> str:
    """At least `digits` significant digits, with commas in the thousands and no exponent at usual sizes."""
    if math.isnan(value):
        return ""
    if 10 ** (digits - 1) <= abs(value) < 1e15:
        return f"{value:,.0f}"
    return f"{value + 0.0:,.{digits}g}"


def rounded_text(value: float) -> str:
    """Three significant digits, for a sentence."""
    return number_text(float(f"{value:.3g}"), 3)


def listing(words: Iterable[str], most: int = 6) -> str:
    """Words joined as in "a, b and c", or "a, b and 3 more" if there are over `most`."""
    shown = list(words)
    shown = shown if len(shown) <= most else [*shown[:most], f"{len(shown) - most:,} more"]
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def merged_sentences(by_variant: Mapping[str, Iterable[str]]) -> list[str]:
    """Each distinct sentence once, headed by its variants unless all of them share it."""
    owners: dict[str, list[str]] = {}
    for name, sentences in by_variant.items():
        for sentence in sentences:
            owners.setdefault(sentence, []).append(name)
    return [f"{listing(names, 8)}: {text}" if len(names) < len(by_variant) else text for text, names in owners.items()]


def cell_text(value: Any) -> str:
    """A value as a table shows it. None and NaN are blank."""
    if isinstance(value, float):
        return number_text(value)
    return "" if value is None else str(value)

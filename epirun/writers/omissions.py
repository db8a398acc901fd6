"""Where not everything can be shown: the first few, and the sentence that says so."""

from collections.abc import Iterable
from typing import TypeVar

# Beyond this many variants or series, a file for each would take minutes, and nobody would open them all.
MOST_OWN_PLOTS = 50
# The variants that get sentences of their own.
MOST_DESCRIBED = 8

Item = TypeVar("Item")


def first_of(items: Iterable[Item], most: int, plural: str, verb: str = "are shown") -> tuple[list[Item], str]:
    """The first `most` items, and a sentence if that leaves any out."""
    every = list(items)
    note = f"Only the first {most:,} of {len(every):,} {plural} {verb}." if len(every) > most else ""
    return every[:most], note


def with_own_plots(items: Iterable[Item], plural: str = "variants") -> tuple[list[Item], list[str]]:
    """The items that get files of their own, and the sentences for `Outcome.undrawn`."""
    chosen, note = first_of(items, MOST_OWN_PLOTS, plural, "get plots of their own")
    remedy = " Choose others with --variant." if plural == "variants" else ""
    return chosen, [note + remedy] if note else []

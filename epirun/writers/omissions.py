"""Where not everything can be shown: the first few, and the sentence that says so."""

from collections.abc import Iterable
from typing import TypeVar

# Beyond this many variants or series, a file for each would take minutes, and nobody would open them all.
MOST_OWN_PLOTS = 50
# The variants that get sentences of their own.
MOST_DESCRIBED = 8
# Beyond this many variants, verdicts and warnings are summed up. A sentence that does so lists only so many names.
MOST_KEPT_APART, MOST_LISTED = 14, 25

Item = TypeVar("Item")


def first_of(items: Iterable[Item], most: int, plural: str, verb: str = "are shown") -> tuple[list[Item], str]:
    """The first `most` items, and a sentence if that leaves any out."""
    every = list(items)
    note = f"Only the first {most:,} of {len(every):,} {plural} {verb}." if len(every) > most else ""
    return every[:most], note


def pages(name: str, items: Iterable[Item], most: int, is_whole: bool) -> dict[str, tuple[list[Item], str]]:
    """By file name, the items of each page of small multiples, and a sentence that says which those are.

    There is only a first page unless `is_whole`.
    """
    every = list(items)
    if not is_whole or len(every) <= most:
        return {name: first_of(every, most, "variants")}
    starts, digits = range(0, len(every), most), len(str(len(every) // most + 1))
    return {
        f"{name}_{page:0{digits}}" if page > 1 else name: (
            every[first : first + most],
            f"Page {page} of {len(starts)}.",
        )
        for page, first in enumerate(starts, 1)
    }


def with_own_plots(items: Iterable[Item], plural: str = "variants") -> tuple[list[Item], list[str]]:
    """The items that get files of their own, and the sentences for `Outcome.undrawn`."""
    chosen, note = first_of(items, MOST_OWN_PLOTS, plural, "get plots of their own")
    remedy = " Choose others with --variant." if plural == "variants" else ""
    return chosen, [note + remedy] if note else []

"""The warnings or errors of many variants, grouped by kind."""

import re
from collections.abc import Iterable, Mapping

from epirun.results import Table, table_from_rows
from epirun.writers.omissions import MOST_KEPT_APART
from epirun.writers.wording import listing, merged_sentences

# A date or a number, or a list of them.
_FIGURE = r"-?\d(?:[\d.,-]*\d)?"
_FIGURES = re.compile(rf"(?:day )?{_FIGURE}(?:(?:, | and | to | through )(?:day )?{_FIGURE}(?: more)?)*")
_MOST_NAMED = 5


def grouped_by_kind(by_variant: Mapping[str, Iterable[str]], are_located: bool) -> list[str]:
    """One sentence for each kind, with the variants that have it and the first one's words.

    A few variants that were written out keep their own sentences, merged only where they are the same.
    """
    if not are_located and len(by_variant) <= MOST_KEPT_APART:
        return merged_sentences(by_variant)
    kinds: dict[str, dict[str, list[str]]] = {}
    for name, sentences in by_variant.items():
        for sentence in sentences:
            kinds.setdefault(_kind(sentence, name), {}).setdefault(name, []).append(sentence)
    return [sentence for owners in kinds.values() for sentence in _summed_up(owners, len(by_variant))]


def warnings_table(by_variant: Mapping[str, Iterable[str]]) -> Table:
    """Every variant's own warnings, a row for each."""
    return table_from_rows({"variant": name, "warning": text} for name, texts in by_variant.items() for text in texts)


def _kind(sentence: str, name: str) -> str:
    """What is left of a sentence without its figures, its plurals and its variant's name."""
    return re.sub(r"s\b", "", _FIGURES.sub("#", sentence.replace(f"'{name}'", "")))


def _summed_up(owners: Mapping[str, list[str]], variants: int) -> list[str]:
    (first, texts), names = next(iter(owners.items())), listing(owners, _MOST_NAMED)
    if all(own == texts for own in owners.values()):
        return texts if len(owners) == variants else [f"{names}: {text}" for text in texts]
    among = f"all {variants:,} variants" if len(owners) == variants else f"{len(owners):,} of {variants:,} ({names})"
    return [f"In {among}, as in {first}: {texts[0]}"]

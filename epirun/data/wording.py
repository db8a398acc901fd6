"""Pieces of the reader's messages, and the matching of names as people type them."""

import html
import re
import unicodedata
from collections.abc import Iterable

PLAIN_MARKS = str.maketrans("’‘`´ʼ–—‐", "'''''---")


def setting(key: str, value: str) -> str:
    """A setting as it is written in a scenario and on the command line."""
    return f"`{key}: {value}` (--{key.replace('_', '-')} {value})"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}" + ("" if number == 1 else "s")


def quoted(texts: Iterable[str], most: int = 6) -> str:
    shown = [f"'{text[:60]}'" for text in texts]
    return ", ".join(shown[:most]) + (f" and {len(shown) - most} more" if len(shown) > most else "")


def fold(text: str) -> str:
    """What two spellings of one label share: all but case, spacing and the form of quotes and accents."""
    plain = unicodedata.normalize("NFKC", text.translate(PLAIN_MARKS)).casefold()
    plain = " ".join(re.sub("[\u200b\u200e\u200f\ufeff]", "", plain).split())
    # Software that holds codes as floats writes 3 as 3.0.
    return re.sub(r"^(\d+)\.0+$", r"\1", plain)


def skeleton(text: str) -> str:
    """Only the letters and digits, without accents or markup."""
    bare = re.sub(r"</?\w+>|\x1b\[[\d;]*m", "", fold(html.unescape(text)))
    return "".join(letter for letter in unicodedata.normalize("NFKD", bare) if letter.isalnum())

"""Pieces of the reader's notes, warnings and errors."""

from collections.abc import Iterable


def setting(key: str, value: str) -> str:
    """A setting as it is written in a scenario and on the command line."""
    return f"`{key}: {value}` (--{key.replace('_', '-')} {value})"


def counted(number: int, noun: str) -> str:
    """A number with its noun, as in "1 row" and "1,200 rows"."""
    return f"{number:,} {noun}" + ("" if number == 1 else "s")


def quoted(texts: Iterable[str], most: int = 6) -> str:
    """The first few texts in quotes, each cut to 60 characters, and the number of the others."""
    shown = [f"'{text[:60]}'" for text in texts]
    return ", ".join(shown[:most]) + (f" and {len(shown) - most} more" if len(shown) > most else "")

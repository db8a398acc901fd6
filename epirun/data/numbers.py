"""Numbers as they are written around the world."""

import re
from typing import Literal

import numpy as np
import polars as pl

from epirun.results import Floats

Decimal = Literal["point", "comma"]

# Marks for a value that is unknown or withheld: NA, dashes, spreadsheet errors, and small counts as "<5" or "1-9".
NO_VALUE = re.compile(
    r"|[-–—.…*?:_x/]+|n[./]?[ad]\.?|#n[/a-z]+|#[a-z/0]+[!?]|nan|nat|null|none|nil|nr|\\n|<na>|s/?[di]|k\.?a\.?"
    r"|missing|unknown|suppressed|not (available|reported)|\[[a-z]\]"
    r"|((<=?|[≤＜]|under|(less|fewer) than) ?\d+|1 ?([-–—~]|to|bis|[aà]) ?\d\d?|\d+ or (less|fewer)) ?[*†]*",
    re.IGNORECASE,
)
# Among counts, any range of small numbers stands for one that is withheld. Elsewhere it may be an age.
HIDDEN_RANGE = re.compile(r"[(\[]?(\d\d?) ?(?:[-–—~]|\.\.|to|bis|[aà]) ?(\d\d?)[)\]]? ?[*†]*", re.IGNORECASE)
MARKS = {"point": (".", ","), "comma": (",", ".")}
# Full-width, Arabic, Persian, Devanagari, Bengali and Thai digits.
ZEROS = (0xFF10, 0x660, 0x6F0, 0x966, 0x9E6, 0xE50)
PLAIN_SIGNS = {chr(zero + digit): str(digit) for zero in ZEROS for digit in range(10)}
PLAIN_SIGNS |= dict(zip("−–－．，\u00a0\u202f\u2009'’", "---.,     ", strict=True))


def _pattern(decimal: str, thousands: str) -> str:
    indian = f"[1-9][0-9]?([{thousands}][0-9]{{2}})+[{thousands}][0-9]{{3}}"
    grouped = f"[1-9][0-9]{{0,2}}([{thousands} ][0-9]{{3}})+|{indian}"
    return f"^[+-]?(({grouped}|[0-9]+)([{decimal}][0-9]*)?|[{decimal}][0-9]+)([eE][+-]?[0-9]+)?$"


PATTERNS = {name: _pattern(*marks) for name, marks in MARKS.items()}
ANY_NUMBER = re.compile("|".join(PATTERNS.values()))
# A number such as 1.234, whose mark may be for decimals or for thousands.
EITHER_WAY = r"^[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}$"
_TO_PLAIN = str.maketrans(PLAIN_SIGNS)


def is_number(text: str) -> bool:
    """Whether a stripped text is a number, with either decimal mark."""
    # Most cells are plain counts, and the pattern is slow.
    return (text.isdigit() and text.isascii()) or bool(ANY_NUMBER.match(text.translate(_TO_PLAIN)))


def is_withheld(text: str) -> bool:
    """Whether a cell among counts says that its value is unknown or hidden."""
    hidden = HIDDEN_RANGE.fullmatch(text)
    return bool(NO_VALUE.fullmatch(text) or (hidden and int(hidden[1]) < int(hidden[2])))


def parse_numbers(texts: pl.Series, decimal: Decimal) -> Floats:
    """The value of each stripped text, or NaN where it is not a finite number."""
    whole = texts.cast(pl.Int64, strict=False)
    values = whole.cast(pl.Float64).fill_null(np.nan).to_numpy(writable=True)
    if len(others := whole.is_null().arg_true()):
        mark, thousands = MARKS[decimal]
        plain = _plain(texts.gather(others))
        digits = plain.str.replace_all(f"[{thousands} ]", "").str.replace(mark, ".", literal=True)
        parsed = digits.cast(pl.Float64, strict=False).fill_null(np.nan).to_numpy()
        valid = plain.str.contains(PATTERNS[decimal]).to_numpy() & np.isfinite(parsed)
        values[others.to_numpy()] = np.where(valid, parsed, np.nan)
    return values


def shown_decimal(texts: pl.Series) -> Decimal | None:
    """The decimal mark by which more of the texts are numbers, if there is one."""
    marked = _plain(texts.filter(texts.str.contains("[.,]")))
    point, comma = (int(marked.str.contains(pattern).sum()) for pattern in PATTERNS.values())
    return None if point == comma else "point" if point > comma else "comma"


def _plain(texts: pl.Series) -> pl.Series:
    return texts.str.replace_many(list(PLAIN_SIGNS), list(PLAIN_SIGNS.values()))

"""Matching names and labels, however people have typed them."""

import html
import re
import unicodedata

PLAIN_MARKS = str.maketrans("’‘`´ʼ–—‐", "'''''---")
_INVISIBLE = re.compile("[\u200b\u200e\u200f\ufeff]")
# Software that holds codes as floats writes 3 as 3.0.
_CODE_AS_FLOAT = re.compile(r"(\d+)\.0+")


def fold(text: str) -> str:
    """A key that two spellings of one label share: it ignores case, spacing and the form of quotes and accents."""
    plain = unicodedata.normalize("NFKC", text.translate(PLAIN_MARKS)).casefold()
    plain = " ".join(_INVISIBLE.sub("", plain).split())
    return code[1] if (code := _CODE_AS_FLOAT.fullmatch(plain)) else plain


def skeleton(text: str) -> str:
    """A looser key than `fold`: only the letters and digits, without accents or markup."""
    bare = re.sub(r"</?\w+>|\x1b\[[\d;]*m", "", fold(html.unescape(text)))
    return "".join(letter for letter in unicodedata.normalize("NFKD", bare) if letter.isalnum())

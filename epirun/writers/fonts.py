"""Finds installed fonts for the letters that matplotlib's own lacks, as in Chinese, Japanese or Devanagari names."""

import re
import unicodedata
from collections.abc import Collection
from contextlib import suppress
from functools import cache
from typing import NamedTuple

import matplotlib
from matplotlib import font_manager
from matplotlib.ft2font import FT2Font

from epirun.writers.wording import listing

USUAL_FAMILY = "DejaVu Sans"
# These have a placeholder for every letter.
_PLACEHOLDERS = ("lastresort", "adobeblank", "adobenotdef")
# From Hebrew and Arabic through the Indic scripts. Matplotlib orders and joins their letters from version 3.11.
_NEEDS_SHAPING = re.compile("[\u0590-\u0dff]")


class Fallback(NamedTuple):
    """The font families to try after the usual one, and the letters that no installed font has."""

    families: tuple[str, ...]
    missing: frozenset[str]


def lettering_warnings(text: str) -> list[str]:
    """What will be wrong with this text in a plot, and how to mend it."""
    words, missing, found = sorted(set(text.split())), fallback_for(text).missing, []
    if boxed := [word for word in words if missing & set(word)]:
        found.append(
            f"No installed font has the letters of {listing(boxed, 4)}, so the plots show boxes for them. "
            "Install a font for that script, such as one of the Noto Sans fonts, and run this again."
        )
    if matplotlib.__version_info__ < (3, 11) and (joined := [word for word in words if _NEEDS_SHAPING.search(word)]):
        found.append(f"The plots may join the letters of {listing(joined, 4)} wrongly. Upgrade matplotlib to 3.11.")
    return found


def fallback_for(text: str) -> Fallback:
    """The fonts for the letters that the usual one lacks. Spaces and joiners need no glyph."""
    usual = font_manager.get_font(font_manager.findfont(font_manager.FontProperties(family=[USUAL_FAMILY])))
    letters = (letter for letter in set(text) if unicodedata.category(letter) not in ("Cc", "Cf", "Zs"))
    return _cover(frozenset(letter for letter in letters if not usual.get_char_index(ord(letter))))


@cache
def _cover(letters: frozenset[str]) -> Fallback:
    """As few families as will do for these letters, so that a name is not a patchwork of fonts."""
    families = []
    offers = {family: _among(letters, path) for family, path in installed_fonts().items()} if letters else {}
    while found := {family: own & letters for family, own in offers.items() if own & letters}:
        families.append(max(found, key=lambda family: (len(found[family]), _is_plain(family))))
        letters -= found[families[-1]]
    return Fallback(tuple(families), letters)


@cache
def installed_fonts() -> dict[str, str]:
    """By family, the file of its upright face that is nearest to a regular weight."""
    manager = font_manager.fontManager
    # Matplotlib keeps its list on disk, and would never see a font that was installed on our advice.
    for path in sorted(set(font_manager.findSystemFonts()) - {font.fname for font in manager.ttflist}):
        with suppress(Exception):  # Whatever is wrong with it, the font is of no use.
            manager.addfont(path)
    upright = [font for font in manager.ttflist if font.style == "normal" and not _is_placeholder(font.name)]
    upright.sort(key=lambda font: (abs(_weight(font.weight) - 400), font.name))
    files: dict[str, str] = {}
    for font in upright:
        files.setdefault(font.name, font.fname)
    return files


def _weight(weight: str | int) -> int:
    return font_manager.weight_dict[weight] if isinstance(weight, str) else weight


def _among(letters: Collection[str], path: str) -> frozenset[str]:
    try:
        font = FT2Font(path)
    except (OSError, RuntimeError):
        return frozenset()
    return frozenset(letter for letter in letters if font.get_char_index(ord(letter)))


def _is_plain(family: str) -> bool:
    return any(word in family for word in ("Sans", "Gothic", "Hei")) and "Mono" not in family


def _is_placeholder(family: str) -> bool:
    return family.replace(" ", "").lstrip(".").lower().startswith(_PLACEHOLDERS)

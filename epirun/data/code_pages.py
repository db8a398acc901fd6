"""Which code page a text has, if it is not Unicode.

A table has a few place names, which is too little for the statistics of charset-normalizer to tell Latin code
pages apart. So those are judged by spelling: in the right one, each word has the letters of a single language.
"""

import re
from collections.abc import Iterable

from epirun.data.spelling import fold

# The letters beyond ASCII of each language. Where a letter's place is telling, the pattern has that too.
WESTERN = {
    "French": "[àâæçéêëîïôùûü]|è(?![aeiouk])|œ(?=[iu])|(?<=[aouï])ÿ",
    "German, Swedish and Finnish": "[äöüßåéšž]",
    "Spanish and Catalan": "[áéíóúüïçàò]|è(?![aeiouk])|ñ(?=[aeiouáéíóú])",
    "Portuguese": "[áàâãçéêíóôúü]|õ(?=e)",
    "Italian": "[àèéìòóù](?![a-z])",
    "Danish and Norwegian": "[æøåéô]",
    "Dutch and Albanian": "[ëïéâúûç]",
    "Estonian": "[äöüšž]|õ(?!r$)",
    "Icelandic": "[áéíóúæö]|^þ|(?<=[aeiouyáéíóúýæörgf])ð|[þý](?=.*[áéíóúæ])",
}
CENTRAL = {
    "Polish": "[ćłńóśźż]|(?<=.)[ąę]",
    "Czech": "[áčďéěíňóřšťúůýž]",
    "Slovak": "[áäčďéíľňóôšťúýž]",
    "Hungarian": "[áéíóöőúüű]",
    "Croatian and Slovene": "[čćđšž]",
    "Romanian": "[ăâîşţ]",
    "German": "[äöüß]",
}
TURKISH = {"Turkish": "[âçıîöşûü]|(?<=[aeiouıöü])ğ"}
BALTIC = {"Lithuanian": "[ąčęėįšųūž]", "Latvian": "[āčēģīķļņšūž]"}
# The commoner come first, and win a tie.
LATIN_PAGES = {
    "cp1252": WESTERN,
    "cp1250": CENTRAL,
    "cp1254": TURKISH,
    "iso8859-2": CENTRAL,
    "cp1257": BALTIC,
    "cp850": WESTERN,
    "mac-roman": WESTERN,
    "cp852": CENTRAL,
    "cp857": TURKISH,
}
OTHER_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "koi8_r", "cp932", "euc_jp", "gb18030", "big5", "cp949"]
# Signs that stand between words, or at the edge of one.
BETWEEN_WORDS = re.compile(r"[’‘´“”„«»–—…·•\u00a0\u00ad]")
AT_AN_EDGE = "°ºª§€®©™µ²"
SAMPLE, MOST_WORDS = 4_000_000, 500


def guess_code_page(content: bytes, start: int) -> str:
    """The likeliest code page, judged by the words that are not ASCII. The first is on the line at byte `start`."""
    cells = dict.fromkeys(re.split(rb'[,;\t\r\n"]', content[start : start + SAMPLE]))
    sample = b" ".join(cell for cell in cells if not cell.isascii())
    words = [word for word in dict.fromkeys(re.findall(rb"[A-Za-z\x80-\xff]{3,}", sample)) if not word.isascii()]
    words = words[:MOST_WORDS]
    present = bytes(byte for byte in range(128, 256) if byte in content)
    possible = [page for page in LATIN_PAGES if "\ufffd" not in present.decode(page, "replace")]
    misfits = {page: sum(_is_misspelt(word, page) for word in words) for page in possible}
    best = min(misfits, key=misfits.__getitem__)
    is_latin = words and not misfits[best] and all(re.search(rb"[A-Za-z]", word) for word in words)
    if not is_latin and len(re.findall(rb"[\x80-\xff]", sample)) > len(re.findall(rb"[A-Za-z]", sample)):
        from charset_normalizer import from_bytes

        if found := from_bytes(sample, cp_isolation=["cp1252", "cp1250", "cp1254", *OTHER_PAGES]).best():
            return found.encoding
    if misfits[best] <= len(words) / 4:
        return best
    return "cp1252" if "cp1252" in misfits else "latin-1"


def page_that_spells(wanted: Iterable[str], labels: Iterable[str], guessed: str) -> str | None:
    """A code page in which `labels`, decoded as `guessed`, include all the `wanted` ones, unless they do already."""
    needed = {fold(text) for text in wanted if not text.isascii()}
    written = [label.encode(guessed, "replace") for label in labels if not label.isascii()]
    for page in (guessed, *LATIN_PAGES, *OTHER_PAGES):
        if needed <= {fold(label.decode(page, "replace")) for label in written}:
            return None if page == guessed else page
    return None


def _is_misspelt(word: bytes, page: str) -> bool:
    parts = [part.strip(AT_AN_EDGE) for part in BETWEEN_WORDS.split(word.decode(page))]
    return not all(part.isascii() or _fits_a_language(part, LATIN_PAGES[page].values()) for part in parts)


def _fits_a_language(word: str, languages: Iterable[str]) -> bool:
    if any(letter.isupper() and not letter.isascii() for letter in word[1:]) and not word.replace("ß", "").isupper():
        return False
    lower = word.replace("İ", "i").lower()
    return any(re.sub(letters, "", lower).isascii() for letters in languages)

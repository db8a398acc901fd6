"""Decodes bytes to text, in the encoding that they show."""

import codecs
import re

from epirun.data.messages import setting
from epirun.errors import InputError, Place

# UTF-32 comes first, since its mark begins with that of UTF-16.
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
OTHER_FORMATS = {
    rb"\s*<(!doctype|html|\?xml|head|table)": "a web page or XML",
    rb"\s*(\{\s*\"|\[\s*[{\[])": "JSON",
    rb"version https://git-lfs": "a Git LFS pointer to the data",
    rb"%PDF": "a PDF",
    rb"RD[XA][23]\n|X\n\x00": "R data",
    rb"ARROW1\x00": "in the Arrow or Feather format",
    rb"\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a|\x04\x22\x4d\x18": "packed with Zstandard, 7-Zip, RAR or LZ4",
    rb"\x89PNG|\xff\xd8\xff": "an image",
}
AS_A_TABLE = "Give the table as CSV, TSV, Parquet or a workbook."


def decode(content: bytes, encoding: str | None, place: Place) -> tuple[bytes, str]:
    """The text as UTF-8 with Unix line ends, and the name of the encoding that it had."""
    for pattern, name in OTHER_FORMATS.items():
        if re.match(pattern, content[:200].removeprefix(codecs.BOM_UTF8), re.IGNORECASE):
            raise InputError(f"This file is {name}.", place, AS_A_TABLE)
    encoding = encoding or _detect_encoding(content, place)
    try:
        if encoding != "utf-8" or not content.isascii():
            content = content.decode(encoding).encode().removeprefix(codecs.BOM_UTF8)
    except (UnicodeError, LookupError):
        remedy = f"Name its encoding, as in {setting('encoding', 'cp1250')}."
        raise InputError(f"This file cannot be read as {encoding}.", place, remedy) from None
    if b"\r" in content:
        content = content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    # Fixed-width exports pad with NUL, and DOS ends a file with Ctrl-Z.
    return content.replace(b"\0", b"").removesuffix(b"\x1a"), encoding


def _detect_encoding(content: bytes, place: Place) -> str:
    for mark, name in BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return name
    head = content[:2000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    if len(re.findall(rb"[\x01-\x08\x0e-\x19]", head)) > len(head) / 50:
        raise InputError("This file is not text.", place, AS_A_TABLE)
    try:
        if not content.isascii():
            content.decode()
    except UnicodeDecodeError as error:
        from epirun.data.code_pages import guess_code_page

        return guess_code_page(content, content.rfind(b"\n", 0, error.start) + 1)
    return "utf-8"

"""From a file to its content: unpacked, recognised by its first bytes, and decoded."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path

from epirun.data.wording import setting
from epirun.errors import InputError, Place

PACKINGS: dict[bytes, tuple[str, Callable[[bytes], bytes]]] = {
    b"\x1f\x8b": ("gzip", gzip.decompress),
    b"BZh9": ("bzip2", bz2.decompress),
    b"\xfd7zXZ": ("xz", lzma.decompress),
}
ZIP = b"PK\x03\x04"
OLD_EXCEL = b"\xd0\xcf\x11\xe0"
# UTF-32 comes first, since its mark begins with that of UTF-16.
MARKS = {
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
    rb"PAR1\x15": "Parquet",
    rb"RD[XA][23]\n|X\n\x00": "R data",
    rb"\x89PNG|\xff\xd8\xff": "an image",
}
LEGACY_ENCODINGS = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp874", "koi8_r"]
LEGACY_ENCODINGS += ["cp932", "euc_jp", "gb18030", "big5", "cp949"]


def unpack(path: Path, notes: list[str]) -> bytes:
    """The file's bytes, out of any gzip, bzip2, xz or one-file zip around them."""
    place = Place(str(path))
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"This file cannot be read: {error.strerror}.", place, "Check the path.") from None
    try:
        for magic, (name, decompress) in PACKINGS.items():
            if content.startswith(magic):
                notes.append(f"Unpacked with {name}.")
                content = decompress(content)
        if content.startswith(ZIP) and not is_workbook(content):
            return _only_member(content, place, notes)
    except (OSError, EOFError, ValueError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile):
        raise InputError(
            "This compressed file is damaged, cut short or locked.", place, "Download or export it again."
        ) from None
    return content


def is_workbook(content: bytes) -> bool:
    if content.startswith(ZIP) and zipfile.is_zipfile(io.BytesIO(content)):
        names = zipfile.ZipFile(io.BytesIO(content)).namelist()
        return "content.xml" in names or any(name.startswith("xl/") for name in names)
    return content.startswith(OLD_EXCEL)


def _only_member(content: bytes, place: Place, notes: list[str]) -> bytes:
    archive = zipfile.ZipFile(io.BytesIO(content))
    names = [name for name in archive.namelist() if not name.endswith("/") and "__MACOSX" not in name]
    if len(names) != 1:
        raise InputError(f"This archive holds {len(names)} files.", place, "Unpack the one to read.")
    notes.append(f"Unpacked {names[0]} from the archive.")
    return archive.read(names[0])


def decode(content: bytes, encoding: str | None, place: Place) -> tuple[bytes, str]:
    """The text as UTF-8 with Unix line ends, and the name of the encoding that it had."""
    for pattern, name in OTHER_FORMATS.items():
        if re.match(pattern, content[:200].removeprefix(codecs.BOM_UTF8), re.IGNORECASE):
            raise InputError(f"This file is {name}.", place, "Give the table as CSV, TSV or a workbook.")
    encoding = encoding or _detect_encoding(content, place)
    try:
        if encoding != "utf-8" or not content.isascii():
            content = content.decode(encoding).encode().removeprefix(codecs.BOM_UTF8)
    except (UnicodeError, LookupError):
        raise InputError(
            f"This file cannot be read as {encoding}.", place, f"Name its encoding, as in {ENCODING_EXAMPLE}."
        ) from None
    if b"\r" in content:
        content = content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    # Fixed-width exports pad with NUL, and DOS ends a file with Ctrl-Z.
    return content.replace(b"\0", b"").removesuffix(b"\x1a"), encoding


ENCODING_EXAMPLE = setting("encoding", "cp1250")


def _detect_encoding(content: bytes, place: Place) -> str:
    for mark, name in MARKS.items():
        if content.startswith(mark):
            return name
    head = content[:2000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    if len(re.findall(rb"[\x01-\x08\x0e-\x19]", head)) > len(head) / 50:
        raise InputError("This file is not text.", place, "Give the table as CSV, TSV or a workbook.")
    try:
        if not content.isascii():
            content.decode()
    except UnicodeDecodeError as error:
        start = content.rfind(b"\n", 0, error.start) + 1
        return _legacy_encoding(content[start : start + 1_000_000])
    return "utf-8"


def _legacy_encoding(content: bytes) -> str:
    """A guess from the words that are not ASCII: the digits around them would drown the evidence."""
    words = dict.fromkeys(word for word in re.split(rb'[,;\t\r\n"]', content) if not word.isascii())
    sample = b" ".join(words)
    # A few accents among Latin letters are too little for statistics, and are mostly Western.
    if len(re.findall(rb"[\x80-\xff]", sample)) > len(re.findall(rb"[A-Za-z]", sample)):
        from charset_normalizer import from_bytes

        if best := from_bytes(sample, cp_isolation=LEGACY_ENCODINGS).best():
            return best.encoding
    return "latin-1" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", content) else "cp1252"

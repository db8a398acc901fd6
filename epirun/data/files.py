"""From a file to its bytes, out of whatever they are packed in. The first bytes decide, not the file's name."""

import bz2
import gzip
import io
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

from epirun.data.limits import LONGEST_LINE, MEGABYTE, MOST_BYTES, SMALLER, check_expansion, check_shape
from epirun.errors import InputError, Place

PACKINGS: dict[bytes, tuple[str, Callable[[IO[bytes]], Any]]] = {
    rb"\x1f\x8b": ("gzip", gzip.open),
    rb"BZh[1-9](1AY&SY|\x17rE8P)": ("bzip2", bz2.open),
    rb"\xfd7zXZ": ("xz", lzma.open),
}
ZIP = b"PK\x03\x04"
OLD_EXCEL = b"\xd0\xcf\x11\xe0"
PARQUET = b"PAR1"
DAMAGE = (OSError, EOFError, ValueError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError)
# What macOS puts beside each file that it archives.
RESOURCE_FORK = re.compile(r"__MACOSX|(^|/)\._")
BLOCK = 4 * MEGABYTE
# More than this is only counted at first, so that a refusal needs little memory.
KEPT_AT_ONCE = 128 * MEGABYTE
# From here on, the expansion so far is taken to hold for the rest.
FAIR_SAMPLE = 24 * MEGABYTE


def unpack(path: Path, notes: list[str]) -> tuple[bytes, int]:
    """The bytes inside any gzip, bzip2, xz, or zip or tar of one file; and the size of the file itself."""
    place = Place(str(path))
    try:
        if path.stat().st_size > MOST_BYTES:
            raise InputError(f"This file is over the limit of {MOST_BYTES // MEGABYTE:,} MB.", place, SMALLER)
        with path.open("rb") as file:
            content = _read_within_limits(file, lambda size: check_expansion(size, MOST_BYTES, place), place)
    except OSError as error:
        raise InputError(f"This file cannot be read: {error.strerror}.", place, "Check the path.") from None
    packed = len(content)
    try:
        for magic, (name, opener) in PACKINGS.items():
            if re.match(magic, content):
                notes.append(f"Unpacked with {name}.")
                content = _decompressed(content, opener, packed, place)
        if content[257:263] in (b"ustar\0", b"ustar "):
            content = _tar_member(content, packed, place, notes)
        if content.startswith(ZIP):
            content = _zip_content(content, packed, place, notes)
    except DAMAGE:
        message = "This compressed file is damaged, cut short or locked."
        raise InputError(message, place, "Download or export it again.") from None
    return content, packed


def is_workbook(content: bytes) -> bool:
    """Whether it is an Excel or OpenDocument file."""
    if content.startswith(ZIP) and zipfile.is_zipfile(io.BytesIO(content)):
        names = zipfile.ZipFile(io.BytesIO(content)).namelist()
        return "content.xml" in names or any(name.startswith("xl/") for name in names)
    return content.startswith(OLD_EXCEL)


def _read_within_limits(stream: IO[bytes], check_size: Callable[[int], None], place: Place) -> bytes:
    """All of a stream. `check_size` is told the number of bytes so far."""
    kept, size, feeds, returns, unbroken = io.BytesIO(), 0, 0, 0, 0
    while block := stream.read(BLOCK):
        size += len(block)
        check_size(size)
        new_feeds = block.count(b"\n")
        new_returns = 0 if new_feeds else block.count(b"\r")
        feeds, returns = feeds + new_feeds, returns + new_returns
        check_shape(feeds + returns, 1, place)
        # Binary formats are held to their own limits, and may go on for long without a line end.
        is_binary = size > BLOCK and kept.getbuffer()[:4] in (ZIP, OLD_EXCEL, PARQUET)
        unbroken = 0 if new_feeds or new_returns or is_binary else unbroken + len(block)
        if unbroken > LONGEST_LINE:
            message = f"A line is over the limit of {LONGEST_LINE // MEGABYTE} MB."
            raise InputError(message, Place(place.file, feeds + returns + 1), "Check that the file is a table.")
        if size <= KEPT_AT_ONCE or not stream.seekable():
            kept.write(block)
    if kept.tell() < size:
        stream.seek(kept.tell())
        while block := stream.read(BLOCK):
            kept.write(block)
    return kept.getvalue()


def _decompressed(content: bytes, opener: Callable[[IO[bytes]], Any], packed: int, place: Place) -> bytes:
    source = io.BytesIO(content)

    def check_size(size: int) -> None:
        # To unpack as far as the limit would take bzip2 many seconds.
        check_expansion(size * len(content) / source.tell() if size >= FAIR_SAMPLE else size, packed, place)

    with opener(source) as stream:
        return _read_within_limits(stream, check_size, place)


def _zip_content(content: bytes, packed: int, place: Place, notes: list[str]) -> bytes:
    """A workbook as it is, or else the archive's one file."""
    archive = zipfile.ZipFile(io.BytesIO(content))
    check_expansion(sum(member.file_size for member in archive.infolist()), packed, place)
    if is_workbook(content):
        return content
    name = _only_name([name for name in archive.namelist() if not name.endswith("/")], place, notes)
    with archive.open(name) as stream:
        content = _read_within_limits(stream, lambda size: check_expansion(size, packed, place), place)
    return _zip_content(content, packed, place, notes) if is_workbook(content) and content.startswith(ZIP) else content


def _tar_member(content: bytes, packed: int, place: Place, notes: list[str]) -> bytes:
    with tarfile.open(fileobj=io.BytesIO(content), mode="r:") as archive:
        member = archive.getmember(_only_name([entry.name for entry in archive if entry.isfile()], place, notes))
        check_expansion(member.size, packed, place)
        stream = archive.extractfile(member)
        return stream.read() if stream else b""


def _only_name(names: list[str], place: Place, notes: list[str]) -> str:
    names = [name for name in names if not RESOURCE_FORK.search(name)]
    if len(names) != 1:
        raise InputError(f"This archive holds {len(names)} files.", place, "Unpack the one to read.")
    notes.append(f"Unpacked {names[0]} from the archive.")
    return names[0]

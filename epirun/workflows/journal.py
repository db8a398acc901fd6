"""The finished chunks of a sweep, kept on disk until its results are written, so that it can resume."""

import glob
import io
import os
import struct
import zlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import fields
from pathlib import Path

import numpy as np

from epirun.analysis.sweep.task import Chunk
from epirun.errors import RunError

_HEAD = struct.Struct("<QI")


class Journal:
    """Without a folder, it keeps the chunks in memory. `key` stands for all that decides the numbers."""

    def __init__(self, folder: Path | None, key: str):
        self._chunks: list[Chunk] = []
        self._path: Path | None = None
        self._end = self.count = 0
        if folder is None:
            return
        folder = folder.resolve()
        # Beside the folder, which stays as it was until the sweep is done.
        holder = folder if folder.is_dir() and not os.access(folder.parent, os.W_OK) else folder.parent
        self._prefix = f".epirun-resume-{zlib.crc32(os.fsencode(folder.name)):08x}-"
        self._path = holder / f"{self._prefix}{key[:24]}"
        for content in self._records():
            self._end += _HEAD.size + len(content)
            self.count += 1

    def append(self, chunk: Chunk) -> None:
        self.count += 1
        if self._path is None:
            self._chunks.append(chunk)
            return
        buffer = io.BytesIO()
        for each in fields(chunk):
            np.save(buffer, getattr(chunk, each.name), allow_pickle=False)
        content = buffer.getbuffer()
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            self._path.touch()
            with self._path.open("r+b") as file:
                file.seek(self._end)
                self._end += file.write(_HEAD.pack(len(content), zlib.crc32(content))) + file.write(content)
        except OSError as error:
            raise RunError(
                f"The sweep cannot be saved in {self._path.parent}: {error.strerror}. Earlier results are kept, "
                "and the same command resumes it."
            ) from None

    def __iter__(self) -> Iterator[Chunk]:
        yield from self._chunks
        for content in self._records():
            buffer = io.BytesIO(content)
            yield Chunk(*(np.load(buffer, allow_pickle=False) for _ in fields(Chunk)))
        if self._path:
            raise RunError(f"{self._path} was changed while the sweep ran. Run it again.")

    def discard(self) -> None:
        """Also those of earlier sweeps into the same folder, which this one has replaced."""
        for path in self._path.parent.glob(glob.escape(self._prefix) + "*") if self._path else ():
            with suppress(OSError):
                path.unlink()

    def _records(self) -> Iterator[bytes]:
        """Up to the first that was cut short or damaged."""
        if self._path is None or not self._path.is_file():
            return
        with self._path.open("rb") as file:
            while len(head := file.read(_HEAD.size)) == _HEAD.size:
                length, checksum = _HEAD.unpack(head)
                if not 0 < length <= self._path.stat().st_size:
                    return
                if zlib.crc32(content := file.read(length)) != checksum:
                    return
                yield content

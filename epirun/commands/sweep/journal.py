"""The finished chunks of a sweep, kept on disk until its results are written, so that it can resume."""

import glob
import io
import itertools
import os
import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import fields
from pathlib import Path

import numpy as np

from epirun.analysis.sweep.task import Chunk
from epirun.errors import RunError
from epirun.writers.locks import Lock, try_lock
from epirun.writers.staging import hidden_path

_HEAD = struct.Struct("<QI")


class Journal:
    """Without a folder, it keeps the chunks in memory. `key` stands for all that decides the numbers.

    It holds its file locked until `close`, so that no other sweep writes to it or removes it.
    """

    def __init__(self, folder: Path | None, key: str):
        self._chunks: list[Chunk] = []
        self._lock: Lock | None = None
        self._end = self.count = 0
        if folder is None:
            return
        self._stem = hidden_path(folder.resolve(), "resume")
        with self._saving():
            self._stem.parent.mkdir(parents=True, exist_ok=True)
            # The same sweep may be running already.
            endings = itertools.chain([""], (f"-{count}" for count in itertools.count(2)))
            paths = (Path(f"{self._stem}-{key[:24]}{ending}") for ending in endings)
            self._lock = next(filter(None, map(try_lock, paths)))
            for content in self._records():
                self._end += _HEAD.size + len(content)
                self.count += 1

    def append(self, chunk: Chunk) -> None:
        self.count += 1
        if self._lock is None:
            self._chunks.append(chunk)
            return
        buffer = io.BytesIO()
        for each in fields(chunk):
            np.save(buffer, getattr(chunk, each.name), allow_pickle=False)
        content, file = buffer.getbuffer(), self._lock.file
        with self._saving():
            file.seek(self._end)
            written = file.write(_HEAD.pack(len(content), zlib.crc32(content))) + file.write(content)
            file.flush()
        self._end += written

    def __iter__(self) -> Iterator[Chunk]:
        yield from self._chunks
        for content in self._records():
            buffer = io.BytesIO(content)
            yield Chunk(*(np.load(buffer, allow_pickle=False) for _ in fields(Chunk)))
        if self._lock:
            raise RunError(f"{self._lock.path} was changed while the sweep ran. Run it again.")

    def close(self) -> None:
        """Leave what was saved for the next attempt."""
        if self._lock and self._end:
            self._lock.release()
        elif self._lock:
            self._lock.remove()

    def discard(self) -> None:
        """Also those of earlier sweeps into the same folder, which this one has replaced."""
        if self._lock is None:
            return
        self._lock.remove()
        for path in self._stem.parent.glob(glob.escape(self._stem.name) + "-*"):
            with suppress(OSError):
                if idle := try_lock(path):
                    idle.remove()

    @contextmanager
    def _saving(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise RunError(
                f"The sweep cannot be saved in {self._stem.parent}: {error.strerror or error}. Earlier results are "
                "kept, and the same command resumes it."
            ) from None

    def _records(self) -> Iterator[bytes]:
        """Up to the first that was cut short or damaged."""
        if self._lock is None:
            return
        file, position = self._lock.file, 0
        while True:
            file.seek(position)
            if len(head := file.read(_HEAD.size)) < _HEAD.size:
                return
            length, checksum = _HEAD.unpack(head)
            if not 0 < length <= os.fstat(file.fileno()).st_size:
                return
            if zlib.crc32(content := file.read(length)) != checksum:
                return
            position += _HEAD.size + length
            yield content

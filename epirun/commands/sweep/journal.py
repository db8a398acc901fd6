"""A sweep's checkpoint: its finished chunks, kept on disk until its results are written, so that it can resume."""

import glob
import hashlib
import io
import itertools
import json
import os
import struct
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np

from epirun.analysis.sweep.task import Chunk, Task
from epirun.errors import RunError
from epirun.scenario.load import Scenario
from epirun.scenario.model_files import is_yaml_file
from epirun.workflows.record import input_hashes, versions
from epirun.writers.locks import Lock, try_lock
from epirun.writers.staging import hidden_path

# A record begins with its length in bytes and its CRC-32. The arrays of a chunk follow, in NumPy's format.
_HEAD = struct.Struct("<QI")


def journal_key(scenario: Scenario, tasks: Mapping[str, Task]) -> str:
    """A hash of all that decides a sweep's numbers and the layout of its records. No other sweep shares its journal."""
    data = [digest for path, digest in input_hashes(scenario).items() if not is_yaml_file(path)]
    chunks = [(task.chunk_size, task.settings.engine, repr(task.settings.stochastic)) for task in tasks.values()]
    used = {name: version for name, version in versions().items() if name in ("epirun", "numpy")}
    return hashlib.sha256(json.dumps([scenario.resolved(), data, chunks, used, Chunk._fields]).encode()).hexdigest()


class Journal:
    """An append-only log of chunks, in a hidden file beside the results' folder or, without a folder, in memory.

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
            # The same sweep may be running already, and hold the first name.
            endings = itertools.chain([""], (f"-{count}" for count in itertools.count(2)))
            paths = (Path(f"{self._stem}-{key[:24]}{ending}") for ending in endings)
            self._lock = next(filter(None, map(try_lock, paths)))
            for content in self._records():
                self._end += _HEAD.size + len(content)
                self.count += 1

    def append(self, chunk: Chunk) -> None:
        """Save a chunk after the last sound record, over any damaged ones."""
        self.count += 1
        if self._lock is None:
            self._chunks.append(chunk)
            return
        buffer = io.BytesIO()
        for array in chunk:
            np.save(buffer, array, allow_pickle=False)
        content, file = buffer.getbuffer(), self._lock.file
        with self._saving():
            file.seek(self._end)
            written = file.write(_HEAD.pack(len(content), zlib.crc32(content))) + file.write(content)
            file.flush()
        self._end += written

    def __iter__(self) -> Iterator[Chunk]:
        """The chunks in order. Callers ask only for those that were saved, so the end of the file is an error."""
        yield from self._chunks
        for content in self._records():
            buffer = io.BytesIO(content)
            yield Chunk(*(np.load(buffer, allow_pickle=False) for _ in Chunk._fields))
        if self._lock:
            raise RunError(f"{self._lock.path} was changed while the sweep ran. Run it again.")

    def close(self) -> None:
        """Unlock the file, and leave it for the next attempt unless it is empty."""
        if self._lock and self._end:
            self._lock.release()
        elif self._lock:
            self._lock.remove()

    def discard(self) -> None:
        """Remove the file, and the journals of earlier sweeps into the same folder, which this one has replaced."""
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
        """The content of each record, up to the first that was cut short or damaged."""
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

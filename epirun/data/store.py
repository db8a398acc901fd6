"""Finding a data file by its SHA-256."""

import hashlib
import os
from difflib import get_close_matches
from functools import lru_cache
from pathlib import Path

from epirun.cache import cache_folder
from epirun.errors import InputError, Place


def file_hash(path: Path) -> str:
    """A file's SHA-256 in hexadecimal. It is worked out once for as long as the file stays unchanged."""
    status = path.stat()
    return _hash(path.resolve(), status.st_size, status.st_mtime_ns)


@lru_cache(maxsize=4096)
def _hash(path: Path, _size: int, _modified: int) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def has_hash(path: Path, sha256: str) -> bool:
    """Whether there is a readable file at the path with that SHA-256."""
    try:
        return path.is_file() and file_hash(path) == sha256
    except OSError:
        return False


def cached_path(name: str, sha256: str) -> Path:
    """Where a download is kept. It keeps its name, so that messages can use it."""
    return cache_folder("data") / sha256 / name


def find_by_hash(name: str, sha256: str) -> Path | None:
    """A file with this content under $EPIRUN_DATA, or else in the cache. One of this name is tried first."""
    folders = [os.environ.get("EPIRUN_DATA"), cached_path(name, sha256).parent]
    for folder in filter(None, folders):
        paths = []
        for root, inner, files in os.walk(folder):
            inner[:] = sorted(set(inner) - {".git"})
            paths += [Path(root, file) for file in sorted(files)]
        for path in sorted(paths, key=lambda path: (path.name != name, path.suffix != Path(name).suffix)):
            if has_hash(path, sha256):
                return path
    return None


def locate(path: Path, url: str | None, sha256: str | None, place: Place) -> Path:
    """The file at `path`, or else the one with that hash. This never downloads."""
    if path.is_file():
        if sha256 and not has_hash(path, sha256):
            remedy = "If it was changed on purpose, update or remove `sha256`. Otherwise move the file away."
            raise InputError(f"{path} is not the file that `sha256` names.", place, remedy)
        return path
    if sha256 and (found := find_by_hash(path.name, sha256)):
        return found
    if path.is_dir():
        raise InputError(f"{path} is a folder.", place, "Name a file in it.")
    searched = ", and none with its hash under $EPIRUN_DATA or in the cache" if sha256 else ""
    remedy = "Download it with `epirun fetch` and this scenario." if url else _nearby(path)
    raise InputError(f"There is no file {path}{searched}.", place, remedy)


def _nearby(path: Path) -> str:
    names = sorted(other.name for other in path.parent.glob("*") if other.is_file())
    close = get_close_matches(path.name, names, n=1, cutoff=0.75)
    return f"Did you mean '{close[0]}'?" if close else "Check the path."

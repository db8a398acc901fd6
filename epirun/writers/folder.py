"""Replacing a folder's results all together, and touching nothing else in it.

New files are written aside first, so a failure or a kill leaves the earlier results whole. `run.json` lists
the files that epirun wrote, and only those are ever replaced or removed.
"""

import hashlib
import json
import os
import re
import shutil
import signal
import tempfile
import threading
import time
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from epirun.errors import InputError, Place

RECORD = "run.json"

_STAGING = ".epirun-writing-"


def content_hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def check_folder(folder: Path) -> None:
    """Refuse, before any work, a place that can never hold results."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir():
        raise InputError(f"{nearest} is a file, not a folder.", Place("--out"), "Name another folder.")


@contextmanager
def staging(folder: Path) -> Iterator[Path]:
    """A scratch folder on the same disk as `folder`, from which `publish` can move files."""
    folder = folder.resolve()
    folder.parent.mkdir(parents=True, exist_ok=True)
    inside = folder.is_dir() and (not os.access(folder.parent, os.W_OK) or folder.is_mount())
    parent = folder if inside else folder.parent
    _remove_abandoned(parent)
    scratch = Path(tempfile.mkdtemp(prefix=f"{_STAGING}{os.getpid()}-", dir=parent))
    try:
        (scratch / "new").mkdir()
        yield scratch / "new"
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def publish(new: Path, folder: Path, record: dict[str, Any], inputs: Collection[Path]) -> None:
    """Move the files in `new` into `folder`, with the record as run.json, and remove our stale ones."""
    files = {path.relative_to(new).as_posix(): content_hash(path) for path in sorted(new.rglob("*")) if path.is_file()}
    earlier = _earlier_files(folder)
    ours = {name for listed in earlier.values() for name in listed} | ({RECORD} if earlier else set())
    for name in (*files, RECORD):
        path = folder / name
        if path.is_dir() or (os.path.lexists(path) and name not in ours and not _holds(path, files.get(name))):
            message = f"{path} is in the way, and no {RECORD} says that epirun wrote it."
            raise InputError(message, None, "Move or delete it, or choose another folder with --out.")
    read = {path.resolve() for path in inputs}
    stale = [
        name
        for name, digest in earlier.pop(record["command"], {}).items()
        if name not in files and _holds(folder / name, digest) and (folder / name).resolve() not in read
    ]
    # Another command's results in the same folder are not stale.
    others = {command: {n: d for n, d in listed.items() if n not in files} for command, listed in earlier.items()}
    record = {**record, "files": files} | ({"files_of_other_commands": others} if others else {})
    text = json.dumps(record, indent=2, ensure_ascii=False, allow_nan=False)
    (new / RECORD).write_text(text + "\n", encoding="utf-8", errors="replace")
    with _signals_deferred():
        _swap(new, folder, [*files, RECORD], stale)


def _holds(path: Path, digest: str | None) -> bool:
    return path.is_file() and content_hash(path) == digest


def _earlier_files(folder: Path) -> dict[str, dict[str, str]]:
    """Each command's files and their hashes, as far as they lie within the folder."""
    try:
        record = json.loads((folder / RECORD).read_text(encoding="utf-8"))
        listed = {**record.get("files_of_other_commands", {}), record["command"]: record["files"]}
        root = folder.resolve()
        return {
            command: {name: digest for name, digest in files.items() if root in (root / name).resolve().parents}
            for command, files in listed.items()
        }
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return {}


def _swap(new: Path, folder: Path, names: list[str], stale: list[str]) -> None:
    if not folder.exists():
        new.rename(folder.resolve())
        return
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
    replaced = [name for name in (*names, *stale) if os.path.lexists(folder / name)]
    backups = {name: new.parent / str(index) for index, name in enumerate(replaced)}
    moves = [(folder / name, backups[name]) for name in stale]
    for name in names:
        moves += [(folder / name, backups[name])] if name in backups else []
        moves.append((new / name, folder / name))
    done = []
    try:
        for source, target in moves:
            source.replace(target)
            done.append((source, target))
    except OSError:
        for source, target in reversed(done):
            target.replace(source)
        raise
    for emptied in {(folder / name).parent for name in stale} - {folder}:
        with suppress(OSError):
            emptied.rmdir()


@contextmanager
def _signals_deferred() -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    caught: list[int] = []
    kinds = (signal.SIGINT, signal.SIGTERM)
    handlers = [signal.signal(kind, lambda number, _frame: caught.append(number)) for kind in kinds]
    try:
        yield
    finally:
        for kind, handler in zip(kinds, handlers, strict=True):
            signal.signal(kind, handler or signal.SIG_DFL)
        for number in caught:
            signal.raise_signal(number)


def _remove_abandoned(parent: Path) -> None:
    for path in parent.glob(f"{_STAGING}*"):
        owner = re.fullmatch(rf"{_STAGING}(\d{{1,9}})-\w+", path.name)
        with suppress(OSError):
            if owner and (_has_ended(int(owner[1])) or time.time() - path.stat().st_mtime > 7 * 86400):
                shutil.rmtree(path)


def _has_ended(process: int) -> bool:
    try:
        # On Windows this call would end the process.
        if os.name == "posix":
            os.kill(process, 0)
    except ProcessLookupError:
        return True
    return False

"""The hidden files in which runs prepare a folder's results, and clearing up after runs that were killed."""

import errno
import os
import re
import secrets
import shutil
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from epirun.writers.locks import Lock, try_lock, wait_for_lock
from epirun.writers.swap import NEW, is_unsettled, settle

_PREFIX = ".epirun-writing-"
_SCRATCH = re.compile(rf"{re.escape(_PREFIX)}(?P<process>\d{{1,9}})-\w+")
# Where no lock tells whether a run is alive, it is taken to have ended after this many seconds.
_LONGEST_WRITE = 7 * 86400


def hidden_path(folder: Path, purpose: str) -> Path:
    """A path for one of a resolved folder's working files: beside it if files can move from there, or else in it."""
    holder = folder if folder.is_dir() and not _takes_files_from_parent(folder) else folder.parent
    return holder / f".epirun-{purpose}-{_tag(folder)}"


@contextmanager
def exclusive(folder: Path) -> Iterator[None]:
    """Hold a folder's lock, so that no other run changes it, and first settle any swap that was left half done."""
    with wait_for_lock(hidden_path(folder, "lock")):
        _clear_abandoned(folder)
        yield


@contextmanager
def staging(folder: Path) -> Iterator[Path]:
    """An empty folder, from which files can be swapped into the resolved `folder`."""
    folder.parent.mkdir(parents=True, exist_ok=True)
    name = f"{_PREFIX}{os.getpid()}-{secrets.token_hex(4)}_{_tag(folder)}"
    scratch = hidden_path(folder, "lock").with_name(name)
    lock = wait_for_lock(_owner_path(scratch))
    try:
        with exclusive(folder):
            # Not mkdtemp: on Windows its files would stay closed to all but their owner.
            scratch.mkdir()
        with suppress(OSError):
            # Results for a private folder are private on their way, too.
            scratch.chmod(folder.stat().st_mode | 0o700)
        (scratch / NEW).mkdir()
        yield scratch / NEW
    finally:
        _discard(scratch, lock)
        lock.release()


def _tag(folder: Path) -> str:
    """A short hash of a folder's name, which tells its working files from those of the folders beside it."""
    return f"{zlib.crc32(os.fsencode(folder.name)):08x}"


def _owner_path(scratch: Path) -> Path:
    """The file that a run holds locked while it lives."""
    return scratch.with_name(f"{scratch.name}.lock")


def _takes_files_from_parent(folder: Path) -> bool:
    if not os.access(folder.parent, os.W_OK) or os.path.ismount(folder):
        return False
    # A bind mount looks like any folder. Linux gives it away even to the move of a file that does not exist.
    absent = f"{_PREFIX}{secrets.token_hex(8)}"
    try:
        (folder.parent / absent).rename(folder / absent)
    except OSError as error:
        return error.errno != errno.EXDEV
    return True


def _clear_abandoned(folder: Path) -> None:
    paths = [path for holder in (folder, folder.parent) for path in holder.glob(f"{_PREFIX}*")]
    for scratch in {path.with_name(path.name.removesuffix(".lock")) for path in paths}:
        if (lock := _lock_if_abandoned(scratch)) is None:
            continue
        try:
            if scratch.name.endswith(_tag(folder)) and is_unsettled(scratch):
                settle(scratch, folder)
            _discard(scratch, lock)
        finally:
            lock.release()


def _discard(scratch: Path, lock: Lock) -> None:
    """Remove a scratch folder, unless its swap is half done: that waits for the next run into the same folder."""
    if not is_unsettled(scratch):
        shutil.rmtree(scratch, ignore_errors=True)
        lock.remove()


def _lock_if_abandoned(scratch: Path) -> Lock | None:
    if not (name := _SCRATCH.fullmatch(scratch.name)) or scratch.is_symlink():
        return None
    seems_so = _seems_abandoned(scratch, int(name["process"]))
    try:
        lock = try_lock(_owner_path(scratch)) if seems_so or _owner_path(scratch).exists() else None
    except OSError:
        return None
    if lock and not (lock.is_enforced or seems_so):
        lock.release()
        return None
    return lock


def _seems_abandoned(scratch: Path, process: int) -> bool:
    try:
        # On Windows this call would end the process.
        if os.name == "posix":
            os.kill(process, 0)
        return time.time() - scratch.stat().st_mtime > _LONGEST_WRITE
    except OSError as error:
        return isinstance(error, ProcessLookupError)
